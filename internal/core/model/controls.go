package model

import (
	"slices"

	"permsync/directory"
	"permsync/evaluator"
	"permsync/internal/core/state"
)

// Controls say who can change the directories' groups.
type Controls struct {
	Lists map[state.Ref]state.ControlRule
	// Eligible gives, in order, the accounts and groups that may join a group through PIM.
	Eligible map[state.Ref][]directory.ID
	// Surveys has each source whose controls are turned on.
	Surveys map[string]state.SurveyRule
}

func newControls() Controls {
	return Controls{map[state.Ref]state.ControlRule{}, map[state.Ref][]directory.ID{}, map[string]state.SurveyRule{}}
}

func (c Controls) addEligible(key state.RuleKey) {
	group, member := key.Controlled(), directory.ID(key.Of)
	at, _ := slices.BinarySearch(c.Eligible[group], member)
	c.Eligible[group] = slices.Insert(c.Eligible[group], at, member)
}

// EligibleFor gives the accounts and groups that may join a group through PIM.
func (w *World) EligibleFor(group evaluator.Identity) (eligible []evaluator.Identity) {
	if len(w.Controls.Eligible) == 0 {
		return nil
	}
	ref := w.Ref(group)
	for _, member := range w.Controls.Eligible[ref] {
		eligible = append(eligible, w.Member(ref.Source, member))
	}
	return eligible
}

// IsActivation tells an eligible account's joining of a group, and its leaving.
func (w *World) IsActivation(c *state.Change) bool {
	if c.Facet != state.MemberFacet || len(w.Controls.Eligible[c.Ref()]) == 0 {
		return false
	}
	member := w.Member(c.Source, c.Member)
	isThem := func(eligible evaluator.Identity) bool { return w.Model.Contains(eligible, member) }
	return !w.Node(member).Group && slices.ContainsFunc(w.EligibleFor(w.Identity(c.Ref())), isThem)
}

// Activated gives the world in which everyone has activated all that they are eligible for.
func (w *World) Activated() (*World, error) {
	var changes []state.Change
	for group, members := range w.Controls.Eligible {
		for _, member := range members {
			changes = append(changes, state.MemberJoins(group, member))
		}
	}
	return w.Apply(changes)
}
