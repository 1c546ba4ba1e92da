package could

import (
	"math/big"
	"slices"
	"strings"

	"permsync/evaluator"
	"permsync/internal/core/kinds"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
)

// Ability is one permission on one object.
type Ability struct {
	Permission model.Permission
	Object     *model.Object
}

// question is what the searches for all the people share.
type question struct {
	*Ways
	Ability
	// editors are the abilities to edit the object's entries and its ancestors', the nearest first.
	editors []Ability
	// useful are the groups that lead to the permission, and harmful those that lead to its refusal.
	useful  goalByGroup
	harmful map[evaluator.Identity]bool
	// leavable are the harmful groups that somebody can edit, and the groups inside those.
	leavable map[evaluator.Identity]bool
	// allRights hold the useful groups that somebody may be able to join, sorted by what that takes.
	allRights  []*editRights
	rightsOver map[evaluator.Identity]*editRights

	// subjects number the groups that an entry names, or a list. The first decidingCount bear on the permission itself.
	subjects      map[evaluator.Identity]int
	decidingCount int
	// named are the accounts that an entry or a list names.
	named    map[evaluator.Identity]bool
	profiles map[evaluator.Identity]*big.Int
	budget   int
}

// editRights are what it takes to change some groups: a directory's list, or else one of the abilities or administrators.
type editRights struct {
	list           *list
	abilities      []Ability
	administrators []evaluator.Identity
	groups         []evaluator.Identity
}

func (x *Ways) newQuestion(wanted Ability) *question {
	q := &question{
		Ways: x, Ability: wanted, rightsOver: map[evaluator.Identity]*editRights{},
		subjects: map[evaluator.Identity]int{}, named: map[evaluator.Identity]bool{},
		profiles: map[evaluator.Identity]*big.Int{}, budget: wholeBudget,
	}
	giving, taking := q.subjectsOf(wanted)
	if manage := wanted.Object.Kind.First(wanted.Object.Kind.With(kinds.ManagesEntries)); manage.Bit != 0 {
		for _, o := range x.w.Lineage(wanted.Object) {
			q.editors = append(q.editors, Ability{manage, o})
			gives, takes := q.subjectsOf(Ability{manage, o})
			giving, taking = append(giving, gives...), append(taking, takes...)
		}
	}
	q.number(giving, taking)
	q.decidingCount = len(q.subjects)

	q.useful = x.leading(slices.Concat(giving, taking), q.addEditRights)
	for _, d := range q.allRights {
		opening, closing := q.bearingOn(d)
		q.number(opening, closing)
		taking = append(taking, closing...)
	}
	q.findHarmful(taking)
	return q
}

func (q *question) findHarmful(taking []evaluator.Identity) {
	isInsideAny := func(subjects []evaluator.Identity, group evaluator.Identity) bool {
		return slices.ContainsFunc(subjects, func(subject evaluator.Identity) bool { return q.w.Model.Contains(subject, group) })
	}
	slices.Sort(taking)
	taking = slices.Compact(taking)
	q.harmful, q.leavable = map[evaluator.Identity]bool{}, map[evaluator.Identity]bool{}
	var editable []evaluator.Identity
	for group := range q.useful {
		q.harmful[group] = isInsideAny(taking, group)
		if q.harmful[group] && q.rightsOver[group] != nil {
			editable = append(editable, group)
		}
	}
	for group, isHarmful := range q.harmful {
		q.leavable[group] = isHarmful && isInsideAny(editable, group)
	}
}

func (q *question) number(lists ...[]evaluator.Identity) {
	for _, id := range slices.Concat(lists...) {
		_, isNumbered := q.subjects[id]
		switch {
		case id == 0 || isNumbered:
		case q.w.Node(id).Group:
			q.subjects[id] = len(q.subjects)
		default:
			q.named[id] = true
		}
	}
}

// subjectsOf gives all whom the evaluator asks about for an ability: in its entries, its gates, the levels and the administrators.
func (q *question) subjectsOf(a Ability) (giving, taking []evaluator.Identity) {
	addEntries := func(bit evaluator.Permissions, object *model.Object) {
		for _, o := range q.w.Lineage(object) {
			for _, e := range q.w.Entries(o) {
				if e.Allow&bit != 0 {
					giving = append(giving, e.Identity)
				}
				if e.Deny&bit != 0 {
					taking = append(taking, e.Identity)
				}
			}
		}
	}
	addEntries(a.Permission.Bit, a.Object)
	levels := q.w.LevelsIn(q.w.Scopes[a.Object.Scope])
	giving, taking = append(giving, levels.Basic, levels.TestPlans), append(taking, levels.Stakeholder)
	for scope := q.w.Scopes[a.Object.Scope]; scope != nil; scope = q.w.Scopes[scope.Parent] {
		addEntries(scope.View, q.w.Objects[scope.Gate])
		giving = append(giving, q.w.GroupIdentity(scope.Administrators))
		taking = append(taking, q.w.GroupIdentity(state.BarredGroup(scope.Key)))
	}
	return giving, taking
}

// addEditRights notes what it takes to change a group, and gives those who have a part in that.
func (q *question) addEditRights(group evaluator.Identity) []evaluator.Identity {
	wanted := editRights{list: q.lists[group]}
	if security := q.w.SecurityGroup(group); security != nil {
		wanted = q.editRightsOver(security, group)
	}
	if wanted.list == nil && wanted.administrators == nil {
		return nil
	}
	i := slices.IndexFunc(q.allRights, func(d *editRights) bool {
		return d.list == wanted.list && slices.Equal(d.abilities, wanted.abilities) && slices.Equal(d.administrators, wanted.administrators)
	})
	var concerned []evaluator.Identity
	if i < 0 {
		opening, closing := q.bearingOn(&wanted)
		i, q.allRights, concerned = len(q.allRights), append(q.allRights, &wanted), append(opening, closing...)
	}
	q.allRights[i].groups, q.rightsOver[group] = append(q.allRights[i].groups, group), q.allRights[i]
	return concerned
}

// bearingOn gives the identities that some edit rights are for, and those who are denied them.
func (q *question) bearingOn(d *editRights) (opening, closing []evaluator.Identity) {
	opening = slices.Clone(d.administrators)
	for _, a := range d.abilities {
		giving, taking := q.subjectsOf(a)
		opening, closing = append(opening, giving...), append(closing, taking...)
	}
	if d.list == nil {
		return opening, closing
	}
	for _, e := range d.list.entries {
		if e.deny {
			closing = append(closing, e.trustee)
		} else {
			opening = append(opening, e.trustee)
		}
	}
	return opening, closing
}

// editRightsOver is empty for a group that nobody can edit, or that can do nothing for this object.
func (q *question) editRightsOver(group *model.Group, id evaluator.Identity) (d editRights) {
	scope := q.w.Scopes[group.Scope]
	if scope == nil || group.Role == state.ValidUsers || group.Role == state.Internal {
		return d
	}
	// Another project's group opens only the collection's gate, which whoever can edit it has passed.
	isInsideASubject := func(above evaluator.Identity) bool {
		_, isSubject := q.subjects[above]
		security := q.w.SecurityGroup(above)
		return isSubject && (security == nil || security.Role != state.ValidUsers)
	}
	if scope.IsProject() && scope.Key != q.Object.Scope && q.w.Model.PathUntil(id, isInsideASubject) == nil {
		return d
	}
	for s := scope; s != nil; s = q.w.Scopes[s.Parent] {
		d.administrators = append(d.administrators, q.w.GroupIdentity(s.Administrators))
	}

	// Where the server's own list for the group is not known, the right to edit its scope stands for that.
	scopeKind := "collection"
	if scope.IsProject() {
		scopeKind = "project"
	} else if scope.Key == state.ServerScope {
		scopeKind = "server"
	}
	ability, found := q.find(kinds.ManagesMembers, "identity:"+scope.Name+"/"+group.Name)
	if !found {
		ability, found = q.find(kinds.ManagesEntries, scopeKind+":"+scope.Name)
	}
	if found {
		d.abilities = []Ability{ability}
	}
	return d
}

// find gives the permission that has a trait, on an object.
func (q *question) find(trait state.PermissionTraits, object string) (Ability, bool) {
	if kind, _, _ := strings.Cut(object, ":"); q.w.Kinds[kind] == nil {
		return Ability{}, false
	}
	target, err := q.w.FindObject(object)
	if err != nil {
		return Ability{}, false
	}
	p := target.Kind.First(target.Kind.With(trait))
	return Ability{p, target.Object}, p.Bit != 0
}

// profileOf has a bit for each of the subjects that a group is in.
func (q *question) profileOf(group evaluator.Identity) *big.Int {
	if q.profiles[group] == nil {
		profile := new(big.Int)
		for subject, number := range q.subjects {
			if q.w.Model.Contains(subject, group) {
				profile.SetBit(profile, number, 1)
			}
		}
		q.profiles[group] = profile
	}
	return q.profiles[group]
}
