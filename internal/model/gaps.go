package model

import (
	"fmt"
	"slices"
	"strings"

	"permsync/directory"
	"permsync/evaluator"
	"permsync/internal/base/phrase"
	"permsync/internal/state"
)

// maxGapsOfAKind keeps a directory full of orphans from drowning the report.
const maxGapsOfAKind = 20

// Gaps lists what the directories leave unclear, those of mapped groups first.
func (w *World) Gaps() []string {
	var unresolved, byHistory, unknown, drifted, unreadable []string
	mapped := w.Mapped()
	for _, wanted := range []bool{true, false} {
		for _, source := range w.order {
			for _, p := range w.Sources[source].Principals() {
				if p.Kind != directory.Group || p.Status != 0 {
					continue
				}
				id := w.identities[source][p.ID]
				if w.origins[id] != (state.Ref{Source: source, ID: p.ID}) || mapped(id) != wanted {
					continue
				}
				lost, old := w.oddMembers(source, id, p)
				if lost != nil {
					unresolved = append(unresolved, fmt.Sprintf("%s: %s cannot be resolved, and will count for nobody: %s", w.Name(id), phrase.Count(len(lost), "member", "members"), phrase.Few(lost, 3)))
				}
				byHistory = append(byHistory, old...)
				if p.Traits&directory.Unreadable != 0 && wanted {
					unreadable = append(unreadable, w.Name(id)+": its members cannot be read, so those last seen are kept")
				}
				if p.Traits&directory.StandIn != 0 && wanted && strings.HasPrefix(source, state.ImportPrefix) {
					unreadable = append(unreadable, w.Name(id)+": no source holds this directory group, so its members are missing from every answer; add its directory under sources")
				}
				drifted = append(drifted, w.syncDrift(id, p)...)
			}
		}
	}
	for id, origin := range w.origins {
		if strings.HasPrefix(string(origin.ID), "name:") && w.Sources.Find(origin).Traits&directory.StandIn != 0 {
			p := w.Sources.Find(origin)
			unknown = append(unknown, fmt.Sprintf(`%s: no source holds the domain %s, so %s\%s counts as one person even if it is a group`, w.Name(evaluator.Identity(id)), p.Domain, p.Domain, p.Name))
		}
	}
	var gaps []string
	for _, list := range [][]string{unreadable, unresolved, unknown, drifted, byHistory} {
		if len(list) > maxGapsOfAKind {
			list = append(list[:maxGapsOfAKind], fmt.Sprintf("and %d more like the last", len(list)-maxGapsOfAKind))
		}
		gaps = append(gaps, list...)
	}
	return gaps
}

func (w *World) oddMembers(source string, id evaluator.Identity, group *directory.Principal) (unresolved, byHistory []string) {
	members := group.Members
	if len(members) == len(w.def.Nodes[id].Members) {
		// All were resolved, so only those listed by SID can be of interest.
		first, _ := slices.BinarySearch(members, "S-")
		last, _ := slices.BinarySearch(members, "T")
		members = members[first:last]
	}
	for _, member := range members {
		found, local := w.identities[source][member]
		switch p := w.Sources[source].Find(member); {
		case found != 0:
		case local && p.Kind != directory.Contact:
			unresolved = append(unresolved, p.Domain+`\`+p.Name)
		case local:
		case w.Member(source, member) == 0:
			unresolved = append(unresolved, strings.TrimPrefix(string(member), "dn:"))
		default:
			if _, match := w.BySID(directory.SID(member)); match == ByHistory {
				byHistory = append(byHistory, fmt.Sprintf("%s: the member %s is %s, matched by sIDHistory", w.Name(id), member, w.Name(w.Member(source, member))))
			}
		}
	}
	return unresolved, byHistory
}

// syncDrift compares a cloud group with its original. Entra Connect does not
// sync primary groups, so those memberships are left out.
func (w *World) syncDrift(id evaluator.Identity, group *directory.Principal) []string {
	if group.SyncedFrom == "" {
		return nil
	}
	ref, match := w.BySID(group.SyncedFrom)
	if match != ByObjectSID {
		return nil
	}
	original := w.Identity(ref)
	only := func(in, notIn evaluator.Identity) (names []string) {
		others := slices.Sorted(slices.Values(w.def.Nodes[notIn].Members))
		for _, member := range w.def.Nodes[in].Members {
			if _, both := slices.BinarySearch(others, member); !both && !w.def.Nodes[member].Group {
				if _, p := w.Origin(member); p.PrimaryGroup != ref.ID && w.Status(member)&directory.Deleted == 0 {
					names = append(names, w.Name(member))
				}
			}
		}
		slices.Sort(names)
		return names
	}
	var parts []string
	for _, pair := range [][2]evaluator.Identity{{original, id}, {id, original}} {
		if names := only(pair[0], pair[1]); names != nil {
			parts = append(parts, fmt.Sprintf("only %s has %s", w.Name(pair[0]), phrase.Few(names, 3)))
		}
	}
	if parts == nil {
		return nil
	}
	return []string{fmt.Sprintf("%s differs from its original: %s", w.Name(id), strings.Join(parts, "; "))}
}
