package writes

import (
	"cmp"
	"time"

	"permsync/internal/words/report"
)

// This file moves one membership from stage to stage, by what a read of its server shows.

func (p *planner) move(m *membership, stage Stage) {
	if m.Stage != stage {
		m.Stage, m.At = stage, p.Now
	}
	if stage == Present {
		m.EditSeen = time.Time{}
	}
}

func (p *planner) confirm(m *membership, action Action, stage Stage) {
	p.move(m, stage)
	p.Writes = append(p.Writes, m.Describe(action, report.WriteConfirmed, ""))
}

// keep gives what is due for a member that the accepted state wants.
func (p *planner) keep(m *membership, server Server) Due {
	stage := m.Stage
	switch {
	case stage == ToRemove, stage == RemoveSent, stage == Gone:
		return Due{Action: Add} // a removal may have gone out, whatever the last read shows
	case stage == AddSent && m.present && m.reread:
		p.confirm(m, Add, Present)
	case stage == AddSent && m.overdue:
		return Due{Action: Add, Doubted: true}
	case stage == ToAdd && m.Doubted && m.present && m.reread:
		p.confirm(m, Add, Present)
	case stage == AddSent:
	case m.present && (stage != ToAdd || m.overdue):
		p.move(m, Present)
	case stage == Present && m.overdue:
		// No lag explains the loss of a member who has been there for so long.
		m.noticed, m.EditSeen = true, server.ReadEnded
		p.move(m, Withdrawn)
		return Due{Action: Add, Unjudged: true, Reverts: true}
	case stage == Present && m.reread:
		p.move(m, Missing)
		m.EditSeen = server.ReadEnded
	case stage == Present, stage == Missing && !m.reread:
	case stage == Missing, stage == Withdrawn:
		m.noticed = stage == Missing
		p.move(m, Withdrawn)
		return Due{Action: Add, Unjudged: true, Reverts: true}
	default:
		newlyWanted := p.Before != nil && !p.before.wants(m.Key, m.id)
		return Due{Action: Add, Unjudged: !newlyWanted, Reverts: m.Reverts}
	}
	return Due{}
}

// drop gives what is due for a member that the accepted state does not want.
func (p *planner) drop(m *membership, server Server) Due {
	stage := m.Stage
	switch {
	case stage == ToAdd && !m.present:
		// An attempt that failed may have reached the server all the same.
		p.move(m, Absent)
	case stage == Absent && !m.present && m.Action == Add:
		p.move(m, "") // it was never queued
	case stage == Absent && !m.present, stage == AddSent && !m.present && m.Handle == "":
		if m.overdue {
			p.move(m, "")
		}
	case stage == Gone && !m.present && !m.reread:
	case (stage == Gone || stage == Foreign || stage == Withdrawn) && !m.present:
		p.move(m, "")
	case (stage == RemoveSent || stage == ToRemove && m.Doubted) && !m.present && m.reread:
		p.confirm(m, Remove, Gone)
	case (stage == RemoveSent || stage == Gone) && !m.overdue:
	case stage == RemoveSent && m.present:
		return Due{Action: Remove, Doubted: true}
	case stage == Present && !m.present && m.Action == Remove && m.reread:
		p.move(m, "") // someone else has taken them out
	case stage == "", stage == Foreign:
		return p.dropForeign(m, server)
	default:
		return Due{Action: Remove, Unjudged: m.Unjudged && m.DueAction() == Remove, Reverts: m.Reverts && m.DueAction() == Remove}
	}
	return Due{}
}

func (p *planner) dropForeign(m *membership, server Server) Due {
	if m.Stage != Foreign {
		m.noticed = true
		p.move(m, Foreign)
		m.EditSeen = cmp.Or(server.ReadEnded, p.Now)
	}
	if !m.group.Exclusive {
		return Due{}
	}
	// If the answers counted them until now, the guard has just judged their loss.
	counted := false
	if p.Before != nil {
		rule, listed := p.Before.Rules.Member(m.Group, m.Who)
		counted = listed && !p.Before.Rules.Dormant(m.Group, rule)
	}
	return Due{Action: Remove, Unjudged: !counted || p.hasUnknownMembers(m), Reverts: true, Sweeps: !p.before.isExclusive(m.Group)}
}
