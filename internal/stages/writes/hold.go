package writes

import (
	"slices"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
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
	all := Records{}
	for key, record := range p.Result.Records {
		all[key] = record
	}
	for _, m := range p.due {
		all[m.Key] = m.Record
	}
	if batch.Server, err = onServer(p.accepted, all); err != nil {
		return batch, err
	}
	changes, people := map[Action][]state.Change{}, map[Action]map[evaluator.Identity]bool{Add: {}, Remove: {}}
	for _, m := range unjudged {
		changes[m.Action] = append(changes[m.Action], changeFor(batch.Server, m.Key, m.id, m.Action))
		people[m.Action][m.id] = true
		if batch.Server.Node(m.id).Group {
			delete(people[m.Action], m.id)
			for id := range batch.Server.ActiveMembers(m.id).All() {
				people[m.Action][id] = true
			}
		}
		if m.Action == Remove && p.hasUnknownMembers(m) {
			batch.Uncounted = append(batch.Uncounted, m.Name)
		}
	}
	batch.Added, batch.Removed = len(people[Add]), len(people[Remove])
	if batch.AfterRemovals, err = batch.Server.Apply(changes[Remove]); err != nil {
		return batch, err
	}
	batch.AfterAdditions, err = batch.Server.Apply(changes[Add])
	return batch, err
}

// EffectOfHold tells what the writes in a hold would do on their servers.
func EffectOfHold(accepted *model.World, records Records, hold report.HoldID) (*explain.Impact, error) {
	wished := wishesOf(accepted)
	server, err := onServer(wished, records)
	if err != nil {
		return nil, err
	}
	var changes []state.Change
	for _, record := range records.In(hold) {
		changes = append(changes, changeFor(server, record.Key, wished.memberOf(record.Key), record.Action))
	}
	effect, err := explain.Assess(server, changes, evaluator.CompareOptions{})
	if err == nil {
		effect.Intended = true
	}
	return effect, err
}
