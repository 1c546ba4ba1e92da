package devops

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
)

const (
	maxPages = 100_000
	// lookupBatch keeps the address short; about 50 descriptors are too many.
	lookupBatch = 10
	preview1    = "-preview.1"
)

// fetcher reads a live server. Each response takes the same way as a saved one.
type fetcher struct {
	*Importer
	*organisation
	ctx      context.Context
	progress func(int)
	save     func(what string, body []byte) error
	calls    int
}

func (im *Importer) fetch(ctx context.Context, o *organisation, progress func(int), save func(string, []byte) error) error {
	f := &fetcher{Importer: im, organisation: o, ctx: ctx, progress: progress, save: save}
	for _, step := range []func() error{f.basics, f.accessLists, f.groups, f.objectNames, f.ownIdentity} {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

// get reads every page of a list.
func (f *fetcher) get(what string, request call, h hints) error {
	request.query = maps.Clone(request.query)
	seen := map[string]bool{}
	for range maxPages {
		reply, err := f.connection.do(f.ctx, request)
		if err != nil && len(seen) > 0 {
			return errors.New(err.Error()) // no longer a refusal that could be put up with: the list is cut
		} else if err != nil {
			return err
		}
		body := withHints(reply.Body, h)
		if err := errors.Join(f.take(body), f.save(what, body)); err != nil {
			return fmt.Errorf("%s: %w", request.path, err)
		}
		f.calls++
		f.progress(f.calls)
		var more struct{ ContinuationToken string }
		more.ContinuationToken = reply.Header.Get("X-MS-ContinuationToken")
		if more.ContinuationToken == "" && request.host == entitlementHost {
			_ = json.Unmarshal(reply.Body, &more) // null means the end
		}
		if more.ContinuationToken == "" {
			return nil
		} else if seen[more.ContinuationToken] {
			break
		}
		seen[more.ContinuationToken] = true
		if request.query == nil {
			request.query = url.Values{}
		}
		request.query.Set("continuationToken", more.ContinuationToken)
	}
	return fmt.Errorf("%s: the list does not end", request.path)
}

func withHints(body []byte, h hints) []byte {
	text, _ := json.Marshal(h) // only strings and a flag
	rest, isObject := strings.CutPrefix(strings.TrimSpace(string(body)), "{")
	if h == (hints{}) || !isObject || strings.TrimSpace(rest) == "}" {
		return body
	}
	return append(append(text[:len(text)-1], ','), rest...)
}

// optional puts up with a list that the server lacks or the token may not read.
func (f *fetcher) optional(what string, request call, h hints, without string) error {
	err := f.get(what, request, h)
	if !refusedWith(err, http.StatusUnauthorized, http.StatusForbidden, http.StatusNotFound) {
		return err
	}
	warning := fmt.Sprintf("the %s cannot be read, so %s; give the token the scope to read them", what, without)
	if refusedWith(err, http.StatusNotFound) {
		return nil
	}
	f.withheld[withheldList{what, h.ProjectID}] = true
	if !slices.Contains(f.warnings, warning) {
		f.warnings = append(f.warnings, warning)
	}
	return nil
}

func (f *fetcher) basics() error {
	if err := f.get("namespaces", call{path: "_apis/securitynamespaces"}, hints{}); err != nil {
		return err
	}
	return f.get("projects", call{path: "_apis/projects", query: url.Values{"$top": {"1000"}}}, hints{})
}

func (f *fetcher) accessLists() error {
	kinds := kindsOf(f.namespaces)
	for _, id := range slices.Sorted(maps.Keys(kinds)) {
		request, h := call{path: "_apis/accesscontrollists/" + id}, hints{NamespaceID: id}
		var err error
		switch kind := kinds[id]; {
		case !f.wants(kind):
		case isCore(kind):
			err = f.get("acls-"+kind, request, h)
		default:
			// Some namespaces are the server's own business, and are refused to anyone.
			if err = f.get("acls-"+kind, request, h); refusedWith(err, http.StatusBadRequest, http.StatusUnauthorized, http.StatusForbidden, http.StatusNotFound) {
				f.warnings, err = append(f.warnings, "the namespace "+kind+" cannot be read, and is left out"), nil
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (f *fetcher) groups() error {
	graph := func(path string) call {
		return call{host: identityHost, path: "_apis/graph/" + path, preview: preview1}
	}
	err := f.get("groups", graph("groups"), hints{})
	if refusedWith(err, http.StatusNotFound) && !f.connection.services {
		return f.crawlIdentities()
	}
	if err == nil {
		err = f.get("users", graph("users"), hints{})
	}
	if err == nil {
		err = f.optional("service-principals", graph("serviceprincipals"), hints{}, "they are shown by id")
	}
	for _, s := range slices.Clone(f.subjects) {
		// Directory groups come back cut short, so their own directories are asked.
		if err == nil && strings.HasPrefix(s.Descriptor, "vssgp.") {
			request := graph("memberships/" + s.Descriptor)
			request.query = url.Values{"direction": {"down"}}
			err = f.get("members", request, hints{MembersOf: s.Descriptor})
		}
	}
	if err == nil {
		err = f.optional("access-levels", call{host: entitlementHost, path: "_apis/userentitlements", preview: "-preview.3"}, hints{}, "everyone counts as Basic")
	}
	if err != nil {
		return err
	}
	known := newDirectory(f.organisation)
	return f.lookUp(slices.DeleteFunc(f.aclDescriptors(), func(d string) bool { return known.find(d) != nil }), "none")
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

func (f *fetcher) lookUp(descriptors []string, membership string) error {
	for batch := range slices.Chunk(descriptors, lookupBatch) {
		query := url.Values{"descriptors": {strings.Join(batch, ",")}, "queryMembership": {membership}}
		if err := f.get("identities", call{host: identityHost, path: "_apis/identities", query: query}, hints{AllMembers: membership == "direct"}); err != nil {
			return err
		}
	}
	return nil
}

// crawlIdentities finds Server's groups without the Graph API: every group is
// a member of its scope's Valid Users.
func (f *fetcher) crawlIdentities() error {
	for _, id := range slices.Sorted(maps.Keys(f.projects)) {
		query := url.Values{"searchFilter": {"General"}, "filterValue": {"[" + f.projects[id].Name + `]\Project Valid Users`}, "queryMembership": {"direct"}}
		if err := f.get("identities", call{path: "_apis/identities", query: query}, hints{AllMembers: true}); err != nil {
			return err
		}
	}
	asked, done := map[string]bool{}, 0
	for wanted := append(f.aclDescriptors(), groupType+aliasPrefix+validUsersSuffix); ; {
		for _, found := range f.identities[done:] {
			asked[found.Descriptor] = true
			if isServerGroup(found.Descriptor) {
				wanted = append(wanted, found.Members...)
			}
		}
		slices.Sort(wanted)
		done, wanted = len(f.identities), slices.DeleteFunc(slices.Compact(wanted), func(d string) bool { return asked[d] })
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
		if err := f.lookUp(groups, "direct"); err != nil {
			return err
		}
		if err := f.lookUp(others, "none"); err != nil {
			return err
		}
	}
}

// nameLists are the lists of a project that name the objects of some kinds.
var nameLists = []struct {
	kinds, what string
	call
}{
	{"git", "repositories", call{path: "git/repositories", query: url.Values{"includeHidden": {"true"}}}},
	{"area iteration", "areas", call{path: "wit/classificationnodes", query: url.Values{"$depth": {"14"}}}},
	// Without an order, the server refuses its own continuation token.
	{"build", "pipelines", call{path: "build/definitions", query: url.Values{"queryOrder": {"definitionNameAscending"}}}},
	{"release", "releases", call{host: releaseHost, path: "release/definitions"}},
	{"query", "queries", call{path: "wit/queries", query: url.Values{"$depth": {"2"}}}},
}

func (f *fetcher) objectNames() error {
	for _, id := range slices.Sorted(maps.Keys(f.projects)) {
		for _, names := range nameLists {
			names.path = id + "/_apis/" + names.path
			if slices.ContainsFunc(strings.Fields(names.kinds), f.wants) {
				if err := f.optional(names.what, names.call, hints{ProjectID: id}, "they are shown by id"); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func (f *fetcher) ownIdentity() error {
	if !f.Apply {
		return nil
	}
	return f.optional("connection-data", call{path: "_apis/connectionData", preview: "-preview"}, hints{}, "nobody is removed from a group")
}
