package authorship

import (
	"cmp"
	"slices"
	"time"

	"permsync/directory"
	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/library/trail"
	"permsync/internal/words/explain"
	"permsync/internal/words/report"
)

// Logged is an event as it is kept.
type Logged struct {
	trail.Event
	// Order tells apart events of the same time, by their place in the log.
	Order int64 `json:"order"`
	// Settled says that it is no part of a membership that has yet to be reported as come and gone.
	Settled bool `json:"settled,omitempty"`
	// spent says that it is what some run has seen.
	spent bool
}

func inOrder(a, b *Logged) int { return cmp.Or(a.At.Compare(b.At), cmp.Compare(a.Order, b.Order)) }

// latest is as late as it can have been, where the log has only whole seconds.
func (e *Logged) latest() time.Time {
	if e.At.Nanosecond() == 0 {
		return e.At.Add(time.Second)
	}
	return e.At
}

// topic is what an event is about, whichever way it went.
type topic struct {
	family             trail.Action
	container, subject trail.Handle
}

func topicOf(action trail.Action, container, subject trail.Handle) topic {
	return topic{max(action, action.Opposite()), container, subject}
}

// Log is the recent events of one source.
type Log struct {
	Worlds
	source  string
	byTopic map[topic][]*Logged
	// doubted gives the end of the last sighting that has found no event.
	doubted map[topic]time.Time
}

// NewLog indexes some events.
func (w Worlds) NewLog(source string, events []*Logged) *Log {
	l := &Log{Worlds: w, source: source, byTopic: map[topic][]*Logged{}, doubted: map[topic]time.Time{}}
	for _, e := range slices.SortedFunc(slices.Values(events), inOrder) {
		key := topicOf(e.Action, e.Container, e.Subject)
		l.byTopic[key] = append(l.byTopic[key], e)
	}
	return l
}

func (s *Sighting) topics() (topics []topic) {
	for _, container := range s.Containers {
		for _, subject := range s.Subjects {
			topics = append(topics, topicOf(s.Action, container, subject))
		}
	}
	return topics
}

// about gives, in order, the events about the fact of some sightings.
func (l *Log) about(sightings ...*Sighting) (events []*Logged) {
	seen := map[topic]bool{}
	for _, s := range sightings {
		for _, key := range s.topics() {
			if !seen[key] {
				seen[key], events = true, append(events, l.byTopic[key]...)
			}
		}
	}
	slices.SortFunc(events, inOrder)
	return events
}

// Stamp gives sightings their times, where the events are a directory's stamps.
func (l *Log) Stamp(sightings []*Sighting) {
	for _, s := range sightings {
		for _, e := range l.about(s) {
			if e.Action == s.Action && s.admits(e.At) {
				s.Stamp = e.At
			}
		}
	}
}

// Match credits the sightings, which must be in the order of their runs, and gives those whose credit has changed.
// The log must have every event since from; an older sighting only takes up its event.
func (l *Log) Match(sightings []*Sighting, from time.Time) (changed []*Sighting) {
	byFact := map[string][]*Sighting{}
	for _, s := range sightings {
		byFact[s.Fact] = append(byFact[s.Fact], s)
	}
	for _, ofOneFact := range byFact {
		events := l.about(ofOneFact...)
		for i, s := range ofOneFact {
			var event *Logged
			unused := events
			event, events = pick(events, s, ofOneFact[i+1:])
			if !explains(unused[:len(unused)-len(events)], event, s) {
				event = nil
			}
			credit := l.take(event, s)
			isSame := credit.At.Equal(s.Edit.At) && (credit.By == nil) == (s.Edit.By == nil) && (credit.By == nil || credit.By.ID == s.Edit.By.ID)
			if !isSame && !s.Since.Add(-Slack).Before(from) {
				s.Edit.Credit, changed = credit, append(changed, s)
			}
		}
	}
	return changed
}

func (l *Log) take(event *Logged, s *Sighting) report.Credit {
	if event == nil {
		for _, key := range s.topics() {
			l.doubted[key] = s.Until
		}
		return report.Credit{}
	}
	event.spent = true
	return l.credit(event)
}

// credit names an event's author as the reports name people.
func (l *Log) credit(e *Logged) report.Credit {
	credit := report.Credit{At: e.At}
	name := cmp.Or(e.Actor.Name, directory.SID(e.Actor.ID).WellKnownName(), string(e.Actor.ID))
	if name != "" {
		credit.By = &report.Author{Name: name, ID: string(e.Actor.ID)}
	}
	for _, in := range []*model.World{l.Before, l.After} {
		actor := identify(in, l.source, e.Actor.ID)
		if actor == 0 || in.Node(actor).Group {
			continue
		}
		person := explain.Person(in, actor)
		credit.By = &report.Author{Name: person.Name, ID: person.ID}
		credit.SelfAdded = e.Action == trail.Joined && l.wasInSubject(in, actor, e)
	}
	credit.SelfAdded = credit.SelfAdded || e.Action == trail.Joined && e.Actor.ID == e.Subject
	return credit
}

// wasInSubject is false where the actor may have come into a group only after they had nested it.
func (l *Log) wasInSubject(w *model.World, actor evaluator.Identity, e *Logged) bool {
	subject := identify(w, l.source, e.Subject)
	if subject == actor || !w.Model.Contains(subject, actor) {
		return subject == actor
	}
	for key, events := range l.byTopic {
		last := events[len(events)-1]
		if last.Action != trail.Joined || inOrder(last, e) <= 0 {
			continue
		}
		if w.Model.Contains(subject, identify(w, l.source, key.container)) && w.Model.Contains(identify(w, l.source, key.subject), actor) {
			return false
		}
	}
	return true
}

// explains reports whether what one author has set, in some events, is the whole of an entry's change.
func explains(events []*Logged, picked *Logged, s *Sighting) bool {
	if picked == nil || picked.Sets == nil {
		return true
	}
	var set trail.Settings
	for _, e := range events {
		if e.Actor.ID == picked.Actor.ID && e.Sets != nil && s.admits(e.At) {
			set = set.Then(*e.Sets)
		}
	}
	return s.Set.Without(set) == trail.Settings{} && s.Cleared.Without(*picked.Sets) == s.Cleared
}

// pick finds the event that left a fact as a run saw it, or nil if that is in any doubt. It gives
// the events that are left for the later sightings.
func pick(events []*Logged, s *Sighting, later []*Sighting) (picked *Logged, rest []*Logged) {
	before := slices.IndexFunc(events, func(e *Logged) bool { return e.latest().After(s.Until) })
	if before < 0 {
		before = len(events)
	}
	fits := func(i int) bool {
		return i >= 0 && i < len(events) && events[i].Action == s.Action && s.admits(events[i].At)
	}

	// The last event before the read decides, if it is surely after the read before.
	last, next := before-1, before
	if last >= 0 && !events[last].At.Before(s.Since) {
		if !fits(last) || hasRival(events[:last], events[last], s) {
			return nil, events[before:]
		}
		return events[last], events[before:]
	}
	// Otherwise the clocks may differ, either way.
	nextFits := fits(next) && (len(later) == 0 || !events[next].At.After(later[0].Until))
	switch {
	case fits(last) && nextFits && events[last].Actor.ID != events[next].Actor.ID:
		return nil, events[next+1:]
	case fits(last) && !hasRival(events[:last], events[last], s):
		return events[last], events[before:]
	case nextFits && !hasRivalAfter(events[next+1:], events[next], s):
		return events[next], events[next+1:]
	default:
		return nil, events[before:]
	}
}

// hasRival reports whether someone else did the same just before, with no undoing in between.
func hasRival(earlier []*Logged, e *Logged, s *Sighting) bool {
	backwards := slices.Clone(earlier)
	slices.Reverse(backwards)
	return hasRivalAfter(backwards, e, s)
}

func hasRivalAfter(others []*Logged, e *Logged, s *Sighting) bool {
	for _, other := range others {
		if other.Action != e.Action || !s.admits(other.At) {
			return false
		}
		if other.Actor.ID != e.Actor.ID {
			return true
		}
	}
	return false
}
