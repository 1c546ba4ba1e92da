package answer

import (
	"cmp"
	"slices"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/stages/ledger"
	"permsync/internal/words/explain"
	"permsync/internal/words/report"
)

// Permission is one thing that can be allowed on an object.
type Permission = model.Permission

// Sheet is all that is known of one object. Its methods work out the longer parts.
type Sheet struct {
	Name string
	// Parent is what it inherits from, or would with inheritance on.
	Parent    string
	NoInherit bool
	// Policies protect it, if it is a branch.
	Policies []string
	// Entries are all that count for the object, the nearest object's first.
	Entries []SheetEntry
	// Below names the objects directly beneath it.
	Below           []string
	Permissions     []Permission
	Caveat, KeptOut string

	view   ledger.View
	target model.Target
}

// SheetEntry is one identity's settings.
type SheetEntry struct {
	Who         report.Person
	Allow, Deny []string
	Role        string
	// From is the parent whose entry it is.
	From string
}

// FindObject resolves the name of an object as every question does.
func FindObject(v ledger.View, object string) (model.Target, error) {
	if err := refuseWildcard(v.World, "", object); err != nil {
		return model.Target{}, err
	}
	target, err := v.FindObject(object)
	return target, explainBadName(v, err, func(w *model.World) error {
		_, err := w.FindObject(object)
		return err
	})
}

// SheetOf describes an object.
func SheetOf(v ledger.View, object string) (*Sheet, error) {
	target, err := FindObject(v, object)
	if err != nil {
		return nil, err
	}
	s := &Sheet{
		Name: target.Asked.String(), NoInherit: target.Exact && target.NoInherit, Entries: entriesOn(v.World, target),
		Below: v.NamesBelow(target.Asked), Permissions: target.Kind.Permissions, view: v, target: target,
	}
	if !target.Exact {
		s.Parent = target.Name
	} else if parent := v.Objects[target.Parent]; parent != nil {
		s.Parent = parent.Name
	}
	for _, protection := range v.ProtectionsOf(target.Asked) {
		s.Policies = append(s.Policies, describeProtection(protection))
	}
	s.Caveat, err = ObjectCaveat(v, target)
	if err != nil {
		return nil, err
	}
	s.KeptOut, err = ObjectKeptOut(v, target)
	return s, err
}

func entriesOn(w *model.World, target model.Target) (entries []SheetEntry) {
	for _, o := range w.Lineage(target.Object) {
		var from string
		if o != target.Object || !target.Exact {
			from = o.Name
		}
		var own []SheetEntry
		for _, e := range w.Entries(o) {
			who := explain.Person(w, e.Identity)
			own = append(own, SheetEntry{who, o.Kind.Names(e.Allow), o.Kind.Names(e.Deny), o.Kind.Role(e.Allow), from})
		}
		slices.SortFunc(own, func(a, b SheetEntry) int { return cmp.Compare(a.Who.Name, b.Who.Name) })
		entries = append(entries, own...)
	}
	return entries
}

// Count is how many people hold one permission, and how many do not although an entry sets it for them.
type Count struct {
	Permission
	Holders, Refused int
}

// Counts gives a count for each permission of the object.
func (s *Sheet) Counts() (counts []Count) {
	for _, p := range s.Permissions {
		holders, refused := s.part(p)
		counts = append(counts, Count{p, holders.Len(), refused.Len()})
	}
	return counts
}

// part gives the active people who hold a permission, and those who do not although an entry sets it for them.
func (s *Sheet) part(p Permission) (holders, refused evaluator.People) {
	w := s.view.World
	for _, o := range w.Lineage(s.target.Object) {
		for _, e := range w.Entries(o) {
			if (e.Allow|e.Deny)&p.Bit != 0 {
				refused = refused.Union(w.ActiveMembers(e.Identity))
			}
		}
	}
	holders = holdersIn(w, p.Name, s.Name)
	return holders, refused.Without(holders)
}

// Standings sort all the active people by how they stand to one permission.
type Standings struct {
	Permission Permission
	// Doubts is the answer of [Who], with its caveats and without most of its people.
	Doubts                  *Holders
	Holders, Refused, Unset List[*Verdict]
}

// Standings works out the standings for one permission of the object.
func (s *Sheet) Standings(permission string) (*Standings, error) {
	doubts, err := Who(s.view, permission, s.Name, Window{Limit: 1})
	if err != nil {
		return nil, err
	}
	w := s.view.World
	p, _ := s.target.Kind.Lookup(doubts.Permission)
	list := func(people evaluator.People) List[*Verdict] {
		return ListOf(w.ByName(people), func(who evaluator.Identity) *Verdict { return &Explain(w, who, p, s.target).Verdict })
	}
	holders, refused := s.part(p)
	return &Standings{p, doubts, list(holders), list(refused), list(w.Model.Active().Without(holders).Without(refused))}, nil
}

// VerdictsFor checks each permission of the object for one person or group.
func (s *Sheet) VerdictsFor(who string) (verdicts []*Verdict, err error) {
	for _, p := range s.Permissions {
		verdict, err := Check(s.view, Question{Who: who, Permission: p.Name, Object: s.Name})
		if err != nil {
			return nil, err
		}
		verdicts = append(verdicts, verdict)
	}
	return verdicts, nil
}
