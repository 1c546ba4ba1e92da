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
	a.needEntries(nil)
	for source, snapshot := range a.Sources {
		for _, p := range snapshot.Principals() {
			id := a.Identity(state.Ref{Source: source, ID: p.ID})
			a.listedByOldSID(id, p, snapshot)
			a.carriedSIDs(id, p)
		}
	}
	a.namedByOldSID()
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
		if member := a.byOldSID(sid); member != 0 && snapshot.Find(listed) == nil && a.power().leads(group) {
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
		case key.Kind == state.KindMember && a.power().leads(a.GroupIdentity(key.Of)):
			a.addByHistory(member, a.GroupIdentity(key.Of), sid)
		case isEntry && object != nil && entry.Allow&object.Kind.Sensitive() != 0:
			a.addEntryByHistory(member, object, sid)
		}
	}
}

func (a *auditor) powerfulIn(id evaluator.Identity) []evaluator.Identity {
	return a.ByName(a.Model.Members(id).Intersection(a.power().holders))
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
func (a *auditor) carriedSIDs(carrier evaluator.Identity, p *directory.Principal) {
	for _, sid := range p.SIDHistory {
		ref, match := a.Names.BySID(sid)
		owner := a.Identity(ref)
		if match != names.ByObjectSID || owner == 0 || owner == carrier || !a.power().leads(owner) {
			continue
		}
		people := a.ByName(a.ActiveMembers(carrier))
		if len(people) == 0 {
			continue
		}
		a.add(finding{
			key: a.keyOf(carrier) + string(sid), subject: carrier, people: people, advice: historyAdvice,
			path: slices.Concat(a.pathInto(people[0], carrier), a.pathToPower(owner)),
			message: fmt.Sprintf("%s has the SID of %s in its sIDHistory, and so may get its sensitive permissions, which no answer counts",
				a.Name(carrier), a.Name(owner)),
		})
	}
}

func (a *auditor) pathToPower(from evaluator.Identity) []string {
	return append([]string{a.Name(from)}, a.paths().Names(a.paths().Until(from, a.power().isGranted))...)
}
