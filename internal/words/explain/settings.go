package explain

import (
	"fmt"
	"slices"
	"strings"

	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/words/report"
)

// Some changes on a server lower a defence and move nobody's permissions. They are drift all the same.

// loosening is one such change.
type loosening struct {
	kind           report.CauseKind
	scope, summary string
	// isTold says that it has moved permissions, and so is among the causes already.
	isTold bool
}

func (im *Impact) loosenings() (found []loosening) {
	for c := range state.Each(im.Changes) {
		if c.Facet != state.RuleFacet {
			continue
		}
		var l loosening
		if was, isProtection := c.WasRule.(state.ProtectionRule); isProtection {
			l = im.weakening(c, was)
		}
		if is, isListing := c.IsRule.(state.ListingRule); isListing {
			l = im.opening(c, is)
		}
		if im.becamePublic(c.Rule) {
			project := im.After.Scopes[c.Rule.Of]
			l = loosening{kind: report.VisibilityChanged, scope: project.Name, summary: visibilityOf(project)}
			label, isLabelled := im.labels[Cause{Kind: report.VisibilityChanged, of: project.Key}]
			l.isTold = isLabelled && im.causes[label].effect != nil
		}
		if l.summary != "" && !slices.Contains(found, l) {
			found = append(found, l)
		}
	}
	return found
}

func visibilityOf(project *model.Scope) string {
	if project.IsPublic() {
		return project.Name + " is now a public project, which anyone can read without signing in"
	}
	return project.Name + " is now a private project"
}

// becamePublic is false where the visibility was not known before, or the import is new.
func (im *Impact) becamePublic(key state.RuleKey) bool {
	was, is := im.Before.Scopes[key.Of], im.After.Scopes[key.Of]
	if key.Kind != state.KindScope || is == nil || !is.IsPublic() {
		return false
	}
	if was == nil {
		collection := im.Before.Scopes[is.Parent]
		return collection != nil && collection.Imported()
	}
	return was.Visibility == state.Restricted
}

func (im *Impact) opening(c *state.Change, is state.ListingRule) loosening {
	was, _ := c.WasRule.(state.ListingRule)
	scope := im.After.Scopes[is.Scope]
	switch {
	case scope == nil:
	case was.Pipelines == state.Restricted && is.Pipelines == state.OpenToAll:
		summary := fmt.Sprintf("the %s %s was opened to all pipelines", is.Type, is.Name)
		return loosening{kind: report.OpenedToPipelines, scope: scope.Name, summary: summary}
	case c.WasRule == nil && is.Pipelines == state.OpenToAll && im.wereResourcesRead(is.Scope):
		summary := fmt.Sprintf("the new %s %s is open to all pipelines", is.Type, is.Name)
		return loosening{kind: report.OpenedToPipelines, scope: scope.Name, summary: summary}
	case was.DefaultBranch != "" && is.DefaultBranch != "" && was.DefaultBranch != is.DefaultBranch:
		before, _ := model.ParseObjectName(was.Name + "/" + was.DefaultBranch)
		after, _ := model.ParseObjectName(is.Name + "/" + was.DefaultBranch)
		if len(im.After.ProtectionsOf(after)) < len(im.Before.ProtectionsOf(before)) {
			const summary = "%s is no longer the default branch, and has lost the branch policies of that"
			return loosening{kind: report.PolicyWeakened, scope: scope.Name, summary: fmt.Sprintf(summary, after)}
		}
	}
	return loosening{}
}

// wereResourcesRead tells a resource that is new from one that is only newly seen.
func (im *Impact) wereResourcesRead(project string) bool {
	scope := im.Before.Scopes[project]
	return scope != nil && scope.ResourcesRead
}

// weakening is empty where some policy asks as much of the same branches as this one did.
func (im *Impact) weakening(c *state.Change, was state.ProtectionRule) loosening {
	scope := im.After.Scopes[c.Rule.Of]
	repositoryIsGone := im.Before.Listings[was.Repository] != nil && im.After.Listings[was.Repository] == nil
	if !was.Enforced() || scope == nil || !scope.PoliciesRead || repositoryIsGone {
		return loosening{}
	}
	replaces := func(p model.Protection) bool {
		return p.Type == was.Type && im.reachesAsFar(p.ProtectionRule, was) && waysWeaker(was, p.ProtectionRule) == nil
	}
	if slices.ContainsFunc(scope.Protections, replaces) {
		return loosening{}
	}
	fate := "removed"
	if is, remains := c.IsRule.(state.ProtectionRule); remains {
		fate = "weakened: " + strings.Join(waysWeaker(was, is), ", ")
	}
	summary := fmt.Sprintf("the branch policy %q for %s was %s", was.Title, im.Before.Protected(scope, was), fate)
	return loosening{kind: report.PolicyWeakened, scope: scope.Name, summary: summary}
}

func (im *Impact) reachesAsFar(p, other state.ProtectionRule) bool {
	if p.Repository != "" && p.Repository != other.Repository {
		return false
	}
	if p.Match == other.Match && p.Ref == other.Ref {
		return true
	}
	var defaultBranch string
	if repository := im.After.Listings[other.Repository]; repository != nil {
		defaultBranch = repository.DefaultBranch
	}
	switch other.Match {
	case state.ExactRef:
		return p.Covers(other.Repository, defaultBranch, other.Ref)
	case state.DefaultRef:
		return defaultBranch != "" && p.Covers(other.Repository, defaultBranch, defaultBranch)
	case state.RefFolder:
		return p.Match == state.RefFolder && p.Covers(other.Repository, "", other.Ref)
	case state.WholeRepository:
	}
	return false
}

var leniencyWords = []struct {
	flag  state.Leniency
	words string
}{
	{state.OwnVoteCounts, "authors may approve their own changes"},
	{state.PusherMayApprove, "whoever pushed last may approve"},
	{state.DownvotesAllowed, "a rejection no longer stops a change"},
	{state.VotesSurvivePush, "approvals outlast a new push"},
}

func waysWeaker(was, is state.ProtectionRule) (ways []string) {
	switch {
	case !is.Enabled:
		return []string{"it is turned off"}
	case !is.Blocking:
		return []string{"it is optional now"}
	case is.Reviewers < was.Reviewers:
		ways = append(ways, fmt.Sprintf("the reviewers that it needs fell from %d to %d", was.Reviewers, is.Reviewers))
	}
	for _, leniency := range leniencyWords {
		if is.Leniency&^was.Leniency&leniency.flag != 0 {
			ways = append(ways, leniency.words)
		}
	}
	if coversFewerFiles(parseFileFilter(was.Paths.Items()...), parseFileFilter(is.Paths.Items()...)) {
		ways = append(ways, "it is for fewer files")
	}
	for _, demand := range was.Demands.Items() {
		if !slices.Contains(is.Demands.Items(), demand) {
			ways = append(ways, "it no longer needs "+demand)
		}
	}
	return ways
}

// withLoosenings adds each as a cause, unless it is one already for having moved permissions.
func (im *Impact) withLoosenings(causes []report.Cause, state report.CauseState) []report.Cause {
	for _, l := range im.loosenings() {
		if !l.isTold {
			causes = append(causes, report.Cause{Kind: l.kind, State: state, Summary: l.summary, Rows: []report.Row{}})
		}
	}
	return causes
}

// Alerts tells of the projects that have become public, and the branch policies that were weakened.
func (im *Impact) Alerts() (alerts []report.Alert) {
	kinds := map[report.CauseKind]report.AlertKind{
		report.VisibilityChanged: report.AlertPublic,
		report.PolicyWeakened:    report.AlertPolicyWeakened,
	}
	for _, l := range im.loosenings() {
		if kinds[l.kind] != "" {
			alerts = append(alerts, report.Alert{Kind: kinds[l.kind], Text: l.summary, Scope: l.scope})
		}
	}
	return alerts
}
