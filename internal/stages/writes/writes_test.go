package writes_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"permsync/internal/core/model"
	"permsync/internal/core/risk"
	"permsync/internal/core/state"
	"permsync/internal/stages/enforced"
	"permsync/internal/stages/writes"
	"permsync/internal/words/report"
	"permsync/testenv/azdo"
	"permsync/testenv/expect"
	"permsync/testenv/must"
	"permsync/testenv/tiny"
)

// bench plans writes to a server's Readers, which the policy gives to Staff one by one.
type bench struct {
	*tiny.Office
	t        *testing.T
	readers  *azdo.Identity
	now      time.Time
	accepted *model.World
	records  writes.Records
	// mostUnjudged is the limit for the writes that no judged change stands behind.
	mostUnjudged int
}

func newBench(t *testing.T, reverts bool) *bench {
	b := &bench{Office: tiny.NewOffice(t), t: t, now: time.Unix(1e9, 0), mostUnjudged: 5}
	b.readers = b.AddServer().Group("Web", "Readers")
	b.Management = &state.Management{Expanded: true, Exclusive: reverts}
	b.Policy = `collections: {Main: {projects: {Web: {groups: {Readers: "corp:Staff"}}}}}`
	return b
}

// plan reads all anew some minutes later, and lets a test alter the input.
func (b *bench) plan(adjust ...func(*writes.Input)) writes.Result {
	b.t.Helper()
	b.now = b.now.Add(5 * time.Minute)
	w := b.World()
	in := writes.Input{
		Before: b.accepted, Accepted: w, Observed: w, Records: b.records, Now: b.now, NextHold: 7,
		Servers:     map[string]writes.Server{b.Importer.Source(): {Applies: true, ReadBegan: b.now, ReadEnded: b.now.Add(time.Second)}},
		Directories: map[string]writes.Directory{"corp": {ReadBegan: b.now}},
		TooLarge: func(batch writes.Batch) []risk.Reason {
			if people := batch.Added + batch.Removed; people > b.mostUnjudged {
				return []risk.Reason{risk.TooManyWrites{People: people}}
			}
			return nil
		},
	}
	for _, change := range adjust {
		change(&in)
	}
	result := must.Have(writes.Plan(in))(b.t)
	b.accepted, b.records = in.Accepted, result.Records
	return result
}

// send makes the queued writes.
func (b *bench) send() {
	for key, record := range b.records {
		if record.IsQueued() {
			member := b.Known(strings.TrimPrefix(record.Name, "corp:"))
			b.Server.SetMember(b.readers, member, record.DueAction() == writes.Add)
			b.records[key] = record.Sent(writes.Attempt{Handle: member.Descriptor}, record.IsMember(b.accepted), b.now)
		}
	}
}

func (b *bench) settle() {
	b.plan()
	b.send()
	b.plan()
}

// want compares the writes that a plan tells of.
func (b *bench) want(result writes.Result, want ...string) {
	b.t.Helper()
	var told []string
	for _, write := range result.Writes {
		told = append(told, fmt.Sprint(write.Action, " ", strings.TrimPrefix(write.Member, "corp:"), " ", write.State))
	}
	slices.Sort(told)
	expect.Equal(b.t, "the writes", told, want)
}

func alerts(result writes.Result) (text string) {
	for _, alert := range result.Alerts {
		text += alert.Text + "\n"
	}
	return text
}

func TestAWriteIsQueuedOnceAndConfirmedByARead(t *testing.T) {
	b := newBench(t, false)
	b.want(b.plan(), "add sam queued")
	b.want(b.plan())
	b.send()
	b.want(b.plan(), "add sam confirmed")
	expect.Equal(t, "what a quiet run stores", b.plan().Changed, nil)

	b.Remove("Staff", "sam")
	b.Add("Staff", "cai")
	b.want(b.plan(), "add cai queued", "remove sam queued")
	b.send()
	b.want(b.plan(), "add cai confirmed", "remove sam confirmed")
	b.plan()
	expect.Equal(t, "the records that are left", len(b.records), 1)
}

func TestAWriteThatNoReadShowsIsSentAgain(t *testing.T) {
	b := newBench(t, false)
	b.plan()
	b.send()
	b.Server.SetMember(b.readers, b.Known("sam"), false)
	b.want(b.plan(), "add sam queued")
}

func TestAnEditIsRevertedOnlyAfterANewerReadOfTheDirectory(t *testing.T) {
	b := newBench(t, true)
	b.settle()
	b.Server.SetMember(b.readers, b.Known("cai"), true)
	b.Server.SetMember(b.readers, b.Known("sam"), false)
	noticed := b.plan()
	b.want(noticed, "add sam waiting", "remove cai waiting")
	expect.Text(t, alerts(noticed), `corp:sam was taken out of [Web]\Readers`, `corp:cai is, against the policy, in [Web]\Readers`)
	stale := b.plan(func(in *writes.Input) { in.Directories["corp"] = writes.Directory{Stale: true} })
	expect.Text(t, alerts(stale), "the source corp cannot be read")
	b.want(b.plan(), "add sam queued", "remove cai queued")
}

func TestWithoutRevertAnEditIsLeftAndToldOnce(t *testing.T) {
	b := newBench(t, false)
	b.settle()
	b.Server.SetMember(b.readers, b.Known("sam"), false)
	expect.Text(t, alerts(b.plan()), "it is left so, since revert is off")
	again := b.plan()
	b.want(again)
	expect.Equal(t, "the alerts of the next run", again.Alerts, nil)
	expect.Text(t, again.Warnings[0], "adding corp:sam", "The server still lacks")
}

func TestNothingIsWrittenOnWhichTheStatesDisagree(t *testing.T) {
	b := newBench(t, false)
	accepted := b.World()
	b.Remove("Staff", "sam")
	result := b.plan(func(in *writes.Input) { in.Accepted = accepted })
	b.want(result, "add sam waiting")
	expect.Text(t, alerts(result), "a change that is held, waiting or rejected says otherwise")
	expect.Equal(t, "the groups that differ", writes.Differing(accepted, b.World()), []string{`[Web]\Readers`})
}

func TestALargeBaselineWaitsForADecision(t *testing.T) {
	b := newBench(t, false)
	b.mostUnjudged = 1
	b.Add("Staff", "cai")
	decide := func(status report.HoldStatus) writes.Result {
		return b.plan(func(in *writes.Input) { in.Decision = &report.Decision{Hold: 7, Status: status} })
	}
	held := b.plan()
	b.want(held, "add cai held", "add sam held")
	expect.Equal(t, "the reasons", held.HoldReasons, []risk.Reason{risk.TooManyWrites{People: 2}})
	expect.Equal(t, "the open holds", b.records.OpenHolds(), []report.HoldID{7})
	effect := must.Have(held.EffectOfHold(7))(t)
	expect.Equal(t, "who would gain", tiny.Names(b.accepted, effect.Gained), "cai sam")

	b.want(decide(report.Rejected))
	expect.Equal(t, "the rejection", b.records.WithRejections(nil), []report.Rejection{{Hold: 7, Writes: 2}})
	b.want(decide(report.Reopened), "add cai held", "add sam held")
	b.want(decide(report.Approved), "add cai queued", "add sam queued")
}

func TestTheLastAdministratorAndOurOwnIdentityStay(t *testing.T) {
	b := newBench(t, true)
	b.Server.SetMember(b.readers, b.Server.Self, true)
	b.Policy = strings.Replace(b.Policy, "{projects:", `{groups: {Project Collection Administrators: "corp:cai"}, projects:`, 1)
	b.plan()
	expect.Text(t, strings.Join(b.plan().Warnings, "\n"),
		"the server would be left without an administrator", "that would take out permsync's own identity")
}

func TestAGroupLeavesOnlyAfterItsPeopleHaveCome(t *testing.T) {
	b := newBench(t, true)
	b.Server.SetMember(b.readers, b.Known("Staff"), true)
	b.plan()
	for key, record := range b.records {
		if record.IsQueued() {
			b.records[key] = record.Failed(errors.New("refused"), b.now)
		}
	}
	expect.Text(t, strings.Join(b.plan().Warnings, "\n"), "removing corp:Staff", "an addition that takes its place has not been made")
	b.send()
	b.want(b.plan(), "add sam confirmed", "remove Staff queued")
}

func TestAFailedWriteIsTriedLessOftenAndShowsInTheServersWorld(t *testing.T) {
	b := newBench(t, false)
	b.plan()
	record := b.records.InOrder()[0]
	var pauses []time.Duration
	for range 5 {
		record = record.Failed(errors.New("refused."), b.now)
		pauses = append(pauses, record.RetryAt.Sub(b.now))
	}
	expect.Equal(t, "the pauses", fmt.Sprint(pauses), "[4s 16s 1m4s 4m16s 10m0s]")
	failed := writes.Records{record.Key: record}
	expect.Text(t, writes.TroubleAlerts(b.accepted, failed)[0].Text, `adding corp:sam to [Web]\Readers has failed: refused. The server`)

	onServer := must.Have(enforced.New(b.accepted, failed.Written()).Listed())(t)
	expect.Equal(t, "the readers in the accepted state", tiny.Holders(t, b.accepted, "GenericRead", tiny.Repository), "ann bob root sam")
	expect.Equal(t, "the readers on the server", tiny.Holders(t, onServer, "GenericRead", tiny.Repository), "ann bob root")
}
