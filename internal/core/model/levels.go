package model

import (
	"slices"

	"permsync/directory"
	"permsync/evaluator"
	"permsync/internal/core/state"
)

// Licence is an account's entitlement in a collection.
type Licence struct {
	Who state.Subject
	state.LicenceRule
}

var levelGroups = []string{state.StakeholderGroup, state.BasicGroup, state.TestPlansGroup}

// levelsNamed gives the groups of the three levels, by the keys that they have somewhere.
func (w *World) levelsNamed(key func(level string) string) evaluator.Levels {
	return evaluator.Levels{
		Stakeholder: w.groupIDs[key(state.StakeholderGroup)],
		Basic:       w.groupIDs[key(state.BasicGroup)],
		TestPlans:   w.groupIDs[key(state.TestPlansGroup)],
	}
}

// levelsOf gives a scope's own levels, or zero if it has those of the scope around it.
func (w *World) levelsOf(s *Scope) evaluator.Levels {
	collection := w.CollectionOf(s)
	own := w.levelsNamed(func(level string) string { return state.OwnLevelGroup(level, collection.Key) })
	switch {
	case s == collection:
		return own
	case !s.IsPublic():
		return evaluator.Levels{}
	case own == evaluator.Levels{}:
		own = w.def.Levels
	}
	// In a public project a Stakeholder may use what Basic may.
	own.Stakeholder = 0
	return own
}

// CollectionOf gives the collection that a project is in. Any other scope gives itself.
func (c *Catalog) CollectionOf(s *Scope) *Scope {
	if s.IsProject() && c.Scopes[s.Parent] != nil {
		return c.Scopes[s.Parent]
	}
	return s
}

// LevelsIn gives the groups that confer the access levels in a scope.
func (w *World) LevelsIn(s *Scope) evaluator.Levels { return w.Model.LevelsIn(w.scopeIDs[s.Key]) }

// LevelIn gives someone's access level in a scope's collection.
func (w *World) LevelIn(who evaluator.Identity, s *Scope) evaluator.Level {
	return w.Model.LevelIn(who, w.scopeIDs[w.CollectionOf(s).Key])
}

// HighestLevel gives someone's best access level in any collection that they may view.
func (w *World) HighestLevel(who evaluator.Identity) evaluator.Level {
	var levels []evaluator.Level
	for _, s := range w.Scopes {
		if s.Imported() && !s.IsProject() && w.Model.Contains(w.groupIDs[s.ValidUsers], who) {
			levels = append(levels, w.LevelIn(who, s))
		}
	}
	if levels == nil {
		return w.Model.Level(who)
	}
	return slices.Max(levels)
}

// LicenceOf gives an account's entitlement in a scope's collection.
func (w *World) LicenceOf(who evaluator.Identity, s *Scope) (state.LicenceRule, bool) {
	licence, found := w.licences()[licenceKey{who, w.CollectionOf(s).Key}]
	return licence, found
}

func (w *World) indexLicences() map[licenceKey]state.LicenceRule {
	licences := map[licenceKey]state.LicenceRule{}
	for _, collection := range w.Scopes {
		for _, licence := range collection.Licences {
			licences[licenceKey{w.Subject(licence.Who), collection.Key}] = licence.LicenceRule
		}
	}
	return licences
}

type licenceKey struct {
	who        evaluator.Identity
	collection string
}

// LevelDoubt is why an access level is not known.
type LevelDoubt int

// The doubts.
const (
	LevelIsKnown LevelDoubt = iota
	// LevelsUnread: the server has not said anybody's.
	LevelsUnread
	NoEntitlement
	UnclearEntitlement
)

// DoubtOfLevel says why a person's access level in an imported scope is only assumed.
func (w *World) DoubtOfLevel(who evaluator.Identity, s *Scope) LevelDoubt {
	collection := w.CollectionOf(s)
	_, p := w.Origin(who)
	if !collection.Imported() || p == nil || p.Kind != directory.User {
		return LevelIsKnown
	}
	levels := w.LevelsIn(collection)
	isIn := func(group evaluator.Identity) bool { return w.Model.Contains(group, who) }
	licence, isEntitled := w.LicenceOf(who, s)
	switch {
	case isEntitled && licence.Unsure:
		return UnclearEntitlement
	case isIn(levels.Stakeholder) || isIn(levels.Basic) || isIn(levels.TestPlans):
		return LevelIsKnown
	case len(collection.Licences) == 0:
		return LevelsUnread
	default:
		return NoEntitlement
	}
}
