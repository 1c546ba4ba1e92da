package writes

import (
	"slices"
	"strings"

	"permsync/directory"
	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
)

// UsesGraph tells a group of Services, whose handle is a subject descriptor, from one of Server.
func UsesGraph(groupHandle string) bool { return strings.HasPrefix(groupHandle, "vssgp.") }

// wishes gives the members that a world's policy wants in each managed group.
type wishes struct {
	*model.World
	byGroup map[string]members
}

// members are a group's, by what its server calls them. A person whom the
// server cannot be told of is there under their own id.
type members struct {
	identity map[state.Subject]evaluator.Identity
	unnamed  map[state.Subject]bool
	has      map[evaluator.Identity]bool
}

func wishesOf(w *model.World) *wishes { return &wishes{w, map[string]members{}} }

// managed gives a group if the policy decides its members, or else nil.
func (w *wishes) managed(key string) *model.Group {
	if w.World == nil || w.Groups[key] == nil || !w.Groups[key].Managed {
		return nil
	}
	return w.Groups[key]
}

// isExclusive reports whether members that the policy does not list are removed.
func (w *wishes) isExclusive(key string) bool {
	group := w.managed(key)
	return group != nil && group.Exclusive
}

// wants reports whether the policy wants a member, who may go by another name in this world.
func (w *wishes) wants(key Key, id evaluator.Identity) bool {
	wanted := w.wanted(key.Group)
	return wanted.identity[key.Who] != 0 || wanted.has[id]
}

func (w *wishes) wanted(key string) members {
	if known, found := w.byGroup[key]; found {
		return known
	}
	wanted := members{map[state.Subject]evaluator.Identity{}, map[state.Subject]bool{}, map[evaluator.Identity]bool{}}
	w.byGroup[key] = wanted
	group := w.managed(key)
	if group == nil {
		return wanted
	}
	onServer := map[evaluator.Identity]state.Subject{}
	for _, who := range group.OnServer {
		onServer[w.Subject(who)] = who
	}
	for _, id := range w.identitiesFor(group) {
		who := onServer[id]
		// Someone meant to end this account. It may stay, but permsync does not let it in.
		if who == "" && !w.Node(id).Group && w.HasEndedSomewhere(id) {
			continue
		}
		if who == "" {
			who = w.nameOnServer(group, id)
		}
		if who == "" {
			who = w.SubjectOf(id)
			wanted.unnamed[who] = true
		}
		wanted.identity[who], wanted.has[id] = id, true
	}
	return wanted
}

// identitiesFor gives the groups and people that stand on the server for the policy's members.
func (w *wishes) identitiesFor(group *model.Group) (ids []evaluator.Identity) {
	for _, subject := range group.Members {
		id := w.Subject(subject)
		node := w.Node(id)
		switch {
		case id == 0 || w.isImported(group.Key, subject):
		case w.SecurityGroup(id) != nil || !group.Expanded && node.Group && node.State == evaluator.Active:
			ids = append(ids, id)
		default:
			ids = slices.AppendSeq(ids, w.ActiveMembers(id).All())
		}
	}
	return ids
}

// isImported tells a member that the server listed from one that the policy names.
func (w *wishes) isImported(group string, who state.Subject) bool {
	member, _ := w.Rules.Member(group, who)
	return member.Imported()
}

// nameOnServer gives what an import will call an identity once the server has it, or "".
func (w *wishes) nameOnServer(group *model.Group, id evaluator.Identity) state.Subject {
	if member := w.SecurityGroup(id); member != nil {
		if member.ServerID == "" {
			return ""
		}
		return state.ServerGroupSubject(member.Key)
	}
	for _, ref := range w.accountsOf(id) {
		p := w.Sources.Find(ref)
		_, notGUID := directory.ParseGUID(string(p.ID))
		inEntra := notGUID == nil && p.SID == "" && p.Status&directory.Deleted == 0
		switch {
		case UsesGraph(group.ServerID) && inEntra:
			return state.PrincipalSubject(state.Ref{Source: group.Import, ID: p.ID})
		case !UsesGraph(group.ServerID) && p.SID.IsGlobal():
			return state.PrincipalSubject(state.Ref{Source: group.Import, ID: directory.ID(p.SID)})
		}
	}
	return ""
}

// accountsOf gives a principal and its cloud copies.
func (w *wishes) accountsOf(id evaluator.Identity) []state.Ref {
	origin, p := w.Origin(id)
	if p == nil {
		return nil
	}
	return append([]state.Ref{origin}, w.Copies(id)...)
}

// Agreement tells whether the accepted and the observed state both call for a write.
type Agreement struct {
	accepted, observed *wishes
}

// NewAgreement takes two worlds of one family.
func NewAgreement(accepted, observed *model.World) Agreement {
	a := Agreement{wishesOf(accepted), wishesOf(observed)}
	if accepted == observed {
		a.observed = a.accepted
	}
	return a
}

// IsOf reports whether the agreement is that of these worlds.
func (a Agreement) IsOf(accepted, observed *model.World) bool {
	return a.accepted != nil && a.accepted.World == accepted && a.observed.World == observed
}

// CallsFor reports whether both states call for a record's write. For one that protects, the observed state is enough.
func (a Agreement) CallsFor(r Record) bool {
	id := a.accepted.wanted(r.Group).identity[r.Who]
	if id == 0 {
		id = a.accepted.Subject(r.Who)
	}
	if r.Protects {
		return a.observed.managed(r.Group) != nil && a.observed.wants(r.Key, id) == (r.DueAction() == Add)
	}
	for _, w := range []*wishes{a.accepted, a.observed} {
		group := w.managed(r.Group)
		if group == nil || w.wants(r.Key, id) != (r.DueAction() == Add) || r.Reverts && !group.Exclusive {
			return false
		}
	}
	return r.DueAction() == Remove || a.havePeopleAlike(id)
}

// havePeopleAlike is false of a group that would take a change that is kept out to the server with it.
func (a Agreement) havePeopleAlike(id evaluator.Identity) bool {
	if a.accepted == a.observed || !a.accepted.Node(id).Group || a.accepted.SecurityGroup(id) != nil {
		return true
	}
	accepted, observed := a.accepted.ActiveMembers(id), a.observed.ActiveMembers(id)
	return accepted.Len() == observed.Len() && accepted.Without(observed).Len() == 0
}

// Differing names the managed groups whose members differ between two worlds of one family.
func Differing(before, after *model.World) (groups []string) {
	was, is := wishesOf(before), wishesOf(after)
	for _, group := range after.AllGroups() {
		if was.managed(group.Key) == nil && is.managed(group.Key) == nil {
			continue
		}
		had, has := was.wanted(group.Key).has, is.wanted(group.Key).has
		same := len(had) == len(has) && was.isExclusive(group.Key) == is.isExclusive(group.Key)
		for id := range had {
			same = same && has[id] && !Agreement{was, is}.holdsUpNesting(group, id)
		}
		if !same {
			groups = append(groups, group.FullName)
		}
	}
	return groups
}

// holdsUpNesting reports whether a directory group is yet to be added, and waits because its people differ.
func (a Agreement) holdsUpNesting(group *model.Group, id evaluator.Identity) bool {
	isListed := func(who state.Subject) bool { return a.observed.Subject(who) == id }
	return !a.havePeopleAlike(id) && !slices.ContainsFunc(group.OnServer, isListed)
}
