package model

import (
	"slices"
	"strings"

	"permsync/directory"
	"permsync/evaluator"
	"permsync/internal/core/names"
	"permsync/internal/core/state"
)

// PartlyKnown lists the groups whose members cannot all be known.
func (w *World) PartlyKnown() []evaluator.Identity { return w.partlyKnown() }

func (w *World) findPartlyKnown() (groups []evaluator.Identity) {
	for _, source := range w.order {
		for _, p := range w.Sources[source].Principals() {
			if p.Kind != directory.Group || p.Traits&(directory.Unreadable|directory.Incomplete|directory.StandIn) == 0 {
				continue
			}
			ref := state.Ref{Source: source, ID: p.ID}
			if id := w.Identity(ref); w.Ref(id) == ref {
				groups = append(groups, id)
			}
		}
	}
	for _, group := range w.AllGroups() {
		if group.MembersUnknown {
			groups = append(groups, w.groupIDs[group.Key])
		}
	}
	return groups
}

// UnreadEntries says, for each import, which kinds of object it has no entries of for not having read them.
func (c *Catalog) UnreadEntries(matters func(kind string) bool) (gaps []string) {
	for _, scope := range c.AllScopes() {
		kinds := slices.DeleteFunc(scope.UnreadKinds.Items(), func(kind string) bool { return !matters(kind) })
		if len(kinds) > 0 {
			gaps = append(gaps, "the entries of "+strings.Join(kinds, ", ")+" in "+scope.Name+" were not read")
		}
	}
	return gaps
}

// Carrier has, in its sIDHistory, the SID of an Owner that is still there. Windows gives it the owner's access, and the model does not.
type Carrier struct {
	Identity, Owner evaluator.Identity
	SID             directory.SID
}

// Carriers lists the active accounts and groups that carry another's SID.
func (w *World) Carriers() []Carrier {
	return slices.DeleteFunc(slices.Clone(w.carriers()), func(c Carrier) bool { return w.Node(c.Identity).State != evaluator.Active })
}

func (w *World) findCarriers() (carriers []Carrier) {
	for _, source := range w.order {
		for _, p := range w.Sources[source].Principals() {
			for _, sid := range p.SIDHistory {
				owner, match := w.Names.BySID(sid)
				c := Carrier{w.Identity(state.Ref{Source: source, ID: p.ID}), w.Identity(owner), sid}
				if match == names.ByObjectSID && c.Owner != 0 && c.Owner != c.Identity {
					carriers = append(carriers, c)
				}
			}
		}
	}
	return carriers
}
