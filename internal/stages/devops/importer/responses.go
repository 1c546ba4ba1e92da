package importer

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"permsync/internal/core/state"
)

// The shapes of the REST API, with only the fields that are used.

type namespace struct {
	ID         string `json:"namespaceId"`
	Name       string `json:"name"`
	Separator  string `json:"separatorValue"`
	Structure  int    `json:"structureValue"`
	SystemBits int64  `json:"systemBitMask"`
	Actions    []struct {
		Bit         int64  `json:"bit"`
		Name        string `json:"name"`
		DisplayName string `json:"displayName"`
	} `json:"actions"`
}

type acl struct {
	Token   string         `json:"token"`
	Inherit *bool          `json:"inheritPermissions"`
	Entries map[string]ace `json:"acesDictionary"`
}

type ace struct {
	Allow    int64 `json:"allow"`
	Deny     int64 `json:"deny"`
	Extended *struct {
		Allow int64 `json:"effectiveAllow"`
		Deny  int64 `json:"effectiveDeny"`
	} `json:"extendedInfo"`
}

// graphSubject is a user, group or service principal of the Graph API.
type graphSubject struct {
	Descriptor    string `json:"descriptor"`
	Kind          string `json:"subjectKind"`
	Domain        string `json:"domain"`
	PrincipalName string `json:"principalName"`
	DisplayName   string `json:"displayName"`
	Origin        string `json:"origin"`
	OriginID      string `json:"originId"`
	MetaType      string `json:"metaType"`
	Deleted       bool   `json:"isDeleted"`
}

// identity is the same from the identities API, which Server has too.
type identity struct {
	ID                string   `json:"id"`
	Descriptor        string   `json:"descriptor"`
	SubjectDescriptor string   `json:"subjectDescriptor"`
	DisplayName       string   `json:"providerDisplayName"`
	Active            *bool    `json:"isActive"`
	Container         bool     `json:"isContainer"`
	Members           []string `json:"members"`
	MemberOf          []string `json:"memberOf"`
	Properties        map[string]struct {
		Value json.RawMessage `json:"$value"`
	} `json:"properties"`
}

func (i identity) property(name string) (text string) {
	_ = json.Unmarshal(i.Properties[name].Value, &text) // one that is missing or no text is empty
	return text
}

type membership struct {
	Group  string `json:"containerDescriptor"`
	Member string `json:"memberDescriptor"`
}

type project struct {
	ID         string `json:"id"`
	Name       string `json:"name"`
	State      string `json:"state,omitempty"`
	Visibility string `json:"visibility,omitempty"`
	Team       struct {
		Name string `json:"name"`
	} `json:"defaultTeam,omitzero"`
}

// pipelinePermissions says which pipelines may use a resource.
type pipelinePermissions struct {
	Resource struct {
		Type, ID string
	} `json:"resource"`
	All *struct {
		Authorized bool `json:"authorized"`
	} `json:"allPipelines"`
	Chosen json.RawMessage `json:"pipelines"`
}

// hints are what a response does not say of itself. An export saves them in it.
type hints struct {
	NamespaceID string `json:"namespaceId,omitempty"`
	ProjectID   string `json:"projectId,omitempty"`
	// ListOf names the list of objects that this is, and ParentID the folder that it is of.
	ListOf   string `json:"listOf,omitempty"`
	ParentID string `json:"parentId,omitempty"`
	// PermissionsOf is the type and the id of the resource that this is about.
	PermissionsOf string `json:"permissionsOf,omitempty"`
	// MembersOf names the group whose members these all are.
	MembersOf string `json:"membersOf,omitempty"`
	// AllMembers says that each identity here comes with all its members.
	AllMembers bool `json:"allMembers,omitempty"`
}

// envelope is any response.
type envelope struct {
	hints
	pipelinePermissions
	Count   json.Number       `json:"count"`
	Value   []json.RawMessage `json:"value"`
	Items   []json.RawMessage `json:"items"`
	Members []json.RawMessage `json:"members"`
	Groups  []json.RawMessage `json:"graphGroups"`
	Self    *identity         `json:"authenticatedUser"`
	// Memberships can be written by hand, to supply what was not saved.
	Memberships []struct{ Member, Group string } `json:"memberships"`
	// Files lists an export's files.
	Files []string `json:"files"`
	// Each of these marks an item that is not in a list: a tree of areas, or a
	// list of one as PowerShell saves it.
	Structure string          `json:"structureType"`
	Entries   json.RawMessage `json:"acesDictionary"`
	Container string          `json:"containerDescriptor"`
	Subject   string          `json:"subjectKind"`
	Identity  string          `json:"providerDisplayName"`
	Folder    bool            `json:"isFolder"`
	// Fault and Message are the server's account of an error.
	Fault   string `json:"typeKey"`
	Message string `json:"message"`
}

// organisation gathers responses, in any order.
type organisation struct {
	namespaces  map[string]namespace
	acls        map[string][]acl // by namespace; "" where that is not said
	subjects    []graphSubject
	identities  []identity
	memberships []membership
	// identityLinks counts the memberships in identities.
	identityLinks int
	projects      map[string]project
	entitlements  []entitlement
	groupRules    []groupRule
	policies      []policy
	// listed holds the groups whose members are all known.
	listed          map[string]bool
	deletedProjects map[string]bool
	// visibility is what the items of its lists say of a project.
	visibility map[string]string

	items []*item
	// These go by lower-case GUID.
	itemsByGUID map[string]*item
	names       map[string]string
	// unopened are the query folders whose content was not in the response.
	unopened []hints
	// openness goes by a resource in the place of the list.
	openness map[projectList]state.Openness

	// read are the lists that have been seen, and withheld those that the token may not read.
	read, withheld map[projectList]bool
	// unanswered are the kinds whose ACLs the server did not give.
	unanswered map[string]bool
	self       *identity
	// files are what a manifest lists. present are the saved files, each with whether it holds memberships.
	files    []string
	present  map[string]bool
	warnings []string
}

func newOrganisation() *organisation {
	return &organisation{
		namespaces: map[string]namespace{}, acls: map[string][]acl{}, listed: map[string]bool{},
		projects: map[string]project{}, deletedProjects: map[string]bool{}, visibility: map[string]string{},
		itemsByGUID: map[string]*item{}, names: map[string]string{}, openness: map[projectList]state.Openness{},
		read: map[projectList]bool{}, withheld: map[projectList]bool{}, unanswered: map[string]bool{}, present: map[string]bool{},
	}
}

func (o *organisation) warnOnce(warning string) {
	if !slices.Contains(o.warnings, warning) {
		o.warnings = append(o.warnings, warning)
	}
}

func (o *organisation) warnf(format string, args ...any) {
	o.warnings = append(o.warnings, fmt.Sprintf(format, args...))
}

var errUnknownShape = errors.New("it is no response that permsync uses")

// take recognises a response by its shape.
func (o *organisation) take(body []byte) error {
	var e envelope
	var err error
	if strings.HasPrefix(strings.TrimSpace(string(body[:min(len(body), 64)])), "[") {
		err = json.Unmarshal(body, &e.Value) // as the az command prints lists
	} else {
		err = json.Unmarshal(body, &e)
	}
	count, _ := e.Count.Float64() // zero if there is none
	switch {
	case errors.As(err, new(*json.UnmarshalTypeError)) && len(e.Value)+len(e.Items)+len(e.Groups) == 0:
		return errUnknownShape
	case err != nil:
		return err
	case e.Fault != "":
		return fmt.Errorf("it holds an error in place of a response (%.300s)", e.Message)
	case e.Value != nil && count > float64(len(e.Value)):
		return errors.New("it holds fewer items than its count says")
	case e.PermissionsOf != "" || e.Resource.Type != "":
		o.takeOpenness(e)
		return nil
	case e.Structure+e.Container+e.Subject+e.Identity != "" || e.Entries != nil || e.Folder:
		e.Value, e.Members = []json.RawMessage{body}, nil
	case e.Groups != nil:
		e.Value = e.Groups
	}
	o.files = append(o.files, e.Files...)
	if e.ListOf != "" {
		o.read[projectList{e.ListOf, strings.ToLower(e.ProjectID)}] = true
	}
	for _, m := range e.Memberships {
		o.memberships = append(o.memberships, membership{m.Group, m.Member})
	}
	if e.Self != nil {
		o.self = e.Self
	}
	if e.MembersOf != "" {
		o.listed[e.MembersOf] = true
	}
	if id := strings.ToLower(e.NamespaceID); id != "" && e.Value != nil && o.acls[id] == nil {
		o.acls[id] = []acl{}
	}
	if e.Value == nil && e.Items == nil && e.Members == nil && e.Self == nil && e.Memberships == nil && e.Files == nil {
		return errUnknownShape
	}
	for _, list := range [][]json.RawMessage{e.Value, e.Items, e.Members} {
		unknown := 0
		for _, item := range list {
			switch err := o.takeItem(item, e.hints); {
			case errors.Is(err, errUnknownShape):
				unknown++
			case errors.As(err, new(*json.UnmarshalTypeError)):
				return fmt.Errorf("a part of it has the wrong form, as when ConvertTo-Json lacks -Depth 100 (%w)", err)
			case err != nil:
				return err
			}
		}
		if unknown > 0 && unknown == len(list) {
			return errUnknownShape
		} else if unknown > 0 {
			return fmt.Errorf("%d of its %d items are not like the others, and would be lost", unknown, len(list))
		}
	}
	return nil
}

func (o *organisation) takeOpenness(e envelope) {
	resource := projectList{strings.ToLower(cmp.Or(e.PermissionsOf, e.Resource.Type+"/"+e.Resource.ID)), strings.ToLower(e.ProjectID)}
	switch {
	case e.All != nil && e.All.Authorized:
		o.openness[resource] = state.OpenToAll
	case e.All != nil || e.Chosen != nil || e.Resource.Type != "":
		o.openness[resource] = state.Restricted
	}
}

func decodeInto[T any](item json.RawMessage, keep func(T)) error {
	var value T
	err := json.Unmarshal(item, &value)
	if err == nil {
		keep(value)
	}
	return err
}

func (o *organisation) takeItem(item json.RawMessage, h hints) error {
	var fields map[string]json.RawMessage
	if bytes.HasPrefix(item, []byte(`"@{`)) {
		return errors.New("its items were saved as text, as when ConvertTo-Json lacks -Depth 100")
	} else if json.Unmarshal(item, &fields) != nil {
		return errUnknownShape
	}
	has := func(name string) bool { return fields[name] != nil }
	switch {
	case fields == nil: // a look-up gives null for what it does not find
		return nil
	case has("namespaceId") && has("actions"):
		return decodeInto(item, func(n namespace) { n.ID = strings.ToLower(n.ID); o.namespaces[n.ID] = n })
	case has("acesDictionary"):
		return decodeInto(item, func(a acl) {
			o.acls[strings.ToLower(h.NamespaceID)] = append(o.acls[strings.ToLower(h.NamespaceID)], a)
		})
	case has("subjectKind"):
		return decodeInto(item, func(s graphSubject) { o.subjects = append(o.subjects, s) })
	case has("providerDisplayName"):
		return decodeInto(item, func(i identity) {
			o.identities = append(o.identities, i)
			o.identityLinks += len(i.Members) + len(i.MemberOf)
			o.listed[i.Descriptor] = o.listed[i.Descriptor] || h.AllMembers || len(i.Members) > 0
		})
	case has("containerDescriptor"):
		return decodeInto(item, func(m membership) { o.memberships = append(o.memberships, m) })
	case has("accessLevel"):
		return decodeInto(item, func(e entitlement) { o.entitlements = append(o.entitlements, e) })
	case has("licenseRule"):
		return decodeInto(item, func(rule groupRule) { o.groupRules = append(o.groupRules, rule) })
	case has("settings") && has("type") && has("isEnabled"):
		return decodeInto(item, func(p policy) {
			p.project = strings.ToLower(h.ProjectID)
			o.policies = append(o.policies, p)
		})
	case has("state") && has("name") && has("id") && h.ListOf == "":
		return decodeInto(item, o.takeProject)
	case has("name") && (has("id") || has("identifier")):
		return o.takeNamed(item, fields, h)
	}
	return errUnknownShape
}
