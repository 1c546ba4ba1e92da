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

// Window picks a part of a long list. The zero value picks all of it.
type Window struct {
	Offset, Limit int
}

// Cut gives the part of a list that a window picks.
func Cut[T any](list []T, w Window) []T {
	list = list[min(w.Offset, len(list)):]
	if w.Limit > 0 {
		list = list[:min(w.Limit, len(list))]
	}
	return list
}

// Describe gives some of the people, in the order of their names.
func Describe(w *model.World, people evaluator.People, window Window) []report.Person {
	described := []report.Person{}
	for _, id := range Cut(w.ByName(people), window) {
		described = append(described, explain.Person(w, id))
	}
	return described
}

// Holders are the people who hold a permission on an object.
type Holders struct {
	Permission string          `json:"permission"`
	Object     string          `json:"object"`
	Total      int             `json:"total"`
	People     []report.Person `json:"people"`
	Caveat     string          `json:"caveat,omitempty"`
	NotRead    string          `json:"not_read,omitempty"`
	KeptOut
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
		People:  Describe(v.World, people, window),
		NotRead: withCaveat(levelsNotRead(v.World, found, target), notRead(v.World, found, target)),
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
	membership := &Membership{Group: explain.Person(v.World, id), Total: people.Len(), People: Describe(v.World, people, window)}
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

// Access is all that an identity may do.
type Access struct {
	Who         report.Person `json:"who"`
	AccessLevel string        `json:"access_level"`
	// LevelAssumed says that no server has given that level.
	LevelAssumed bool `json:"access_level_assumed,omitempty"`
	Total        int  `json:"total"`
	// Objects are those on which anything is held, and those on which nothing is
	// although their parent gives something. Any other object is like its parent.
	Objects []ObjectAccess `json:"objects"`
	Caveat  string         `json:"caveat,omitempty"`
	KeptOut
}

// ObjectAccess is what is held on one object.
type ObjectAccess struct {
	Object      string   `json:"object"`
	Permissions []string `json:"permissions"`
	// Scope is the collection and project, or "" for the server.
	Scope string `json:"scope"`
	// LikeParent says that the same is held on the object above.
	LikeParent bool `json:"like_parent"`
	// Role is what the permissions amount to, on a resource of pipelines.
	Role string `json:"role,omitempty"`
}

// AccessOf lists what someone may do.
func AccessOf(v ledger.View, who string) (*Access, error) {
	id, err := findIdentity(v, who, (*model.World).FindIdentity)
	if err != nil {
		return nil, err
	}
	objects := objectsOf(v.World, id)
	access := &Access{Who: explain.Person(v.World, id), AccessLevel: levelNames[v.HighestLevel(id)], Total: len(objects), Objects: objects}
	access.LevelAssumed = isLevelAssumed(v.World, id)
	caveat, err := itemsOnServer(v, id, func(w *model.World) []string { return grantsOn(w, id, objectNames(w, w)) })
	if err != nil {
		return nil, err
	}
	access.Caveat = withCaveat(doubtOfPerson(v.World, id), doubtOfOwnLevel(v.World, id), caveat, publicCaveat(v.AllScopes()...))
	observed, err := v.Observed()
	if err != nil || observed == v.World {
		return access, err
	}
	// An object that only one world knows is asked about in both.
	names := objectNames(v.World, observed)
	grants := func(w *model.World) []string { return grantsOn(w, counterpart(w, who, id), names) }
	total := func(w *model.World) int { return len(objectsOf(w, counterpart(w, who, id))) }
	access.KeptOut, err = itemsKeptOut(v, grants, total)
	return access, err
}

func objectsOf(w *model.World, id evaluator.Identity) []ObjectAccess {
	objects := []ObjectAccess{}
	for _, object := range w.AllObjects() {
		held, above := w.Model.Effective(id, w.ObjectID(object)), evaluator.Permissions(0)
		if parent := w.Objects[object.Parent]; parent != nil && parent.Scope == object.Scope {
			above = w.Model.Effective(id, w.ObjectID(parent))
		}
		if scope := w.Scopes[object.Scope]; held|above != 0 && scope != nil {
			permissions := append([]string{}, object.Kind.Names(held)...)
			objects = append(objects, ObjectAccess{object.Name, permissions, scope.Name, held == above, object.Kind.Role(held)})
		}
	}
	slices.SortStableFunc(objects, func(a, b ObjectAccess) int {
		return cmp.Or(cmp.Compare(a.Scope, b.Scope), cmp.Compare(a.Object, b.Object))
	})
	return objects
}

// objectNames lists the objects of two worlds, those of most interest first.
func objectNames(a, b *model.World) (names []string) {
	for _, object := range a.AllObjects() {
		names = append(names, object.Name)
	}
	for _, object := range b.AllObjects() {
		if a.Objects[object.Key] == nil {
			names = append(names, object.Name)
		}
	}
	return names
}

// grantsOn gives "ForcePush on git:Main/Web" for all that an identity holds on some objects.
func grantsOn(w *model.World, id evaluator.Identity, objects []string) (grants []string) {
	for _, name := range objects {
		target, err := w.FindObject(name)
		if err != nil {
			continue
		}
		for _, permission := range target.Kind.Names(w.Model.Effective(id, w.ObjectID(target.Object))) {
			grants = append(grants, permission+" on "+name)
		}
	}
	return grants
}

// Groups are the groups that an identity is in.
type Groups struct {
	Who    report.Person `json:"who"`
	Total  int           `json:"total"`
	Groups []Group       `json:"groups"`
	Caveat string        `json:"caveat,omitempty"`
	KeptOut
}

// Group is one of them.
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
	result := &Groups{Who: explain.Person(v.World, id), Groups: []Group{}}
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
