package explain

import (
	"fmt"
	"slices"
	"strings"

	"permsync/directory"
	"permsync/evaluator"
	"permsync/internal/base/phrase"
	"permsync/internal/core/model"
	"permsync/internal/core/names"
	"permsync/internal/core/state"
)

// maxGapsOfAKind keeps a directory full of orphans from drowning the report.
const maxGapsOfAKind = 20

// gaps gathers warnings by kind, the gravest kind first.
type gaps struct {
	*model.World
	unreadable, unresolved, unknownDomain, drifted, byHistory []string
}

// directoryGroup is an active group, in the source that it lives in.
type directoryGroup struct {
	*directory.Principal
	source string
	id     evaluator.Identity
}

// Gaps lists what the directories leave unclear, those of mapped groups first.
func Gaps(w *model.World) (warnings []string) {
	g := &gaps{World: w}
	isMapped := w.Mapped()
	var unmapped []directoryGroup
	for _, group := range g.groups() {
		if !isMapped(group.id) {
			unmapped = append(unmapped, group)
			continue
		}
		g.noteUnknownMembers(group)
		g.noteOddMembers(group)
		g.noteSyncDrift(group)
	}
	for _, group := range unmapped {
		g.noteOddMembers(group)
		g.noteSyncDrift(group)
	}
	g.noteUnknownDomains()
	for _, c := range w.Carriers() {
		if isMapped(c.Owner) {
			g.byHistory = append(g.byHistory, Carried(w, c))
		}
	}
	for _, list := range [][]string{g.unreadable, mismatches(w), g.unresolved, g.unknownDomain, g.drifted, g.byHistory} {
		if len(list) > maxGapsOfAKind {
			list = append(list[:maxGapsOfAKind], fmt.Sprintf("and %d more like the last", len(list)-maxGapsOfAKind))
		}
		warnings = append(warnings, list...)
	}
	return warnings
}

func (g *gaps) groups() (groups []directoryGroup) {
	for _, source := range g.Sources.Names() {
		for _, p := range g.Sources[source].Principals() {
			if p.Kind != directory.Group || p.Status != 0 {
				continue
			}
			ref := state.Ref{Source: source, ID: p.ID}
			id := g.Identity(ref)
			if g.Ref(id) == ref {
				groups = append(groups, directoryGroup{p, source, id})
			}
		}
	}
	return groups
}

func (g *gaps) noteUnknownMembers(group directoryGroup) {
	if group.Traits&directory.Unreadable != 0 {
		g.unreadable = append(g.unreadable, g.Name(group.id)+": its members cannot be read, so those last seen are kept")
	}
	if group.Traits&directory.Incomplete != 0 {
		g.unreadable = append(g.unreadable, g.Name(group.id)+": "+whyIncomplete(group.Principal))
	}
	if group.Traits&directory.StandIn != 0 {
		const gap = ": no source holds this directory group, so its members are missing from every answer; add its directory under sources"
		g.unreadable = append(g.unreadable, g.Name(group.id)+gap)
	}
}

func whyIncomplete(group *directory.Principal) string {
	sid := string(group.SID)
	isPrimary := strings.HasSuffix(sid, "-513") || strings.HasSuffix(sid, "-515") || strings.EqualFold(group.Name, "Domain Users")
	if isPrimary {
		return "it gives access, and is the primary group of accounts that no list of members shows; export primaryGroupID with the users"
	}
	return "it gives access, and may have members who are missing from every answer; its source's warning says why"
}

// noteOddMembers tells of the members that are not found, or are found only by an earlier SID.
func (g *gaps) noteOddMembers(group directoryGroup) {
	members := group.Members
	if len(members) == len(g.Node(group.id).Members) {
		// All were resolved, so only those listed by SID can be of interest.
		first, _ := slices.BinarySearch(members, "S-")
		last, _ := slices.BinarySearch(members, "T")
		members = members[first:last]
	}
	var lost []string
	for _, member := range members {
		id := g.Member(group.source, member)
		local := g.Sources[group.source].Find(member)
		switch {
		case local != nil && (id != 0 || local.Kind == directory.Contact):
		case local != nil:
			lost = append(lost, local.Domain+`\`+local.Name)
		case id == 0:
			lost = append(lost, strings.TrimPrefix(string(member), "dn:"))
		case g.isEarlierSID(member):
			gap := fmt.Sprintf("%s: the member %s is %s, matched by sIDHistory", g.Name(group.id), member, g.Name(id))
			g.byHistory = append(g.byHistory, gap)
		}
	}
	if lost != nil {
		count := phrase.Count(len(lost), "member", "members")
		gap := fmt.Sprintf("%s: %s cannot be resolved, and will count for nobody: %s", g.Name(group.id), count, phrase.Few(lost, 3))
		g.unresolved = append(g.unresolved, gap)
	}
}

func (g *gaps) isEarlierSID(member directory.ID) bool {
	_, match := g.Names.BySID(directory.SID(member))
	return match == names.ByHistory
}

func (g *gaps) noteUnknownDomains() {
	for id := range evaluator.Identity(g.IdentityIDs()) {
		if !strings.HasPrefix(string(g.Ref(id).ID), "name:") {
			continue
		}
		_, p := g.Origin(id)
		if p.Traits&directory.StandIn != 0 && p.Kind != directory.Group {
			const gap = `%s: no source holds the domain %s, so %[2]s\%s counts as one person even if it is a group`
			g.unknownDomain = append(g.unknownDomain, fmt.Sprintf(gap, g.Name(id), p.Domain, p.Name))
		}
	}
}

// noteSyncDrift compares a cloud group with its original.
func (g *gaps) noteSyncDrift(cloud directoryGroup) {
	if cloud.SyncedFrom == "" {
		return
	}
	ref, match := g.Names.BySID(cloud.SyncedFrom)
	if match != names.ByObjectSID {
		return
	}
	original := g.Identity(ref)
	var parts []string
	compare := func(in, notIn evaluator.Identity) {
		if only := g.accountsOnlyIn(in, notIn, ref.ID); only != nil {
			parts = append(parts, fmt.Sprintf("only %s has %s", g.Name(in), phrase.Few(only, 3)))
		}
	}
	compare(original, cloud.id)
	compare(cloud.id, original)
	if parts != nil {
		g.drifted = append(g.drifted, fmt.Sprintf("%s differs from its original: %s", g.Name(cloud.id), strings.Join(parts, "; ")))
	}
}

// accountsOnlyIn leaves out those whose primary group is the original, since Entra Connect does not sync that.
func (g *gaps) accountsOnlyIn(in, notIn evaluator.Identity, original directory.ID) (accounts []string) {
	others := slices.Sorted(slices.Values(g.Node(notIn).Members))
	for _, member := range g.Node(in).Members {
		_, inBoth := slices.BinarySearch(others, member)
		if inBoth || g.Node(member).Group {
			continue
		}
		_, p := g.Origin(member)
		if p.PrimaryGroup != original && g.Status(member)&directory.Deleted == 0 {
			accounts = append(accounts, g.Name(member))
		}
	}
	slices.Sort(accounts)
	return accounts
}

// Carried says that someone may have access by another's SID.
func Carried(w *model.World, c model.Carrier) string {
	const doubt = "%s has the SID of %s in its sIDHistory, and may have that one's access, which no answer counts"
	return fmt.Sprintf(doubt, w.Name(c.Identity), w.Name(c.Owner))
}
