package mapping

import (
	"permsync/evaluator"
	"permsync/internal/core/state"
)

// level is how deep a scope lies.
type level int

const (
	serverLevel level = iota
	collectionLevel
	projectLevel
)

// gateKinds are the kinds whose first permission is "View ...-level information".
var gateKinds = [...]string{"server", "collection", "project"}

const view evaluator.Permissions = 1

// everything stands for all of a kind's permissions that a person may hold.
const everything = ^evaluator.Permissions(0)

// grants are a group's default Allow masks, by kind.
type grants map[string]evaluator.Permissions

type builtinGroup struct {
	level level
	name  string
	role  state.GroupRole
	// in names the group that this one is nested in by default.
	in     string
	grants grants
}

const (
	serverAdministrators     = "Team Foundation Administrators"
	collectionAdministrators = "Project Collection Administrators"
	collectionValidUsers     = "Project Collection Valid Users"
	contributors             = "Contributors"
	readers                  = "Readers"
)

// builtinGroups are listed in docs/defaults.md, which says which masks are
// documented by Microsoft and which are our choice.
var builtinGroups = []builtinGroup{
	{serverLevel, serverAdministrators, state.Administrators, "", grants{"server": 19}},
	{serverLevel, "Team Foundation Service Accounts", state.Ordinary, serverAdministrators, grants{"server": 23}},
	{serverLevel, "Team Foundation Valid Users", state.ValidUsers, "", grants{"server": view}},
	{serverLevel, "Team Foundation Proxy Service Accounts", state.Ordinary, "", nil},
	{serverLevel, "Project Server Integration Service Accounts", state.Ordinary, serverAdministrators, nil},
	{serverLevel, "SharePoint Web Application Services", state.Ordinary, "", nil},

	{collectionLevel, collectionAdministrators, state.Administrators, "", grants{
		"collection": everything, "project": everything, "git": 491382, "tfvc": everything, "build": 32703, "release": everything,
		"area": everything, "iteration": everything, "query": everything, "tag": everything, "alert": everything, "lab": 16383,
		"reports": everything, "sharepoint": everything,
	}},
	{collectionLevel, "Project Collection Service Accounts", state.Ordinary, collectionAdministrators, grants{
		"collection": 144, "git": 491382,
	}},
	{collectionLevel, collectionValidUsers, state.ValidUsers, "", grants{"collection": view}},
	{collectionLevel, "Project Collection Build Administrators", state.Ordinary, "", grants{"project": view, "build": 24511}},
	{collectionLevel, "Project Collection Build Service Accounts", state.Ordinary, "", grants{
		"project": view, "git": 2, "build": 9667, "area": 49, "lab": 493,
	}},
	{collectionLevel, "Project Collection Test Service Accounts", state.Ordinary, "", grants{"project": view, "area": 17}},
	{collectionLevel, "Project Collection Proxy Service Accounts", state.Ordinary, "", nil},
	{collectionLevel, "Security Service Group", state.Ordinary, "", nil},

	{projectLevel, "Project Administrators", state.Administrators, "", grants{
		"project": everything, "git": 229238, "tfvc": 15871, "build": 24511, "release": everything, "area": everything,
		"iteration": everything, "query": everything, "tag": everything, "alert": everything, "lab": 14335,
		"reports": everything, "sharepoint": everything,
	}},
	{projectLevel, "Project Valid Users", state.ValidUsers, "", grants{"project": view}},
	{projectLevel, contributors, state.Ordinary, "", grants{
		"project": 6921, "git": 82038, "tfvc": 4127, "build": 1155, "release": 1519, "area": 241,
		"iteration": 1, "query": 1, "tag": 3, "alert": 7, "lab": 495, "reports": 1, "sharepoint": 3,
	}},
	{projectLevel, readers, state.Ordinary, "", grants{
		"project": 513, "git": 81922, "tfvc": 1, "build": 1025, "release": 33, "area": 17,
		"iteration": 1, "query": 1, "tag": 1, "alert": 1, "lab": 1, "reports": 1, "sharepoint": 1,
	}},
	{projectLevel, "Build Administrators", state.Ordinary, "", grants{
		"project": 6921, "git": 82038, "tfvc": 4127, "build": 24511, "release": 33, "area": 241,
		"iteration": 1, "query": 1, "tag": 3, "alert": 7,
	}},
	{projectLevel, "Release Administrators", state.Ordinary, "", grants{"release": everything}},
}

// classicViewing is what the classic profile lets a collection's Valid Users
// see of every project: the project, its areas with their work items, and its iterations.
var classicViewing = grants{"project": view, "area": 17, "iteration": 1}
