package ledger_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"permsync/directory"
	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/stages/ledger"
	"permsync/internal/words/report"
	"permsync/testenv/expect"
	"permsync/testenv/must"
	"permsync/testenv/tiny"
)

var (
	held     = ledger.Standing{Hold: 1}
	rejected = ledger.Standing{Hold: 2, Rejected: true}
	waiting  ledger.Standing
)

// busy holds ann's joining Release, has rejected sam's leaving Staff, and lets the rest wait.
func busy(t *testing.T) (*model.World, ledger.Ledger) {
	o := tiny.NewOffice(t)
	accepted := o.World()
	o.Add("Release", "ann")
	o.Remove("Staff", "sam")
	o.Add("Devs", "new")
	o.Delete("cai")
	o.Edit("Docs: {}", "Manuals: {}")
	var l ledger.Ledger
	for _, change := range slices.Backward(state.Diff(accepted.State, o.State())) {
		standing := map[directory.ID]ledger.Standing{"Release": held, "Staff": rejected}[change.ID]
		l.Pending = append(l.Pending, standing.Keep(change))
	}
	return accepted, l.Sorted()
}

func TestEachChangeHasOneStanding(t *testing.T) {
	_, l := busy(t)
	joining := state.MemberJoins(state.Ref{Source: "corp", ID: "Release"}, "ann")
	expect.Equal(t, "the open holds", l.Open(), []report.HoldID{1})
	expect.Equal(t, "the rejections", l.Rejections(), []report.HoldID{2})
	expect.Equal(t, "what is held", slices.Collect(l.Under(held)), []*state.Change{&joining})
	expect.Equal(t, "what waits", l.Counts()[waiting], len(l.Pending)-2)
	expect.Equal(t, "it has the change, and its reverse", []bool{l.Has(&joining), l.Has(new(joining.Reversed()))}, []bool{true, false})
	expect.Equal(t, "which are open", []bool{held.IsOpen(), rejected.IsOpen(), waiting.IsOpen()}, []bool{true, false, false})
}

func TestWhatIsKeptOut(t *testing.T) {
	accepted, l := busy(t)
	kept := ledger.NewKeptOut(accepted, l).With(nil)
	expect.Equal(t, "the rejection", must.Have(kept.Rejections())(t), []report.Rejection{{Hold: 2, Changes: 1, PeopleLost: 1}})
	expect.Equal(t, "what waits", kept.FirstWaiting(),
		[]string{"corp:new joining corp:Devs", "the deletion of corp:cai", "the creation of corp:new", "the new version of the policy"})

	v := must.Have(kept.At(time.Time{}, time.Time{}))(t)
	expect.Equal(t, "the answer", tiny.Holders(t, v.Own, "ForcePush", tiny.Branch), "rel")
	expect.Equal(t, "with all that is kept out", tiny.Holders(t, must.Have(v.Observed())(t), "ForcePush", tiny.Branch), "ann rel")
	forcing := func(w *model.World) bool { return tiny.Holders(t, w, "ForcePush", tiny.Branch) != "rel" }
	expect.Equal(t, "what alters that", must.Have(v.Altering(forcing))(t), []ledger.Standing{held})
	expect.Equal(t, "where none does alone", must.Have(v.Altering(func(*model.World) bool { return false }))(t),
		[]ledger.Standing{waiting, held, rejected})
	expect.Equal(t, "a whole view is its own observed one", must.Have(ledger.Whole(accepted).Observed())(t) == accepted, true)
}

func TestARenameKeepsTheOrderAndTheCounts(t *testing.T) {
	joins := func(source string) ledger.Pending {
		return held.Keep(state.MemberJoins(state.Ref{Source: source, ID: "g"}, "m"))
	}
	l := ledger.Ledger{
		Pending:    []ledger.Pending{joins("corp"), joins("host")},
		LetThrough: []string{"corp:a", "host:b"}, LetThroughUnder: map[string][]string{"limit": {"corp:a"}},
	}
	expect.Equal(t, "the ledger", l.Renamed(state.Renames{"corp": "main"}), ledger.Ledger{
		Pending:    []ledger.Pending{joins("host"), joins("main")},
		LetThrough: []string{"host:b", "main:a"}, LetThroughUnder: map[string][]string{"limit": {"main:a"}},
	})
}

func TestAPersonCountsOnceInAnInterval(t *testing.T) {
	first := ledger.Passed{Gained: ledger.Counted{General: []string{"b", "a"}, Under: map[string][]string{"limit": {"a"}}}}
	second := ledger.Passed{Gained: ledger.Counted{General: []string{"a"}}, Lost: ledger.Counted{General: []string{"a"}}, HeldLosses: true}
	sum := first.With(second)
	expect.Equal(t, "the gains", sum.Gained, ledger.Counted{General: []string{"a", "b"}, Under: map[string][]string{"limit": {"a"}}})
	expect.Equal(t, "gains and losses", sum.People(), 3)
	expect.Equal(t, "whether a hold was opened", []bool{first.Held(), sum.Held()}, []bool{false, true})
}

func TestAWayBackLeadsToTheEarlierLedger(t *testing.T) {
	_, full := busy(t)
	reopened := ledger.Ledger{Pending: slices.Clone(full.Pending)}
	for i, p := range reopened.Pending {
		if p.Standing() == rejected {
			reopened.Pending[i] = held.Keep(p.Change)
		}
	}
	history := []ledger.Ledger{{}, {Pending: full.Pending[1:]}, full, reopened, {Pending: reopened.Pending[:2]}, {}}
	var ways []ledger.WayBack
	for i := len(history) - 1; i > 0; i-- {
		ways = append(ways, history[i].WayBackTo(history[i-1]))
		expect.Equal(t, fmt.Sprint("ledger ", i-1), history[len(history)-1].Back(ways).Pending, history[i-1].Pending)
	}
	expect.Equal(t, "the way back from a decision", len(reopened.WayBackTo(full).Restored), 1)
}

func TestEachScopeHasItsWorld(t *testing.T) {
	o := tiny.NewOffice(t)
	o.AddServer()
	o.Policy = `collections: {Own: {projects: {Lab: {groups: {Contributors: "corp:Devs"}}}}}`
	accepted := o.World()
	o.Add("Devs", "cai")
	o.Add("Staff", "cai")
	var l ledger.Ledger
	for _, change := range state.Diff(accepted.State, o.State()) {
		l.Pending = append(l.Pending, rejected.Keep(change))
	}
	states := ledger.NewKeptOut(accepted, l.Sorted()).With(nil)
	v := must.Have(states.At(time.Time{}, time.Time{}))(t)
	for object, want := range map[string]string{"git:Main/Web": "ann bob cai root", "git:Own/Lab": "ann bob"} {
		expect.Equal(t, object, tiny.Holders(t, v.OfObject(object), "GenericContribute", object), want)
	}
	devs, staff := accepted.Identity(o.Ref("Devs")), accepted.Identity(o.Ref("Staff"))
	expect.Equal(t, "a group that the server follows", v.OfGroup(devs) == v.Servers, true)
	expect.Equal(t, "one that it does not", v.OfGroup(staff) == v.Own, true)
	expect.Equal(t, "the objects", len(v.ObjectsIn(v.Own))+len(v.ObjectsIn(v.Servers)), len(accepted.AllObjects()))
	expect.Equal(t, "the scopes", len(v.AllScopes()), len(accepted.AllScopes()))
	expect.Equal(t, "the rejection has both parts", must.Have(states.Rejections())(t),
		[]report.Rejection{{Hold: 2, Changes: 2, PeopleGained: 1, InForce: report.InForce{GainedInForce: 1}}})
	expect.Equal(t, "what the directory has", v.Ahead([]ledger.Standing{rejected}, func(evaluator.Identity) bool { return true }),
		[]string{"corp:cai is in corp:Devs", "corp:cai is in corp:Staff"})
	expect.Equal(t, "the lag", states.Lag().KeepsUnheld, true)
}

func TestAFocusHasTheScopesAboveItsProject(t *testing.T) {
	worlds := ledger.Alone(tiny.NewOffice(t).World())
	focus := must.Have(worlds.FocusOn("Web"))(t)
	for scope, want := range map[string][]bool{"Main/Web": {true, true}, "Main": {false, true}, "Main/Docs": {false, false}} {
		expect.Equal(t, scope, []bool{focus.Covers(scope), focus.IsAtOrAbove(scope)}, want)
	}
	_, err := worlds.FocusOn("Dosc")
	expect.Error(t, "a slip", err, `did you mean "Docs"?`)
}

func TestSomeoneWhomOnlyTheAcceptedStateKnowsComesLast(t *testing.T) {
	o := tiny.NewOffice(t)
	o.AddServer()
	o.Policy = `expect: [{who: "corp:cai", cannot: GenericContribute, object: "git:Main/Web"}]`
	accepted := o.World()
	ann, devs := accepted.Identity(o.Ref("ann")), accepted.Identity(o.Ref("Devs"))
	o.Delete("ann")
	o.Add("Devs", "cai")
	var l ledger.Ledger
	for _, change := range state.Diff(accepted.State, o.State()) {
		l.Pending = append(l.Pending, held.Keep(change))
	}
	v := must.Have(ledger.NewKeptOut(accepted, l.Sorted()).With(nil).At(time.Time{}, time.Time{}))(t)
	people := v.ByName(v.Own.ActiveMembers(devs).Union(v.Servers.ActiveMembers(devs)))
	expect.Equal(t, "the last of three", people[2:], []evaluator.Identity{ann})
	expect.Equal(t, "who knows her", v.Knower(ann) == v.Own, true)
	expect.Equal(t, "the expectations that the server breaks", len(v.Breaches()), 1)
	expect.Equal(t, "those that the accepted state breaks", len(must.Have(ledger.Of(accepted))(t).Breaches()), 0)
	expect.Equal(t, "the server follows Devs", must.Have(v.Enforced())(t).Follows(devs), true)
	expect.Equal(t, "the writes that are unsettled", v.Unsettled(func(evaluator.Identity) bool { return true }), nil)
}
