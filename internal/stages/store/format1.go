package store

import (
	"slices"
	"strings"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/stages/ledger"
	"permsync/internal/words/report"
)

// The ledger of format 1 does not say in which hold a change was rejected. That
// is told from the holds' own records, until the next run stores the result.

// rejectedHold is what a rejected hold's record mentions.
type rejectedHold struct {
	Hold
	people map[string][]report.CauseKind
	// naming remembers which of its causes name a group.
	naming map[string][]report.Cause
}

func (tx *Tx) adoptRejections(accepted *model.World, l *ledger.Ledger) {
	orphans := ledger.Standing{Rejected: true}
	if l.Counts()[orphans] == 0 {
		return
	}
	observed, err := accepted.ApplyEach(l.All())
	tx.fail(err)
	if err != nil {
		return
	}
	holds := tx.rejectedHolds()
	forgotten := tx.newestForgottenHold(l.LastHold)
	for i := range l.Pending {
		if p := &l.Pending[i]; p.Standing() == orphans {
			p.RejectedIn = likeliestHold(&p.Change, holds, forgotten, accepted, observed)
		}
	}
	for _, hold := range holds {
		with, err := accepted.ApplyEach(l.Under(ledger.Standing{Hold: hold.ID, Rejected: true}))
		tx.fail(err)
		if err != nil || with == accepted {
			continue
		}
		if evaluator.Compare(accepted.Model, with.Model, evaluator.CompareOptions{}).Lost.Len() < hold.PeopleLost {
			l.PartlyUndone = append(l.PartlyUndone, hold.ID)
		}
	}
}

// rejectedHolds lists the rejected holds, the newest first.
func (tx *Tx) rejectedHolds() (holds []*rejectedHold) {
	for _, id := range tx.holdIDs(`SELECT id FROM holds WHERE status = $1 ORDER BY id DESC`, string(report.Rejected)) {
		record, err := tx.Hold(id)
		if err != nil {
			continue
		}
		hold := &rejectedHold{Hold: record, people: map[string][]report.CauseKind{}, naming: map[string][]report.Cause{}}
		for _, cause := range record.Causes {
			for _, row := range cause.Rows {
				for _, person := range row.People {
					hold.people[person.ID] = append(hold.people[person.ID], cause.Kind)
				}
			}
		}
		holds = append(holds, hold)
	}
	return holds
}

// newestForgottenHold gives the newest hold whose record has been pruned, or 0.
func (tx *Tx) newestForgottenHold(last report.HoldID) report.HoldID {
	recorded := tx.holdIDs(`SELECT id FROM holds ORDER BY id`)
	for ; last > 0; last-- {
		if _, found := slices.BinarySearch(recorded, last); !found {
			break
		}
	}
	return last
}

// likeliestHold takes the newest of the holds that fit a change best.
func likeliestHold(c *state.Change, holds []*rejectedHold, forgotten report.HoldID, accepted, observed *model.World) report.HoldID {
	best := forgotten
	bestFit := 0
	if forgotten == 0 && len(holds) > 0 {
		best = holds[0].ID
	}
	for _, hold := range holds {
		if fit := max(hold.fit(c, accepted), hold.fit(c, observed)); fit > bestFit {
			best, bestFit = hold.ID, fit
		}
	}
	return best
}

// fit counts the things about a change that the hold mentions.
func (h *rejectedHold) fit(c *state.Change, w *model.World) int {
	switch c.Facet {
	case state.RuleFacet:
		return h.fitRule(c)
	case state.MemberFacet:
		group := w.Identity(c.Ref())
		member := w.Member(c.Source, c.Member)
		kinds := []report.CauseKind{report.MemberRemoved, report.GroupUnnested}
		if c.Added {
			kinds = []report.CauseKind{report.MemberAdded, report.GroupNested}
		}
		return h.fitIdentity(w, group, kinds) + h.fitIdentity(w, member, kinds)
	default:
		return h.fitIdentity(w, w.Identity(c.Ref()), principalCauses)
	}
}

var principalCauses = []report.CauseKind{
	report.AccountCreated, report.AccountDeleted, report.AccountDisabled, report.AccountEnabled, report.AccountExpired,
	report.GroupCreated, report.GroupDeleted, report.GroupDisabled, report.GroupEnabled, report.IdentityLinked, report.SourceRemoved,
}

func (h *rejectedHold) fitRule(c *state.Change) int {
	if c.IsRebinding() {
		binding, _ := c.IsRule.(state.BindingRule)
		return count(strings.Contains(strings.Join(h.Reasons, " "), binding.Name+" stood for"))
	}
	ofThePolicy := func(cause report.Cause) bool { return cause.Source == "" && cause.Kind != report.NameRebound }
	return count(slices.ContainsFunc(h.Causes, ofThePolicy))
}

// fitIdentity counts one for any mention, and one more for one under a cause of the right kind.
func (h *rejectedHold) fitIdentity(w *model.World, id evaluator.Identity, kinds []report.CauseKind) int {
	ref, p := w.Origin(id)
	if p == nil {
		return 0
	}
	mentions := h.people[ref.String()]
	if w.Node(id).Group {
		for _, cause := range h.causesNaming(w.Name(id)) {
			mentions = append(mentions, cause.Kind)
		}
	}
	fitting := slices.ContainsFunc(mentions, func(kind report.CauseKind) bool { return slices.Contains(kinds, kind) })
	return count(len(mentions) > 0) + count(fitting)
}

func (h *rejectedHold) causesNaming(name string) []report.Cause {
	causes, known := h.naming[name]
	if !known {
		omitsName := func(c report.Cause) bool { return !strings.Contains(" "+c.Summary+" ", " "+name+" ") }
		causes = slices.DeleteFunc(slices.Clone(h.Causes), omitsName)
		h.naming[name] = causes
	}
	return causes
}

func count(condition bool) int {
	if condition {
		return 1
	}
	return 0
}
