package audit

import (
	"fmt"
	"slices"
	"strings"

	"permsync/directory"
	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/names"
	"permsync/internal/core/state"
)

// An account's token holds each SID in its sIDHistory, and with it whatever that SID is given.

const historyAdvice = "Nobody who reviews the group sees this. If it is meant, list them by their own SID; then clear the sIDHistory."

func (a *auditor) sidHistory() {
	hasSIDs, hasHistory := false, false
	for _, snapshot := range a.Sources {
		for _, p := range snapshot.Principals() {
			hasSIDs = hasSIDs || p.SID.IsGlobal() && p.Traits&directory.StandIn == 0
			hasHistory = hasHistory || len(p.SIDHistory) > 0
		}
	}
	if !hasSIDs {
		a.lacks("no source gives SIDs, as Active Directory does")
	}
	if !hasHistory {
		return
	}
	a.needEntries(state.Sensitive)
	for source, snapshot := range a.Sources {
		for _, p := range snapshot.Principals() {
			id := a.Identity(state.Ref{Source: source, ID: p.ID})
			a.listedByOldSID(id, p, snapshot)
		}
	}
	a.namedByOldSID()
	a.carriedSIDs()
}

func (a *auditor) byOldSID(sid directory.SID) evaluator.Identity {
	if !sid.IsGlobal() {
		return 0
	}
	if ref, match := a.Names.BySID(sid); match == names.ByHistory {
		return a.Identity(ref)
	}
	return 0
}

func (a *auditor) listedByOldSID(group evaluator.Identity, p *directory.Principal, snapshot *directory.Snapshot) {
	for _, listed := range p.Members {
		sid := directory.SID(listed)
		if member := a.byOldSID(sid); member != 0 && snapshot.Find(listed) == nil && a.leadsToPower(group) {
			a.addByHistory(member, group, sid)
		}
	}
}

// namedByOldSID finds the memberships and entries of a server, or of the policy, that name an earlier SID.
func (a *auditor) namedByOldSID() {
	for key, rule := range a.Rules {
		ref, _ := a.Rules.Principal(key.Who)
		written := string(ref.ID)
		if binding, isBound := a.Rules.Binding(key.Who); isBound {
			written = binding.Name[strings.LastIndexByte(binding.Name, ':')+1:]
		}
		sid, _ := directory.ParseSID(written)
		member := a.byOldSID(sid)
		entry, isEntry := rule.(state.EntryRule)
		switch object := a.Objects[key.Of]; {
		case member == 0:
		case key.Kind == state.KindMember && a.leadsToPower(a.GroupIdentity(key.Of)):
			a.addByHistory(member, a.GroupIdentity(key.Of), sid)
		case isEntry && object != nil && entry.Allow&object.Kind.Sensitive() != 0:
			a.addEntryByHistory(member, object, sid)
		}
	}
}

func (a *auditor) powerfulIn(id evaluator.Identity) []evaluator.Identity {
	return a.ByName(a.Model.Members(id).Intersection(a.withPower()))
}

func (a *auditor) addByHistory(member, group evaluator.Identity, sid directory.SID) {
	people := a.powerfulIn(member)
	if len(people) == 0 {
		return
	}
	a.add(finding{
		key: a.keyOf(member) + a.keyOf(group), subject: member, people: people, advice: historyAdvice,
		path:    slices.Concat(a.pathInto(people[0], member), a.pathToPower(group)),
		message: fmt.Sprintf("%s is in %s, which gives sensitive permissions, by the earlier SID %s", a.Name(member), a.Name(group), sid),
	})
}

func (a *auditor) addEntryByHistory(member evaluator.Identity, object *model.Object, sid directory.SID) {
	people := a.powerfulIn(member)
	if len(people) == 0 {
		return
	}
	a.add(finding{
		key: a.keyOf(member) + object.Key, scope: a.Scopes[object.Scope], subject: member, people: people, advice: historyAdvice,
		objects: []string{object.Name}, path: a.pathInto(people[0], member),
		message: fmt.Sprintf("%s has sensitive permissions on %s by the earlier SID %s", a.Name(member), object.Name, sid),
	})
}

// carriedSIDs finds the SID of something that is still there in another's history. No answer counts that access.
func (a *auditor) carriedSIDs() {
	for _, c := range a.Carriers() {
		people := a.ByName(a.ActiveMembers(c.Identity))
		if len(people) == 0 || !a.leadsToPower(c.Owner) {
			continue
		}
		a.add(finding{
			key: a.keyOf(c.Identity) + string(c.SID), subject: c.Identity, people: people, advice: historyAdvice,
			path: slices.Concat(a.pathInto(people[0], c.Identity), a.pathToPower(c.Owner)),
			message: fmt.Sprintf("%s has the SID of %s in its sIDHistory, and so may get its sensitive permissions, which no answer counts",
				a.Name(c.Identity), a.Name(c.Owner)),
		})
	}
}

// pathToPower gives the names up to the nearest identity that an entry gives a sensitive permission. It is empty if there is none.
func (a *auditor) pathToPower(from evaluator.Identity) []string {
	isGranted := func(id evaluator.Identity) bool { return a.sensitiveGrants()[id].Object != nil }
	return a.NamesAlong(a.Model.PathUntil(from, isGranted))
}

func (a *auditor) leadsToPower(id evaluator.Identity) bool { return len(a.pathToPower(id)) > 0 }

// findWithPower gives the people who hold any sensitive permission.
func (a *auditor) findWithPower() (people evaluator.People) {
	for h := range a.Differences(a.AllObjects(), (*model.Kind).Sensitive) {
		people = people.Union(h.Holders)
	}
	return people
}
