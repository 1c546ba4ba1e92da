package importer

import (
	"maps"
	"regexp"
	"slices"
	"strings"

	"permsync/internal/core/state"
)

// coreKinds gives our names for the namespaces that policies know too. Their
// permissions are still loaded from the server.
var coreKinds = map[string]string{
	"1f4179b3-6bac-4d01-b421-71ea09171400": "server",
	"3e65f728-f8bc-4ecd-8764-7e378b19bfa7": "collection",
	"52d39943-cb85-4d7f-8fa8-c6baac873819": "project",
	"2e9eb7ed-3c0a-47d4-87c1-0ffdd275fd87": "git",
	"a39371cf-0841-4c16-bbd3-276e341bc052": "tfvc",
	"33344d9c-fc72-4d6f-aba5-fa317101a7e9": "build",
	"c788c23e-1b46-4162-8f5e-d7585343b5de": "release",
	"83e28ad4-2d72-4ceb-97b0-c7726d5502c3": "area",
	"bf7bfa03-b2b7-47db-8113-fa2e002cc5b1": "iteration",
	"71356614-aad7-4757-8f2c-0fb3bff6f680": "query",
	"bb50f182-8e5e-40b8-bc21-e8752a1e7ae2": "tag",
	"58b176e7-3411-457a-89d0-c6d0ccb3c52b": "alert",
	"9e4894c3-ff9a-4eac-8a85-ce11cafdc6f1": "lab",
}

func isCore(kind string) bool {
	for _, core := range coreKinds {
		if core == kind {
			return true
		}
	}
	return false
}

// isEssential tells the kinds without which a read is worth nothing.
func isEssential(kind string) bool {
	return kind == "server" || kind == "collection" || kind == "project" || kind == "git"
}

// personalKinds hold people's own things, whose coming and going is no drift.
var personalKinds = []string{"favorites", "workspaces", "settingentries", "social", "discussionthreads"}

// wants always includes the namespaces of the gates.
func (im *Importer) wants(kind string) bool {
	if len(im.Kinds) == 0 {
		return !slices.Contains(personalKinds, kind)
	}
	if im.Controls && kind == "identity" {
		return true
	}
	isNamed := func(name string) bool { return strings.EqualFold(name, kind) }
	return kind == "server" || kind == "collection" || kind == "project" || slices.ContainsFunc(im.Kinds, isNamed)
}

var notInKind = regexp.MustCompile(`[^a-z0-9]`)

// kindsOf names each namespace. Names on the server are not unique; ids are.
func kindsOf(namespaces map[string]namespace) map[string]string {
	kinds, taken := map[string]string{}, map[string]bool{"reports": true, "sharepoint": true}
	for _, id := range slices.Sorted(maps.Keys(namespaces)) {
		kind, core := coreKinds[id]
		if !core {
			kind = notInKind.ReplaceAllString(strings.ToLower(namespaces[id].Name), "")
			if kind == "" || taken[kind] || isCore(kind) {
				kind = "ns" + kind + "-" + id[:min(8, len(id))]
			}
		}
		kinds[id], taken[kind] = kind, true
	}
	return kinds
}

// tellingPrefixes start the tokens of one kind only.
var tellingPrefixes = map[string]string{
	"repov2": "git", "$project": "project", "namespace": "collection", "frameworkglobalsecurity": "server", "$subscription": "alert",
	"endpoints/": "serviceendpoints", "library/": "library", "environments/": "environment",
	"agentqueues/": "distributedtask", "agentpools/": "distributedtask",
}

// guessKind tells a saved ACL's namespace by its token, where only one has such tokens.
func (o *organisation) guessKind(token string) string {
	token = strings.ToLower(token)
	for prefix, kind := range tellingPrefixes {
		if strings.HasPrefix(token, prefix) {
			return kind
		}
	}
	if node, found := strings.CutPrefix(token, nodePrefix); found {
		id, _, _ := strings.Cut(node, ":")
		if it := o.itemsByGUID[id]; it != nil {
			return it.kind
		}
	}
	return ""
}

// weightyKinds are the kinds that have sensitive permissions, and that a read can do without.
var weightyKinds = []string{"build", "distributedtask", "environment", "git", "library", "release", "serviceendpoints", "tfvc"}

// noteUnreadKinds keeps an audit from taking entries that were not read for none.
func (m *reading) noteUnreadKinds() {
	var unread []string
	for id, kind := range m.kinds {
		if slices.Contains(weightyKinds, kind) && (m.acls[id] == nil || !m.wants(kind)) {
			unread = append(unread, kind)
		}
	}
	slices.Sort(unread)
	if collection, found := m.rules.Scope(m.scopeKey); found {
		collection.UnreadKinds = state.ListOf(unread)
		m.rules.PutScope(m.scopeKey, collection)
	}
}
