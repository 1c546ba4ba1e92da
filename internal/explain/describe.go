package explain

import (
	"cmp"
	"math/bits"
	"slices"
	"sync"

	"permsync/directory"
	"permsync/evaluator"
	"permsync/internal/model"
	"permsync/internal/report"
	"permsync/internal/state"
)

// Person describes an identity for a report.
func Person(w *model.World, id evaluator.Identity) report.Person {
	ref, p := w.Origin(id)
	if p == nil {
		return report.Person{ID: w.GroupKey(id), Name: w.Name(id), Kind: report.SecurityGroup}
	}
	person := report.Person{ID: ref.String(), Name: ref.Source + ":" + p.Name, DisplayName: p.DisplayName, Kind: p.Kind.String(), Guest: p.Traits&directory.Guest != 0}
	if status := w.Status(id); status != 0 {
		person.Status = status.String()
	}
	return person
}

func describePeople(ids []evaluator.Identity, describe func(evaluator.Identity) report.Person) []report.Person {
	people := make([]report.Person, len(ids))
	for i, id := range ids {
		people[i] = describe(id)
	}
	slices.SortFunc(people, func(a, b report.Person) int {
		if a.Name != b.Name {
			return cmp.Compare(a.Name, b.Name)
		}
		return cmp.Compare(a.ID, b.ID)
	})
	return people
}

// knower gives the later of the two worlds that has the identity.
func (im *Impact) knower(id evaluator.Identity) *model.World {
	if im.After.Node(id).State != evaluator.Absent {
		return im.After
	}
	return im.Before
}

func (im *Impact) name(id evaluator.Identity) string { return im.knower(id).Name(id) }

// Object gives an object of either world.
func (im *Impact) Object(id evaluator.ObjectID) *model.Object {
	return cmp.Or(im.After.ObjectAt(id), im.Before.ObjectAt(id))
}

// WithoutEffect counts the changes of membership and status that changed no permission.
func (im *Impact) WithoutEffect() (count int) {
	for i, c := range im.Changes {
		counted := c.Facet == state.MemberFacet || c.Facet == state.StatusFacet || c.Rule.Kind == state.MemberRule
		if counted && !im.credited(i) {
			count++
		}
	}
	return count
}

// describer caches what many rows share.
type describer struct {
	*Impact
	people  map[evaluator.Identity]report.Person
	objects []*describedObject
	names   map[*model.Kind]map[evaluator.Permissions][]string
}

type describedObject struct {
	*model.Object
	// old is the object's kind before, which may have had other permissions.
	old       *model.Kind
	sensitive evaluator.Permissions
	// mirror marks an object that can only repeat its parent, and is left out.
	mirror    bool
	lastMask  [2]evaluator.Permissions
	lastNames [2][]string
}

// Causes describes the causes that had an effect, the largest first.
func (im *Impact) Causes(state report.CauseState) []report.Cause {
	d := describer{Impact: im, people: map[evaluator.Identity]report.Person{}, names: map[*model.Kind]map[evaluator.Permissions][]string{}}
	d.objects = make([]*describedObject, max(im.Before.ObjectIDs(), im.After.ObjectIDs()))
	causes := make([]report.Cause, 0, len(im.Effects))
	for _, effect := range im.Effects {
		c := im.causes[effect.Label]
		described := report.Cause{
			Kind: c.kind, State: state, Source: c.source, Summary: im.summary(c),
			PeopleGained: len(effect.Gained), PeopleLost: len(effect.Lost), Summarised: effect.Summarised, Merged: len(c.parts),
		}
		for _, row := range effect.Rows {
			described.Rows = append(described.Rows, d.row(row))
		}
		described.Gain, described.Loss = d.highlight(effect, true), d.highlight(effect, false)
		causes = append(causes, described)
	}
	causes = append(causes, im.idleRecreations(state)...)
	report.SortCauses(causes)
	return causes
}

// idleRecreations tells of the recreated groups that change nobody's
// permissions, since a new object has taken over what the old one conferred.
func (im *Impact) idleRecreations(state report.CauseState) (causes []report.Cause) {
	mapped := sync.OnceValue(im.After.Mapped)
	confers := func(c *cause) bool { return mapped()(c.group) }
	for _, c := range im.causes {
		if c.kind != report.GroupRecreated || c.effect != nil || c.mergedInto != evaluator.NoLabel {
			continue
		}
		if confers(c) || slices.ContainsFunc(c.parts, confers) {
			causes = append(causes, report.Cause{Kind: c.kind, State: state, Source: c.source, Summary: im.summary(c), Merged: len(c.parts), Rows: []report.Row{}})
		}
	}
	return causes
}

func (d *describer) object(id evaluator.ObjectID) *describedObject {
	if d.objects[id] == nil {
		o := d.Object(id)
		d.objects[id] = &describedObject{Object: o, old: cmp.Or(d.Before.Kinds[o.Kind.Name], o.Kind), sensitive: o.Kind.With(state.Sensitive)}
		d.objects[id].mirror = mirrorsParent(d.Before, id) && mirrorsParent(d.After, id)
	}
	return d.objects[id]
}

func mirrorsParent(w *model.World, id evaluator.ObjectID) bool {
	o := w.ObjectAt(id)
	return o == nil || len(o.Entries) == 0 && !o.NoInherit && w.Objects[o.Parent] != nil && w.Objects[o.Parent].Scope == o.Scope
}

func (d *describer) row(row evaluator.Row) report.Row {
	described := report.Row{People: describePeople(row.People, func(id evaluator.Identity) report.Person {
		person, known := d.people[id]
		if !known {
			person = Person(d.knower(id), id)
			d.people[id] = person
		}
		return person
	})}
	described.Gained = d.grants(row.Changes, 0, func(c evaluator.ObjectChange) evaluator.Permissions { return c.Gained })
	described.Lost = d.grants(row.Changes, 1, func(c evaluator.ObjectChange) evaluator.Permissions { return c.Lost })
	return described
}

// grants lists one direction of the changes, sensitive permissions first.
func (d *describer) grants(changes []evaluator.ObjectChange, direction int, pick func(evaluator.ObjectChange) evaluator.Permissions) []report.Grant {
	total, sensitive := 0, 0
	for _, c := range changes {
		if mask := pick(c); mask != 0 && !d.object(c.Object).mirror {
			total++
			if mask&d.object(c.Object).sensitive != 0 {
				sensitive++
			}
		}
	}
	grants, first, rest := make([]report.Grant, total), new(0), new(sensitive)
	for _, c := range changes {
		mask := pick(c)
		if mask == 0 || d.object(c.Object).mirror {
			continue
		}
		o, at := d.object(c.Object), rest
		if mask&o.sensitive != 0 {
			at = first
		}
		if o.lastMask[direction] != mask {
			o.lastMask[direction], o.lastNames[direction] = mask, d.permissionNames([]*model.Kind{o.Kind, o.old}[direction], mask)
		}
		grants[*at] = report.Grant{Object: o.Name, Permissions: o.lastNames[direction], Sensitive: at == first}
		*at++
	}
	return grants
}

func (d *describer) permissionNames(kind *model.Kind, mask evaluator.Permissions) []string {
	if d.names[kind] == nil {
		d.names[kind] = map[evaluator.Permissions][]string{}
	}
	if d.names[kind][mask] == nil {
		sensitive := kind.With(state.Sensitive)
		d.names[kind][mask] = append(kind.Names(mask&sensitive), kind.Names(mask&^sensitive)...)
	}
	return d.names[kind][mask]
}

// weights rank permissions for a headline; others count by whether they are sensitive.
var weights = map[string]int{"git ForcePush": 9, "git PolicyExempt": 8, "collection GENERIC_WRITE": 10, "server GenericWrite": 11, "git GenericContribute": 3, "git GenericRead": 2}

// highlight picks the permission that best tells what a cause did.
func (d *describer) highlight(effect evaluator.Effect, gained bool) *report.Highlight {
	var best model.Permission
	var where *describedObject
	top := 0
	for _, row := range effect.Rows[:min(len(effect.Rows), 20)] {
		for _, c := range row.Changes[:min(len(row.Changes), 40)] {
			o, mask := d.object(c.Object), c.Lost
			if gained {
				mask = c.Gained
			}
			for _, p := range o.Kind.Permissions {
				if mask&p.Bit != 0 && weight(o, p) > top {
					best, where, top = p, o, weight(o, p)
				}
			}
		}
	}
	if where == nil {
		return nil
	}
	h := &report.Highlight{Permission: best.Short(), Object: where.Name, Scope: "the server", Sensitive: best.Flags.Has(state.Sensitive)}
	if scope := cmp.Or(d.After.Scopes[where.Scope], d.Before.Scopes[where.Scope]); scope != nil && scope.Name != "" {
		h.Scope = scope.Label
	}
	for _, row := range effect.Rows {
		if slices.ContainsFunc(row.Changes, func(c evaluator.ObjectChange) bool {
			return d.object(c.Object) == where && (gained && c.Gained&best.Bit != 0 || !gained && c.Lost&best.Bit != 0)
		}) {
			h.People += len(row.People)
		}
	}
	return h
}

func weight(o *describedObject, p model.Permission) int {
	if o.Kind.Name == "git" || o.Kind.Name == "collection" || o.Kind.Name == "server" {
		if w := weights[o.Kind.Name+" "+p.Name]; w != 0 {
			return 100 * w
		}
	}
	if p.Flags.Has(state.Sensitive) {
		return 500
	}
	return 1 + bits.TrailingZeros64(uint64(p.Bit))
}
