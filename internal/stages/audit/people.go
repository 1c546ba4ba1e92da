package audit

import (
	"fmt"
	"slices"
	"strings"

	"permsync/directory"
	"permsync/evaluator"
	"permsync/internal/base/phrase"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/words/report"
)

const mostAdministrators = 6

// eachAdministratorsGroup gives the people in each, without the service accounts.
func (a *auditor) eachAdministratorsGroup(look func(f finding)) {
	services := a.Model.Members(a.GroupIdentity(state.ServicesGroup))
	persons := a.Model.Active().Filter(a.isPerson)
	for _, scope := range a.AllScopes() {
		group := a.GroupIdentity(scope.Administrators)
		if group == 0 {
			continue
		}
		barred := a.Model.Members(a.GroupIdentity(state.BarredGroup(a.CollectionOf(scope).Key)))
		people := a.ActiveMembers(group).Without(services).Without(barred).Intersection(persons)
		f := finding{key: scope.Administrators, scope: scope, subject: group, people: a.ByName(people)}
		if len(f.people) > 0 {
			f.path = a.pathInto(f.people[0], group)
		}
		look(f)
	}
}

func (a *auditor) isPerson(id evaluator.Identity) bool {
	_, p := a.Origin(id)
	return p != nil && p.Kind == directory.User
}

func (a *auditor) manyAdministrators() {
	a.eachAdministratorsGroup(func(f finding) {
		if len(f.people) <= mostAdministrators {
			return
		}
		if !f.scope.IsProject() {
			f.severity = report.High
		}
		f.message = fmt.Sprintf("%s has %s, counted through every nesting", a.Name(f.subject), report.People(len(f.people)))
		f.advice = "Keep it to six or fewer. Take out the nested groups that are not meant to administer, and give the rest what they need."
		a.add(f)
	})
}

func (a *auditor) loneAdministrators() {
	a.eachAdministratorsGroup(func(f finding) {
		if len(f.people) != 1 {
			return
		}
		if !f.scope.IsProject() {
			f.severity = report.Medium
		}
		f.message = fmt.Sprintf("%s is the only person in %s", a.Name(f.people[0]), a.Name(f.subject))
		if a.mayHaveOthers(f.subject) {
			f.message += " who is known; there may be more"
		}
		f.advice = "Add a second person, so that it does not hang on one account."
		a.add(f)
	})
}

func (a *auditor) mayHaveOthers(group evaluator.Identity) bool {
	isInside := func(id evaluator.Identity) bool { return a.Model.Contains(group, id) }
	carriesIn := func(c model.Carrier) bool { return isInside(c.Owner) }
	return slices.ContainsFunc(a.PartlyKnown(), isInside) || slices.ContainsFunc(a.Carriers(), carriesIn)
}

// knowsGuests tells an account from Entra ID, directly or by way of an import. No other directory says who is a guest.
func knowsGuests(p *directory.Principal) bool {
	isInTheCloud := p.DN == "" && p.SID == "" && !strings.HasPrefix(string(p.ID), "name:")
	return p.Traits&directory.Guest != 0 || p.SyncedFrom != "" || p.Kind == directory.User && isInTheCloud
}

func (a *auditor) guests() {
	isGuest, canTell := map[evaluator.Identity]bool{}, false
	for source, snapshot := range a.Sources {
		for _, p := range snapshot.Principals() {
			canTell = canTell || knowsGuests(p)
			if p.Traits&directory.Guest != 0 || strings.Contains(p.UPN, "#EXT#") || strings.Contains(p.Name, "#EXT#") {
				isGuest[a.Identity(state.Ref{Source: source, ID: p.ID})] = true
			}
		}
	}
	if len(isGuest) == 0 {
		if !canTell {
			a.lacks("no source says who is a guest, as Entra ID does")
		}
		return
	}
	a.needEntries(state.Sensitive)
	guests := a.Model.Active().Filter(func(id evaluator.Identity) bool { return isGuest[id] })
	found, held := map[evaluator.Identity]*finding{}, map[evaluator.Identity][]string{}
	for h := range a.Differences(a.AllObjects(), (*model.Kind).Sensitive) {
		for id := range h.Holders.Without(h.Above).Intersection(guests).All() {
			if found[id] == nil {
				found[id] = &finding{key: a.keyOf(id), subject: id, people: []evaluator.Identity{id}, path: a.pathTo(id, h.Permission.Bit, h.Object)}
			}
			found[id].objects = append(found[id].objects, h.Object.Name)
			held[id] = append(held[id], a.named(h.Object, h.Permission.Bit)+" on "+h.Object.Name)
		}
	}
	for id, f := range found {
		f.objects = slices.Compact(f.objects)
		f.message = fmt.Sprintf("the guest %s has %s", a.Name(id), phrase.Few(held[id], 3))
		f.advice = "A guest's account is run by another organisation. " +
			"Take them out of the first group of the path, or give them an account of yours."
		a.add(*f)
	}
}

func (a *auditor) hasEnded(id evaluator.Identity) bool {
	node := a.Node(id)
	return node.State == evaluator.Inactive && !node.Group
}

// isInactive leaves out the accounts that a server alone lists, which have a check of their own.
func (a *auditor) isInactive(id evaluator.Identity) bool {
	return a.hasEnded(id) && !slices.ContainsFunc(a.Orphans(), func(o model.Orphan) bool { return o.Identity == id })
}

func (a *auditor) orphans() {
	if a.World != a.worlds.Servers {
		return
	}
	for _, orphan := range a.Orphans() {
		id := orphan.Identity
		path := a.Model.PathUntil(id, a.confers)
		if path == nil {
			continue
		}
		f := finding{key: a.keyOf(id), subject: id, people: []evaluator.Identity{id}, path: a.NamesAlong(path)}
		f.message = fmt.Sprintf("the server still lists %s, which %s no longer has", a.Name(id), orphan.Home)
		f.advice = "Nobody can sign in as it. Take it out of the server's groups and entries."
		if !a.hasEnded(id) {
			f.severity = report.Medium
			f.message = fmt.Sprintf("the server lists %s, which is not in what was read of %s", a.Name(id), orphan.Home)
			f.advice = "It counts as a person, since the read may be partial. If it was deleted, take it off the server. If not, widen the read."
		}
		a.add(f)
	}
}

const ifEnabledAgain = "They have no access now, and would get it back unnoticed if the account were enabled. "

func (a *auditor) inactiveAccounts() {
	for id := range evaluator.Identity(a.IdentityIDs()) {
		if a.Node(id).Group {
			a.inactiveIn(id)
		}
	}
	for _, o := range a.AllObjects() {
		for _, e := range a.Entries(o) {
			if e.Allow != 0 && a.isInactive(e.Identity) {
				a.add(finding{
					key: o.Key + a.keyOf(e.Identity), scope: a.Scopes[o.Scope], subject: e.Identity,
					people: []evaluator.Identity{e.Identity}, objects: []string{o.Name}, path: []string{a.Name(e.Identity)},
					message: fmt.Sprintf("%s is %s, and still has an entry on %s", a.Name(e.Identity), a.Status(e.Identity), o.Name),
					advice:  ifEnabledAgain + "Remove the entry.",
				})
			}
		}
	}
}

// inactiveIn leaves out a primary group, from which nobody can be removed.
func (a *auditor) inactiveIn(group evaluator.Identity) {
	ref, origin := a.Origin(group)
	if origin != nil && origin.SID.MeansEveryone() {
		return
	}
	var ended []evaluator.Identity
	for _, member := range a.Node(group).Members {
		if !a.isInactive(member) {
			continue
		}
		if _, p := a.Origin(member); origin == nil || p.PrimaryGroup != ref.ID {
			ended = append(ended, member)
		}
	}
	if ended == nil {
		return
	}
	above := a.Model.PathUntil(group, a.confers)
	if above == nil {
		return
	}
	slices.SortFunc(ended, func(x, y evaluator.Identity) int { return strings.Compare(a.Name(x), a.Name(y)) })
	ended = slices.Compact(ended)
	f := finding{key: a.keyOf(group), subject: group, people: ended, advice: ifEnabledAgain + "Take them out of that group."}
	f.path = append([]string{a.Name(ended[0])}, a.NamesAlong(above)...)
	f.message = fmt.Sprintf("%s still lists %s, which is %s", a.Name(group), a.Name(ended[0]), a.Status(ended[0]))
	if len(ended) > 1 {
		f.message = fmt.Sprintf("%s still lists %s accounts that are disabled, expired or deleted", a.Name(group), phrase.Number(len(ended)))
	}
	if security := a.SecurityGroup(group); security != nil {
		f.scope = a.Scopes[security.Scope]
	}
	a.add(f)
}

// confers tells a security group, or a directory group that has an entry of its own.
func (a *auditor) confers(id evaluator.Identity) bool {
	if group := a.SecurityGroup(id); group != nil {
		// Valid Users are reached only through another security group, which may be one that is not covered.
		return group.Role != state.Internal && group.Role != state.ValidUsers && a.covers(a.Scopes[group.Scope])
	}
	return a.withEntries()[id]
}

func (a *auditor) findWithEntries() map[evaluator.Identity]bool {
	allowed := map[evaluator.Identity]bool{}
	for _, o := range a.AllObjects() {
		for _, e := range a.Entries(o) {
			allowed[e.Identity] = allowed[e.Identity] || e.Allow != 0
		}
	}
	return allowed
}
