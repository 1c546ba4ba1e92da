package explain

import (
	"cmp"
	"iter"
	"slices"
	"strings"
	"sync"

	"permsync/directory"
	"permsync/evaluator"
	"permsync/internal/base/parallel"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/words/report"
)

// Person describes an identity for a report.
func Person(w *model.World, id evaluator.Identity) report.Person {
	ref, p := w.Origin(id)
	if p == nil {
		return report.Person{ID: w.GroupKey(id), Name: w.Name(id), Kind: report.SecurityGroup}
	}
	person := principal(ref, p)
	if status := w.Status(id); status != 0 {
		person.Status = status.String()
	}
	return person
}

// Leaver describes an account that has been deleted.
func Leaver(ref state.Ref, was *directory.Principal) report.Person {
	person := principal(ref, was)
	person.Status = directory.Deleted.String()
	return person
}

func principal(ref state.Ref, p *directory.Principal) report.Person {
	return report.Person{
		ID:          ref.String(),
		Name:        ref.Source + ":" + p.Name,
		DisplayName: p.DisplayName,
		Kind:        p.Kind.String(),
		Guest:       p.Traits&directory.Guest != 0,
	}
}

func describePeople(ids []evaluator.Identity, describe func(evaluator.Identity) report.Person) []report.Person {
	// Small items that hold the name are far quicker to sort than whole people.
	type named struct {
		name   string
		person *report.Person
	}
	described := make([]report.Person, len(ids))
	order := make([]named, len(ids))
	for i, id := range ids {
		described[i] = describe(id)
		order[i] = named{described[i].Name, &described[i]}
	}
	slices.SortFunc(order, func(a, b named) int {
		if byName := strings.Compare(a.name, b.name); byName != 0 {
			return byName
		}
		return strings.Compare(a.person.ID, b.person.ID)
	})
	people := make([]report.Person, len(ids))
	for i, item := range order {
		people[i] = *item.person
	}
	return people
}

// knower gives the later of the two worlds that has the identity.
func (cl *Classification) knower(id evaluator.Identity) *model.World {
	if cl.After.Node(id).State != evaluator.Absent {
		return cl.After
	}
	return cl.Before
}

func (im *Impact) name(id evaluator.Identity) string { return im.knower(id).Name(id) }

// Object gives an object of either world.
func (im *Impact) Object(id evaluator.ObjectID) *model.Object {
	return cmp.Or(im.After.ObjectAt(id), im.Before.ObjectAt(id))
}

// WithoutEffect counts the changes of membership and status that changed no permission, here or in some other impacts.
func (im *Impact) WithoutEffect(others ...*Impact) (count int) {
	effective := map[state.Key]bool{}
	for _, other := range others {
		for i := range other.Changes {
			if other.credited(i) {
				effective[other.Changes[i].Key] = true
			}
		}
	}
	for i, c := range im.Changes {
		counted := isMembership(c) || c.Facet == state.StatusFacet
		if counted && !im.credited(i) && !effective[c.Key] {
			count++
		}
	}
	return count
}

// direction picks the gains or the losses.
type direction int

const (
	gained direction = iota
	lost
)

func (way direction) of(c evaluator.ObjectChange) evaluator.Permissions {
	if way == gained {
		return c.Gained
	}
	return c.Lost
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
	mirror bool
}

func (o *describedObject) kindFor(way direction) *model.Kind {
	if way == lost {
		return o.old
	}
	return o.Kind
}

// Causes describes the causes that had an effect, and those that are drift without one, the largest first.
func (im *Impact) Causes(state report.CauseState) []report.Cause {
	causes := append(im.CausesOfEffects(state), im.CausesWithoutEffect(state)...)
	report.SortCauses(causes)
	return causes
}

// CausesOfEffects describes the causes that moved a permission.
func (im *Impact) CausesOfEffects(state report.CauseState) []report.Cause {
	causes := make([]report.Cause, 0, len(im.Effects))
	deeds := im.deeds()
	for _, effect := range im.Effects {
		c := im.causes[effect.Label]
		described := report.Cause{Kind: c.Kind, State: state, Source: c.Source, Summary: im.summary(c), Merged: len(c.parts)}
		described.Deeds, described.Entry = deeds[effect.Label], im.entryEdit(c)
		if c.approved != 0 && state == report.CauseApplied {
			described.Approval = &report.Decision{Hold: c.approved}
		}
		causes = append(causes, described)
	}
	parallel.Over(len(causes), func(indexes iter.Seq[int]) {
		d := im.newDescriber()
		for i := range indexes {
			causes[i] = d.withEffect(causes[i], im.Effects[i])
		}
	})
	return append(causes, im.causesOfMoves(state)...)
}

// CausesWithoutEffect describes the changes that are drift although they move no permission.
func (im *Impact) CausesWithoutEffect(state report.CauseState) []report.Cause {
	return im.withLoosenings(append(im.idleRecreations(state), im.causesOfEligibilities(state)...), state)
}

func (im *Impact) newDescriber() *describer {
	return &describer{
		Impact:  im,
		people:  map[evaluator.Identity]report.Person{},
		objects: make([]*describedObject, max(im.Before.ObjectIDs(), im.After.ObjectIDs())),
		names:   map[*model.Kind]map[evaluator.Permissions][]string{},
	}
}

func (d *describer) withEffect(cause report.Cause, effect evaluator.Effect) report.Cause {
	cause.PeopleGained, cause.PeopleLost, cause.Summarised = len(effect.Gained), len(effect.Lost), effect.Summarised
	for _, row := range effect.Rows {
		cause.Rows = append(cause.Rows, d.row(row))
	}
	cause.Gain, cause.Loss = d.highlight(effect, gained), d.highlight(effect, lost)
	return cause
}

// idleRecreations tells of the recreated groups that change nobody's
// permissions, since a new object has taken over what the old one conferred.
func (im *Impact) idleRecreations(state report.CauseState) (causes []report.Cause) {
	mapped := sync.OnceValue(im.After.Mapped)
	confers := func(c *cause) bool { return mapped()(c.Group) }
	for _, c := range im.causes {
		if c.Kind != report.GroupRecreated || c.effect != nil || c.mergedInto != evaluator.NoLabel {
			continue
		}
		if confers(c) || slices.ContainsFunc(c.parts, confers) {
			causes = append(causes, report.Cause{
				Kind:    c.Kind,
				State:   state,
				Source:  c.Source,
				Summary: im.summary(c),
				Merged:  len(c.parts),
				Rows:    []report.Row{},
			})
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

func (d *describer) person(id evaluator.Identity) report.Person {
	person, known := d.people[id]
	if !known {
		person = Person(d.knower(id), id)
		d.people[id] = person
	}
	return person
}

func (d *describer) row(row evaluator.Row) report.Row {
	described := report.Row{People: describePeople(row.People, d.person)}
	described.Gained = d.grants(row.Changes, gained)
	described.Lost = d.grants(row.Changes, lost)
	return described
}

// grants lists one direction of the changes, sensitive permissions first.
func (d *describer) grants(changes []evaluator.ObjectChange, way direction) []report.Grant {
	total, sensitive := 0, 0
	for _, c := range changes {
		if mask := way.of(c); mask != 0 && !d.object(c.Object).mirror {
			total++
			if mask&d.object(c.Object).sensitive != 0 {
				sensitive++
			}
		}
	}
	grants := make([]report.Grant, total)
	nextSensitive, nextOther := 0, sensitive
	for _, c := range changes {
		mask := way.of(c)
		if mask == 0 || d.object(c.Object).mirror {
			continue
		}
		o := d.object(c.Object)
		grant := report.Grant{Object: o.Name, Permissions: d.permissionNames(o.kindFor(way), mask), Sensitive: mask&o.sensitive != 0}
		if grant.Sensitive {
			grants[nextSensitive] = grant
			nextSensitive++
		} else {
			grants[nextOther] = grant
			nextOther++
		}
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
