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
	w      *model.World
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

// FindObject resolves the name of an object as every question does. It also gives the world that answers for it.
func FindObject(v ledger.View, object string) (*model.World, model.Target, error) {
	w := v.OfObject(object)
	if err := refuseWildcard(w, "", object); err != nil {
		return w, model.Target{}, err
	}
	target, err := w.FindObject(object)
	return w, target, explainBadName(v, err, func(w *model.World) error {
		_, err := w.FindObject(object)
		return err
	})
}

// SheetOf describes an object.
func SheetOf(v ledger.View, object string) (*Sheet, error) {
	w, target, err := FindObject(v, object)
	if err != nil {
		return nil, err
	}
	s := &Sheet{
		Name: target.Asked.String(), NoInherit: target.Exact && target.NoInherit, Entries: entriesOn(w, target),
		Below: w.NamesBelow(target.Asked), Permissions: target.Kind.Permissions, view: v, w: w, target: target,
	}
	if !target.Exact {
		s.Parent = target.Name
	} else if parent := w.Objects[target.Parent]; parent != nil {
		s.Parent = parent.Name
	}
	for _, protection := range w.ProtectionsOf(target.Asked) {
		s.Policies = append(s.Policies, describeProtection(protection))
	}
	s.Caveat, s.KeptOut, err = DoubtsOfObject(v, target)
	return s, err
}

// DoubtsOfObject says why the permissions on an object may not be as shown, and whether any would differ but for what is kept out.
func DoubtsOfObject(v ledger.View, target model.Target) (caveat, keptOut string, err error) {
	name := target.Asked.String()
	w := v.OfObject(name)
	isSet := func(group evaluator.Identity) bool {
		allow, deny := w.Model.Plain(group, w.ObjectID(target.Object))
		return allow|deny != 0
	}
	var holders evaluator.People
	var otherwise string
	for _, p := range target.Kind.Permissions {
		list := func(ws ledger.Worlds) evaluator.People { return holdersIn(ws.OfObject(name), p.Name, name) }
		c, err := query[evaluator.People]{list, aboutPeople(v)}.contrast(v)
		if err != nil {
			return "", "", err
		}
		if len(w.Orphans()) > 0 {
			holders = holders.Union(list(v.Worlds))
		}
		if c.cause != "" && otherwise == "" {
			otherwise = "in the accepted state some people have other permissions here, and " + c.cause
		}
		if c.butFor != "" && keptOut == "" {
			keptOut = "some people's permissions here would differ, " + c.butFor
		}
	}
	return withCaveat(
		notAllKnown(partlyKnown(w, isSet), "the holders may differ"), doubtOfOrphans(w, holders.Contains),
		doubtOfRules(w, ability{objects: []*model.Object{target.Object}}, anybody), otherwise,
		targetCaveat(w, target), serverCaveatOf(v, w, target),
	), keptOut, nil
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
	w := s.w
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
	w := s.w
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
