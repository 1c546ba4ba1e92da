package state_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"permsync/directory"
	"permsync/internal/core/state"
	"permsync/testenv/tiny"
)

func corp(t *testing.T, principals ...*directory.Principal) state.State {
	return state.State{Sources: state.Sources{"corp": tiny.Snapshot(t, principals...)}}
}

func TestEachEditIsAChangeOfItsOwnFacet(t *testing.T) {
	edits := map[state.Facet]func(*directory.Principal){
		state.StatusFacet:  func(p *directory.Principal) { p.Status = directory.Distribution },
		state.LinksFacet:   func(p *directory.Principal) { p.SID = "S-1-5-21-1-2-3-1000" },
		state.DetailsFacet: func(p *directory.Principal) { p.Name = "Developers" },
		state.MemberFacet:  func(p *directory.Principal) { p.Members = nil },
	}
	for facet, edit := range edits {
		edited := tiny.Group("Devs", "ann")
		edit(edited)
		changes := state.Diff(corp(t, tiny.Group("Devs", "ann")), corp(t, edited))
		if len(changes) != 1 || changes[0].Facet != facet {
			t.Errorf("facet %d: the changes are %+v", facet, changes)
		}
	}
}

func TestANewGroupIsOneChangeWithItsMembers(t *testing.T) {
	changes := state.Diff(corp(t, tiny.User("ann")), corp(t, tiny.User("ann"), tiny.Group("Devs", "ann")))
	if len(changes) != 1 || !changes[0].Creates() || !changes[0].Reversed().Deletes() {
		t.Fatalf("%+v", changes)
	}
}

func randomState(t *testing.T, random *rand.Rand) state.State {
	principals := []*directory.Principal{tiny.User("stays")}
	for i := range 8 {
		group := tiny.Group(fmt.Sprint("g", i))
		group.DisplayName = fmt.Sprint(random.IntN(2))
		for _, member := range random.Perm(8)[:random.IntN(4)] {
			group.Members = append(group.Members, directory.ID(fmt.Sprint("g", member)))
		}
		if random.IntN(4) > 0 {
			principals = append(principals, group)
		}
	}
	s := corp(t, principals...)
	s.Rules = state.Rules{}
	s.Rules.PutScope(fmt.Sprint(random.IntN(2)), state.ScopeRule{Name: fmt.Sprint(random.IntN(2))})
	return s
}

// The guard applies parts of a diff, and the history undoes them, so both must be exact.
func TestADiffLeadsThereInPartsAndBack(t *testing.T) {
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 1))
		before, after := randomState(t, random), randomState(t, random)
		changes := state.Diff(before, after)
		if !slices.IsSortedFunc(changes, func(a, b state.Change) int { return a.Compare(&b.Key) }) {
			t.Fatalf("seed %d: the changes are not in the order of their keys", seed)
		}

		split := random.IntN(len(changes) + 1)
		arrived := before.Apply(changes[split:]).Apply(changes[:split])
		if left := state.Diff(arrived, after); len(left) > 0 {
			t.Fatalf("seed %d: applying the diff leaves %+v", seed, left)
		}

		var undoing []state.Change
		for _, change := range changes {
			undoing = append(undoing, change.Reversed())
		}
		if left := state.Diff(after.Apply(undoing), before); len(left) > 0 {
			t.Fatalf("seed %d: undoing the diff leaves %+v", seed, left)
		}
	}
}

func TestARecreationNeedsTheSameNameAndKind(t *testing.T) {
	namesake := func(p *directory.Principal, id directory.ID) *directory.Principal {
		p.ID = id
		return p
	}
	before := corp(t, tiny.Group("Devs"), tiny.Group("Ops"))
	after := corp(t, namesake(tiny.Group("DEVS"), "new1"), namesake(tiny.User("Ops"), "new2"))
	pairs := state.Recreations(state.Each(state.Diff(before, after)))
	if len(pairs) != 1 || pairs[0].Old.ID != "Devs" || pairs[0].New.ID != "new1" {
		t.Fatalf("%+v", pairs)
	}
}

func TestAnAccountExpiresAtItsVeryMoment(t *testing.T) {
	ann := tiny.User("ann")
	ann.Expires = time.Unix(1e9, 0)
	sources := corp(t, ann).Sources
	for offset, want := range map[time.Duration]directory.Status{-time.Second: 0, 0: directory.Expired} {
		observed := state.Observe(nil, sources, ann.Expires.Add(offset))
		if got := observed["corp"].Find("ann").Status; got != want {
			t.Errorf("%s from the date, the status is %v", offset, got)
		}
	}
}

func TestAFreshSnapshotSharesWhatIsUnchanged(t *testing.T) {
	previous := corp(t, tiny.User("ann"), tiny.User("bob"), tiny.Group("Devs", "ann"))
	fresh := corp(t, tiny.User("ann"), tiny.User("cai"), tiny.Group("Devs", "ann", "cai"))
	shared := state.Sharing(previous.Sources["corp"], fresh.Sources["corp"])
	if changes := state.Diff(fresh, state.State{Sources: state.Sources{"corp": shared}}); len(changes) > 0 {
		t.Errorf("sharing has changed the content: %+v", changes)
	}
	ann := tiny.User("ann").ID
	if shared.Find(ann) == nil || shared.Find(ann) != previous.Sources["corp"].Find(ann) {
		t.Error("an account that is unchanged is held twice")
	}
}
