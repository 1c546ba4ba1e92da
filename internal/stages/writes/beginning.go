package writes

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"permsync/evaluator"
	"permsync/internal/base/phrase"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/words/report"
)

// What a group held before permsync began to manage it is nobody's edit. It is told once, in one alert for each server.

func (p *planner) isNewlyManaged(group string) bool {
	return p.manages(group) && p.before.managed(group) == nil
}

// beginning is what is found in the groups of one server that have just become managed.
type beginning struct {
	state.Management
	groups int
	// nested are the directory groups that those list, and followed the policy's members that reach the server in another way.
	nested, followed map[string]bool
	// others counts the other members that the policy does not list.
	others int
}

func (p *planner) tellOfNewGroups() {
	for _, source := range slices.Sorted(maps.Keys(p.Servers)) {
		b := beginning{nested: map[string]bool{}, followed: map[string]bool{}}
		for _, group := range p.Accepted.AllGroups() {
			if group.Import == source && p.isNewlyManaged(group.Key) {
				p.look(group, &b)
			}
		}
		maps.DeleteFunc(b.followed, func(name string, _ bool) bool { return b.nested[name] })
		if len(b.nested)+len(b.followed)+b.others > 0 {
			collection, _ := state.ImportedCollection(source)
			title := "what the guard can and cannot hold in " + collection
			p.Alerts = append(p.Alerts, report.Alert{Kind: report.AlertApplyBegun, Title: title, Text: b.words(collection)})
		}
	}
}

func (p *planner) look(group *model.Group, b *beginning) {
	w := p.Accepted
	isOfADirectory := func(id evaluator.Identity) bool { return w.Node(id).Group && w.SecurityGroup(id) == nil }
	b.Management = group.Management
	b.groups++
	for _, who := range group.OnServer {
		switch id := w.Subject(who); {
		case isOfADirectory(id):
			b.nested[w.Name(id)] = true
		case !p.accepted.wants(Key{group.Key, who}, id):
			b.others++
		}
	}
	for _, who := range group.Members {
		if id := w.Subject(who); isOfADirectory(id) && p.servers.Follows(id) {
			b.followed[w.Name(id)] = true
		}
	}
}

func (b beginning) words(collection string) string {
	few := func(names map[string]bool) string { return phrase.Few(slices.Sorted(maps.Keys(names)), 3) }
	lines := []string{fmt.Sprintf("permsync has begun to keep the members of %s in %s", phrase.Count(b.groups, "group", "groups"), collection)}
	if b.Expanded {
		lines = append(lines, "The guard can hold each person whom it adds or removes")
	}
	if len(b.nested) > 0 {
		lines = append(lines, "The server follows the directory groups that are nested there ("+few(b.nested)+
			"), so the guard can alert a change to them, and cannot hold it", b.remedy())
	}
	if len(b.followed) > 0 {
		lines = append(lines, "It cannot hold what the server gives "+few(b.followed)+" through other groups or entries; "+
			"give that to a group which the policy names instead")
	}
	if b.others > 0 {
		others := phrase.Count(b.others, "other member", "other members")
		fate := "They stay, since revert is off"
		if b.Exclusive {
			fate = "revert removes them"
		}
		lines = append(lines, "The policy does not list "+others+" of these groups", fate)
	}
	return strings.Join(lines, ". ")
}

func (b beginning) remedy() string {
	switch {
	case !b.Expanded:
		return "To change that, set members: people and revert: true"
	case b.Exclusive:
		return "That ends once revert has put the policy's people in their place"
	default:
		return "To change that, set revert: true, or take them out in the portal"
	}
}

// SweepAlert tells of the members who were there before revert was turned on, and whom it has removed.
func SweepAlert(swept Records) report.Alert {
	var removed topics
	for _, record := range swept.InOrder() {
		removed.add(topic{group: record.GroupName}, record.Name)
	}
	var parts []string
	for _, about := range removed.order {
		parts = append(parts, removed.who(about)+" from "+about.group)
	}
	const mostGroups = 10
	if rest := len(parts) - mostGroups; rest > 0 {
		parts = append(parts[:mostGroups], "and from "+phrase.Count(rest, "more group", "more groups"))
	}
	members := phrase.Count(len(swept), "member", "members")
	text := fmt.Sprintf("revert is on, and has removed %s that the policy does not list: %s", members, strings.Join(parts, "; "))
	return report.Alert{Kind: report.AlertRevertBegun, Title: "revert has removed " + members, Text: text}
}
