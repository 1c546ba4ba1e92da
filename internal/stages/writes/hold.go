package writes

import (
	"iter"
	"slices"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/stages/enforced"
	"permsync/internal/words/explain"
	"permsync/internal/words/report"
)

// Batch is the writes of one run that no judged change stands behind.
type Batch struct {
	Baseline bool
	// Server is the permissions as the servers have them now, and the other two
	// as they would be after the removals alone, and after the additions alone.
	Server, AfterRemovals, AfterAdditions *model.World
	// Added and Removed count people, those inside a group too.
	Added, Removed int
	// Uncounted names the groups to be removed whose members no source knows.
	Uncounted []string
}

// holdWhatNobodyHasJudged lets a baseline's and a revert's writes pass the limits together, or holds them all.
func (p *planner) holdWhatNobodyHasJudged() error {
	baseline := p.Before == nil
	unjudged := slices.DeleteFunc(slices.Clone(p.due), func(m *membership) bool {
		// A baseline is judged at once, so that its report tells of all that it will do.
		ready := m.Waits == "" || baseline && m.Waits == awaitsNextRead
		return !m.Unjudged || m.Hold != 0 || !ready
	})
	if len(unjudged) == 0 {
		return nil
	}
	batch, err := p.batchOf(unjudged)
	if err != nil {
		return err
	}
	batch.Baseline = baseline
	p.HoldReasons = p.TooLarge(batch)
	if len(p.HoldReasons) == 0 {
		p.tellOfAdministrators(unjudged)
	}
	for _, m := range unjudged {
		if len(p.HoldReasons) == 0 {
			m.Unjudged = false
			continue
		}
		m.Hold = p.NextHold
		write := m.Describe(m.Action, report.WriteHeld, "")
		write.Hold = m.Hold
		p.Writes = append(p.Writes, write)
	}
	return nil
}

func (p *planner) batchOf(unjudged []*membership) (batch Batch, err error) {
	if batch.Server, err = p.servers.Listed(); err != nil {
		return batch, err
	}
	writes, people := map[Action][]enforced.Write{}, map[Action]map[evaluator.Identity]bool{Add: {}, Remove: {}}
	for _, m := range unjudged {
		writes[m.Action] = append(writes[m.Action], m.write(m.Action))
		for id := range peopleOf(batch.Server, m.id) {
			people[m.Action][id] = true
		}
		if m.Action == Remove && p.hasUnknownMembers(m) {
			batch.Uncounted = append(batch.Uncounted, m.Name)
		}
	}
	batch.Added, batch.Removed = len(people[Add]), len(people[Remove])
	if batch.AfterRemovals, err = listedAfter(p.servers, writes[Remove]); err != nil {
		return batch, err
	}
	batch.AfterAdditions, err = listedAfter(p.servers, writes[Add])
	return batch, err
}

func listedAfter(servers *enforced.State, writes []enforced.Write) (*model.World, error) {
	after, err := servers.After(nil, writes)
	if err != nil {
		return nil, err
	}
	return after.Listed()
}

// peopleOf yields an account itself, or a group's active people.
func peopleOf(w *model.World, member evaluator.Identity) iter.Seq[evaluator.Identity] {
	if w.Node(member).Group {
		return w.ActiveMembers(member).All()
	}
	return slices.Values([]evaluator.Identity{member})
}

// EffectOfHold tells what the writes in a hold would do on their servers.
func (r Result) EffectOfHold(hold report.HoldID) (*explain.Impact, error) {
	step, err := r.Records.Where(func(record Record) bool { return record.Hold == hold }).StepOfDue(r.servers)
	if err != nil {
		return nil, err
	}
	step.Motives = nil
	effect := step.Impact()
	effect.Intended = true
	return effect, nil
}
