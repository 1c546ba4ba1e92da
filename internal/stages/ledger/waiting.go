package ledger

import (
	"cmp"
	"slices"

	"permsync/evaluator"
	"permsync/internal/core/state"
)

// FirstWaiting words a few of the changes that are neither held nor rejected.
func (k *KeptOut) FirstWaiting() (first []string) {
	const most = 5
	// Every run asks this, and the count is cached, whereas the ledger may hold millions.
	if k.Waiting() == 0 {
		return nil
	}
	for c := range k.ledger.Under(Standing{}) {
		if text := k.describe(c); !slices.Contains(first, text) {
			first = append(first, text)
		}
		if len(first) == most {
			break
		}
	}
	return first
}

func (k *KeptOut) describe(c *state.Change) string {
	switch {
	case c.IsRebinding():
		binding, _ := c.IsRule.(state.BindingRule)
		return "a new object taking the name " + binding.Name
	case c.AddsEligibility():
		return "an eligibility for " + k.name(k.accepted.Identity(c.Rule.Controlled()), c.Rule.Controlled())
	case state.IsOfThePolicy(c):
		return "the new version of the policy"
	case c.Rule.Who.IsOfTheConsole():
		return "a name among the console's readers or approvers"
	case c.Facet == state.RuleFacet:
		return "a change to who can change the groups of " + c.Rule.Controlled().Source
	case c.Facet == state.MemberFacet:
		member := k.name(k.accepted.Member(c.Source, c.Member), state.Ref{Source: c.Source, ID: c.Member})
		group := k.name(k.accepted.Identity(c.Ref()), c.Ref())
		if c.Added {
			return member + " joining " + group
		}
		return member + " leaving " + group
	case c.Creates():
		return "the creation of " + c.Source + ":" + c.Is.Name
	case c.Deletes():
		return "the deletion of " + c.Source + ":" + c.Was.Name
	default:
		return "a change to " + c.Source + ":" + cmp.Or(c.Is, c.Was).Name
	}
}

// describeAsDone words a change to a directory as a fact.
func (k *KeptOut) describeAsDone(c *state.Change) string {
	if c.Facet == state.MemberFacet {
		member := k.name(k.accepted.Member(c.Source, c.Member), state.Ref{Source: c.Source, ID: c.Member})
		group := k.name(k.accepted.Identity(c.Ref()), c.Ref())
		if c.Added {
			return member + " is in " + group
		}
		return member + " has left " + group
	}
	name := c.Source + ":" + cmp.Or(c.Is, c.Was).Name
	switch {
	case c.Creates():
		return name + " exists"
	case c.Deletes():
		return name + " is deleted"
	case c.Facet == state.StatusFacet:
		return name + " is " + c.Is.Status.String()
	default:
		return name + " has changed"
	}
}

// name also finds a principal whose creation is kept out.
func (k *KeptOut) name(id evaluator.Identity, ref state.Ref) string {
	if name := k.accepted.Name(id); name != "" {
		return name
	}
	creation := state.Key{Facet: state.ExistenceFacet, Source: ref.Source, ID: ref.ID}
	i, found := slices.BinarySearchFunc(k.ledger.Pending, creation, func(p Pending, key state.Key) int { return p.Compare(&key) })
	if found && k.ledger.Pending[i].Is != nil {
		return ref.Source + ":" + k.ledger.Pending[i].Is.Name
	}
	return string(ref.ID)
}
