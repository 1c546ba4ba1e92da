package authorship

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"permsync/directory"
	"permsync/evaluator"
	"permsync/internal/base/phrase"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/core/whatif"
	"permsync/internal/library/trail"
	"permsync/internal/words/explain"
	"permsync/internal/words/report"
)

// mostVisitsApart bounds how many visits one run judges. Beyond it, each group's are taken together.
const mostVisitsApart = 50

// Visit is memberships of one group that came and went between two reads, at about the same time.
// An absence is the reverse: they went and came back.
type Visit struct {
	source    string
	group     evaluator.Identity
	isAbsence bool
	stays     []stay
	until     time.Time
}

// stay is one member's part in a visit.
type stay struct {
	began, ended *Logged
	member       evaluator.Identity
}

// Visits must follow Match. It gives those that began after a time, and the events that are settled by it.
func (l *Log) Visits(after time.Time) (visits []*Visit, settled []*Logged) {
	var single []*Visit
	for key, events := range l.byTopic {
		if key.family != topicOf(trail.Joined, "", "").family {
			continue
		}
		for _, v := range l.visitsIn(key, events) {
			s := v.stays[0]
			s.began.Settled, s.ended.Settled, settled = true, true, append(settled, s.began, s.ended)
			if v.group != 0 && !s.began.At.Before(after) {
				single = append(single, v)
			}
		}
	}
	slices.SortFunc(single, func(a, b *Visit) int { return inOrder(a.stays[0].began, b.stays[0].began) })
	visits = joined(single, true)
	if len(visits) > mostVisitsApart {
		visits = joined(visits, false)
	}
	return visits, settled
}

func (l *Log) visitsIn(key topic, events []*Logged) (visits []*Visit) {
	// Windows logs no removal for a member that is deleted.
	if last := events[len(events)-1]; last.Action == trail.Joined {
		deletions := l.byTopic[topicOf(trail.Deleted, "", key.subject)]
		if i := slices.IndexFunc(deletions, func(e *Logged) bool { return inOrder(e, last) > 0 }); i >= 0 {
			events = append(slices.Clip(events), deletions[i])
		}
	}
	if len(events) < 2 {
		return nil
	}

	group, member := identify(l.After, l.source, key.container), identify(l.After, l.source, key.subject)
	if !l.After.Node(group).Group {
		group = 0
	}
	isMember := member != 0 && slices.Contains(l.After.Node(group).Members, member)
	for i := 0; i+1 < len(events); i++ {
		began, ended := events[i], events[i+1]
		isDeletion := ended.Action == trail.Deleted
		if began.spent || began.Settled || began.Action == ended.Action || !isDeletion && (ended.spent || ended.Settled) {
			continue
		}
		// The state that it ended in must be one that a read has seen, and no run may have seen a change that could be this.
		isAbsence := began.Action == trail.Left
		isOver := isMember == isAbsence || slices.ContainsFunc(events[i+2:], func(e *Logged) bool { return e.spent && e.Action == began.Action })
		if isOver && l.doubted[key].Before(began.At) {
			visits = append(visits, &Visit{l.source, group, isAbsence, []stay{{began, ended, member}}, ended.At})
			i++
		}
	}
	return visits
}

// joined makes one of the visits to a group, or of those that overlap.
func joined(visits []*Visit, onlyOverlapping bool) (result []*Visit) {
	type place struct {
		group     evaluator.Identity
		isAbsence bool
	}
	latest := map[place]*Visit{}
	for _, v := range visits {
		open := latest[place{v.group, v.isAbsence}]
		if open == nil || onlyOverlapping && v.stays[0].began.At.After(open.until) {
			latest[place{v.group, v.isAbsence}], result = v, append(result, v)
			continue
		}
		open.stays = append(open.stays, v.stays...)
		if v.until.After(open.until) {
			open.until = v.until
		}
	}
	return result
}

// Group is what was visited.
func (v *Visit) Group() evaluator.Identity { return v.group }

// Setting gives what was so when the visit began and is no longer: other memberships that bear on it, and its accounts being active.
func (l *Log) Setting(v *Visit) (setting []state.Change) {
	w, visitors := l.After, map[evaluator.Identity]bool{}
	for _, s := range v.stays {
		if !visitors[s.member] {
			visitors[s.member], setting = true, append(setting, l.revival(s)...)
		}
	}
	hasAGroup := slices.ContainsFunc(v.stays, func(s stay) bool { return w.Node(s.member).Group })
	for key, events := range l.byTopic {
		next := slices.IndexFunc(events, func(e *Logged) bool { return inOrder(e, v.stays[0].began) >= 0 })
		if next < 0 || events[next].Action != trail.Left {
			continue
		}
		group, member := identify(w, l.source, key.container), identify(w, l.source, key.subject)
		isItsOwn := group == v.group && visitors[member]
		if member != 0 && w.Node(group).Group && !isItsOwn && (hasAGroup || visitors[member] || w.Node(member).Group) {
			joining, _ := whatif.Join(w, member, group) // one that cannot be in it adds nothing
			setting = append(setting, joining...)
		}
	}
	return setting
}

// revival makes an account active that has ended since the last read, or has been enabled for a while.
func (l *Log) revival(s stay) []state.Change {
	const ended = directory.Disabled | directory.Expired | directory.Deleted
	ref, account := l.After.Origin(s.member)
	if account == nil || account.Kind == directory.Group || account.Status&ended == 0 {
		return nil
	}
	former := l.Before.Sources.Find(ref)
	wasEnabled := slices.ContainsFunc(l.byTopic[topicOf(trail.Enabled, "", s.began.Subject)], func(e *Logged) bool {
		return e.Action == trail.Enabled
	})
	if former != nil && former.Status&ended != 0 && !wasEnabled {
		return nil
	}
	active := *account
	active.Status &^= ended
	return []state.Change{state.PrincipalChange(state.StatusFacet, ref, account, &active)}
}

// Replay gives the world as it was outside the visit, and the changes that the visit made to that.
func (v *Visit) Replay(w *model.World, setting []state.Change) (outside *model.World, changes []state.Change, err error) {
	members := make([]evaluator.Identity, len(v.stays))
	for i, s := range v.stays {
		members[i] = s.member
		if s.member == 0 && w.Ref(v.group).Source != "" {
			setting = append(setting, v.standIn(s))
		} else if !v.isAbsence {
			setting = append(setting, whatif.Leave(w, s.member, v.group)...)
		}
	}
	outside, err = w.Apply(setting)
	if err != nil {
		return nil, nil, err
	}

	done := map[evaluator.Identity]bool{0: true}
	for i, member := range members {
		member = cmp.Or(member, outside.Identity(v.standIn(v.stays[i]).Ref()))
		switch {
		case done[member]:
		case v.isAbsence:
			changes = append(changes, whatif.Leave(outside, member, v.group)...)
		default:
			joining, _ := whatif.Join(outside, member, v.group) // one that cannot be in it gained nothing
			changes = append(changes, joining...)
		}
		done[member] = true
	}
	return outside, changes, nil
}

// standIn creates a member that was gone before any read saw it.
func (v *Visit) standIn(s stay) state.Change {
	id := directory.ID("gone:" + s.began.Subject)
	account := &directory.Principal{ID: id, Kind: directory.User, Name: cmp.Or(s.began.SubjectName, string(s.began.Subject))}
	if strings.HasPrefix(string(s.began.Subject), inDoubt) {
		account.Name = "whoever was then called " + account.Name
	}
	return state.PrincipalChange(state.ExistenceFacet, state.Ref{Source: v.source, ID: id}, nil, account)
}

// Tell makes a cause of the visit from those of its changes. It is false where it moved nothing, and for an absence that gave nothing.
func (l *Log) Tell(v *Visit, ofChanges []report.Cause) (report.Cause, bool) {
	cause := report.Cause{Kind: report.CameAndWent, State: report.CauseOver, Source: v.source, Until: v.until}
	for _, part := range ofChanges {
		cause.Rows = append(cause.Rows, part.Rows...)
		cause.Gain, cause.Loss = cmp.Or(cause.Gain, part.Gain), cmp.Or(cause.Loss, part.Loss)
		cause.Summarised = cause.Summarised || part.Summarised
	}
	cause.PeopleGained, cause.PeopleLost = report.CountPeople(ofChanges)

	var edits []report.Edit
	var members []string
	var longest time.Duration
	for _, s := range v.stays {
		standIn := v.standIn(s)
		member := report.Person{ID: standIn.Ref().String(), Name: v.source + ":" + standIn.Is.Name}
		if s.member != 0 {
			member = explain.Person(l.After, s.member)
		}
		edits = append(edits, report.Edit{Subject: member.Name, SubjectID: member.ID, Credit: l.credit(s.began)})
		members, longest = append(members, member.Name), max(longest, s.ended.At.Sub(s.began.At))
	}
	cause.SetEdits(edits, len(edits))
	cause.Summary = v.summary(members, l.After.Name(v.group), longest)
	if cause.PeopleGained == 0 && !v.isAbsence && slices.ContainsFunc(v.stays, l.isGone) {
		cause.Summary += "; what that gave is not known, since the account's other groups are not"
		return cause, true
	}
	return cause, cause.PeopleGained > 0 || !v.isAbsence && cause.PeopleLost > 0
}

func (l *Log) isGone(s stay) bool {
	_, account := l.After.Origin(s.member)
	return s.member == 0 || account != nil && account.Status&directory.Deleted != 0
}

func (v *Visit) summary(members []string, group string, longest time.Duration) string {
	slices.Sort(members)
	members = slices.Compact(members)
	was, length := "was", phrase.Duration(longest)
	if len(members) > 1 {
		was = "were"
	}
	if len(v.stays) > 1 {
		length = "up to " + length
	}
	if v.isAbsence {
		return fmt.Sprintf("for %[4]s between two reads, %[1]s %[2]s taken out of %[3]s", phrase.Few(members, 3), was, group, length)
	}
	return fmt.Sprintf("for %[4]s between two reads, %[1]s %[2]s added to %[3]s", phrase.Few(members, 3), was, group, length)
}
