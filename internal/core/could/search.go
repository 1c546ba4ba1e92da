package could

import (
	"cmp"
	"fmt"
	"math/big"
	"slices"
	"strings"

	"permsync/directory"
	"permsync/evaluator"
	"permsync/internal/library/control"
)

// A search tries at most so many positions for one kind of person, and for all together.
const ownBudget, wholeBudget = 20_000, 1_000_000

// mostSteps is far above any chain that a person would take.
const mostSteps = 12

// Action is what a step does.
type Action string

// The actions. They are in the JSON.
const (
	Join  Action = "join"
	Leave Action = "leave"
	Allow Action = "allow"
)

// Step is one edit that a person makes.
type Step struct {
	Action Action
	// Group is what they join or leave.
	Group evaluator.Identity
	// Nested, if set, are the groups of theirs that they take out of it, in order to leave.
	Nested []evaluator.Identity
	// Power and Through, its trustee, let them change a directory's group. A security group
	// takes the Ability, or else being in the administrators Through. Allow always takes the Ability.
	Power   control.Powers
	Through evaluator.Identity
	Ability Ability
	// ClearsDeny says that Allow also takes a Deny off the object.
	ClearsDeny bool
}

// Result is who could.
type Result struct {
	People evaluator.People
	// Steps gives each of them a shortest way. Those who stand alike share one.
	Steps map[evaluator.Identity][]Step
	// CutShort says that some people's ways were too many to try.
	CutShort bool
	// Unread are the groups that matter whose controls are not known, and Unknown the trustees that no source holds.
	Unread  []evaluator.Identity
	Unknown []directory.ID
}

// Who lists the active people who lack an ability, and can give it to themselves.
func (x *Ways) Who(wanted Ability) Result {
	q := x.newQuestion(wanted)
	result := Result{Steps: map[evaluator.Identity][]Step{}}
	found := map[string][]Step{}
	lacking := x.w.Model.Active().Without(x.w.Model.Holders(wanted.Permission.Bit, x.w.ObjectID(wanted.Object)))
	for who := range lacking.Intersection(q.withAFirstStep()).All() {
		start := q.placed(position{who: who, direct: q.w.Model.Parents(who)})
		kind := q.kindOf(start)
		if _, known := found[kind]; !known {
			steps, isComplete := q.search(start)
			found[kind], result.CutShort = steps, result.CutShort || !isComplete
		}
		if found[kind] != nil {
			result.Steps[who] = found[kind]
		}
	}
	result.People = lacking.Filter(func(id evaluator.Identity) bool { return result.Steps[id] != nil })
	result.Unread, result.Unknown = q.gaps()
	return result
}

func (q *question) withAFirstStep() (people evaluator.People) {
	abilities := slices.Clone(q.editors)
	for _, d := range q.allRights {
		abilities = append(abilities, d.abilities...)
		for _, way := range q.Into(d.groups[0]) {
			people = people.Union(way.People)
		}
		for _, administrators := range d.administrators {
			people = people.Union(q.w.Model.Members(administrators))
		}
	}
	holders := q.w.Model.Survey()
	for _, a := range abilities {
		people = people.Union(holders(a.Permission.Bit, q.w.ObjectID(a.Object)))
	}
	return people
}

func (q *question) gaps() (unread []evaluator.Identity, unknown []directory.ID) {
	for _, group := range q.useful.inOrder() {
		if q.IsUnread(group) {
			unread = append(unread, group)
		}
	}
	for _, d := range q.allRights {
		if d.list != nil {
			unknown = append(unknown, d.list.unknown...)
		}
	}
	slices.Sort(unknown)
	return unread, slices.Compact(unknown)
}

// kindOf is the same for people who have the same ways.
func (q *question) kindOf(p position) string {
	if q.named[p.who] {
		return fmt.Sprint(p.who)
	}
	parts := []string{p.profile.Text(62), fmt.Sprint(len(q.w.Copies(p.who)) > 0)}
	for source := range q.w.Controls.Surveys {
		parts = append(parts, fmt.Sprint(source, q.everyoneIn(source).Contains(p.who)))
	}
	// What is left after leaving a group depends on each of the others.
	if slices.ContainsFunc(p.direct, q.isWorthLeaving) {
		for _, group := range p.direct {
			if q.isWorthLeaving(group) {
				parts = append(parts, fmt.Sprint("leave ", group, q.isPrimary(p.who, group)))
			} else {
				parts = append(parts, "stay "+q.profileOf(group).Text(62))
			}
		}
	}
	slices.Sort(parts[2:])
	return strings.Join(slices.Compact(parts), ",")
}

func (q *question) isWorthLeaving(group evaluator.Identity) bool { return q.leavable[group] }

// search goes breadth first. Among the positions in which the permission's own entries see the same
// groups, it goes on only from those that bring a new group with a say over others.
func (q *question) search(start position) (steps []Step, isComplete bool) {
	decidingBits := new(big.Int).Lsh(big.NewInt(1), uint(q.decidingCount))
	decidingBits.Sub(decidingBits, big.NewInt(1))
	reached := map[string]*big.Int{}
	isNew := func(p position) bool {
		key := new(big.Int).And(p.profile, decidingBits).Text(62)
		known := reached[key]
		reached[key] = new(big.Int).Or(p.profile, cmp.Or(known, p.profile))
		return known == nil || reached[key].Cmp(known) != 0 || p.steps[len(p.steps)-1].Action == Leave
	}

	isNew(start)
	tried, isComplete := 0, true
	for queue := []position{start}; len(queue) > 0; queue = queue[1:] {
		at := queue[0]
		if byEditing := q.editing(at); byEditing != nil {
			return byEditing, true
		}
		for next := range q.movesFrom(at) {
			tried++
			q.budget--
			if tried > ownBudget || q.budget < 0 {
				return nil, false
			}
			if !isNew(next) {
				continue
			}
			if q.holds(next, q.Ability, 0) {
				return next.steps, true
			}
			if len(next.steps) < mostSteps {
				queue = append(queue, next)
			} else {
				isComplete = false
			}
		}
	}
	return nil, isComplete
}

// editing gives the steps that end with an edit of an object's entries, if that would do.
func (q *question) editing(p position) []Step {
	for _, editor := range q.editors {
		if q.holds(p, editor, 0) && q.holds(p, q.Ability, q.w.ObjectID(editor.Object)) {
			denies := func(e evaluator.Entry) bool { return e.Deny&q.Permission.Bit != 0 && q.isIn(p, e.Identity) }
			isDenied := slices.ContainsFunc(q.w.Entries(editor.Object), denies)
			return append(slices.Clip(p.steps), Step{Action: Allow, Ability: editor, ClearsDeny: isDenied})
		}
	}
	return nil
}
