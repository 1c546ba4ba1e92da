package could

import (
	"iter"
	"math/big"
	"slices"

	"permsync/evaluator"
	"permsync/internal/library/control"
)

// position is where some steps have brought a person.
type position struct {
	who evaluator.Identity
	// direct are the groups that list them, and cut those from which they have taken a nested group.
	direct, cut []evaluator.Identity
	steps       []Step

	// supposed is all that as the evaluator takes it, and profile the subjects that they are in.
	supposed evaluator.Supposition
	profile  *big.Int
}

// placed works out what follows from a position's groups.
func (q *question) placed(p position) position {
	p.profile = new(big.Int)
	if p.cut == nil {
		p.supposed = evaluator.Supposition{Groups: p.direct}
		for _, group := range p.direct {
			p.profile.Or(p.profile, q.profileOf(group))
		}
		return p
	}
	p.supposed = evaluator.Supposition{Groups: q.allGroups(p), Complete: true}
	for _, group := range p.supposed.Groups {
		if number, isSubject := q.subjects[group]; isSubject {
			p.profile.SetBit(p.profile, number, 1)
		}
	}
	return p
}

func (q *question) allGroups(p position) (groups []evaluator.Identity) {
	seen := map[evaluator.Identity]bool{}
	for queue := slices.Clone(p.direct); len(queue) > 0; queue = queue[1:] {
		group := queue[0]
		if seen[group] || slices.Contains(p.cut, group) || q.w.Node(group).State != evaluator.Active {
			continue
		}
		seen[group], groups = true, append(groups, group)
		queue = append(queue, q.w.Model.Parents(group)...)
	}
	return groups
}

func (q *question) holds(p position, a Ability, allowedOn evaluator.ObjectID) bool {
	p.supposed.AllowedOn = allowedOn
	return q.w.Model.CheckSupposing(p.who, p.supposed, a.Permission.Bit, q.w.ObjectID(a.Object))
}

func (q *question) isIn(p position, subject evaluator.Identity) bool {
	number, isNumbered := q.subjects[subject]
	return subject == p.who || isNumbered && p.profile.Bit(number) == 1
}

// Powers to change one's own membership, and anyone's.
const (
	anyPower   = ^control.Powers(0)
	overAnyone = anyPower &^ (control.AddSelf | control.EligibleMember)
)

func (q *question) movesFrom(p position) iter.Seq[position] {
	return func(yield func(position) bool) {
		for _, d := range q.allRights {
			step, isOpen := q.open(p, d, anyPower)
			if !isOpen {
				continue
			}
			for _, group := range d.groups {
				step.Group = group
				if next, isAMove := q.move(p, step); isAMove && !yield(next) {
					return
				}
				if next, isAMove := q.unnest(p, d, group); isAMove && !yield(next) {
					return
				}
			}
		}
	}
}

// move joins or leaves a group.
func (q *question) move(p position, step Step) (next position, isAMove bool) {
	moved := q.withCopies(p.who, step.Group)
	switch {
	case !slices.Contains(p.direct, step.Group):
		hasLeftIt := func(earlier Step) bool { return earlier.Group == step.Group }
		step.Action, p.direct = Join, slices.Concat(p.direct, moved)
		isAMove = !slices.ContainsFunc(p.steps, hasLeftIt)
	case q.harmful[step.Group] && !q.isPrimary(p.who, step.Group):
		step.Action, isAMove = Leave, true
		p.direct = slices.DeleteFunc(slices.Clone(p.direct), func(group evaluator.Identity) bool { return slices.Contains(moved, group) })
	}
	if !isAMove {
		return next, false
	}
	p.steps = append(slices.Clip(p.steps), step)
	return q.placed(p), true
}

// unnest leaves a group by taking out of it all the nested groups that lead there.
func (q *question) unnest(p position, d *editRights, group evaluator.Identity) (next position, isAMove bool) {
	if !q.harmful[group] || slices.Contains(p.cut, group) || slices.Contains(p.direct, group) {
		return next, false
	}
	step, isOpen := q.open(p, d, overAnyone)
	if !isOpen {
		return next, false
	}
	for _, theirs := range q.allGroups(p) {
		if slices.Contains(q.w.Model.Parents(theirs), group) {
			step.Nested = append(step.Nested, theirs)
		}
	}
	if step.Nested == nil {
		return next, false
	}
	step.Action, step.Group = Leave, group
	p.cut, p.steps = slices.Concat(p.cut, q.withCopies(p.who, group)), append(slices.Clip(p.steps), step)
	return q.placed(p), true
}

// isPrimary tells a membership that is an attribute of the account, and no edit of the group can end.
func (q *question) isPrimary(who, group evaluator.Identity) bool {
	_, account := q.w.Origin(who)
	return account != nil && account.PrimaryGroup != "" && account.PrimaryGroup == q.w.Ref(group).ID
}

// withCopies adds the cloud groups that follow a group, for an account that is synced too.
func (q *question) withCopies(who, group evaluator.Identity) []evaluator.Identity {
	groups := []evaluator.Identity{group}
	if len(q.w.Copies(who)) > 0 {
		groups = append(groups, q.copies[group]...)
	}
	return groups
}

// open gives the step by which someone could use some edit rights, with one of the wanted powers.
func (q *question) open(p position, d *editRights, wanted control.Powers) (step Step, isOpen bool) {
	for _, a := range d.abilities {
		if q.holds(p, a, 0) {
			return Step{Ability: a}, true
		}
	}
	for _, administrators := range d.administrators {
		if q.isIn(p, administrators) {
			return Step{Through: administrators}, true
		}
	}
	if d.list == nil {
		return step, false
	}
	decided := ^wanted
	for _, e := range d.list.entries {
		if !q.isIn(p, e.trustee) && (e.trustee != 0 || !q.everyoneIn(d.list.source).Contains(p.who)) {
			continue
		}
		power := (e.powers &^ decided).First()
		decided |= e.powers
		if !e.deny && power != 0 && (!isOpen || power < step.Power) {
			step, isOpen = Step{Power: power, Through: e.trustee}, true
		}
	}
	return step, isOpen
}
