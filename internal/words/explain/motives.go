package explain

import (
	"slices"
	"sync"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/words/report"
)

// A write changes a server's group, and people want to know the change in the directory or the policy that it was made for.

func (cl *Classification) withMotives(motives map[state.RuleKey]report.Motive) *Classification {
	cl.motives = motives
	return cl
}

func (cl *Classification) labelOfMotive(motive report.Motive, change int) evaluator.Label {
	return cl.labelOf(Cause{Kind: motive.Kind, Source: motive.Source, summary: motive.Summary, approved: motive.Approved}, change)
}

// fileUnderMotive is for a change to a server's members.
func (cl *Classification) fileUnderMotive(i int, motive report.Motive, edit evaluator.Edit) filing {
	f := filing{label: cl.labelOfMotive(motive, i)}
	if !cl.knower(edit.Identity).Node(edit.Identity).Group {
		f.person = edit.Identity
	}
	cl.noteEdit(edit, f.label)
	return f
}

// Motives gives a look-up of the cause by which a member has joined a group in the impact, or left it, by any way.
// It gives the zero Motive where the impact has no such cause. For no impact there is no look-up.
func (im *Impact) Motives() func(group, member evaluator.Identity, joins bool) report.Motive {
	if im == nil {
		return nil
	}
	finder := sync.OnceValue(im.newMotiveFinder)
	return func(group, member evaluator.Identity, joins bool) report.Motive {
		return finder().find(group, member, joins)
	}
}

// Doubtful gives the people who have gained or lost by a correction, or under a motive. Nobody need have done that.
func (im *Impact) Doubtful() (doubtful evaluator.Tally) {
	isDoubtful := map[evaluator.Identity]bool{}
	for _, effect := range im.Effects {
		if c := im.causes[effect.Label]; c.Kind == report.Correction || c.summary != "" {
			for _, id := range slices.Concat(effect.Gained, effect.Lost) {
				isDoubtful[id] = true
			}
		}
	}
	if len(isDoubtful) == 0 {
		return doubtful
	}
	keep := func(id evaluator.Identity) bool { return isDoubtful[id] }
	return evaluator.Tally{Gained: im.Gained.Filter(keep), Lost: im.Lost.Filter(keep)}
}

// tie is a direct membership. One without a group stands for the member itself.
type tie struct{ group, member evaluator.Identity }

type motiveFinder struct {
	*Impact
	// changed gives the index of a change to each tie.
	changed   map[tie]int
	summaries map[evaluator.Label]string
}

func (im *Impact) newMotiveFinder() *motiveFinder {
	f := &motiveFinder{im, map[tie]int{}, map[evaluator.Label]string{}}
	for i := range im.Changes {
		if im.filed[i].label != evaluator.NoLabel {
			f.changed[tieOf(im.Before, &im.Changes[i])] = i
			f.changed[tieOf(im.After, &im.Changes[i])] = i
		}
	}
	delete(f.changed, tie{})
	return f
}

func tieOf(w *model.World, c *state.Change) tie {
	switch {
	case c.Facet == state.MemberFacet:
		return tie{w.Identity(c.Ref()), w.Member(c.Source, c.Member)}
	case c.Facet != state.RuleFacet:
		return tie{member: w.Identity(c.Ref())}
	case c.Rule.Kind == state.KindMember:
		return tie{w.GroupIdentity(c.Rule.Of), w.Subject(c.Rule.Who)}
	case c.Rule.Kind == state.KindManaged:
		return tie{member: w.GroupIdentity(c.Rule.Of)}
	case c.IsRebinding():
		return tie{member: w.Subject(c.Rule.Who)}
	default:
		return tie{}
	}
}

// find takes the first membership on the member's way into the group that has changed, or else the first of those on the way who has.
func (f *motiveFinder) find(group, member evaluator.Identity, joins bool) report.Motive {
	w := f.Before
	if joins {
		w = f.After
	}
	path := w.Model.Path(member, group)
	var ties []tie
	for i := 1; i < len(path); i++ {
		ties = append(ties, tie{path[i], path[i-1]})
	}
	for _, id := range slices.Concat([]evaluator.Identity{member}, path, []evaluator.Identity{group}) {
		ties = append(ties, tie{member: id})
	}
	for _, t := range ties {
		if i, isChanged := f.changed[t]; isChanged {
			return f.motiveOf(i)
		}
	}
	return report.Motive{}
}

func (f *motiveFinder) motiveOf(change int) report.Motive {
	label := f.merged(f.filed[change].label)
	c := f.causes[label]
	if f.summaries[label] == "" {
		f.summaries[label] = f.summary(f.withItsPeople(label))
	}
	return report.Motive{Kind: c.Kind, Source: c.Source, Summary: f.summaries[label], Deed: f.Changes[change].Deed()}
}

// withItsPeople gives a cause that moves no permission the people whom its changes concern, so that it can be worded.
func (im *Impact) withItsPeople(label evaluator.Label) *cause {
	own := *im.causes[label]
	if own.effect != nil {
		return &own
	}
	own.effect = &evaluator.Effect{}
	for _, f := range im.filed {
		if f.person != 0 && f.label == label {
			own.effect.Gained = append(own.effect.Gained, f.person)
		}
	}
	return &own
}
