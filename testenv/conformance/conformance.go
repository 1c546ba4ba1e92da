// Package conformance is the suite that every kind of source must pass.
package conformance

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"permsync/directory"
)

// Directory is a server, or a file, that the suite can edit. Objects go by
// their present name.
type Directory interface {
	Create(name string, kind directory.Kind)
	Delete(name string)
	Rename(name, newName string)
	SetMember(group, member string, present bool)
	SetDisabled(user string, disabled bool)
}

// Subject is a source under test.
type Subject struct {
	Directory Directory
	Source    directory.Source
	// CutAfter makes reads fail after that many bytes, or not at all if it is
	// negative. It gives the bytes read since it was last called.
	CutAfter func(bytes int64) int64
	// Prefix starts the names that the suite makes.
	Prefix string
	// Incremental demands that later reads fetch only changes.
	Incremental bool
}

type object struct {
	kind     directory.Kind
	disabled bool
	members  map[*object]bool
	name     string
}

type suite struct {
	Subject
	*rand.Rand
	t       *testing.T
	objects []*object
	serial  int
	last    directory.Reading
}

// Run runs the suite with the given seed.
func Run(t *testing.T, subject Subject, seed uint64) {
	s := &suite{Subject: subject, Rand: rand.New(rand.NewPCG(seed, 3)), t: t}
	for i := range 9 {
		s.create([]directory.Kind{directory.User, directory.User, directory.Group}[i%3])
	}
	for range 10 {
		s.toggleMember()
	}
	s.advance()
	s.secondReadChangesNothing()
	s.renameChangesNoAccess()
	s.incrementalEqualsFull()
	s.cutReadsFail()
}

func (s *suite) read(previous directory.Reading) directory.Reading {
	s.t.Helper()
	reading, err := s.Source.Read(s.t.Context(), directory.Request{Previous: previous})
	if err != nil {
		s.t.Fatal(err)
	}
	return reading
}

// advance reads, and compares the result with what the suite has made.
func (s *suite) advance() {
	s.t.Helper()
	s.last = s.read(s.last)
	want, got := map[string]string{}, map[string]string{}
	for _, o := range s.objects {
		var members []string
		for member := range o.members {
			members = append(members, member.name)
		}
		want[o.name] = describe(o.kind, o.disabled, members)
	}
	for _, p := range s.last.Snapshot.Principals() {
		if !strings.HasPrefix(p.Name, s.Prefix) || p.Status&directory.Deleted != 0 {
			continue
		}
		var members []string
		for _, id := range p.Members {
			if member := s.last.Snapshot.Find(id); member == nil {
				members = append(members, string(id))
			} else if member.Status&directory.Deleted == 0 {
				members = append(members, member.Name)
			}
		}
		got[p.Name] = describe(p.Kind, p.Status&directory.Disabled != 0 || !p.Expires.IsZero(), members)
	}
	if diff := cmp.Diff(want, got); diff != "" {
		s.t.Fatalf("the read differs from the directory (-want +got):\n%s", diff)
	}
}

func describe(kind directory.Kind, disabled bool, members []string) string {
	slices.Sort(members)
	return fmt.Sprint(kind, " disabled=", disabled, " ", members)
}

// Diff describes how two snapshots differ, or is empty.
func Diff(want, got *directory.Snapshot) string {
	return cmp.Diff(want.Principals(), got.Principals(), cmpopts.EquateEmpty())
}

func (s *suite) secondReadChangesNothing() {
	first := s.last
	s.advance()
	if Diff(first.Snapshot, s.last.Snapshot) != "" {
		s.t.Fatalf("a second read differs:\n%s", Diff(first.Snapshot, s.last.Snapshot))
	}
}

func (s *suite) renameChangesNoAccess() {
	edges := func() map[directory.ID][]directory.ID {
		all := map[directory.ID][]directory.ID{}
		for _, p := range s.last.Snapshot.Principals() {
			all[p.ID] = p.Members
		}
		return all
	}
	before := edges()
	for _, o := range s.objects {
		s.rename(o)
	}
	s.advance()
	if !maps.EqualFunc(before, edges(), slices.Equal) {
		s.t.Fatalf("renaming changed ids or members:\n%s", cmp.Diff(before, edges()))
	}
}

func (s *suite) incrementalEqualsFull() {
	for round := range 12 {
		for range 1 + s.IntN(5) {
			s.edit()
		}
		s.advance()
		if s.Incremental && !s.last.Incremental {
			s.t.Fatalf("round %d was a full read", round)
		}
		if diff := Diff(s.read(directory.Reading{Snapshot: s.last.Snapshot}).Snapshot, s.last.Snapshot); diff != "" {
			s.t.Fatalf("round %d differs from a full read (-full +incremental):\n%s", round, diff)
		}
	}
}

func (s *suite) cutReadsFail() {
	good := s.read(directory.Reading{Snapshot: s.last.Snapshot}).Snapshot
	kept := s.last
	s.toggleMember()
	s.create(directory.User)
	for _, from := range []directory.Reading{{Snapshot: kept.Snapshot}, kept} {
		s.CutAfter(-1)
		want := s.read(from).Snapshot
		total, failures := s.CutAfter(-1), 0
		const cuts = 8
		for i := range int64(cuts) {
			s.CutAfter(i*total/cuts + s.Int64N(total/cuts+1))
			// A cut may fall after the last byte that mattered.
			if got, err := s.Source.Read(s.t.Context(), directory.Request{Previous: from}); err != nil {
				failures++
			} else if diff := Diff(want, got.Snapshot); diff != "" {
				s.t.Fatalf("a read cut at %d/%d succeeded with other data:\n%s", i, cuts, diff)
			}
		}
		if failures < cuts/2 {
			s.t.Fatalf("only %d of %d cut reads failed", failures, cuts)
		}
	}
	if diff := Diff(good, kept.Snapshot); diff != "" {
		s.t.Fatalf("a failed read altered the last good snapshot:\n%s", diff)
	}
	s.CutAfter(-1)
	s.advance()
}

func (s *suite) newName() string {
	s.serial++
	return fmt.Sprint(s.Prefix, s.serial)
}

func (s *suite) create(kind directory.Kind) {
	o := &object{kind: kind, members: map[*object]bool{}, name: s.newName()}
	s.objects = append(s.objects, o)
	s.Directory.Create(o.name, kind)
}

func (s *suite) rename(o *object) {
	name := s.newName()
	s.Directory.Rename(o.name, name)
	o.name = name
}

func (s *suite) pick(kind directory.Kind) *object {
	for {
		if o := s.objects[s.IntN(len(s.objects))]; o.kind == kind {
			return o
		}
	}
}

func (s *suite) toggleMember() {
	group, member := s.pick(directory.Group), s.objects[s.IntN(len(s.objects))]
	if member == group {
		member = s.pick(directory.User)
	}
	s.Directory.SetMember(group.name, member.name, !group.members[member])
	group.members[member] = !group.members[member]
	if !group.members[member] {
		delete(group.members, member)
	}
}

func (s *suite) edit() {
	switch victim := s.objects[s.IntN(len(s.objects))]; s.IntN(7) {
	case 0:
		s.create(victim.kind)
	case 1:
		s.Directory.Delete(victim.name)
		s.objects = slices.DeleteFunc(s.objects, func(o *object) bool { return o == victim })
		for _, o := range s.objects {
			delete(o.members, victim)
		}
		s.create(victim.kind)
	case 2:
		s.rename(victim)
	case 3:
		user := s.pick(directory.User)
		user.disabled = !user.disabled
		s.Directory.SetDisabled(user.name, user.disabled)
	default:
		s.toggleMember()
	}
}
