package tiny

import (
	"permsync/directory"
	"permsync/internal/core/state"
	"permsync/internal/stages/devops/client"
	"permsync/internal/stages/devops/importer"
	"permsync/mapping"
	"permsync/testenv/azdo"
	"permsync/testenv/must"
)

// The tokens of Repository and Branch on the office's server.
var (
	RepositoryToken = "repoV2/" + azdo.GUID("Web") + "/" + azdo.GUID("Web/site")
	BranchToken     = RepositoryToken + "/refs/heads/6d00610069006e00/"
)

// The bits of some of Git's permissions.
const (
	Read         = 2
	Contribute   = 4
	ForcePush    = 8
	PolicyExempt = 128
)

// AddServer puts a collection of Azure DevOps Server in the place of the policy. Devs contribute to Web there, and root administers.
func (o *Office) AddServer() *azdo.Server {
	o.t.Helper()
	o.Policy, o.Server = "", azdo.Start(o.t, true)
	o.Server.AddProject("Web")
	o.Server.SetMember(o.Server.Group("", "Project Collection Administrators"), o.Known("root"), true)
	o.Server.SetMember(o.Server.Group("Web", "Contributors"), o.Known("Devs"), true)
	token := func() (string, error) { return azdo.Token, nil }
	reach := must.Have(client.New(client.Settings{URL: o.Server.URL, Token: token, HTTP: o.Server.Client()}))(o.t)
	o.Importer = &importer.Importer{Collection: "Main", Client: reach, FindSelf: true}
	return o.Server
}

// Known gives the server's identity of one of corp's accounts or groups.
func (o *Office) Known(name string) *azdo.Identity {
	p := o.Get(name)
	return o.Server.Known(name, string(p.SID), p.Kind == directory.Group)
}

// Protect gives the default branches of Web a policy that needs some reviewers.
func (o *Office) Protect(reviewers int, ownVoteCounts bool) {
	settings := azdo.Item{"minimumApproverCount": reviewers, "creatorVoteCounts": ownVoteCounts,
		"scope": []azdo.Item{{"matchKind": "DefaultBranch"}}}
	kind := azdo.Item{"id": "fa4e907d-c16b-4a4c-9dfa-4906e5d171dd", "displayName": "Minimum number of reviewers"}
	o.Server.SetList("Web", "policy/configurations",
		azdo.Item{"id": 1, "isEnabled": true, "isBlocking": true, "type": kind, "settings": settings})
}

// AddSecrets gives Web the variable group library:Main/Web/secrets, which its contributors may use.
func (o *Office) AddSecrets(openToAllPipelines bool) {
	const viewAndUse = 17
	o.Server.SetList("Web", "distributedtask/variablegroups", azdo.Item{"id": 8, "name": "secrets"})
	o.Server.SetResponse("Web", "pipelines/pipelinepermissions/variablegroup/8",
		azdo.Item{"allPipelines": azdo.Item{"authorized": openToAllPipelines}})
	o.Server.Set(azdo.Library, "Library/"+azdo.GUID("Web"), o.Server.Group("Web", "Contributors"), viewAndUse, 0)
}

// License gives someone an entitlement in Main, as Azure DevOps Services would tell it.
func (o *Office) License(name string, licence state.LicenceRule) {
	licence.Import = o.Importer.Source()
	o.Rules.PutLicence(state.ScopeKey("Main"), state.PrincipalSubject(o.Ref(name)), licence)
}

func (o *Office) readServer(in *mapping.Inputs) {
	o.t.Helper()
	reading, rules, err := o.Importer.Read(o.t.Context(), directory.Request{}, o.imported)
	must.Succeed(o.t, err)
	o.imported, in.Imported, in.Sources[o.Importer.Source()] = rules, rules, reading.Snapshot
	if o.Management != nil {
		in.Managed = map[string]state.Management{state.ScopeKey("Main"): *o.Management}
	}
}
