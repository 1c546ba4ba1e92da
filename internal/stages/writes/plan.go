package writes

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/risk"
	"permsync/internal/core/state"
	"permsync/internal/words/report"
)

// Input is all that the writes are worked out from. The worlds are of one
// family, and hold the servers' members as they were last read.
type Input struct {
	// Before is the accepted state before this run, and nil at a baseline.
	Before, Accepted, Observed *model.World
	Records                    Records
	// Decision, if set, is made on a hold in this run.
	Decision *report.Decision
	// Servers has each import with apply on, by the name of its source.
	Servers map[string]Server
	// Directories has each other source, by name.
	Directories map[string]Directory
	Now         time.Time
	// TooLarge gives the reasons why some writes that no judged change stands behind must be held.
	TooLarge func(Batch) []risk.Reason
	// NextHold is the number that a new hold gets.
	NextHold report.HoldID
}

// Server says when this run read a server. Both times are zero if it did not.
type Server struct {
	ReadBegan, ReadEnded time.Time
}

// Directory says how recent a source's snapshot is.
type Directory struct {
	// ReadBegan is when the last good read began.
	ReadBegan time.Time
	Stale     bool
	// Restored says that the state is a backup, and the source has not been tried since.
	Restored bool
}

// Result is what one run does towards keeping the servers in step.
type Result struct {
	// Records are all that there are now.
	Records Records
	// Changed are the records that must be stored. One that has no stage is to be deleted.
	Changed []Record
	// Writes lists the writes that were queued, held, put off or confirmed just now.
	Writes   []report.Write
	Alerts   []report.Alert
	Warnings []string
	// HoldReasons are the reasons for a new hold, if there is one.
	HoldReasons []risk.Reason
}

// planner is the state of one plan.
type planner struct {
	Input
	Result
	Agreement
	before *wishes
	// due are the memberships that call for a write.
	due []*membership
	// edits are the memberships that this run has found to be someone else's.
	edits []*membership
}

// membership is a record with what this run knows of it.
type membership struct {
	Record
	group *model.Group
	id    evaluator.Identity
	// wanted is by the accepted state, and present by the last read of the server.
	wanted, present bool
	// reread says that the server was read after the record's stage began, and
	// overdue that it was read so long after that it must show a write.
	reread, overdue bool
	// noticed says that this run has found it to be someone else's edit.
	noticed bool
}

// readLag is how long after a write a read may still lack it. Then it is sent again.
const readLag = 2 * time.Minute

// Plan compares the members of managed groups with the servers'. A write is
// queued only if it passes each of the steps below, in their order.
func Plan(in Input) (Result, error) {
	p := &planner{
		Input:     in,
		Result:    Result{Records: Records{}},
		Agreement: NewAgreement(in.Accepted, in.Observed),
		before:    wishesOf(in.Before),
	}
	if in.Decision != nil {
		p.Input.Records = in.Records.decided(*in.Decision)
	}
	p.compareWithServers()
	p.waitWhereStatesDisagree()
	p.waitForNewerDirectories()
	if err := p.holdWhatNobodyHasJudged(); err != nil {
		return Result{}, err
	}
	p.putReplacedAfterAdditions()
	p.refuseLockOuts()
	p.queue()
	p.tell()
	p.Changed = p.Result.Records.changedFrom(in.Records)
	return p.Result, nil
}

// compareWithServers moves each record on by what the servers show. The records
// of a group that is no longer managed are dropped, and its members left as they are.
func (p *planner) compareWithServers() {
	if len(p.Servers) == 0 {
		return
	}
	recorded := map[string][]state.Subject{}
	for key := range p.Input.Records {
		recorded[key.Group] = append(recorded[key.Group], key.Who)
	}
	for _, group := range p.Accepted.AllGroups() {
		server, applied := p.Servers[group.Import]
		if !applied || !group.Managed {
			continue
		}
		wanted := slices.Collect(maps.Keys(p.accepted.wanted(group.Key).identity))
		everyone := slices.Concat(wanted, group.OnServer, recorded[group.Key])
		slices.Sort(everyone)
		for _, who := range slices.Compact(everyone) {
			p.compare(p.membership(group, who, server), server)
		}
	}
}

func (p *planner) membership(group *model.Group, who state.Subject, server Server) *membership {
	w, key := p.Accepted, Key{group.Key, who}
	m := &membership{Record: p.Input.Records[key], group: group}
	m.id, m.wanted = p.accepted.wanted(group.Key).identity[who]
	m.id = cmp.Or(m.id, w.Subject(who))
	_, m.present = slices.BinarySearch(group.OnServer, who)
	m.reread, m.overdue = server.ReadBegan.After(m.At), server.ReadBegan.Sub(m.At) > readLag

	m.Key, m.Source = key, group.Import
	m.GroupHandle, m.GroupName = group.ServerID, group.FullName
	m.Name = cmp.Or(w.Name(m.id), m.Name, string(who))
	listed, _ := w.Rules.Member(group.Key, who)
	m.Handle = cmp.Or(listed.ServerID, m.Handle)
	if member := w.SecurityGroup(m.id); member != nil {
		m.Handle = member.ServerID
	} else if _, principal := w.Origin(m.id); principal != nil {
		ref, _ := w.Rules.Principal(who)
		m.Origin, m.Kind, m.Account = string(ref.ID), principal.Kind.String(), principal.Domain+`\`+principal.Name
	}
	return m
}

func (p *planner) compare(m *membership, server Server) {
	was := m.Due
	was.Action = m.DueAction()
	var due Due
	if m.wanted {
		due = p.keep(m, server)
	} else {
		due = p.drop(m, server)
	}
	if due.Action == was.Action && due.Action != "" {
		// It is the same write as before, with the same verdict.
		was.Unjudged = was.Unjudged && due.Unjudged
		if !was.Unjudged {
			was.Hold, was.Rejected = 0, false
		}
		due, due.Waits = was, ""
	}
	m.Due = due
	if m.noticed {
		p.edits = append(p.edits, m)
	}
	if due.Action != "" {
		p.due = append(p.due, m)
	} else if m.Stage != "" {
		p.Result.Records[m.Key] = m.Record
	}
}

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
	return Due{Action: Remove, Unjudged: !counted || p.hasUnknownMembers(m), Reverts: true}
}

// queue gives the writes that nothing keeps back their stage, and takes the others out of the queue.
func (p *planner) queue() {
	for _, m := range p.due {
		wasQueued := m.IsQueued() && m.DueAction() == m.Action
		switch {
		case m.isClear() && wasQueued:
		case m.isClear():
			m.Told = false
			p.move(m, m.Action.queuedStage())
			p.Writes = append(p.Writes, m.DescribeDue())
		case m.IsQueued() || m.Stage == "":
			m.Failure, m.Failures, m.RetryAt = "", 0, time.Time{}
			p.move(m, restingStage(m))
		}
		p.Result.Records[m.Key] = m.Record
	}
}

func (m *membership) isClear() bool { return m.Waits == "" && m.Hold == 0 }

func restingStage(m *membership) Stage {
	switch {
	case m.present && m.Reverts:
		return Foreign
	case m.present:
		return Present
	case m.Reverts:
		return Withdrawn
	default:
		return Absent
	}
}
