package importer

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"permsync/internal/core/state"
)

// policy is the configuration of a branch or repository policy.
type policy struct {
	ID       int    `json:"id"`
	URL      string `json:"url"`
	Enabled  bool   `json:"isEnabled"`
	Blocking bool   `json:"isBlocking"`
	Deleted  bool   `json:"isDeleted"`
	Type     struct {
		ID          string `json:"id"`
		DisplayName string `json:"displayName"`
	} `json:"type"`
	Settings policySettings `json:"settings"`
	project  string
}

type policySettings struct {
	Scope []policyScope `json:"scope"`

	MinimumApprovers  int  `json:"minimumApproverCount"`
	CreatorVoteCounts bool `json:"creatorVoteCounts"`
	AllowDownvotes    bool `json:"allowDownvotes"`
	BlockLastPusher   bool `json:"blockLastPusherVote"`
	ResetOnPush       bool `json:"resetOnSourcePush"`
	VoteOnLast        bool `json:"requireVoteOnLastIteration"`
	VoteOnEach        bool `json:"requireVoteOnEachIteration"`

	Paths       []string `json:"filenamePatterns"`
	Reviewers   []string `json:"requiredReviewerIds"`
	Build       int      `json:"buildDefinitionId"`
	StatusGenre string   `json:"statusGenre"`
	StatusName  string   `json:"statusName"`

	StatusAuthor    string `json:"authorId"`
	NewStatusOnPush bool   `json:"invalidateOnSourceUpdate"`
	// Applicability is 1 for a status that is asked for only once it has been posted.
	Applicability json.RawMessage `json:"policyApplicability"`
	// A build never expires if it is queued only for a push and has no duration.
	BuildOnlyOnPush bool    `json:"queueOnSourceUpdateOnly"`
	BuildValidFor   float64 `json:"validDuration"`
}

type policyScope struct {
	Repository string `json:"repositoryId"`
	Ref        string `json:"refName"`
	Match      string `json:"matchKind"`
}

func (s policyScope) match() state.RefMatch {
	switch {
	case strings.EqualFold(s.Match, "DefaultBranch"):
		return state.DefaultRef
	case s.Ref == "":
		return state.WholeRepository
	case strings.EqualFold(s.Match, "Prefix"):
		return state.RefFolder
	default:
		return state.ExactRef
	}
}

const (
	minimumReviewersType  = "fa4e907d-c16b-4a4c-9dfa-4906e5d171dd"
	requiredReviewersType = "fd2167ab-b0be-447a-8ec8-39368250530e"
)

// policyTitles serve where a response has only the id of the type.
var policyTitles = map[string]string{
	minimumReviewersType:                   "Minimum number of reviewers",
	requiredReviewersType:                  "Required reviewers",
	"fa4e907d-c16b-4a4c-9dfa-4916e5d171ab": "Merge strategy",
	"0609b952-1397-4640-95ec-e00a01b2c241": "Build",
	"40e92b44-2fe1-4dd6-b3d8-74a9c21d0c6e": "Work item linking",
	"c6a1889d-b943-4856-b76f-9e46bb6b0df2": "Comment requirements",
	"cbdc66da-9728-4af8-aada-9a5a32e4a226": "Status",
}

func (s policySettings) leniency() (flags state.Leniency) {
	for flag, isSet := range map[state.Leniency]bool{
		state.OwnVoteCounts:    s.CreatorVoteCounts,
		state.PusherMayApprove: !s.BlockLastPusher,
		state.DownvotesAllowed: s.AllowDownvotes,
		state.VotesSurvivePush: !s.ResetOnPush && !s.VoteOnLast && !s.VoteOnEach,
	} {
		if isSet {
			flags |= flag
		}
	}
	return flags
}

func (s policySettings) demands() (demands []string) {
	for _, id := range s.Reviewers {
		demands = append(demands, "the reviewer "+strings.ToLower(id))
	}
	if s.Build != 0 {
		demands = append(demands, fmt.Sprint("the pipeline ", s.Build))
	}
	if s.Build != 0 && (!s.BuildOnlyOnPush || s.BuildValidFor > 0) {
		demands = append(demands, "a recent build")
	}
	if s.StatusName != "" {
		demands = append(demands, s.demandsOfStatus()...)
	}
	slices.Sort(demands)
	return demands
}

func (s policySettings) demandsOfStatus() []string {
	demands := []string{"the status " + strings.TrimPrefix(s.StatusGenre+"/"+s.StatusName, "/")}
	applicability := strings.ToLower(strings.Trim(string(s.Applicability), `"`))
	if applicability != "1" && applicability != "conditional" {
		demands = append(demands, "a status on every pull request")
	}
	if s.StatusAuthor != "" {
		demands = append(demands, "the status to come from the account "+strings.ToLower(s.StatusAuthor))
	}
	if s.NewStatusOnPush {
		demands = append(demands, "a new status after each push")
	}
	return demands
}

// placePolicies finds the project of each saved policy that has no hint.
func (m *reading) placePolicies() {
	live := m.liveProjects()
	for i := range m.policies {
		p := &m.policies[i]
		p.project = cmp.Or(p.project, projectOfURL(p.URL))
		for _, scope := range p.Settings.Scope {
			if repository := m.itemsByGUID[strings.ToLower(scope.Repository)]; repository != nil {
				p.project = cmp.Or(p.project, repository.project)
			}
		}
		if p.project == "" && len(live) == 1 {
			p.project = live[0]
		}
		if p.project == "" {
			m.warnOnce(`the project of some saved branch policies cannot be told; add "projectId" to the top of their file`)
		}
		m.read[projectList{branchPolicies, p.project}] = true
	}
}

// addProtections also makes known the branches that the policies name.
func (t *objectTree) addProtections() {
	for _, p := range t.policies {
		project, isLive := t.projects[p.project]
		if !isLive || p.Deleted {
			continue
		}
		for _, scope := range p.Settings.Scope {
			rule := t.protectionOf(p, scope)
			t.rules.PutProtection(t.projectKey(project), fmt.Sprint(p.ID, " ", scope.Repository, " ", rule.Match, " ", rule.Ref), rule)
			t.addProtectedRefs(p.project, scope)
		}
	}
}

func (t *objectTree) protectionOf(p policy, scope policyScope) state.ProtectionRule {
	typeID := strings.ToLower(p.Type.ID)
	rule := state.ProtectionRule{
		Origin: t.origin, Type: typeID, Title: cmp.Or(p.Type.DisplayName, policyTitles[typeID], typeID),
		Match: scope.match(), Ref: scope.Ref, Enabled: p.Enabled, Blocking: p.Blocking,
		Paths: state.ListOf(p.Settings.Paths), Demands: state.ListOf(p.Settings.demands()),
	}
	if scope.Repository != "" {
		rule.Repository = t.objectKey("git", "repoV2/"+p.project+"/"+scope.Repository)
	}
	if typeID == minimumReviewersType || typeID == requiredReviewersType {
		rule.Reviewers, rule.Leniency = p.Settings.MinimumApprovers, p.Settings.leniency()
	}
	if typeID == requiredReviewersType {
		rule.Reviewers, rule.Approvers = max(rule.Reviewers, 1), t.subjectsByID(p.Settings.Reviewers)
	}
	return rule
}

// subjectsByID is empty if one of the ids is not known.
func (m *reading) subjectsByID(ids []string) state.List[state.Subject] {
	if m.subjectOfID == nil {
		m.subjectOfID = map[string]state.Subject{}
		for p, subject := range m.subjectOf {
			m.subjectOfID[strings.ToLower(p.id)] = subject
		}
	}
	var subjects []state.Subject
	for _, id := range ids {
		subject := m.subjectOfID[strings.ToLower(id)]
		if subject == "" {
			return ""
		}
		subjects = append(subjects, subject)
	}
	return state.ListOf(subjects)
}

func (t *objectTree) addProtectedRefs(project string, scope policyScope) {
	if scope.Ref == "" {
		return
	}
	if repository := t.itemsByGUID[strings.ToLower(scope.Repository)]; repository != nil {
		t.nodeOf(repository.token() + refToken(scope.Ref))
	}
	if scope.Repository != "" {
		return
	}
	for _, repository := range t.itemsOf["git"] {
		if repository.project == project {
			t.nodeOf(repository.token() + refToken(scope.Ref))
		}
	}
}
