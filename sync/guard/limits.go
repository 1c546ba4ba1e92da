package guard

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"permsync/directory"
	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/risk"
	"permsync/internal/core/state"
	"permsync/internal/stages/ledger"
	"permsync/internal/words/explain"
	"permsync/internal/words/report"
)

// percentFloor is the number of people from which MaxPercent applies.
const percentFloor = 10

// Limits say how much one run may change.
type Limits struct {
	// MaxPeople bounds the people who gain, and apart from them those who lose.
	MaxPeople int
	// MaxPercent bounds the same, out of those who had any access.
	MaxPercent float64
	// AllowAdministrators raises an alert for a new administrator in place of a hold.
	AllowAdministrators bool
	Tighter             []Limit
}

// Limit bounds the people whose permissions change in one project, or who
// gain or lose named permissions, or both.
type Limit struct {
	// Project is Collection/Project or a project's name; empty means everywhere.
	Project string
	// Permissions are action or display names; none means all.
	Permissions []string
	MaxPeople   int
}

func (l Limit) String() string {
	what := "permissions"
	if len(l.Permissions) > 0 {
		what = strings.Join(l.Permissions, " or ")
	}
	if l.Project != "" {
		what += " in " + l.Project
	}
	return what
}

// key names the limit in stored counts, and so must not change when its description does.
func (l Limit) key() string {
	key := cmp.Or(strings.Join(l.Permissions, " or "), "permissions")
	if l.Project == "" {
		return key
	}
	return key + " in " + l.Project
}

// watch gives the permissions of each object that the limit is about.
func (l Limit) watch(before, after *model.World) func(evaluator.ObjectID) evaluator.Permissions {
	return func(id evaluator.ObjectID) evaluator.Permissions {
		for _, w := range []*model.World{after, before} {
			object := w.ObjectAt(id)
			if object != nil && (l.Project == "" || report.InProject(w.Scopes[object.Scope].Name, l.Project)) {
				return l.mask(object.Kind)
			}
		}
		return 0
	}
}

func (l Limit) mask(kind *model.Kind) (mask evaluator.Permissions) {
	if len(l.Permissions) == 0 {
		return ^mask
	}
	for _, name := range l.Permissions {
		p, _ := kind.Lookup(name)
		mask |= p.Bit
	}
	return mask
}

// Unmatched tells of limits that name a project or permission that does not
// exist, and so guard nothing.
func (l Limits) Unmatched(w *model.World) (warnings []string) {
	for _, limit := range l.Tighter {
		named := func(s *model.Scope) bool { return report.InProject(s.Name, limit.Project) }
		if limit.Project != "" && !slices.ContainsFunc(w.AllScopes(), named) {
			warnings = append(warnings, fmt.Sprintf("guard.limits: there is no project %q, so its limit guards nothing", limit.Project))
		}
		for _, name := range limit.Permissions {
			if !hasPermission(w, name) {
				warnings = append(warnings, fmt.Sprintf("guard.limits: there is no permission %q, so its limit guards nothing", name))
			}
		}
	}
	return warnings
}

func hasPermission(w *model.World, name string) bool {
	for _, kind := range w.Kinds {
		if _, found := kind.Lookup(name); found {
			return true
		}
	}
	return false
}

// compare finds who gains and who loses, with a tally for each tighter limit.
func (l Limits) compare(before, after *model.World) evaluator.Diff {
	return evaluator.Compare(before.Model, after.Model, l.tallies(before, after))
}

// explain is compare with the causes, and gives nil if there are no changes.
func (l Limits) explain(before, after *model.World, changes []state.Change) *explain.Impact {
	if len(changes) == 0 {
		return nil
	}
	return explain.Between(before, after, changes, l.tallies(before, after))
}

func (l Limits) tallies(before, after *model.World) (options evaluator.CompareOptions) {
	for _, limit := range l.Tighter {
		options.Watches = append(options.Watches, limit.watch(before, after))
	}
	return options
}

// bound is one limit as a number of people.
type bound struct {
	most  int
	limit risk.Limit
}

// exceededBy gives the reason why some people are too many, alone or together with earlier ones.
func (b bound) exceededBy(way direction, people, together int) risk.TooMany {
	reason := risk.TooMany{Limit: b.limit, Losing: way == loss, People: people}
	if people <= b.most {
		reason.Together = together
	}
	return reason
}

func (l Limits) byMaxPeople() bound {
	return bound{l.MaxPeople, risk.Limit{Setting: risk.MaxPeople, People: l.MaxPeople}}
}

// general gives the bound that max_people and max_percent set together.
func (l Limits) general(withAccess int) bound {
	byPercent := max(int(l.MaxPercent*float64(withAccess)/100), percentFloor-1)
	if l.MaxPeople <= byPercent {
		return l.byMaxPeople()
	}
	return bound{byPercent, risk.Limit{Setting: risk.MaxPercent, Percent: l.MaxPercent, WithAccess: withAccess}}
}

// generalFor is general, but names max_people wherever a number passes that too.
func (l Limits) generalFor(people, withAccess int) bound {
	b := l.general(withAccess)
	if people > l.MaxPeople {
		b.limit = l.byMaxPeople().limit
	}
	return b
}

func (l Limit) bound() bound {
	return bound{l.MaxPeople, risk.Limit{Setting: risk.TighterLimit, People: l.MaxPeople, Counts: l.String()}}
}

// withPeople adds some people of a world to a sorted list of ids.
func withPeople(ids []string, before *model.World, people evaluator.People) []string {
	ids = slices.Clone(ids)
	for id := range people.All() {
		ref := before.Ref(id)
		if ref.Source == "" { // they are new, and so among nobody earlier
			ref.ID = directory.ID(fmt.Sprint(id))
		}
		ids = append(ids, ref.String())
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

// count lists the people who move one way in a diff, by their ids in a world.
func (l Limits) count(way direction, w *model.World, diff evaluator.Diff) ledger.Counted {
	idsOf := func(t evaluator.Tally) []string {
		if way == gain {
			return withPeople(nil, w, t.Gained)
		}
		return withPeople(nil, w, t.Lost)
	}
	counted := ledger.Counted{General: idsOf(diff.Tally), Under: map[string][]string{}}
	for i, limit := range l.Tighter {
		if ids := idsOf(diff.Watched[i]); len(ids) > 0 {
			counted.Under[limit.key()] = ids
		}
	}
	return counted
}

// weighing is a diff with all that its size is judged by.
type weighing struct {
	before     *model.World
	diff       evaluator.Diff
	withAccess func() evaluator.People
	earlier    ledger.Counted
	// recent is what has passed within the interval of a watched source, if there is one.
	recent *ledger.Passed
	// given are the gains and losses that count towards a limit, but pass whatever it says.
	given evaluator.Tally
}

// excesses lists the limits that a diff passes.
func (l Limits) excesses(w weighing) (found []breach) {
	check := func(limit int, way direction, b bound, people, given evaluator.People, earlier []string) {
		judged := people.Without(given)
		together := people.Len()
		if len(earlier) > 0 && together <= b.most {
			together = len(withPeople(earlier, w.before, people))
		}
		if judged.Len() == 0 || together <= b.most {
			return
		}
		reason := b.exceededBy(way, people.Len(), together)
		reason.InSlices = w.recent != nil
		found = append(found, breach{
			point: point{kind: tooMany, limit: limit, way: way}, people: judged,
			room:   b.most - len(earlier) - (people.Len() - judged.Len()),
			reason: reason,
		})
	}
	recent := cmp.Or(w.recent, &ledger.Passed{})
	if gained := w.diff.Gained.Len(); gained > 0 {
		check(generalLimit, gain, l.generalFor(gained, w.withAccess().Len()), w.diff.Gained, w.given.Gained, recent.Gained.General)
	}
	if lost := w.diff.Lost.Len(); lost > 0 {
		check(generalLimit, loss, l.generalFor(lost, w.withAccess().Len()), w.diff.Lost, w.given.Lost, w.earlier.General)
	}
	for i, limit := range l.Tighter {
		check(i, gain, limit.bound(), w.diff.Watched[i].Gained, w.given.Gained, recent.Gained.Under[limit.key()])
		check(i, loss, limit.bound(), w.diff.Watched[i].Lost, w.given.Lost, w.earlier.Under[limit.key()])
	}
	return found
}
