package audit

import (
	"fmt"
	"slices"
	"strings"

	"permsync/directory"
	"permsync/evaluator"
	"permsync/internal/base/phrase"
	"permsync/internal/core/kinds"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/words/report"
)

// overriding are the permissions that bypass policies, rewrite history or manage permissions.
const overriding = kinds.BypassesReview | kinds.EditsPolicies | kinds.RewritesHistory | kinds.ManagesEntries | kinds.ManagesMembers

// A directory group is like everyone if it has this share of the active people, and at least so many.
const everyonePercent, everyoneLeast = 80, 50

var namesOfEveryone = []string{"everyone", "domain users", "all users", "all staff", "all employees", "all company", "authenticated users"}

func (a *auditor) findBroadGroups() (broad []evaluator.Identity) {
	for _, group := range a.AllGroups() {
		if group.Role == state.ValidUsers || strings.EqualFold(group.Name, "Contributors") || strings.EqualFold(group.Name, "Readers") {
			broad = append(broad, a.GroupIdentity(group.Key))
		}
	}
	active := a.Model.Active()
	least := max(everyoneLeast, active.Len()*everyonePercent/100)
	for id := range evaluator.Identity(a.IdentityIDs()) {
		if !a.Node(id).Group || a.SecurityGroup(id) != nil {
			continue
		}
		_, p := a.Origin(id)
		isByName := p.SID.MeansEveryone() || strings.HasSuffix(string(p.SID), "-513") || slices.Contains(namesOfEveryone, state.Fold(p.Name))
		if isByName || a.Model.CountIn(id, active) >= least {
			broad = append(broad, id)
		}
	}
	return broad
}

func (a *auditor) broadGroups() {
	a.needEntries(overriding)
	broad := a.findBroadGroups()
	inside := map[evaluator.Identity][]evaluator.Identity{}
	for _, o := range a.AllObjects() {
		powerful := o.Kind.With(overriding)
		for _, e := range a.Entries(o) {
			given := e.Allow & powerful
			if given == 0 {
				continue
			}
			if _, known := inside[e.Identity]; !known {
				inside[e.Identity] = a.widest(broad, e.Identity)
			}
			for _, group := range inside[e.Identity] {
				a.addBroadGroup(group, e.Identity, o, given)
			}
		}
	}
}

// widest gives the broad groups inside one that has an entry, without those inside another of them.
func (a *auditor) widest(broad []evaluator.Identity, holder evaluator.Identity) []evaluator.Identity {
	inside := slices.DeleteFunc(slices.Clone(broad), func(group evaluator.Identity) bool { return !a.Model.Contains(holder, group) })
	return slices.DeleteFunc(slices.Clone(inside), func(group evaluator.Identity) bool {
		return slices.ContainsFunc(inside, func(other evaluator.Identity) bool {
			return a.Model.Contains(other, group) && !a.Model.Contains(group, other)
		})
	})
}

func (a *auditor) addBroadGroup(group, holder evaluator.Identity, o *model.Object, given evaluator.Permissions) {
	// A group alone may not pass the gate that its people do.
	allowed, _ := a.Model.Plain(group, a.ObjectID(o))
	allowed |= a.Model.Effective(group, a.ObjectID(o))
	if given&allowed == 0 {
		return
	}
	members := a.ActiveMembers(group)
	var holders evaluator.People
	for _, p := range o.Kind.Permissions {
		if p.Bit&given&allowed != 0 {
			holders = holders.Union(a.Model.Holders(p.Bit, a.ObjectID(o)).Intersection(members))
		}
	}

	permissions := a.named(o, given&allowed)
	f := finding{
		key:   a.keyOf(group) + a.keyOf(holder) + o.Key + strings.Join(o.Kind.Names(given&allowed), ", "),
		scope: a.Scopes[o.Scope], subject: group,
		people: a.ByName(holders), objects: []string{o.Name}, path: a.pathInto(group, holder),
		message: fmt.Sprintf("%s (%s) has %s on %s", a.Name(group), report.People(holders.Len()), permissions, o.Name),
		advice:  "Give this to a small group of those who need it, and take it from the broad one.",
	}
	if holders.Len() == 0 && members.Len() > 0 {
		const inVain = "%s is allowed %s on %s. Something else stops each of its people now, but need not stop the next"
		f.severity, f.message = report.Low, fmt.Sprintf(inVain, a.Name(group), permissions, o.Name)
	}
	a.add(f)
}

// findBuildIdentities gives the build identities that a server has made, and whoever is among the build service accounts.
func (a *auditor) findBuildIdentities() evaluator.People {
	identities := a.Model.Active().Filter(func(id evaluator.Identity) bool {
		ref := a.Ref(id)
		if !state.IsImport(ref.Source) {
			return false
		}
		_, p := a.Origin(id)
		return p.Kind == directory.Service && strings.Contains(string(ref.ID), ":build:")
	})
	for _, group := range a.AllGroups() {
		if strings.EqualFold(group.Name, "Project Collection Build Service Accounts") {
			identities = identities.Union(a.ActiveMembers(a.GroupIdentity(group.Key)))
		}
	}
	return identities
}

func (a *auditor) buildIdentities() {
	identities := a.findBuildIdentities()
	if identities.Len() == 0 {
		a.lacks("no build identity is known, from an import or in Project Collection Build Service Accounts")
		return
	}
	a.needEntries(kinds.WritesCode)
	found := map[evaluator.Identity]*finding{}
	held := map[evaluator.Identity][]string{}
	for _, o := range a.AllObjects() {
		for id, given := range a.allowedHere(o, o.Kind.With(kinds.WritesCode), identities) {
			if found[id] == nil {
				found[id] = &finding{key: a.keyOf(id), subject: id, people: []evaluator.Identity{id}, path: a.pathTo(id, given, o)}
			}
			found[id].objects = append(found[id].objects, o.Name)
			held[id] = append(held[id], a.named(o, given)+" on "+o.Name)
		}
	}
	for id, f := range found {
		f.message = fmt.Sprintf("the build identity %s has %s", a.Name(id), phrase.Few(held[id], 3))
		if !a.withAccess().Contains(id) {
			f.message += ", by the entries. `check` finds a gate closed to it, which a server may open for its own identities"
		}
		f.advice = "Whoever can edit a pipeline can act as it. Let it only read, and have a pipeline that must write open a pull request."
		a.add(*f)
	}
}

// allowedHere gives what an object's own entries allow some accounts. The gates are left
// out, since a server lets its own identities through in ways that no ACL shows.
func (a *auditor) allowedHere(
	o *model.Object, wanted evaluator.Permissions, accounts evaluator.People,
) map[evaluator.Identity]evaluator.Permissions {
	allowed := map[evaluator.Identity]evaluator.Permissions{}
	for _, e := range a.Entries(o) {
		if e.Allow&wanted == 0 {
			continue
		}
		for id := range a.Model.Members(e.Identity).Intersection(accounts).All() {
			plain, _ := a.Model.Plain(id, a.ObjectID(o))
			if given := plain & e.Allow & wanted; given != 0 {
				allowed[id] |= given
			}
		}
	}
	return allowed
}
