package importer

import (
	"context"
	"errors"
	"maps"
	"net/http"
	"net/url"
	"slices"

	"permsync/internal/base/httpretry"
	"permsync/internal/stages/devops/client"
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
	return inTurn(f.basics, f.accessLists, f.groups, f.objectLists, f.deepQueries, f.pipelinePermissions)
}

func inTurn(steps ...func() error) error {
	for _, step := range steps {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

// optional puts up with a list that the server lacks or the token may not read.
func (f *fetcher) optional(j job, without string) job {
	j.putUpWith = func(err error) error {
		switch {
		case client.RefusedWith(err, http.StatusNotFound):
			return nil
		case !client.RefusedWith(err, http.StatusUnauthorized, http.StatusForbidden):
			return err
		}
		f.withheld[projectList{j.what, j.hints.ProjectID}] = true
		f.warnOnce("the " + inWords(j.what) + " cannot be read, so " + without + "; give the token the scope to read them")
		return nil
	}
	return j
}

// dispensable is optional for a list that a read can do without, whatever the server refuses it for.
func (f *fetcher) dispensable(j job, without string) job {
	j = f.optional(j, without)
	ifForbidden := j.putUpWith
	j.putUpWith = func(err error) error {
		refusal, refused := errors.AsType[client.Refusal](err)
		if ifForbidden(err) == nil {
			return nil
		}
		if !refused {
			return err
		}
		// An old server answers so for what came after its time.
		if refusal.Status != http.StatusMethodNotAllowed && (refusal.Status != http.StatusBadRequest || f.Client.IsServices()) {
			f.warnOnce("the " + inWords(j.what) + " cannot be read (" + http.StatusText(refusal.Status) + "), so " + without)
		}
		return nil
	}
	return j
}

// unmissed is for a list whose absence is worth no warning.
func unmissed(j job) job {
	j.putUpWith = func(err error) error {
		if errors.As(err, new(client.Refusal)) {
			return nil
		}
		return err
	}
	return j
}

func (f *fetcher) basics() error {
	// The first request goes alone, so that a wrong password is tried only once.
	if err := f.run(job{what: "namespaces", call: client.Call{Path: "_apis/securitynamespaces"}}); err != nil {
		return err
	}
	deleted := client.Call{Path: "_apis/projects", Query: url.Values{"$top": {"1000"}, "stateFilter": {"deleted"}}}
	jobs := []job{
		{what: "projects", call: client.Call{Path: "_apis/projects", Query: url.Values{"$top": {"1000"}}}},
		unmissed(job{what: "deleted-projects", call: deleted}),
	}
	if f.FindSelf {
		self := job{what: "connection-data", call: client.Call{Path: "_apis/connectionData", Preview: "-preview"}}
		jobs = append(jobs, f.optional(self, "nobody is removed from a group"))
	}
	return f.run(jobs...)
}

func (f *fetcher) accessLists() error {
	kinds := kindsOf(f.namespaces)
	var jobs []job
	for _, id := range slices.Sorted(maps.Keys(kinds)) {
		kind := kinds[id]
		if !f.wants(kind) {
			continue
		}
		call := client.Call{Path: "_apis/accesscontrollists/" + id, Resource: "accesscontrollists"}
		j := job{what: "acls-" + kind, call: call, hints: hints{NamespaceID: id}}
		// Some namespaces are the server's own business, or are broken. One that could be read before is missed later.
		j.putUpWith = func(err error) error {
			if isEssential(kind) || !errors.As(err, new(client.Refusal)) && !errors.As(err, new(httpretry.NoAnswer)) {
				return err
			}
			f.warnf("the namespace %s cannot be read, and is left out", kind)
			f.unanswered[kind] = true
			return nil
		}
		jobs = append(jobs, j)
	}
	return f.run(jobs...)
}

// objectLists fetches what names the objects, and the branch policies.
func (f *fetcher) objectLists() error {
	kinds := slices.Collect(maps.Values(kindsOf(f.namespaces)))
	isRead := func(kind string) bool { return f.wants(kind) && slices.Contains(kinds, kind) }
	var jobs []job
	for _, l := range lists {
		if !slices.ContainsFunc(l.kinds, isRead) {
			continue
		}
		if l.ofCollection {
			jobs = append(jobs, f.listJob(l, ""))
			continue
		}
		for _, id := range f.liveProjects() {
			jobs = append(jobs, f.listJob(l, id))
		}
	}
	return f.run(jobs...)
}

func (f *fetcher) listJob(l list, project string) job {
	j := job{what: l.what, call: l.call, hints: hints{ProjectID: project, ListOf: l.what}, trim: keepNames}
	j.call.Resource, j.call.Path = l.call.Path, "_apis/"+l.call.Path
	if project != "" {
		j.call.Path = project + "/" + j.call.Path
	}
	switch {
	case l.what == branchPolicies:
		j.trim = nil
		return f.dispensable(j, "nothing new is known of which branches are protected")
	case l.isOfResources():
		return f.dispensable(j, "any that were not seen before are shown by id")
	default:
		return f.optional(j, "they are shown by id")
	}
}

// deepQueries opens the folders that lie deeper than one response goes.
func (f *fetcher) deepQueries() error {
	opened := map[string]bool{}
	for {
		var jobs []job
		for _, folder := range f.unopened {
			if opened[folder.ParentID] {
				continue
			}
			opened[folder.ParentID] = true
			path := folder.ProjectID + "/_apis/wit/queries/" + url.PathEscape(folder.ParentID)
			call := client.Call{Path: path, Resource: "wit/queries", Query: url.Values{"$depth": {"2"}}}
			j := job{what: "query-folders", call: call, hints: folder, trim: keepNames}
			jobs = append(jobs, f.optional(j, "they are shown by id"))
		}
		if jobs == nil {
			return nil
		}
		if err := f.run(jobs...); err != nil {
			return err
		}
	}
}

// pipelinePermissions asks, of each resource, whether every pipeline may use it.
func (f *fetcher) pipelinePermissions() error {
	var jobs []job
	for _, it := range f.items {
		resource := it.resource()
		if resource == "" || it.isHosted {
			continue
		}
		path := it.project + "/_apis/pipelines/pipelinepermissions/" + it.list.resourceType + "/" + url.PathEscape(it.id)
		call := client.Call{Path: path, Resource: "pipelinepermissions", Preview: "-preview.1"}
		j := job{what: "pipeline-permissions", call: call, hints: hints{ProjectID: it.project, PermissionsOf: resource}}
		jobs = append(jobs, f.dispensable(j, "it is not known which resources have been opened to all pipelines"))
	}
	return f.run(jobs...)
}
