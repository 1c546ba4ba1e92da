package writes

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"permsync/internal/base/phrase"
	"permsync/internal/core/model"
	"permsync/internal/words/report"
)

// topic gathers the members of whom one sentence can be said.
type topic struct {
	group, scope string
	action       Action
	why          string
}

type topics struct {
	order []topic
	names map[topic][]string
}

func (t *topics) add(about topic, name string) {
	if t.names == nil {
		t.names = map[topic][]string{}
	}
	if t.names[about] == nil {
		t.order = append(t.order, about)
	}
	t.names[about] = append(t.names[about], name)
}

func (t *topics) who(about topic) string {
	return phrase.Few(slices.Sorted(slices.Values(t.names[about])), 3)
}

// notMade says that a write has not been made, and what that means.
func (t *topics) notMade(about topic, verb string) string {
	format := "removing %s from %s %s: %s. The server still has this membership"
	if about.action == Add {
		format = "adding %s to %s %s: %s. The server still lacks this membership"
	}
	return fmt.Sprintf(format, t.who(about), about.group, verb, about.why)
}

func (p *planner) topicOf(m *membership, why string) topic {
	return topic{m.GroupName, p.Accepted.Scopes[m.group.Scope].Name, m.Action, why}
}

// tell alerts each edit by someone else, and each write that has begun to wait, once.
func (p *planner) tell() {
	p.tellOfNewGroups()
	p.tellOfEdits()
	var waiting, begun topics
	for _, m := range p.due {
		if m.Waits == "" || m.Hold != 0 {
			continue
		}
		waiting.add(p.topicOf(m, m.Waits), m.Name)
		if m.Waits != p.Input.Records[m.Key].Waits {
			p.Writes = append(p.Writes, m.DescribeDue())
		}
		if m.Told || m.Waits == awaitsNextRead || m.Waits == awaitsFirstRead {
			continue
		}
		if m.Waits != revertIsOff { // the edit's own alert has said so
			begun.add(p.topicOf(m, m.Waits), m.Name)
		}
		m.Told = true
		p.Result.Records[m.Key] = m.Record
	}
	for _, about := range waiting.order {
		p.Warnings = append(p.Warnings, waiting.notMade(about, "waits"))
	}
	for _, about := range begun.order {
		p.Alerts = append(p.Alerts, report.Alert{Kind: report.AlertWriteWaiting, Scope: about.scope, Text: begun.notMade(about, "waits")})
	}
}

func (p *planner) tellOfEdits() {
	var edits topics
	for _, m := range p.edits {
		// An edit that the directories bear out is no one's mistake, and a hold tells of its own writes.
		if p.observed.wants(m.Key, m.id) != m.wanted || m.Hold != 0 || p.isNewlyManaged(m.Group) {
			continue
		}
		about := p.topicOf(m, editOutcome(m))
		about.action = Remove
		if m.wanted {
			about.action = Add
		}
		edits.add(about, m.Name)
	}
	for _, about := range edits.order {
		verb := editVerb(about.action, len(edits.names[about]))
		text := fmt.Sprintf("out-of-band edit: %s %s %s on the server; %s", edits.who(about), verb, about.group, about.why)
		p.Alerts = append(p.Alerts, report.Alert{Kind: report.AlertOutOfBand, Scope: about.scope, Text: text})
	}
}

// tellOfAdministrators alerts the additions that make an administrator, where the guard has not.
func (p *planner) tellOfAdministrators(unjudged []*membership) {
	var made topics
	administrations := map[string]*administration{}
	for _, m := range unjudged {
		if administrations[m.Source] == nil {
			administrations[m.Source] = p.administrationOf(m.Source, nil)
		}
		if m.Action == Add && !m.Reverts && administrations[m.Source].groups[m.Group] {
			made.add(p.topicOf(m, ""), m.Name)
		}
	}
	for _, about := range made.order {
		text := fmt.Sprintf("new administrator in %s: %s, whom the policy names and the server lacked", about.group, made.who(about))
		p.Alerts = append(p.Alerts, report.Alert{Kind: report.AlertAdministrator, Text: text})
	}
}

// editVerb says what someone did, given the action that would undo it.
func editVerb(undo Action, members int) string {
	switch {
	case undo == Add && members == 1:
		return "was taken out of"
	case undo == Add:
		return "were taken out of"
	case members == 1:
		return "is, against the policy, in"
	default:
		return "are, against the policy, in"
	}
}

func editOutcome(m *membership) string {
	switch {
	case !m.group.Exclusive:
		return "it is left so, since revert is off"
	case m.Waits != "":
		return "it is to be undone, but that waits"
	default:
		return "it is to be undone"
	}
}

// IsTrouble reports whether a queued write has failed or is behind, and nobody has been told.
func (r Record) IsTrouble() bool { return r.IsQueued() && (r.Failure != "" || r.Behind) && !r.Told }

// TroubleAlerts tells of queued writes that have failed or are behind, a group and a kind of write at a time.
func TroubleAlerts(accepted *model.World, troubled Records) (alerts []report.Alert) {
	var troubles topics
	lastFailure := map[topic]string{}
	for _, record := range troubled.InOrder() {
		about := topic{group: record.GroupName, action: record.DueAction()}
		if group := accepted.Groups[record.Group]; group != nil {
			about.scope = accepted.Scopes[group.Scope].Name
		}
		if record.Behind {
			about.why = unsafeAlone
		}
		troubles.add(about, record.Name)
		lastFailure[about] = record.Failure
	}
	for _, about := range troubles.order {
		if about.why == unsafeAlone {
			alerts = append(alerts, report.Alert{Kind: report.AlertWriteWaiting, Scope: about.scope, Text: troubles.notMade(about, "waits")})
			continue
		}
		withWhy := about
		withWhy.why = strings.TrimSuffix(lastFailure[about], ".")
		troubles.names[withWhy] = troubles.names[about]
		text := troubles.notMade(withWhy, "has failed") + ". It stays queued, and is tried again"
		alerts = append(alerts, report.Alert{Kind: report.AlertWriteFailed, Scope: about.scope, Text: text})
	}
	return alerts
}

// changedFrom lists the records that differ from earlier ones, with no stage for one that is gone.
func (r Records) changedFrom(earlier Records) []Record {
	changed := maps.Clone(r)
	maps.DeleteFunc(changed, func(key Key, record Record) bool { return earlier[key] == record })
	for key := range earlier {
		if _, kept := r[key]; !kept {
			changed[key] = Record{Key: key}
		}
	}
	return changed.InOrder()
}
