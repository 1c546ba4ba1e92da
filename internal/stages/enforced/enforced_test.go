package enforced_test

import (
	"slices"
	"testing"
	"time"

	"permsync/directory"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/stages/enforced"
	"permsync/testenv/expect"
	"permsync/testenv/must"
	"permsync/testenv/tiny"
)

// managed is an office whose policy fills Readers with the people of Staff. The server lists the given ones.
func managed(t *testing.T, listed ...string) *tiny.Office {
	o := tiny.NewOffice(t)
	o.Add("Staff", "sue")
	server := o.AddServer()
	for _, name := range listed {
		server.SetMember(server.Group("Web", "Readers"), o.Known(name), true)
	}
	o.Management = &state.Management{Expanded: true}
	o.Policy = `collections: {Main: {projects: {Web: {groups: {Readers: "corp:Staff"}}}}}`
	return o
}

func groupKey(w *model.World) string {
	groups := w.AllGroups()
	return groups[slices.IndexFunc(groups, func(g *model.Group) bool { return g.Managed })].Key
}

// write is about an account, which the import knows by its SID.
func write(o *tiny.Office, w *model.World, name string, adds bool) enforced.Write {
	standIn := state.Ref{Source: o.Importer.Source(), ID: directory.ID(o.Get(name).SID)}
	return enforced.Write{Group: groupKey(w), Who: state.PrincipalSubject(standIn), Adds: adds}
}

// wantReaders asks both worlds, which must agree.
func wantReaders(t *testing.T, s *enforced.State, want string) {
	t.Helper()
	expect.Equal(t, "as listed", tiny.Holders(t, must.Have(s.Listed())(t), "GenericRead", "git:Main/Web"), want)
	expect.Equal(t, "as explained", tiny.Holders(t, must.Have(s.Explained())(t), "GenericRead", "git:Main/Web"), want)
}

func TestAManagedGroupHasWhomTheServerLists(t *testing.T) {
	for want, listed := range map[string][]string{
		"ann bob root":             nil,
		"ann bob root sam":         {"sam"},
		"ann bob root sam sue":     {"Staff"},
		"ann bob cai root sam sue": {"sam", "sue", "cai"},
	} {
		wantReaders(t, enforced.New(managed(t, listed...).World(), nil), want)
	}
}

func TestAServerThatIsInStepIsTheAcceptedWorld(t *testing.T) {
	w := managed(t, "sam", "sue").World()
	expect.Equal(t, "the same world", must.Have(enforced.New(w, nil).Explained())(t) == w, true)
}

func TestAWriteCountsBeforeAReadShowsIt(t *testing.T) {
	o := managed(t, "sam")
	w := o.World()
	removal, addition := write(o, w, "sam", false), write(o, w, "sue", true)
	read := enforced.New(w, nil)
	written := must.Have(read.After(nil, []enforced.Write{removal, addition}))(t)
	wantReaders(t, written, "ann bob root sue")
	wantReaders(t, read, "ann bob root sam")
	has := func(s *enforced.State) []bool {
		return []bool{s.Has(removal.Group, removal.Who), s.Has(addition.Group, addition.Who)}
	}
	expect.Equal(t, "as read, and as written", slices.Concat(has(read), has(written)), []bool{true, false, false, true})
}

func TestAServerWaitsForThePolicyAndNotForTheDirectory(t *testing.T) {
	o := managed(t, "sam", "sue")
	accepted := o.World()
	o.Add("Devs", "cai")
	o.Edit("corp:Staff", "corp:Release")
	changes := state.Diff(accepted.State, o.State())
	pending := func(yield func(*state.Change) bool) {
		for i := range changes {
			if !yield(&changes[i]) {
				return
			}
		}
	}
	s := enforced.New(must.Have(enforced.Base(accepted, must.Have(accepted.Apply(changes))(t), pending))(t), nil)
	wantReaders(t, s, "ann bob cai root sam sue")

	had, lacked := s.Part(changes)
	expect.Equal(t, "what it has", had, []state.Change{state.MemberJoins(o.Ref("Devs"), "cai")})
	isOfARule := func(c state.Change) bool { return c.Facet == state.RuleFacet }
	expect.Equal(t, "the policy's edit is lacking", slices.ContainsFunc(lacked, isOfARule), true)
}

func TestWhichGroupsAServerFollows(t *testing.T) {
	o := managed(t, "sam", "sue")
	w := o.World()
	s := enforced.New(w, nil)
	for name, want := range map[string]bool{"Devs": true, "Interns": true, "Staff": false, "Release": false} {
		expect.Equal(t, name, s.Follows(w.Identity(o.Ref(name))), want)
	}
	nested := enforced.New(w, []enforced.Write{write(o, w, "Staff", true)})
	expect.Equal(t, "once permsync has nested it", nested.Follows(w.Identity(o.Ref("Staff"))), true)
}

func TestAnAccountExpiresOnTheServerToo(t *testing.T) {
	o := managed(t, "sam", "sue")
	evaluated := time.Unix(1e9, 0)
	o.Get("sue").Expires = evaluated.Add(time.Hour)
	wantReaders(t, must.Have(enforced.New(o.World(), nil).AsOf(evaluated, evaluated.Add(2*time.Hour)))(t), "ann bob root sam")
}
