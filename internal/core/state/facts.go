package state

import "strings"

// These rules hold what an import has read beside the permissions. None of them
// gives anybody anything, so a change to one is no drift by itself.

// ListingRule is what the server's own lists say of an object. Of is the object's
// key. One that has no entries, nor any below it, has no ObjectRule.
type ListingRule struct {
	Origin
	Name, Scope string
	Type        ObjectType
	// Answerer is the key of the nearest object that has rules: itself, or an ancestor. It is empty if there is none.
	Answerer string
	// Aliases are its other names: by its id, without its folder, or as an earlier release had it.
	Aliases List[string]
	// Namesake is the name that another object had to take, since this one has the plain name.
	Namesake      string
	DefaultBranch string
	// Pipelines says which of them may use a resource.
	Pipelines Openness
}

// ObjectType is what people call an object. It is stored.
type ObjectType string

// The types. Anything else has none.
const (
	Repository        ObjectType = "repository"
	Node              ObjectType = "node"
	Pipeline          ObjectType = "pipeline"
	ReleasePipeline   ObjectType = "release pipeline"
	Stage             ObjectType = "stage"
	Query             ObjectType = "query"
	ServiceConnection ObjectType = "service connection"
	VariableGroup     ObjectType = "variable group"
	SecureFile        ObjectType = "secure file"
	Environment       ObjectType = "environment"
	AgentQueue        ObjectType = "agent queue"
	AgentPool         ObjectType = "agent pool"
)

// IsOfPipelines tells the resources of a project that a pipeline must be allowed to use.
func (t ObjectType) IsOfPipelines() bool {
	return t == ServiceConnection || t == VariableGroup || t == SecureFile || t == Environment || t == AgentQueue
}

// Openness says whether something is open to all: a project to the public, or a resource to every pipeline.
type Openness uint8

// The values. The numbers are stored.
const (
	OpennessUnknown Openness = 0
	Restricted      Openness = 1
	OpenToAll       Openness = 2
)

// ProtectionRule is one policy of a branch or a repository. Of is the key of its
// project, and Who tells it from the others there.
type ProtectionRule struct {
	Origin
	// Type is the id of the kind of policy, and Title the server's name for that.
	Type, Title string
	// Repository is an object's key, or empty for all in the project.
	Repository string
	Match      RefMatch
	Ref        string
	// Enabled and Blocking must both hold for the policy to stop anything.
	Enabled, Blocking bool
	// Reviewers is how many must approve.
	Reviewers int
	Leniency  Leniency
	// Paths limits the policy to some files. Demands are the reviewers, the build or the status that it asks for.
	Paths, Demands List[string]
	// Approvers are the required reviewers. It is empty unless all of them are known.
	Approvers List[Subject]
}

// Enforced reports whether the policy stops what does not meet it.
func (p ProtectionRule) Enforced() bool { return p.Enabled && p.Blocking }

// RefMatch says which branches a policy is for. It is stored.
type RefMatch string

// The values.
const (
	WholeRepository RefMatch = ""
	ExactRef        RefMatch = "exact"
	RefFolder       RefMatch = "prefix"
	DefaultRef      RefMatch = "default"
)

// Covers reports whether the policy is for a ref, in a repository with some key and default branch.
func (p ProtectionRule) Covers(repository, defaultBranch, ref string) bool {
	if p.Repository != "" && p.Repository != repository {
		return false
	}
	switch p.Match {
	case ExactRef:
		return ref == p.Ref
	case RefFolder:
		return strings.HasPrefix(ref+"/", strings.TrimSuffix(p.Ref, "/")+"/")
	case DefaultRef:
		return ref != "" && ref == defaultBranch
	case WholeRepository:
	}
	return false
}

// Leniency holds the settings that make a review easier to get. The numbers are stored.
type Leniency uint8

// The flags.
const (
	OwnVoteCounts Leniency = 1 << iota
	PusherMayApprove
	DownvotesAllowed
	VotesSurvivePush
)

// LicenceRule is the entitlement of the account Who in the collection Of.
type LicenceRule struct {
	Origin
	Licence Licence
	// Unsure says that the server's words do not settle the access level.
	Unsure bool
	// Disabled says that the account cannot sign in to the collection.
	Disabled bool
	// ByRule says that a group rule has given it.
	ByRule bool
	// These are days, as 2026-03-31. LastAccess may also be Never. Each is empty if it is not known.
	Since, LastAccess string
}

// Never is the LastAccess of someone who has not signed in.
const Never = "never"

// Licence is what is paid for. It is stored.
type Licence string

// The licences.
const (
	StakeholderLicence Licence = "Stakeholder"
	BasicLicence       Licence = "Basic"
	TestPlansLicence   Licence = "Basic + Test Plans"
	Subscription       Licence = "Visual Studio subscription"
	OtherLicence       Licence = "other"
)

// SavedFileRule says that the file Who, among the saved responses of the import Of, held memberships.
type SavedFileRule struct{ Origin }

// Listing finds what the lists say of an object.
func (r Rules) Listing(key string) (ListingRule, bool) {
	return find[ListingRule](r, RuleKey{Kind: KindListing, Of: key})
}

// PutListing adds or replaces a listing.
func (r Rules) PutListing(key string, rule ListingRule) {
	r[RuleKey{Kind: KindListing, Of: key}] = rule
}

// PutProtection adds a policy to a project.
func (r Rules) PutProtection(scope, id string, rule ProtectionRule) {
	r[RuleKey{KindProtection, scope, Subject(id)}] = rule
}

// PutLicence adds or replaces an entitlement.
func (r Rules) PutLicence(collection string, who Subject, rule LicenceRule) {
	r[RuleKey{KindLicence, collection, who}] = rule
}

// PutSavedFile notes a file.
func (r Rules) PutSavedFile(name string, rule SavedFileRule) {
	r[RuleKey{KindSavedFile, rule.Import, Subject("f:" + name)}] = rule
}

// SavedFile gives the name in the key of a SavedFileRule.
func (k RuleKey) SavedFile() string { return strings.TrimPrefix(string(k.Who), "f:") }
