package writes

import (
	"cmp"
	"sync"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
)

// changeFor gives a write as a change to the servers' world.
func changeFor(w *model.World, key Key, id evaluator.Identity, action Action) state.Change {
	rule := state.MemberKey(key.Group, key.Who)
	if action == Remove {
		listed, _ := w.Rules.Member(key.Group, key.Who)
		return state.RuleChange(rule, listed, nil)
	}
	// The import has no principal for someone whom the server does not know yet.
	if w.Subject(key.Who) == 0 && id != 0 {
		rule.Who = w.SubjectOf(id)
	}
	return state.RuleChange(rule, nil, state.MemberRule{})
}

// onServer gives the accepted world with the servers' own members in each group
// for which a write is due: those last read, with the writes sent since.
func onServer(accepted *wishes, records Records) (*model.World, error) {
	w, behind := accepted.World, map[string]bool{}
	for _, record := range records {
		if record.DueAction() != "" && accepted.managed(record.Group) != nil {
			behind[record.Group] = true
		}
	}
	var changes []state.Change
	for group := range behind {
		managed := state.RuleKey{Kind: state.KindManaged, Of: group}
		changes = append(changes, state.RuleChange(managed, w.Rules[managed], nil))
		for _, who := range w.Groups[group].Members {
			if !accepted.isImported(group, who) {
				changes = append(changes, changeFor(w, Key{group, who}, 0, Remove))
			}
		}
	}
	for key, record := range records {
		_, listed := w.Rules.Member(key.Group, key.Who)
		stage := record.Stage
		switch {
		case !behind[key.Group]:
		case !listed && (stage == AddSent || stage == Present || stage == Missing):
			changes = append(changes, changeFor(w, key, accepted.memberOf(key), Add))
		case listed && (stage == RemoveSent || stage == Gone):
			changes = append(changes, changeFor(w, key, 0, Remove))
		}
	}
	return w.Apply(changes)
}

// memberOf gives the identity that a membership is of. The import has no principal for one that is yet to be added.
func (w *wishes) memberOf(key Key) evaluator.Identity {
	return cmp.Or(w.wanted(key.Group).identity[key.Who], w.Subject(key.Who))
}

// MembersOf gives, for each record, the identity that it is about, or 0 if that is gone.
func MembersOf(accepted *model.World, records []Record) []evaluator.Identity {
	wished, members := wishesOf(accepted), make([]evaluator.Identity, len(records))
	for i, record := range records {
		members[i] = wished.memberOf(record.Key)
	}
	return members
}

// Backlog is the writes that have yet to be made, by which the servers differ
// from the answers. It is safe for concurrent use.
type Backlog struct {
	Due []Record
	// Members gives whom each of those is about.
	Members func() []evaluator.Identity
	// World gives the permissions as the servers have them.
	World func() (*model.World, error)
}

// NewBacklog takes every record, and computes the world when it is first asked for.
func NewBacklog(accepted *model.World, records Records) *Backlog {
	b := &Backlog{World: sync.OnceValues(func() (*model.World, error) { return onServer(wishesOf(accepted), records) })}
	for _, record := range records.InOrder() {
		if record.DueAction() != "" {
			b.Due = append(b.Due, record)
		}
	}
	b.Members = sync.OnceValue(func() []evaluator.Identity { return MembersOf(accepted, b.Due) })
	return b
}
