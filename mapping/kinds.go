package mapping

import "permsync/internal/core/state"

type permission struct {
	bit           int // the bit's number, as in Azure DevOps
	name, display string
	traits        state.PermissionTraits
}

const (
	sensitive = state.Sensitive
	basic     = state.NeedsBasic
	testPlans = state.NeedsTestPlans
	service   = state.ServiceOnly
	// exempt marks where the current profile keeps the administrators' exception.
	exempt = state.AdminExempt
)

type kind struct {
	name string
	// all holds the traits that every permission of the kind has.
	all         state.PermissionTraits
	permissions []permission
}

// builtinKinds leaves out the bits that Azure DevOps reserves for itself.
var builtinKinds = []kind{
	{"server", exempt, []permission{
		{0, "GenericRead", "View instance-level information", 0},
		{1, "GenericWrite", "Edit instance-level information", sensitive},
		{2, "Impersonate", "Make requests on behalf of others", sensitive | service},
		{4, "TriggerEvent", "Trigger events", service},
	}},
	{"collection", exempt, []permission{
		{0, "GENERIC_READ", "View collection-level information", 0},
		{1, "GENERIC_WRITE", "Edit collection-level information", sensitive},
		{2, "CREATE_PROJECTS", "Create new projects", 0},
		{4, "TRIGGER_EVENT", "Trigger events", service},
		{5, "MANAGE_TEMPLATE", "Manage process template", 0},
		{6, "DIAGNOSTIC_TRACE", "Alter trace settings", 0},
		{7, "SYNCHRONIZE_READ", "View system synchronization information", service},
		{9, "MANAGE_TEST_CONTROLLERS", "Manage test controllers", 0},
		{10, "DELETE_FIELD", "Delete field from organization", sensitive},
		{11, "MANAGE_ENTERPRISE_POLICIES", "Manage enterprise policies", sensitive},
	}},
	{"project", 0, []permission{
		{0, "GENERIC_READ", "View project-level information", exempt},
		{1, "GENERIC_WRITE", "Edit project-level information", exempt | sensitive},
		{2, "DELETE", "Delete team project", exempt | sensitive},
		{3, "PUBLISH_TEST_RESULTS", "Create test runs", exempt | basic},
		{4, "ADMINISTER_BUILD", "Administer a build", exempt},
		{5, "START_BUILD", "Start a build", exempt},
		{6, "EDIT_BUILD_STATUS", "Edit build quality", exempt},
		{7, "UPDATE_BUILD", "Write to build operational store", exempt | service},
		{8, "DELETE_TEST_RESULTS", "Delete test runs", exempt | basic},
		{9, "VIEW_TEST_RESULTS", "View test runs", exempt | basic},
		{11, "MANAGE_TEST_ENVIRONMENTS", "Manage test environments", exempt | basic},
		{12, "MANAGE_TEST_CONFIGURATIONS", "Manage test configurations", exempt | basic},
		{13, "WORK_ITEM_DELETE", "Delete and restore work items", basic},
		{14, "WORK_ITEM_MOVE", "Move work items out of this project", basic},
		{15, "WORK_ITEM_PERMANENTLY_DELETE", "Permanently delete work items", basic | sensitive},
		{16, "RENAME", "Rename team project", exempt},
		{17, "MANAGE_PROPERTIES", "Manage project properties", exempt},
		{20, "BYPASS_RULES", "Bypass rules on work item updates", 0},
		{21, "SUPPRESS_NOTIFICATIONS", "Suppress notifications for work item updates", 0},
		{22, "UPDATE_VISIBILITY", "Update project visibility", exempt | sensitive},
		{23, "CHANGE_PROCESS", "Change process of team project", exempt},
		{25, "AGILETOOLS_PLANS", "Manage delivery plans", exempt},
	}},
	{"git", basic, []permission{
		{0, "Administer", "Administer", sensitive},
		{1, "GenericRead", "Read", 0},
		{2, "GenericContribute", "Contribute", 0},
		{3, "ForcePush", "Force push (rewrite history, delete branches and tags)", sensitive},
		{4, "CreateBranch", "Create branch", 0},
		{5, "CreateTag", "Create tag", 0},
		{6, "ManageNote", "Manage notes", 0},
		{7, "PolicyExempt", "Bypass policies when pushing", sensitive},
		{8, "CreateRepository", "Create repository", 0},
		{9, "DeleteRepository", "Delete or disable repository", sensitive},
		{10, "RenameRepository", "Rename repository", 0},
		{11, "EditPolicies", "Edit policies", sensitive},
		{12, "RemoveOthersLocks", "Remove others' locks", 0},
		{13, "ManagePermissions", "Manage permissions", sensitive},
		{14, "PullRequestContribute", "Contribute to pull requests", 0},
		{15, "PullRequestBypassPolicy", "Bypass policies when completing pull requests", sensitive},
		{16, "ViewAdvSecAlerts", "Advanced Security: view alerts", 0},
		{17, "DismissAdvSecAlerts", "Advanced Security: manage and dismiss alerts", 0},
		{18, "ManageAdvSecScanning", "Advanced Security: manage settings", 0},
	}},
	{"tfvc", basic, []permission{
		{0, "Read", "Read", 0},
		{1, "PendChange", "Pend a change in a server workspace", 0},
		{2, "Checkin", "Check in", 0},
		{3, "Label", "Label", 0},
		{4, "Lock", "Lock", 0},
		{5, "ReviseOther", "Revise other users' changes", 0},
		{6, "UnlockOther", "Unlock other users' changes", 0},
		{7, "UndoOther", "Undo other users' changes", 0},
		{8, "LabelOther", "Administer labels", 0},
		{10, "AdminProjectRights", "Manage permissions", sensitive},
		{11, "CheckinOther", "Check in other users' changes", sensitive},
		{12, "Merge", "Merge", 0},
		{13, "ManageBranch", "Manage branch", 0},
	}},
	{"build", 0, []permission{
		{0, "ViewBuilds", "View builds", 0},
		{1, "EditBuildQuality", "Edit build quality", 0},
		{2, "RetainIndefinitely", "Retain indefinitely", 0},
		{3, "DeleteBuilds", "Delete builds", 0},
		{4, "ManageBuildQualities", "Manage build qualities", 0},
		{5, "DestroyBuilds", "Destroy builds", sensitive},
		{6, "UpdateBuildInformation", "Update build information", service},
		{7, "QueueBuilds", "Queue builds", 0},
		{8, "ManageBuildQueue", "Manage build queue", 0},
		{9, "StopBuilds", "Stop builds", 0},
		{10, "ViewBuildDefinition", "View build pipeline", 0},
		{11, "EditBuildDefinition", "Edit build pipeline", sensitive},
		{12, "DeleteBuildDefinition", "Delete build pipeline", 0},
		{13, "OverrideBuildCheckInValidation", "Override check-in validation by build", sensitive},
		{14, "AdministerBuildPermissions", "Administer build permissions", sensitive},
		{15, "CreateBuildDefinition", "Create build pipeline", 0},
		{16, "EditPipelineQueueConfigurationPermission", "Edit queue build configuration", 0},
		{17, "ManageStageRunOrderPermission", "Manage stage run order", 0},
		{18, "AbandonBuilds", "Abandon builds", 0},
	}},
	{"release", 0, []permission{
		{0, "ViewReleaseDefinition", "View release pipeline", 0},
		{1, "EditReleaseDefinition", "Edit release pipeline", 0},
		{2, "DeleteReleaseDefinition", "Delete release pipeline", 0},
		{3, "ManageReleaseApprovers", "Manage release approvers", 0},
		{4, "ManageReleases", "Manage releases", 0},
		{5, "ViewReleases", "View releases", 0},
		{6, "CreateReleases", "Create releases", 0},
		{7, "EditReleaseEnvironment", "Edit release stage", 0},
		{8, "DeleteReleaseEnvironment", "Delete release stage", 0},
		{9, "AdministerReleasePermissions", "Administer release permissions", sensitive},
		{10, "DeleteReleases", "Delete releases", 0},
		{11, "ManageDeployments", "Manage deployments", sensitive},
		{12, "ManageReleaseSettings", "Manage release settings", 0},
		{13, "ManageTaskHubExtension", "Manage TaskHub Extension", 0},
	}},
	{"area", 0, append(nodePermissions(),
		permission{4, "WORK_ITEM_READ", "View work items in this node", 0},
		permission{5, "WORK_ITEM_WRITE", "Edit work items in this node", 0},
		permission{6, "MANAGE_TEST_PLANS", "Manage test plans", testPlans},
		permission{7, "MANAGE_TEST_SUITES", "Manage test suites", testPlans},
		permission{9, "WORK_ITEM_SAVE_COMMENT", "Edit work item comments in this node", 0},
	)},
	{"iteration", 0, nodePermissions()},
	{"query", 0, []permission{
		{0, "Read", "Read", 0},
		{1, "Contribute", "Contribute", 0},
		{2, "Delete", "Delete", 0},
		{3, "ManagePermissions", "Manage Permissions", 0},
		{4, "FullControl", "Full Control", 0},
	}},
	{"tag", 0, []permission{
		{0, "Enumerate", "Enumerate tag definitions", 0},
		{1, "Create", "Create tag definition", basic},
		{2, "Update", "Update tag definition", 0},
		{3, "Delete", "Delete tag definition", 0},
	}},
	{"alert", 0, []permission{
		{0, "GENERIC_READ", "View", 0},
		{1, "GENERIC_WRITE", "Edit", 0},
		{2, "UNSUBSCRIBE", "Unsubscribe", 0},
		{3, "CREATE_SOAP_SUBSCRIPTION", "Create a SOAP subscription", 0},
	}},
	{"lab", basic, []permission{
		{0, "Read", "View lab resources", 0},
		{1, "Create", "Import virtual machine", 0},
		{2, "Write", "Write environments and virtual machines", 0},
		{3, "Edit", "Edit environments and virtual machines", 0},
		{4, "Delete", "Delete environments and virtual machines", 0},
		{5, "Start", "Start", 0},
		{6, "Stop", "Stop", 0},
		{7, "Pause", "Pause environment", 0},
		{8, "ManageSnapshots", "Manage snapshots", 0},
		{9, "ManageLocation", "Manage lab locations", 0},
		{10, "DeleteLocation", "Delete lab locations", 0},
		{11, "ManagePermissions", "Manage permissions", 0},
		{12, "ManageChildPermissions", "Manage child permissions", 0},
		{13, "ManageTestMachines", "Manage test machines", 0},
	}},
	{"reports", 0, []permission{
		{0, "Browser", "Browser", 0},
		{1, "ReportBuilder", "Report Builder", 0},
		{2, "Publisher", "Publisher", 0},
		{3, "ContentManager", "Team Foundation Content Manager", 0},
	}},
	{"sharepoint", 0, []permission{
		{0, "Read", "Read", 0},
		{1, "Contribute", "Contribute", 0},
		{2, "Design", "Design", 0},
		{3, "FullControl", "Full Control", 0},
	}},
}

func nodePermissions() []permission {
	return []permission{
		{0, "GENERIC_READ", "View permissions for this node", 0},
		{1, "GENERIC_WRITE", "Edit this node", 0},
		{2, "CREATE_CHILDREN", "Create child nodes", 0},
		{3, "DELETE", "Delete this node", 0},
	}
}
