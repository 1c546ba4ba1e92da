package guard

import (
	"fmt"
	"slices"
	"testing"

	"permsync/directory"
	"permsync/internal/core/state"
	"permsync/internal/stages/ledger"
	"permsync/internal/words/report"
	"permsync/mapping"
)

const testPolicy = `
collections:
  Main:
    groups: {Project Collection Administrators: "corp:admins"}
    projects:
      Web:
        groups: {Contributors: "corp:devs", Readers: [%s]}
        permissions: [{object: "git:site", deny: {"corp:denied": GenericContribute}}]
`

// company is a made-up directory of 40 people, u0 to u39, and its policy.
type company struct {
	groups   map[string][]string
	disabled []string
	readers  string
}

func people(from, to int) (names []string) {
	for i := from; i < to; i++ {
		names = append(names, fmt.Sprint("u", i))
	}
	return names
}

func newCompany() *company {
	return &company{groups: map[string][]string{"admins": {"u0"}, "devs": people(0, 20), "denied": {"u19"}, "sales": people(20, 30)}}
}

func (c *company) state(t *testing.T) state.State {
	t.Helper()
	var principals []*directory.Principal
	for _, name := range people(0, 40) {
		p := &directory.Principal{ID: directory.ID(name), Name: name, Kind: directory.User}
		if slices.Contains(c.disabled, name) {
			p.Status = directory.Disabled
		}
		principals = append(principals, p)
	}
	for name, members := range c.groups {
		group := &directory.Principal{ID: directory.ID(name), Name: name, Kind: directory.Group}
		for _, member := range members {
			group.Members = append(group.Members, directory.ID(member))
		}
		principals = append(principals, group)
	}
	sources := state.Sources{"corp": must(t, directory.NewSnapshot)(principals)}
	policy, err := mapping.Parse("policy.yaml", fmt.Appendf(nil, testPolicy, c.readers))
	if err != nil {
		t.Fatal(err)
	}
	rules, _, err := policy.Rules(mapping.Inputs{Sources: sources})
	if err != nil {
		t.Fatal(err)
	}
	return state.State{Sources: sources, Rules: rules}
}

// must turns a function that can fail into one that fails the test.
func must[In, Out any](t *testing.T, do func(In) (Out, error)) func(In) Out {
	return func(in In) Out {
		t.Helper()
		out, err := do(in)
		if err != nil {
			t.Fatal(err)
		}
		return out
	}
}

var testLimits = Limits{MaxPeople: 4, MaxPercent: 100}

// history is a company with the guard's state.
type history struct {
	*company
	*Outcome
	t *testing.T
}

func newHistory(t *testing.T) *history {
	c := newCompany()
	return &history{c, must(t, Baseline)(c.state(t)), t}
}

func (h *history) request() Request {
	return Request{Accepted: h.Accepted, Observed: h.state(h.t), Ledger: h.Ledger}
}

func (h *history) run() { h.Outcome = must(h.t, testLimits.Weigh)(h.request()) }

func (h *history) reject() {
	r := h.request()
	r.Decision = &report.Decision{Hold: h.Ledger.LastHold, Status: report.Rejected}
	h.Outcome = must(h.t, testLimits.Weigh)(r)
}

func (h *history) review() *review {
	r := h.request()
	changes := state.Diff(h.Accepted.State, r.Observed)
	return newReview(testLimits, r, h.Accepted, must(h.t, h.Accepted.Apply)(changes), changes)
}

func passAll(rv *review) ruling {
	return ruling{passing: rv.all, kept: standings{}, newHold: nothing()}
}

func passAllThatIsNew(rv *review) ruling {
	return ruling{passing: without(rv.all, rv.standing.all()), kept: rv.standing, newHold: nothing()}
}

func holdAll(rv *review) ruling {
	return ruling{passing: nothing(), kept: standings{}, newHold: rv.all, grounds: rv.breaches(rv.all)}
}

// Whatever a heuristic proposes, the check must name the law that it breaks.
func TestEachLawRefusesARulingThatBreaksIt(t *testing.T) {
	for name, c := range map[string]struct {
		play    func(*history)
		propose func(*review) ruling
		want    law
	}{
		"a leaver gains beside a held removal": {func(h *history) {
			h.groups["devs"] = people(0, 10)
			h.run()
			h.groups["denied"] = nil
		}, passAllThatIsNew, nothingIsInvented},
		"too many gain":       {func(h *history) { h.groups["devs"] = people(0, 25) }, passAll, limitsBindTheWhole},
		"a new administrator": {func(h *history) { h.groups["admins"] = people(0, 2) }, passAll, limitsBindTheWhole},
		"a second slice beside a hold": {func(h *history) {
			h.groups["admins"], h.groups["devs"] = people(0, 2), people(0, 17)
			h.run()
			h.groups["devs"] = people(0, 15)
		}, passAllThatIsNew, limitsBindTheWhole},
		"a joiner is held": {func(h *history) { h.groups["devs"] = people(0, 21) }, holdAll, theInnocentPass},
		"a disabled account is held": {func(h *history) {
			h.groups["devs"], h.disabled = people(0, 25), []string{"u3"}
		}, holdAll, anEndedAccountIsOut},
		"half a policy passes": {func(h *history) { h.readers = `"corp:u30"` }, func(rv *review) ruling {
			r := passAll(rv)
			r.passing = rv.matching(rv.all, func(c *state.Change) bool { return c.Rule.Kind == state.KindBinding })
			return r
		}, aPolicyIsWhole},
		"a rejection covers a later version": {func(h *history) {
			h.readers = `"corp:sales", "corp:u30"`
			h.run()
			h.reject()
			h.readers = `"corp:sales"`
		}, passAllThatIsNew, aPolicyIsWhole},
		"a hold grows": {func(h *history) {
			h.groups["devs"] = append(people(0, 20), "sales")
			h.run()
			h.groups["sales"] = people(20, 31)
		}, passAllThatIsNew, aDecisionDoesWhatWasShown},
		"the rest of a rejected gain comes in": {func(h *history) {
			h.groups["devs"] = people(0, 30)
			h.run()
			h.reject()
			h.groups["devs"] = people(0, 21)
		}, passAll, nothingIsKeptOutInSilence},
	} {
		t.Run(name, func(t *testing.T) {
			h := newHistory(t)
			c.play(h)
			rv := h.review()
			if got := rv.brokenLaw(c.propose(rv)); got != c.want {
				t.Errorf("the check names law %d, want %d", got, c.want)
			}
			for _, propose := range []func() ruling{rv.proposeSifted, rv.proposeEndedAlone} {
				if got := rv.brokenLaw(propose()); got != noLaw {
					t.Errorf("the guard's own proposal breaks law %d", got)
				}
			}
		})
	}
}

func (h *history) heldGroups() (groups []string) {
	for c := range h.Ledger.Under(ledger.Standing{Hold: h.Ledger.LastHold}) {
		groups = append(groups, string(c.ID))
	}
	return slices.Compact(groups)
}

func TestWhatIsHeld(t *testing.T) {
	for name, c := range map[string]struct {
		edit func(*company)
		want []string
	}{
		"the nesting, and not a joiner of another group": {func(c *company) {
			c.groups["admins"], c.groups["devs"] = []string{"u0", "sales"}, append(people(0, 20), "u35")
		}, []string{"admins"}},
		"the new administrator, and not a move that comes to nothing": {func(c *company) {
			c.groups["admins"], c.groups["team"], c.groups["devs"] = people(0, 2), people(0, 20), []string{"team"}
		}, []string{"admins"}},
		"the mass removal, and not that from a group that no rule reaches": {func(c *company) {
			c.groups["devs"], c.groups["sales"] = people(0, 5), nil
		}, []string{"devs"}},
		"nothing, for as many leavers as the limit allows": {func(c *company) { c.disabled = people(0, 4) }, nil},
	} {
		t.Run(name, func(t *testing.T) {
			h := newHistory(t)
			c.edit(h.company)
			h.run()
			if got := h.heldGroups(); !slices.Equal(got, c.want) || h.Ledger.Counts()[ledger.Standing{}] > 0 {
				t.Errorf("held %q, want %q; %d wait", got, c.want, h.Ledger.Counts()[ledger.Standing{}])
			}
		})
	}
}

func TestWithoutABudgetTheLawsStillHold(t *testing.T) {
	h := newHistory(t)
	h.groups["devs"], h.disabled = append(people(0, 20), "sales", "u35"), []string{"u3"}
	rv := h.review()
	rv.budget = 0
	r := rv.proposeSifted()
	if broken := rv.brokenLaw(r); broken != noLaw || r.newHold.GetCardinality() != 1 {
		t.Errorf("law %d is broken, or %d changes are held in place of the one nesting", broken, r.newHold.GetCardinality())
	}
}
