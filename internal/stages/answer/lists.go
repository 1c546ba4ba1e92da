package answer

import (
	"cmp"
	"slices"

	"permsync/directory"
	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/stages/ledger"
	"permsync/internal/words/explain"
	"permsync/internal/words/report"
)

// Holders are the people who hold a permission on an object.
type Holders struct {
	Permission string          `json:"permission"`
	Object     string          `json:"object"`
	Total      int             `json:"total"`
	People     []report.Person `json:"people"`
	Caveat     string          `json:"caveat,omitempty"`
	NotRead    string          `json:"not_read,omitempty"`
	Otherwise
	Warned
}

// Who lists the holders of a permission.
func Who(v ledger.View, permission, object string, window Window) (*Holders, error) {
	w, found, target, err := findTarget(v, permission, object)
	if err != nil {
		return nil, err
	}
	people, objects := w.Model.Holders(found.Bit, w.ObjectID(target.Object)), []*model.Object{target.Object}
	holders := &Holders{
		Permission: found.Name, Object: target.Asked.String(), Total: people.Len(),
		People:  PeopleList(w, w.ByName(people)).Part(window),
		NotRead: withCaveat(levelsNotRead(w, found, target), notRead(w, found, target)), Warned: WarningsOf(v),
	}
	holders.Otherwise, holders.Caveat, err = peopleOtherwise(v, func(ws ledger.Worlds) evaluator.People {
		return holdersIn(ws.OfObject(object), found.Name, object)
	})
	holders.Caveat = withCaveat(
		doubtOfHolders(w, found, target), doubtOfLevels(w, people, found, objects), doubtOfOrphans(w, people.Contains),
		doubtOfRules(w, ability{objects, found.Bit}, anybody), holders.Caveat, targetCaveat(w, target), serverCaveatOf(v, w, target),
	)
	return holders, err
}

// Membership is the people in a group.
type Membership struct {
	Group  report.Person   `json:"group"`
	Total  int             `json:"total"`
	People []report.Person `json:"people"`
	Caveat string          `json:"caveat,omitempty"`
	Otherwise
	Warned
}

// Members lists a group's active people, transitively, or all of them.
func Members(v ledger.View, group string, all bool, window Window) (*Membership, error) {
	w, id, err := FindGroup(v, group)
	if err != nil {
		return nil, err
	}
	list := func(ws ledger.Worlds) evaluator.People {
		in := ws.OfGroup(id)
		if all {
			return in.Model.Members(counterpart(in, group, id))
		}
		return in.ActiveMembers(counterpart(in, group, id))
	}
	people := list(v.Worlds)
	membership := &Membership{Group: explain.Person(w, id), Total: people.Len(), Warned: WarningsOf(v)}
	membership.People = PeopleList(w, w.ByName(people)).Part(window)
	membership.Otherwise, membership.Caveat, err = peopleOtherwise(v, list)
	membership.Caveat = withCaveat(doubtOfMembers(w, id), doubtOfOrphans(w, people.Contains), membership.Caveat)
	if security := w.SecurityGroup(id); security != nil {
		scopes := []*model.Scope{w.Scopes[security.Scope]}
		membership.Caveat = withCaveat(membership.Caveat, publicCaveat(scopes...), serverCaveat(v, scopes, noKind))
	}
	return membership, err
}

// Groups are the groups that an identity is in.
type Groups struct {
	Who    report.Person `json:"who"`
	Total  int           `json:"total"`
	Groups []Group       `json:"groups"`
	Caveat string        `json:"caveat,omitempty"`
	Otherwise
	Warned
}

// Group is one group that the identity is in.
type Group struct {
	report.Person
	// Via is the group through which it is reached, and empty if directly.
	Via string `json:"via,omitempty"`
}

// GroupsOf lists someone's directory groups and security groups, transitively.
func GroupsOf(v ledger.View, who string) (*Groups, error) {
	id, err := FindIdentity(v, who)
	if err != nil {
		return nil, err
	}
	w := v.Knower(id)
	result := &Groups{Who: explain.Person(w, id), Groups: groupsOf(v.Worlds, who, id), Warned: WarningsOf(v)}
	result.Total = len(result.Groups)
	names := func(ws ledger.Worlds) (names texts) {
		for _, group := range groupsOf(ws, who, id) {
			names = append(names, group.Name)
		}
		return names
	}
	result.Otherwise, result.Caveat, err = itemsOtherwise(v, id, names, func(ws ledger.Worlds) int { return len(names(ws)) })
	result.Caveat = withCaveat(doubtOfPerson(w, id), doubtOfOrphans(w, only(id)), result.Caveat, serverCaveat(v, w.AllScopes(), noKind))
	return result, err
}

// groupsOf takes each group from the world that says who is in it.
func groupsOf(ws ledger.Worlds, who string, id evaluator.Identity) []Group {
	groups := []Group{}
	for _, w := range ws.Each() {
		member := counterpart(w, who, id)
		for _, group := range w.Model.Groups(member) {
			security := w.SecurityGroup(group)
			if ws.OfGroup(group) != w || security != nil && security.Role == state.Internal {
				continue
			}
			described := Group{Person: explain.Person(w, group)}
			if path := w.Model.Path(member, group); len(path) > 2 {
				described.Via = w.Name(path[len(path)-2])
			}
			groups = append(groups, described)
		}
	}
	slices.SortFunc(groups, func(a, b Group) int { return cmp.Or(cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.Name, b.Name)) })
	return groups
}

// isDistribution tells whether a described group passes nothing on.
func isDistribution(group report.Person) bool { return group.Status == directory.Distribution.String() }

// DoubtsOfCounts is for a page that only counts the people in the security groups of some scopes.
func DoubtsOfCounts(v ledger.View, scopes []*model.Scope) string {
	var doubts []string
	for _, w := range v.Each() {
		isInside := func(member evaluator.Identity) bool {
			return slices.ContainsFunc(scopes, func(s *model.Scope) bool {
				return v.In(s.Key) == w && w.Model.Contains(w.GroupIdentity(s.ValidUsers), member)
			})
		}
		doubts = append(doubts, notAllKnown(partlyKnown(w, isInside), "there may be more people than are counted"), doubtOfOrphans(w, isInside))
	}
	isListed := func(s *model.Scope) bool { return slices.Contains(scopes, s) }
	return withCaveat(append(doubts, outOfStep(v, isListed))...)
}
