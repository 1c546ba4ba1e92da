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
	"permsync/internal/stages/enforced"
	"permsync/internal/words/report"
)

// Input is all that the writes are worked out from. The worlds are of one
// family, and hold the servers' members as they were last read.
type Input struct {
	// Before is the accepted state before this run, and nil at a baseline.
	Before, Accepted, Observed *model.World
	// Base is that of the enforced state. It is the accepted world where nothing is kept out.
	Base *model.World
	// Unmoved, if set, is Before with this run's edits on the servers, and without its changes to the directories.
	Unmoved func() (*model.World, error)
	Records Records
	// Run is the number that this run gets. Motives, if set, are of the changes that it has accepted.
	Run     report.RunID
	Motives Motives
	// Decision, if set, is made on a hold in this run.
	Decision *report.Decision
	// Servers has each import, by the name of its source.
	Servers map[string]Server
	// Directories has each other source, by name.
	Directories map[string]Directory
	Now         time.Time
	// TooLarge gives the reasons why some writes that no judged change stands behind must be held.
	TooLarge func(Batch) []risk.Reason
	// NextHold is the number that a new hold gets.
	NextHold report.HoldID
}

// Server says whether a server is written to, and when this run read it. Both times are zero if it did not.
type Server struct {
	Applies              bool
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
	// Protections are the memberships that do not wait for the accepted state.
	Protections []Protection

	servers *enforced.State
}

// planner is the state of one plan.
type planner struct {
	Input
	Result
	Agreement
	before *wishes
	// protected are the memberships that are to follow the observed state from now on.
	protected Records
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
	p := compared(in, nil)
	protected, err := p.findProtections()
	if err != nil {
		return Result{}, err
	}
	if len(protected) > 0 {
		p = compared(in, protected)
	}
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

// compared begins a plan with the writes that are due, and those of them that the two states do not agree on.
func compared(in Input, protected Records) *planner {
	p := &planner{
		Input:     in,
		Result:    Result{Records: Records{}},
		Agreement: NewAgreement(in.Accepted, in.Observed),
		before:    wishesOf(in.Before),
		protected: protected,
	}
	if in.Decision != nil {
		p.Input.Records = in.Records.decided(*in.Decision, in.Run)
	}
	p.forgetWhatWasRead()
	p.servers = enforced.New(cmp.Or(in.Base, in.Accepted), p.Input.Records.Written())
	p.compareWithServers()
	p.waitWhereStatesDisagree()
	return p
}

// forgetWhatWasRead lets a read that began after a write have the last word. Until then the write is
// remembered, even if its group is no longer managed.
func (p *planner) forgetWhatWasRead() {
	p.Input.Records = maps.Clone(p.Input.Records)
	for key, record := range p.Input.Records {
		server, isConfigured := p.Servers[record.Source]
		switch {
		case record.Written.Action == "":
		case !isConfigured || server.ReadBegan.After(record.Written.At):
			record.Written = Written{}
			p.Input.Records[key] = record
		case !p.manages(record.Group):
			record.Stage, record.Due = Absent, Due{}
			p.Result.Records[key] = record
		}
	}
}

func (p *planner) manages(key string) bool {
	group := p.accepted.managed(key)
	return group != nil && p.Servers[group.Import].Applies
}

// compareWithServers moves each record on by what the servers show. The records
// of a group that is no longer managed are dropped, and its members left as they are.
func (p *planner) compareWithServers() {
	if len(p.Servers) == 0 {
		return
	}
	recorded := map[string][]state.Subject{}
	for _, records := range []Records{p.Input.Records, p.protected} {
		for key := range records {
			recorded[key.Group] = append(recorded[key.Group], key.Who)
		}
	}
	for _, group := range p.Accepted.AllGroups() {
		if !p.manages(group.Key) {
			continue
		}
		server := p.Servers[group.Import]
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
	m.Key, m.Source = key, group.Import
	if _, isNew := p.protected[key]; isNew || m.Protects {
		w = p.protect(m)
	}
	_, m.present = slices.BinarySearch(group.OnServer, who)
	m.reread, m.overdue = server.ReadBegan.After(m.At), server.ReadBegan.Sub(m.At) > readLag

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
	} else if due.Action != "" {
		due.Run, due.Motive = p.Run, p.motiveOf(m, due)
	}
	m.Due = due
	if m.Protects {
		m.Unjudged, m.Reverts, m.Hold, m.Rejected, m.noticed = false, false, 0, false, false
	}
	// These are forgotten if the record goes.
	if m.Protects || m.Written.Action != "" {
		m.Stage = cmp.Or(m.Stage, Absent)
	}
	if m.noticed {
		p.edits = append(p.edits, m)
	}
	if due.Action != "" {
		p.due = append(p.due, m)
	} else if m.Stage != "" {
		p.Result.Records[m.Key] = m.Record
	}
}

func (p *planner) motiveOf(m *membership, due Due) report.Motive {
	if due.Unjudged || due.Reverts || m.Protects {
		return report.Motive{}
	}
	motive := p.Motives.of(p.Accepted, m.Group, m.id, due.Action)
	if d := p.Decision; d != nil && d.Status != report.Rejected && motive.Summary != "" {
		motive.Approved = d.Hold
	}
	return motive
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
			m.Failure, m.Failures, m.RetryAt, m.Behind = "", 0, time.Time{}, false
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
