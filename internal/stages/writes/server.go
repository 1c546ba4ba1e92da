package writes

import (
	"cmp"
	"maps"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/stages/enforced"
	"permsync/internal/words/explain"
	"permsync/internal/words/report"
)

// This file turns records into the writes of package enforced.

func (k Key) write(action Action) enforced.Write {
	return enforced.Write{Group: k.Group, Who: k.Who, Adds: action == Add}
}

func (k Key) rule() state.RuleKey { return state.MemberKey(k.Group, k.Who) }

func (a Action) opposite() Action {
	if a == Add {
		return Remove
	}
	return Add
}

// IsMember reports whether the server has the member, by the last read in a world and by what was written since.
func (r Record) IsMember(w *model.World) bool {
	return enforced.New(w, Records{r.Key: r}.Written()).Has(r.Group, r.Who)
}

// Written lists the writes that the servers have taken, and that no read has come after.
func (r Records) Written() (written []enforced.Write) {
	for key, record := range r {
		if record.Written.Action != "" {
			written = append(written, key.write(record.Written.Action))
		}
	}
	return written
}

// Due lists the writes that have yet to be made.
func (r Records) Due() (due []enforced.Write) {
	for key, record := range r {
		if record.DueAction() != "" {
			due = append(due, key.write(record.DueAction()))
		}
	}
	return due
}

// Motives gives the cause under which each due write is told.
func (r Records) Motives() map[state.RuleKey]report.Motive {
	motives := map[state.RuleKey]report.Motive{}
	for key, record := range r {
		motives[key.rule()] = record.motive()
	}
	return motives
}

// StepOfDue gives what the due writes among the records would do to the servers.
func (r Records) StepOfDue(servers *enforced.State) (explain.Step, error) {
	after, err := servers.After(nil, r.Due())
	if err != nil {
		return explain.Step{}, err
	}
	return StepBetween(servers, after, r.Motives())
}

// StepOfUntold gives what the writes that no report has told of have done to the servers.
func (r Records) StepOfUntold(servers *enforced.State) (explain.Step, error) {
	motives := map[state.RuleKey]report.Motive{}
	var undoing []enforced.Write
	for key, record := range r {
		if record.Written.Untold {
			motives[key.rule()] = record.Written.Motive
			undoing = append(undoing, key.write(record.Written.Action.opposite()))
		}
	}
	before, err := servers.After(nil, undoing)
	if err != nil {
		return explain.Step{}, err
	}
	return StepBetween(before, servers, motives)
}

// StepBetween leads from one enforced state to another.
func StepBetween(from, to *enforced.State, motives map[state.RuleKey]report.Motive) (explain.Step, error) {
	before, badBefore := from.Listed()
	after, badAfter := to.Listed()
	if err := cmp.Or(badBefore, badAfter); err != nil {
		return explain.Step{}, err
	}
	step := explain.OnServers(before, after)
	step.Motives = motives
	return step, nil
}

// UnshownMotives words the differences between two reads that may be no more than a server's lag behind a write.
func UnshownMotives(before, after Records) map[state.RuleKey]report.Motive {
	motives := map[state.RuleKey]report.Motive{}
	for key, was := range before {
		action := was.SentAction()
		switch {
		case action == "":
		case was.IsUnshown():
			motives[key.rule()] = report.Motive{Kind: kindOf(action), Summary: "a read now shows what permsync wrote to " + was.GroupName}
		case after[key].IsUnshown():
			summary := "a read does not show what permsync had just written to " + was.GroupName + "; the server may lag, or someone has undone it"
			motives[key.rule()] = report.Motive{Kind: kindOf(action.opposite()), Summary: summary}
		}
	}
	return motives
}

// Needed gives the writes that would take the servers from what one world's policy wants to what another's does.
// motives may be nil.
func Needed(from, to *model.World, servers *enforced.State, motives Motives) Records {
	was, is, needed := wishesOf(from), wishesOf(to), Records{}
	for _, group := range to.AllGroups() {
		if from == to || !group.Managed {
			continue
		}
		note := func(who state.Subject, id evaluator.Identity, action Action) {
			key := Key{group.Key, who}
			if servers.Has(key.Group, who) != (action == Add) {
				due := Due{Action: action, Motive: motives.of(to, key.Group, id, action)}
				needed[key] = Record{Key: key, GroupName: group.FullName, Stage: action.queuedStage(), Due: due}
			}
		}
		for who, id := range is.wanted(group.Key).identity {
			if !was.wants(Key{group.Key, who}, id) && !is.wanted(group.Key).unnamed[who] {
				note(who, id, Add)
			}
		}
		leaving := maps.Clone(was.wanted(group.Key).identity)
		if group.Exclusive && !was.isExclusive(group.Key) {
			for _, who := range group.OnServer {
				leaving[who] = to.Subject(who)
			}
		}
		for who, id := range leaving {
			if !is.wants(Key{group.Key, who}, id) {
				note(who, id, Remove)
			}
		}
	}
	return needed
}

// Motives gives the change by which a member has joined a group, or left it.
type Motives func(group, member evaluator.Identity, joins bool) report.Motive

func (m Motives) of(w *model.World, group string, member evaluator.Identity, action Action) report.Motive {
	if m == nil {
		return report.Motive{}
	}
	return m(w.GroupIdentity(group), member, action == Add)
}
