package importer

import (
	"net/url"
	"slices"
	"strings"

	"permsync/internal/core/state"
	"permsync/internal/stages/devops/client"
)

// list is one of the server's lists of objects.
type list struct {
	// what names it in hints, in saved files and in messages.
	what string
	// kinds are the kinds of the list's objects.
	kinds        []string
	of           state.ObjectType
	call         client.Call
	ofCollection bool
	// token is the grammar of its objects' tokens. In {path} are the folders or the ancestors, each with a separator after it.
	token string
	// resourceType is what the permissions of pipelines call its objects.
	resourceType string
}

const (
	branchPolicies = "branch-policies"
	groupRules     = "group-rules"
	serviceLevels  = "service-access-levels"
)

var lists = []list{
	{
		what: "repositories", kinds: []string{"git"}, of: state.Repository, token: "repoV2/{project}/{id}",
		call: client.Call{Path: "git/repositories", Query: url.Values{"includeHidden": {"true"}}},
	},
	{
		what: "areas", kinds: []string{"area", "iteration"}, of: state.Node, token: "{path}" + nodePrefix + "{id}",
		call: client.Call{Path: "wit/classificationnodes", Query: url.Values{"$depth": {"14"}}},
	},
	{
		what: "pipelines", kinds: []string{"build"}, of: state.Pipeline, token: "{project}/{path}{id}",
		// Without an order, the server refuses its own continuation token.
		call: client.Call{Path: "build/definitions", Query: url.Values{"queryOrder": {"definitionNameAscending"}}},
	},
	{
		what: "releases", kinds: []string{"release"}, of: state.ReleasePipeline, token: "{project}/{path}{id}",
		call: client.Call{Host: client.ReleaseHost, Path: "release/definitions", Query: url.Values{"$expand": {"environments"}}},
	},
	{
		what: "queries", kinds: []string{"query"}, of: state.Query, token: "$/{project}/{path}{id}",
		call: client.Call{Path: "wit/queries", Query: url.Values{"$depth": {"2"}}},
	},
	{
		what: "service-connections", kinds: []string{"serviceendpoints"}, of: state.ServiceConnection, token: "endpoints/{project}/{id}",
		call: client.Call{Path: "serviceendpoint/endpoints"}, resourceType: "endpoint",
	},
	{
		what: "variable-groups", kinds: []string{"library"}, of: state.VariableGroup, token: "Library/{project}/VariableGroup/{id}",
		call: client.Call{Path: "distributedtask/variablegroups"}, resourceType: "variablegroup",
	},
	{
		what: "secure-files", kinds: []string{"library"}, of: state.SecureFile, token: "Library/{project}/SecureFile/{id}",
		call: client.Call{Path: "distributedtask/securefiles", Preview: "-preview.1"}, resourceType: "securefile",
	},
	{
		what: "environments", kinds: []string{"environment"}, of: state.Environment, token: "Environments/{project}/{id}",
		call: client.Call{Path: "distributedtask/environments"}, resourceType: "environment",
	},
	{
		what: "agent-queues", kinds: []string{"distributedtask"}, of: state.AgentQueue, token: "AgentQueues/{project}/{id}",
		call: client.Call{Path: "distributedtask/queues"}, resourceType: "queue",
	},
	{
		what: "agent-pools", kinds: []string{"distributedtask"}, of: state.AgentPool, token: "AgentPools/{id}",
		call: client.Call{Path: "distributedtask/pools"}, ofCollection: true,
	},
	{what: branchPolicies, kinds: []string{"git"}, call: client.Call{Path: "policy/configurations"}},
}

// stageToken follows its release pipeline's.
const stageToken = "/Environment/"

// isOfResources tells the lists of what pipelines use.
func (l *list) isOfResources() bool { return l.resourceType != "" || l.ofCollection }

func findList(fits func(list) bool) *list {
	i := slices.IndexFunc(lists, fits)
	if i < 0 {
		return nil
	}
	return &lists[i]
}

func listOf(objects state.ObjectType) *list {
	return findList(func(l list) bool { return l.of == objects })
}

// projectList is a list of one project, or with no project of the collection.
type projectList struct{ what, project string }

func inWords(what string) string { return strings.ReplaceAll(what, "-", " ") }

// grammar is how the tokens of a kind begin. The tokens of its objects are in lists.
type grammar struct {
	// root is a first part that stands for the whole collection.
	root string
	// project is the token of a project's own object, where each project is given one.
	project string
	// rootWasNamed says that the first release kept the root in names, as in library:Main/Web/Library.
	rootWasNamed bool
}

var grammars = map[string]grammar{
	"server":     {root: "FrameworkGlobalSecurity"},
	"collection": {root: "NAMESPACE"},
	"project":    {root: "$PROJECT", project: "$PROJECT:" + projectDomain + "{project}"},
	"git":        {root: "repoV2", project: "repoV2/{project}"},
	"tfvc":       {root: "$", project: "$/{name}"},
	"build":      {project: "{project}"},
	"release":    {project: "{project}"},
	"query":      {root: "$", project: "$/{project}"},
	"tag":        {project: "/{project}"},
	"alert":      {root: "$SUBSCRIPTION"},

	"serviceendpoints":     {root: "endpoints", rootWasNamed: true},
	"library":              {root: "Library", rootWasNamed: true},
	"environment":          {root: "Environments", rootWasNamed: true},
	"distributedtask":      {root: "AgentQueues", rootWasNamed: true},
	"analytics":            {root: "$", rootWasNamed: true},
	"dashboardsprivileges": {root: "$", rootWasNamed: true},
	"servicehooks":         {root: "PublisherSecurity", rootWasNamed: true},
}
