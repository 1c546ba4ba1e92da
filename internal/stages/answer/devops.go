package answer

import (
	"fmt"
	"slices"

	"permsync/evaluator"
	"permsync/internal/base/phrase"
	"permsync/internal/core/kinds"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/words/report"
)

// This file adds to the answers what an import knows beside the ACLs.

// targetCaveat is for every answer about an object.
func targetCaveat(w *model.World, target model.Target) string {
	scope := w.Scopes[target.Scope]
	return withCaveat(unseenCaveat(w, scope), publicCaveat(scope), pipelinesCaveat(target), target.Caveat())
}

// unseenCaveat is for a project that lets nobody in, which on a server means that its entries were not shown.
func unseenCaveat(w *model.World, scope *model.Scope) string {
	gate := w.Objects[scope.Gate]
	if !scope.Imported() || !scope.IsProject() || gate == nil || len(gate.Entries) > 0 {
		return ""
	}
	return "no entry of the project " + scope.Name + " itself could be read, so every answer there is no; the token may not see the project"
}

func notRead(w *model.World, permission model.Permission, target model.Target) string {
	scope := w.Scopes[target.Scope]
	switch {
	case !scope.Imported() || !scope.IsProject():
		return ""
	case permission.Traits.Has(kinds.Pushes) && !scope.PoliciesRead:
		return "the branch policies of " + scope.Name + ", which can stop a push that the entries allow"
	case target.Listing != nil && target.Listing.Type.IsOfPipelines() && target.Listing.Pipelines == state.OpennessUnknown:
		return fmt.Sprintf("whether this %s is open to all pipelines", target.Listing.Type)
	default:
		return ""
	}
}

func levelsNotRead(w *model.World, permission model.Permission, target model.Target) string {
	collection := w.CollectionOf(w.Scopes[target.Scope])
	if !collection.Imported() || len(collection.Licences) > 0 || !permission.Traits.Has(state.NeedsBasic) {
		return ""
	}
	return "the access levels in " + collection.Name + ", so Basic is assumed where the policy gives none, and a Stakeholder would lack this"
}

func isLevelAssumed(w *model.World, who evaluator.Identity) bool {
	return slices.ContainsFunc(w.AllScopes(), func(s *model.Scope) bool {
		return !s.IsProject() && w.Model.Contains(w.GroupIdentity(s.ValidUsers), who) && w.DoubtOfLevel(who, s) != model.LevelIsKnown
	})
}

func publicCaveat(scopes ...*model.Scope) string {
	var public []string
	for _, s := range scopes {
		if s != nil && s.IsPublic() && !slices.Contains(public, s.Name) {
			public = append(public, s.Name)
		}
	}
	const effect = "anyone can read the code, work items and pipelines there without signing in"
	switch len(public) {
	case 0:
		return ""
	case 1:
		return public[0] + " is a public project, so " + effect
	default:
		return phrase.Few(public, 3) + " are public projects, so " + effect
	}
}

func pipelinesCaveat(target model.Target) string {
	if target.Listing == nil || target.Listing.Pipelines != state.OpenToAll {
		return ""
	}
	return fmt.Sprintf("this %s is open to all pipelines, so whoever can edit a pipeline in its project can use it", target.Listing.Type)
}

var levelDoubts = map[model.LevelDoubt]string{
	model.LevelsUnread:       "the server does not give access levels",
	model.NoEntitlement:      "they have no entitlement yet, and get the organisation's default when they first sign in",
	model.UnclearEntitlement: "their entitlement does not settle it",
}

// noteLevel says where an access level that is only assumed bears on a verdict.
func (x *Explanation) noteLevel(w *model.World, who evaluator.Identity, permission model.Permission, scope *model.Scope) {
	if !x.Allowed && x.DecidedBy != ByLevel || !permission.Traits.Has(state.NeedsBasic|state.NeedsTestPlans) {
		return
	}
	doubt := w.DoubtOfLevel(who, scope)
	if doubt == model.LevelIsKnown || x.Allowed && scope.IsPublic() && !permission.Traits.Has(state.NeedsTestPlans) {
		return
	}
	x.LevelAssumed = true
	// On a server, Basic is what everyone has unless it is set otherwise.
	if x.Allowed && doubt == model.LevelsUnread {
		x.Reason += "; the access level is unknown, and is taken to be " + x.AccessLevel
		return
	}
	unknown := fmt.Sprintf("the access level of %s is unknown, and is taken to be %s: %s", x.Who.Name, x.AccessLevel, levelDoubts[doubt])
	x.Caveat = withCaveat(x.Caveat, unknown)
}

// doubtOfOwnLevel is for a list of someone's access.
func doubtOfOwnLevel(w *model.World, who evaluator.Identity) string {
	for _, s := range w.AllScopes() {
		if s.IsProject() || len(s.Licences) == 0 || !w.Model.Contains(w.GroupIdentity(s.ValidUsers), who) {
			continue
		}
		if doubt := w.DoubtOfLevel(who, s); doubt != model.LevelIsKnown {
			return fmt.Sprintf("their access level in %s is unknown: %s", s.Name, levelDoubts[doubt])
		}
	}
	return ""
}

// doubtOfLevels counts the people whom an assumed access level puts on a list of holders, or keeps off it.
func doubtOfLevels(w *model.World, holders evaluator.People, permission model.Permission, objects []*model.Object) string {
	byCollection := map[*model.Scope][]*model.Object{}
	for _, o := range objects {
		scope := w.Scopes[o.Scope]
		if scope.Imported() && (!scope.IsPublic() || permission.Traits.Has(state.NeedsTestPlans)) {
			byCollection[w.CollectionOf(scope)] = append(byCollection[w.CollectionOf(scope)], o)
		}
	}
	var doubtful evaluator.People
	among, consequence := holders, "would not have it at the Stakeholder level"
	if permission.Traits.Has(state.NeedsTestPlans) && len(byCollection) > 0 {
		among, consequence = w.WithAnyAccess().Without(holders), "would have it with Basic + Test Plans"
	}
	for collection, objects := range byCollection {
		if !permission.Traits.Has(state.NeedsTestPlans) && (!permission.Traits.Has(state.NeedsBasic) || len(collection.Licences) == 0) {
			continue
		}
		doubtful = doubtful.Union(among.Filter(func(id evaluator.Identity) bool {
			isAllowed := func(o *model.Object) bool {
				allow, _ := w.Model.Plain(id, w.ObjectID(o))
				return allow&permission.Bit != 0
			}
			return w.DoubtOfLevel(id, collection) != model.LevelIsKnown && slices.ContainsFunc(objects, isAllowed)
		}))
	}
	return unknownLevels(w, doubtful, consequence)
}

func unknownLevels(w *model.World, people evaluator.People, consequence string) string {
	if people.Len() == 0 {
		return ""
	}
	return fmt.Sprintf("the access level is unknown for %s (%s), who %s", report.People(people.Len()), w.FewNames(people), consequence)
}

// BranchPolicies says what the policies of a branch mean for a push that its ACL allows.
type BranchPolicies struct {
	// StopsPush is false for someone who may bypass them.
	StopsPush bool     `json:"stops_push"`
	Policies  []string `json:"policies"`
	Note      string   `json:"note"`
}

func branchPolicies(w *model.World, who evaluator.Identity, permission model.Permission, target model.Target) *BranchPolicies {
	if !permission.Traits.Has(kinds.Pushes) {
		return nil
	}
	b := &BranchPolicies{}
	for _, p := range w.ProtectionsOf(target.Asked) {
		b.Policies = append(b.Policies, describeProtection(p))
	}
	if b.Policies == nil {
		return nil
	}
	bypass := target.Kind.First(target.Kind.With(kinds.PushesPastPolicies))
	b.StopsPush = !w.Model.Check(who, bypass.Bit, w.ObjectID(target.Object))
	policies := phrase.Few(b.Policies, 4)
	b.Note = fmt.Sprintf("a branch policy stops a direct push all the same, so a change needs a pull request (%s)", policies)
	if !b.StopsPush {
		b.Note = fmt.Sprintf("the branch is protected (%s), but %s has %s, and so can push past that", policies, w.Name(who), bypass.Name)
	}
	return b
}

// describeProtection names a branch policy, with the reviewers that it needs.
func describeProtection(p model.Protection) string {
	if p.Reviewers == 0 {
		return p.Title
	}
	return fmt.Sprintf("%s: %d", p.Title, p.Reviewers)
}

// roleOfEntry gives the role that an identity's entry on an object amounts to, or "".
func roleOfEntry(w *model.World, object *model.Object, who evaluator.Identity) string {
	var allowed evaluator.Permissions
	for _, e := range w.Entries(object) {
		if e.Identity == who {
			allowed |= e.Allow
		}
	}
	return object.Kind.Role(allowed)
}
