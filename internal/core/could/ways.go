// Package could works out who lacks a permission and can give it to themselves, by
// changing a group's members or an object's entries. It does no I/O.
package could

import (
	"maps"
	"slices"
	"strings"

	"permsync/directory"
	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/names"
	"permsync/internal/core/state"
	"permsync/internal/library/control"
)

// Ways are a world's controls, joined to its identities. They serve one goroutine.
type Ways struct {
	w *model.World
	// lists go by group. Groups with the same entries share one.
	lists map[evaluator.Identity]*list
	// originals gives the on-premises group of each synced one, and copies the reverse.
	copies    map[evaluator.Identity][]evaluator.Identity
	originals map[evaluator.Identity]evaluator.Identity
	everyone  map[string]evaluator.People
}

type list struct {
	source  string
	entries []entry
	// unknown are the trustees that no source holds.
	unknown []directory.ID
	ways    []Way
}

// entry has no trustee where it is for everyone.
type entry struct {
	trustee evaluator.Identity
	powers  control.Powers
	deny    bool
}

// Way is the people whom one entry lets change a group.
type Way struct {
	// Trustee is 0 for everyone.
	Trustee evaluator.Identity
	Power   control.Powers
	People  evaluator.People
}

// In joins the controls of a world.
func In(w *model.World) *Ways {
	x := &Ways{
		w: w, lists: map[evaluator.Identity]*list{}, originals: map[evaluator.Identity]evaluator.Identity{},
		everyone: map[string]evaluator.People{}, copies: map[evaluator.Identity][]evaluator.Identity{},
	}
	shared := map[string]*list{}
	for ref, rule := range w.Controls.Lists {
		stored := rule.List
		for _, member := range w.Controls.Eligible[ref] {
			stored += control.List{{Trustee: member, Powers: control.EligibleMember}}.Store()
		}
		key := ref.Source + "\n" + string(stored)
		if shared[key] == nil {
			shared[key] = x.resolve(ref.Source, stored.List())
		}
		if group := w.Identity(ref); w.Node(group).State == evaluator.Active {
			x.lists[group] = shared[key]
		}
	}
	for source, snapshot := range w.Sources {
		for _, p := range snapshot.Principals() {
			if p.Kind != directory.Group || p.SyncedFrom == "" {
				continue
			}
			if original, match := w.Names.BySID(p.SyncedFrom); match == names.ByObjectSID {
				from, to := w.Identity(original), w.Identity(state.Ref{Source: source, ID: p.ID})
				x.originals[to], x.copies[from] = from, append(x.copies[from], to)
			}
		}
	}
	return x
}

// inEveryToken are the SIDs of anyone who reaches a domain controller: Everyone, Authenticated Users, Network and This Organization.
var inEveryToken = []directory.ID{control.Everyone, "S-1-5-11", "S-1-5-2", "S-1-5-15"}

func (x *Ways) resolve(source string, entries control.List) *list {
	l := &list{source: source}
	for _, e := range entries {
		trustees := x.bearers(source, e.Trustee)
		for _, trustee := range trustees {
			l.entries = append(l.entries, entry{trustee, e.Powers, e.Deny})
		}
		// The system's own SIDs are no accounts.
		sid := directory.SID(e.Trustee)
		isOfTheSystem := strings.HasPrefix(string(sid), "S-1-") && !sid.IsGlobal() && !strings.HasPrefix(string(sid), "S-1-5-32-")
		if trustees == nil && !isOfTheSystem {
			l.unknown = append(l.unknown, e.Trustee)
		}
	}
	return l
}

// bearers gives the identities that put a trustee into a token.
func (x *Ways) bearers(source string, trustee directory.ID) (found []evaluator.Identity) {
	if slices.Contains(inEveryToken, trustee) {
		return []evaluator.Identity{0}
	}
	sid := directory.SID(trustee)
	refs := x.w.Names.Bearers(sid)
	if refs == nil && x.w.Sources[source].Find(trustee) != nil {
		refs = []state.Ref{{Source: source, ID: trustee}}
	}
	for _, ref := range refs {
		// Every machine has the built-in groups, under the same SIDs.
		if id := x.w.Identity(ref); id != 0 && (sid.IsGlobal() || ref.Source == source) {
			found = append(found, id)
		}
	}
	return found
}

// everyoneIn gives the active people whom a source's entry for everyone is for.
func (x *Ways) everyoneIn(source string) evaluator.People {
	if people, known := x.everyone[source]; known {
		return people
	}
	included := make([]bool, x.w.IdentityIDs())
	for _, id := range x.w.Everyone(source) {
		included[id] = true
	}
	x.everyone[source] = x.w.Model.Active().Filter(func(id evaluator.Identity) bool { return included[id] })
	return x.everyone[source]
}

// Into gives the ways to change a group. Each of the people is in the first that serves them.
func (x *Ways) Into(group evaluator.Identity) []Way {
	l := x.lists[group]
	if l == nil {
		return nil
	}
	if l.ways != nil {
		return l.ways
	}
	l.ways = []Way{}
	// Those who can only add themselves come last, so that they hide no wider way.
	var served evaluator.People
	for _, power := range []control.Powers{
		control.AddAnyone, control.Own, control.RewriteList, control.TakeOwnership, control.EligibleOwner,
		control.AddSelf, control.EligibleMember,
	} {
		decided := served
		for _, e := range l.entries {
			if e.powers&power == 0 {
				continue
			}
			people := x.peopleOf(l, e).Without(decided)
			decided = decided.Union(people)
			if !e.deny && people.Len() > 0 {
				l.ways = append(l.ways, Way{e.trustee, power, people})
				served = served.Union(people)
			}
		}
	}
	return l.ways
}

func (x *Ways) peopleOf(l *list, e entry) evaluator.People {
	if e.trustee == 0 {
		return x.everyoneIn(l.source)
	}
	return x.w.ActiveMembers(e.trustee)
}

// leading gives the groups that lead into some others, each with the one that it leads to. A group
// leads into those that it is in, into its cloud copy, and into those whose members it can change.
func (x *Ways) leading(goals []evaluator.Identity, managers func(group evaluator.Identity) []evaluator.Identity) goalByGroup {
	found := goalByGroup{}
	// One goal is finished before the next, so that an earlier goal wins.
	for _, goal := range goals {
		for queue := []evaluator.Identity{goal}; len(queue) > 0; queue = queue[1:] {
			group := queue[0]
			if found[group] != 0 || !x.w.Node(group).Group {
				continue
			}
			found[group] = goal
			for _, member := range x.w.Node(group).Members {
				if x.w.Node(member).Group {
					queue = append(queue, member)
				}
			}
			queue = append(queue, x.originals[group])
			queue = append(queue, x.trusteesOf(group)...)
			if managers != nil {
				queue = append(queue, managers(group)...)
			}
		}
	}
	return found
}

// goalByGroup gives, for each group, the goal that it leads to.
type goalByGroup map[evaluator.Identity]evaluator.Identity

func (g goalByGroup) inOrder() []evaluator.Identity { return slices.Sorted(maps.Keys(g)) }

func (x *Ways) trusteesOf(group evaluator.Identity) (trustees []evaluator.Identity) {
	if l := x.lists[group]; l != nil {
		for _, e := range l.entries {
			trustees = append(trustees, e.trustee)
		}
	}
	return trustees
}

// Wanted lists the groups of a source whose controls matter: those that lead to a permission or to a Deny.
func (x *Ways) Wanted(source string) (groups []*directory.Principal) {
	influence := model.Influences(x.w)
	var goals []evaluator.Identity
	for id := range evaluator.Identity(x.w.IdentityIDs()) {
		if x.w.Node(id).Group && influence(id) != 0 {
			goals = append(goals, id)
		}
	}
	for _, group := range x.leading(goals, nil).inOrder() {
		ref, p := x.w.Origin(group)
		if ref.Source == source && isEditable(p) {
			groups = append(groups, p)
		}
	}
	return groups
}

// IsUnread tells a directory's group of which it is not known who can change it.
func (x *Ways) IsUnread(group evaluator.Identity) bool {
	ref, p := x.w.Origin(group)
	rule, isRead := x.w.Controls.Lists[ref]
	return p != nil && !state.IsImport(ref.Source) && isEditable(p) && (!isRead || rule.Unread)
}

// isEditable is false for a group that its source only refers to, such as Everyone.
func isEditable(p *directory.Principal) bool {
	isLogonGroup := p.DN == "" && p.SID != "" && !p.SID.IsGlobal() && !strings.HasPrefix(string(p.SID), "S-1-5-32-")
	return p.Status == 0 && p.Traits&directory.StandIn == 0 && !isLogonGroup
}
