package evaluator_test

import (
	"errors"
	"maps"
	"slices"
	"testing"

	. "permsync/evaluator"
)

const seeds = 400

func mustNext(t *testing.T, m *Model, def Definition) *Model {
	t.Helper()
	next, err := m.Next(def)
	if err != nil {
		t.Fatal(err)
	}
	return next
}

func TestEveryQuestionAgreesWithTheNaiveEvaluator(t *testing.T) {
	allowed := 0
	for seed := range uint64(seeds) {
		g := generate(seed)
		m := mustNext(t, &Model{}, g.def)
		for range seed % 4 {
			g.edit()
			m = mustNext(t, m, g.def)
		}
		n := naive{g.def}
		granted := map[[2]uint32]Permissions{}
		for grant := range m.Grants() {
			for who := range grant.People.All() {
				granted[[2]uint32{uint32(who), uint32(grant.Object)}] |= grant.Permissions
			}
		}
		survey := m.Survey()
		for object := ObjectID(1); int(object) < len(g.def.Objects); object++ {
			holders := map[Permissions]People{}
			for _, bit := range bits {
				holders[bit] = m.Holders(bit, object)
			}
			for _, who := range n.people() {
				want := n.effective(who, object)
				if got, listed := m.Effective(who, object), granted[[2]uint32{uint32(who), uint32(object)}]; got != want || listed != want {
					t.Fatalf("seed %d: %d on %d: Effective %b, Grants %b, want %b", seed, who, object, got, listed, want)
				}
				for _, bit := range bits {
					x := m.Explain(who, bit, object)
					answers := []bool{m.Check(who, bit, object), holders[bit].Contains(who), survey(bit, object).Contains(who), x.Allowed}
					if slices.Contains(answers, want&bit == 0) {
						t.Fatalf("seed %d: %d, bit %d on %d: Check, Holders, Survey, Explain = %v", seed, who, bit, object, answers)
					}
					if x.Allowed {
						allowed++
						checkPath(t, g.def, who, x.Winner)
					}
				}
			}
		}
	}
	if allowed < 10*seeds {
		t.Fatalf("only %d answers were yes, so the test proves little", allowed)
	}
}

func TestASuppositionAgreesWithTheModelInWhichItIsTrue(t *testing.T) {
	differing := 0
	for seed := range uint64(seeds) {
		g := generate(seed)
		m := mustNext(t, &Model{}, g.def)
		people := naive{g.def}.people()
		who, joined := people[g.IntN(len(people))], g.group()
		direct := slices.Clone(m.Parents(who))
		if i := slices.Index(direct, joined); i >= 0 {
			direct = slices.Delete(direct, i, i+1)
		} else {
			direct = append(direct, joined)
		}
		g.def.Nodes = slices.Clone(g.def.Nodes)
		g.toggleMember(joined, who)
		n := naive{g.def}
		all := slices.Collect(maps.Keys(n.identities(who)))
		for object := ObjectID(1); int(object) < len(g.def.Objects); object++ {
			for _, bit := range bits {
				want := n.effective(who, object)&bit != 0
				for _, supposed := range []Supposition{{Groups: direct}, {Groups: all, Complete: true}} {
					if m.CheckSupposing(who, supposed, bit, object) != want {
						t.Fatalf("seed %d: %d, bit %d on %d, supposing %+v: want %t", seed, who, bit, object, supposed, want)
					}
				}
				if m.Check(who, bit, object) != want {
					differing++
				}
			}
		}
	}
	if differing < seeds {
		t.Fatalf("only %d suppositions made a difference, so the test proves little", differing)
	}
}

func TestAPathLeadsToTheNearestThatFits(t *testing.T) {
	for seed := range uint64(seeds) {
		g := generate(seed)
		m, who, first, second := mustNext(t, &Model{}, g.def), g.identity(), g.group(), g.group()
		path := m.PathUntil(who, func(id Identity) bool { return id == first || id == second })
		paths := slices.DeleteFunc([][]Identity{m.Path(who, first), m.Path(who, second)}, func(p []Identity) bool { return p == nil })
		if len(paths) == 0 && path == nil {
			continue
		}
		if len(path) != min(len(paths[0]), len(paths[len(paths)-1])) {
			t.Fatalf("seed %d: %v is not the shortest of %v", seed, path, paths)
		}
		checkPath(t, g.def, who, Match{Identity: path[len(path)-1], Path: path})
	}
}

func checkPath(t *testing.T, def Definition, who Identity, m Match) {
	t.Helper()
	if m.Path[0] != who || m.Path[len(m.Path)-1] != m.Identity {
		t.Fatalf("path %v does not lead from %d to %d", m.Path, who, m.Identity)
	}
	for i, group := range m.Path[1:] {
		if !slices.Contains(def.Nodes[group].Members, m.Path[i]) {
			t.Fatalf("path %v: %d is not in %d", m.Path, m.Path[i], group)
		}
	}
}

func TestPlainAndGroupsAgreeWithTheNaiveEvaluator(t *testing.T) {
	for seed := range uint64(seeds) {
		g := generate(seed)
		m, n, who, object := mustNext(t, &Model{}, g.def), naive{g.def}, g.identity(), g.object()
		set := n.identities(who)
		if groups := m.Groups(who); len(groups) != len(set)-1 || slices.ContainsFunc(groups, func(id Identity) bool { return !set[id] }) {
			t.Fatalf("seed %d: groups of %d = %v, want %v", seed, who, groups, set)
		}
		allow, deny := m.Plain(who, object)
		for _, bit := range bits {
			if want := n.setting(set, bit, object, false); (allow&bit != 0) != (want == Allow) || (deny&bit != 0) != (want == Deny) {
				t.Fatalf("seed %d: bit %d: allow %b, deny %b, want setting %d", seed, bit, allow, deny, want)
			}
		}
	}
}

type cell struct {
	who    Identity
	object ObjectID
}

func naiveDiff(before, after Definition) map[cell]ObjectChange {
	changes := map[cell]ObjectChange{}
	for _, who := range (naive{after}).people() {
		for object := ObjectID(1); int(object) < len(after.Objects); object++ {
			old := object
			for int(old) >= len(before.Objects) {
				old = after.Objects[old].Parent
			}
			if was, now := (naive{before}).effective(who, old), (naive{after}).effective(who, object); was != now {
				changes[cell{who, object}] = ObjectChange{Object: object, Gained: now &^ was, Lost: was &^ now}
			}
		}
	}
	return changes
}

func TestADiffIsTheDifferenceOfTwoFullEvaluations(t *testing.T) {
	changed := 0
	for seed := range uint64(3 * seeds) {
		g := generate(seed)
		first := g.def
		var made []Edit
		for range 1 + seed%5 {
			made = append(made, g.edit())
		}
		before := mustNext(t, &Model{}, first)
		after := mustNext(t, before, g.def)
		want := naiveDiff(first, g.def)
		changed += len(want)
		checkDiff(t, seed, before, after, want, made)

		for i, e := range made {
			if e.Kind == MemberAdded || e.Kind == MemberRemoved {
				made[i].Kind = MemberAdded + MemberRemoved - e.Kind
			}
		}
		for key, c := range want {
			want[key] = ObjectChange{Object: c.Object, Gained: c.Lost, Lost: c.Gained}
		}
		checkDiff(t, seed, after, before, want, made)
	}
	if changed < seeds {
		t.Fatalf("only %d permissions changed, so the test proves little", changed)
	}
}

func checkDiff(t *testing.T, seed uint64, before, after *Model, want map[cell]ObjectChange, made []Edit) {
	t.Helper()
	var edits []Edit
	diff := Compare(before, after, CompareOptions{
		Label: func(e Edit) Label {
			if !slices.Contains(edits, e) {
				edits = append(edits, e)
			}
			return Label(slices.Index(edits, e))
		},
		Watches: []func(ObjectID) Permissions{func(ObjectID) Permissions { return 2 }},
	})
	got := map[cell]ObjectChange{}
	for _, effect := range diff.Effects {
		// A person who comes or goes with a membership is a change of state too.
		if e := edits[effect.Label]; !slices.Contains(made, e) && e.Kind != StateChanged {
			t.Fatalf("seed %d: blamed %+v, but the edits were %+v", seed, e, made)
		}
		for _, row := range effect.Rows {
			for _, who := range row.People {
				for _, c := range row.Changes {
					sum := got[cell{who, c.Object}]
					got[cell{who, c.Object}] = ObjectChange{Object: c.Object, Gained: sum.Gained | c.Gained, Lost: sum.Lost | c.Lost}
				}
			}
		}
	}
	gained, lost, watched := map[Identity]bool{}, map[Identity]bool{}, map[Identity]bool{}
	for key, c := range want {
		if got[key] != c {
			t.Fatalf("seed %d: %+v: rows give %+v, want %+v", seed, key, got[key], c)
		}
		if c.Gained != 0 {
			gained[key.who] = true
		}
		if c.Lost != 0 {
			lost[key.who] = true
		}
		if c.Gained&2 != 0 {
			watched[key.who] = true
		}
	}
	wrongTally := diff.Gained.Len() != len(gained) || diff.Lost.Len() != len(lost)
	if len(got) != len(want) || wrongTally || diff.Watched[0].Gained.Len() != len(watched) {
		t.Fatalf("seed %d: %d cells, %d gained, %d lost, %d watched; want %d, %d, %d, %d", seed,
			len(got), diff.Gained.Len(), diff.Lost.Len(), diff.Watched[0].Gained.Len(), len(want), len(gained), len(lost), len(watched))
	}
}

func TestAnEditWithNoPartInAChangeIsNotBlamed(t *testing.T) {
	var def Definition
	ann := def.AddPerson()
	readers, writers, unused := def.AddGroup(), def.AddGroup(), def.AddGroup()
	def.AddObject(Object{Namespace: Namespace{All: 3}, Entries: []Entry{{Identity: readers, Allow: 1}, {Identity: writers, Allow: 2}}})
	before := mustNext(t, &Model{}, def)
	def.Nodes = slices.Clone(def.Nodes)
	for _, group := range []Identity{readers, writers, unused} {
		def.Nodes[group].Members = []Identity{ann}
	}
	diff := Compare(before, mustNext(t, before, def), CompareOptions{Label: func(e Edit) Label { return Label(e.Group) }})
	if len(diff.Effects) != 2 || diff.Effects[0].Rows[0].Changes[0].Gained != 1 || diff.Effects[1].Rows[0].Changes[0].Gained != 2 {
		t.Fatalf("effects = %+v, want one permission for each of two groups", diff.Effects)
	}
}

func TestCheckAllocatesNothing(t *testing.T) {
	g := generate(1)
	m := mustNext(t, &Model{}, g.def)
	if n := testing.AllocsPerRun(200, func() { m.Check(g.identity(), 1, g.object()) }); n != 0 {
		t.Fatalf("%v allocations a check", n)
	}
}

func TestDeepNestingIsRefusedAndALongCycleIsNot(t *testing.T) {
	var def Definition
	person := def.AddPerson()
	bottom := def.AddGroup(person)
	top := bottom
	for range 100_000 {
		top = def.AddGroup(top)
	}
	var tooDeep *DepthError
	if _, err := New(def); !errors.As(err, &tooDeep) {
		t.Fatalf("error = %v, want a DepthError", err)
	}
	def.Nodes[bottom].Members = []Identity{person, top}
	if m := mustNext(t, &Model{}, def); !m.Contains(top, person) {
		t.Fatal("the person is not in the cycle")
	}
}
