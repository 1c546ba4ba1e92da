package names

import (
	"cmp"
	"slices"
	"strings"

	"permsync/directory"
	"permsync/internal/base/dn"
	"permsync/internal/core/state"
)

// query is a name as a person wrote it, with the source that stood in front of it, if one did.
type query struct {
	*Index
	source, name string
}

func (x *Index) parse(text string) query {
	prefix, rest, qualified := strings.Cut(text, ":")
	for _, source := range x.order {
		if qualified && strings.EqualFold(source, strings.TrimSpace(prefix)) {
			return query{x, source, strings.TrimSpace(rest)}
		}
	}
	return query{x, "", strings.TrimSpace(text)}
}

// Matching lists the principals that a name fits. The first way of naming that fits any decides.
func (x *Index) Matching(text string) []state.Ref {
	q := x.parse(text)
	for _, find := range []func() matches{q.bySID, q.byEarlierSID, q.byID, q.byWholeDN, q.byDomainAndName, q.byName, q.byDisplayName} {
		found := find().keep(q.isEligible)
		if len(found) > 0 {
			return preferred(found).refs()
		}
	}
	return nil
}

func (q query) isEligible(m match) bool {
	return (q.source == "" || m.Source == q.source) && m.Kind != directory.Contact
}

// sid is empty for a name that is none. Most are not, and a parser's error would be most of a look-up's time.
func (q query) sid() directory.SID {
	if len(q.name) < 2 || q.name[1] != '-' {
		return ""
	}
	sid, _ := directory.ParseSID(q.name)
	return sid
}

func (q query) bySID() matches {
	sid := q.sid()
	if sid == "" {
		return nil
	}
	return q.candidates(q.sids(), string(sid)).keep(func(m match) bool { return m.SID == sid })
}

func (q query) byEarlierSID() matches {
	sid := q.sid()
	if sid == "" {
		return nil
	}
	return q.candidates(q.sids(), string(sid)).keep(func(m match) bool {
		return slices.Contains(m.SIDHistory, sid) || m.SyncedFrom == sid
	})
}

func (q query) byID() (found matches) {
	const shortestGUID = 32
	id := directory.ID(q.name)
	if len(id) >= shortestGUID {
		guid, _ := directory.ParseGUID(q.name)
		id = cmp.Or(guid, id)
	}
	for _, source := range q.order {
		if p := q.sources[source].Find(id); p != nil {
			found = append(found, match{state.Ref{Source: source, ID: id}, p})
		}
	}
	return found
}

func (q query) byWholeDN() matches {
	if !strings.Contains(q.name, "=") {
		return nil
	}
	key := dn.Key(q.name)
	if found := q.byDN(key); len(found) > 0 {
		return found
	}
	// FreeIPA's copies for old clients are not read, and stand for their originals.
	return q.byDN(strings.Replace(key, ",cn=compat,", ",cn=accounts,", 1))
}

func (q query) byDomainAndName() matches {
	domain, account, qualified := strings.Cut(state.Fold(q.name), `\`)
	if !qualified {
		return nil
	}
	return q.candidates(q.names(), account).keep(func(m match) bool {
		builtin := m.SID.WellKnownName() != "" && (domain == "builtin" || domain == "nt authority")
		inDomain := state.Fold(m.Domain) == domain || state.Fold(m.Source) == domain || builtin
		return inDomain && answersTo(m.Principal, account)
	})
}

func (q query) byName() matches {
	name := state.Fold(q.name)
	return q.candidates(q.names(), name).keep(func(m match) bool { return answersTo(m.Principal, name) })
}

func (q query) byDisplayName() matches {
	name := state.Fold(q.name)
	return q.candidates(q.names(), name).keep(func(m match) bool { return state.Fold(m.DisplayName) == name })
}

func answersTo(p *directory.Principal, folded string) bool {
	return state.Fold(p.Name) == folded || state.Fold(p.UPN) == folded || state.Fold(p.SID.WellKnownName()) == folded
}

// StillCalled reports, without building a table, whether a name is plainly the principal's own.
func (x *Index) StillCalled(ref state.Ref, text string) bool {
	name := x.parse(text).name
	p := x.sources.Find(ref)
	withoutDomain := name[strings.IndexByte(name, '\\')+1:]
	return answersTo(p, state.Fold(withoutDomain)) || state.Fold(name) == state.Fold(string(p.ID))
}

// preferred drops cloud copies, stand-ins and the deleted where the real thing was found too.
func preferred(found matches) matches {
	if len(found) < 2 {
		return found
	}
	originals := map[directory.SID]bool{}
	for _, m := range found {
		originals[m.SID] = true
	}
	isNoCopy := func(m match) bool { return !IsCopy(m.Principal) || !originals[m.SyncedFrom] }
	isNoStandIn := func(m match) bool { return m.Traits&directory.StandIn == 0 }
	isLive := func(m match) bool { return m.Status&directory.Deleted == 0 }
	for _, isBetter := range []func(match) bool{isNoCopy, isNoStandIn, isLive, found.isNoPrivateGroup} {
		if better := slices.Clone(found).keep(isBetter); len(better) > 0 {
			found = better
		}
	}
	return found
}

// isNoPrivateGroup is false of the group that Unix gives a user alone, under the user's name.
func (m matches) isNoPrivateGroup(group match) bool {
	isOwner := func(user match) bool {
		holdsNobodyElse := len(group.Members) == 0 || len(group.Members) == 1 && group.Members[0] == user.Ref.ID
		return user.Kind.IsAccount() && user.Source == group.Source && strings.EqualFold(user.Name, group.Name) && holdsNobodyElse
	}
	return group.Kind != directory.Group || !slices.ContainsFunc(m, isOwner)
}
