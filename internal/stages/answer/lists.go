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
	KeptOut
	Warned
}

// Who lists the holders of a permission.
func Who(v ledger.View, permission, object string, window Window) (*Holders, error) {
	found, target, err := findTarget(v, permission, object)
	if err != nil {
		return nil, err
	}
	people := v.Model.Holders(found.Bit, v.ObjectID(target.Object))
	holders := &Holders{
		Permission: found.Name, Object: target.Asked.String(), Total: people.Len(),
		People:  PeopleList(v.World, v.ByName(people)).Part(window),
		NotRead: withCaveat(levelsNotRead(v.World, found, target), notRead(v.World, found, target)), Warned: WarningsOf(v),
	}
	list := func(w *model.World) evaluator.People { return holdersIn(w, found.Name, object) }
	caveat, err := peopleOnServer(v, list)
	if err != nil {
		return nil, err
	}
	holders.Caveat = withCaveat(
		doubtOfHolders(v.World, found, target), doubtOfLevels(v.World, people, found, []*model.Object{target.Object}),
		caveat, targetCaveat(v.World, target),
	)
	holders.KeptOut, err = peopleKeptOut(v, list)
	return holders, err
}

// Membership is the people in a group.
type Membership struct {
	Group  report.Person   `json:"group"`
	Total  int             `json:"total"`
	People []report.Person `json:"people"`
	Caveat string          `json:"caveat,omitempty"`
	KeptOut
	Warned
}

// Members lists a group's active people, transitively, or all of them.
func Members(v ledger.View, group string, all bool, window Window) (*Membership, error) {
	id, err := findIdentity(v, group, (*model.World).FindGroup)
	if err != nil {
		return nil, err
	}
	list := func(w *model.World) evaluator.People {
		if all {
			return w.Model.Members(counterpart(w, group, id))
		}
		return w.ActiveMembers(counterpart(w, group, id))
	}
	people := list(v.World)
	membership := &Membership{Group: explain.Person(v.World, id), Total: people.Len(), Warned: WarningsOf(v)}
	membership.People = PeopleList(v.World, v.ByName(people)).Part(window)
	caveat, err := peopleOnServer(v, list)
	if err != nil {
		return nil, err
	}
	membership.Caveat = withCaveat(doubtOfMembers(v.World, id), caveat)
	if security := v.SecurityGroup(id); security != nil {
		membership.Caveat = withCaveat(membership.Caveat, publicCaveat(v.Scopes[security.Scope]))
	}
	membership.KeptOut, err = peopleKeptOut(v, list)
	return membership, err
}

// Groups are the groups that an identity is in.
type Groups struct {
	Who    report.Person `json:"who"`
	Total  int           `json:"total"`
	Groups []Group       `json:"groups"`
	Caveat string        `json:"caveat,omitempty"`
	KeptOut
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
	id, err := findIdentity(v, who, (*model.World).FindIdentity)
	if err != nil {
		return nil, err
	}
	result := &Groups{Who: explain.Person(v.World, id), Groups: []Group{}, Warned: WarningsOf(v)}
	for _, group := range groupsOf(v.World, id) {
		described := Group{Person: explain.Person(v.World, group)}
		if path := v.Model.Path(id, group); len(path) > 2 {
			described.Via = v.Name(path[len(path)-2])
		}
		result.Groups = append(result.Groups, described)
	}
	slices.SortFunc(result.Groups, func(a, b Group) int { return cmp.Or(cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.Name, b.Name)) })
	result.Total = len(result.Groups)
	names := func(w *model.World) (names []string) {
		for _, group := range groupsOf(w, counterpart(w, who, id)) {
			names = append(names, w.Name(group))
		}
		return names
	}
	caveat, err := itemsOnServer(v, id, names)
	if err != nil {
		return nil, err
	}
	result.Caveat = withCaveat(doubtOfPerson(v.World, id), caveat)
	result.KeptOut, err = itemsKeptOut(v, names, func(w *model.World) int { return len(names(w)) })
	return result, err
}

func groupsOf(w *model.World, id evaluator.Identity) []evaluator.Identity {
	return slices.DeleteFunc(w.Model.Groups(id), func(group evaluator.Identity) bool {
		security := w.SecurityGroup(group)
		return security != nil && security.Role == state.Internal
	})
}

// isDistribution tells whether a described group passes nothing on.
func isDistribution(group report.Person) bool { return group.Status == directory.Distribution.String() }
