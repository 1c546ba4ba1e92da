package importer

import (
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"permsync/internal/stages/devops/client"
)

// This file fetches the groups with their members.

// lookupBatch keeps the address short; about 50 descriptors are too many.
const lookupBatch = 10

func (f *fetcher) groups() error {
	err := f.run(job{what: "groups", call: client.Graph("groups")})
	if client.RefusedWith(err, http.StatusNotFound) && !f.Client.IsServices() {
		return f.crawlIdentities()
	}
	if err != nil {
		return err
	}
	return inTurn(f.accountsAndMembers, f.remainingMembers, f.strangers)
}

// ownGroups lists the server's own groups. Directory groups come back cut short, so their own directories are asked.
func (f *fetcher) ownGroups() (subjects []string) {
	for _, s := range f.subjects {
		if strings.HasPrefix(s.Descriptor, "vssgp.") && !s.Deleted {
			subjects = append(subjects, s.Descriptor)
		}
	}
	return subjects
}

func (f *fetcher) accountsAndMembers() error {
	entitlements := func(what, path, preview string) job {
		return job{what: what, call: client.Call{Host: client.EntitlementHost, Path: "_apis/" + path, Preview: preview}}
	}
	groupRules := entitlements(groupRules, "groupentitlements", "-preview.1")
	groupRules.hints.ListOf = groupRules.what
	serviceLevels := entitlements(serviceLevels, "serviceprincipalentitlements", "-preview.1")
	serviceLevels.hints.ListOf = serviceLevels.what
	jobs := []job{
		{what: "users", call: client.Graph("users")},
		f.optional(job{what: "service-principals", call: client.Graph("serviceprincipals")}, "they are shown by id"),
		f.optional(entitlements("access-levels", "userentitlements", ""), "everyone counts as Basic"),
		unmissed(groupRules),
		unmissed(serviceLevels),
	}
	var descriptors []string
	for _, subject := range f.ownGroups() {
		descriptors = append(descriptors, identityDescriptor(subject))
	}
	for _, batch := range lookUps(descriptors, "direct") {
		jobs = append(jobs, unmissed(batch))
	}
	return f.run(jobs...)
}

// remainingMembers asks one by one for the groups that the batches did not give.
func (f *fetcher) remainingMembers() error {
	listed := map[string]bool{}
	for descriptor, isListed := range f.listed {
		listed[strings.ToLower(descriptor)] = isListed
	}
	var jobs []job
	for _, subject := range f.ownGroups() {
		if listed[strings.ToLower(identityDescriptor(subject))] {
			continue
		}
		call := client.Graph("memberships/" + subject)
		call.Resource, call.Query = "memberships", url.Values{"direction": {"down"}}
		jobs = append(jobs, job{what: "members", call: call, hints: hints{MembersOf: subject}})
	}
	return f.run(jobs...)
}

// strangers looks up those whom an ACL or a group names, and no list has.
func (f *fetcher) strangers() error {
	named := f.aclDescriptors()
	for _, group := range f.identities {
		named = append(named, group.Members...)
	}
	slices.Sort(named)
	known := newDirectory(f.organisation)
	isKnown := func(descriptor string) bool { return known.find(descriptor) != nil }
	return f.run(lookUps(slices.DeleteFunc(slices.Compact(named), isKnown), "none")...)
}

func (f *fetcher) aclDescriptors() []string {
	found := map[string]bool{}
	for _, acls := range f.acls {
		for _, a := range acls {
			for descriptor := range a.Entries {
				found[descriptor] = true
			}
		}
	}
	return slices.Sorted(maps.Keys(found))
}

func lookUps(descriptors []string, membership string) (jobs []job) {
	for batch := range slices.Chunk(descriptors, lookupBatch) {
		query := url.Values{"descriptors": {strings.Join(batch, ",")}, "queryMembership": {membership}}
		call := client.Call{Host: client.IdentityHost, Path: "_apis/identities", Query: query}
		jobs = append(jobs, job{what: "identities", call: call, hints: hints{AllMembers: membership == "direct"}})
	}
	return jobs
}

// crawlIdentities finds Server's groups without the Graph API: every group is
// a member of its scope's Valid Users.
func (f *fetcher) crawlIdentities() error {
	var searches []job
	for _, id := range f.liveProjects() {
		validUsers := "[" + f.projects[id].Name + `]\Project Valid Users`
		query := url.Values{"searchFilter": {"General"}, "filterValue": {validUsers}, "queryMembership": {"direct"}}
		call := client.Call{Path: "_apis/identities", Query: query}
		searches = append(searches, job{what: "identities", call: call, hints: hints{AllMembers: true}})
	}
	if err := f.run(searches...); err != nil {
		return err
	}
	asked, done := map[string]bool{}, 0
	wanted := append(f.aclDescriptors(), groupType+aliasPrefix+validUsersSuffix)
	for {
		for _, found := range f.identities[done:] {
			asked[found.Descriptor] = true
			if isServerGroup(found.Descriptor) {
				wanted = append(wanted, found.Members...)
			}
		}
		slices.Sort(wanted)
		done = len(f.identities)
		wanted = slices.DeleteFunc(slices.Compact(wanted), func(d string) bool { return asked[d] })
		if len(wanted) == 0 {
			return nil
		}
		var groups, others []string
		for _, descriptor := range wanted {
			asked[descriptor] = true
			if isServerGroup(descriptor) {
				groups = append(groups, descriptor)
			} else {
				others = append(others, descriptor)
			}
		}
		if err := f.run(slices.Concat(lookUps(groups, "direct"), lookUps(others, "none"))...); err != nil {
			return err
		}
	}
}
