package audit

import (
	"fmt"
	"slices"
	"strings"

	"permsync/evaluator"
	"permsync/internal/base/phrase"
	"permsync/internal/core/kinds"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/words/report"
)

// needProjects notes the projects of which a server has not told something.
func (a *auditor) needProjects(what string, isKnown func(*model.Scope) bool) {
	var unknown []string
	for _, scope := range a.AllScopes() {
		if !scope.IsProject() {
			continue
		}
		if !isKnown(scope) {
			unknown = append(unknown, scope.Name)
		}
	}
	isImported := func(s *model.Scope) bool { return s.Imported() }
	switch {
	case !slices.ContainsFunc(a.AllScopes(), isImported):
		a.lacks("only an import from Azure DevOps tells " + what)
	case unknown != nil:
		a.lacks(fmt.Sprintf("it is not known for %s %s", phrase.Few(unknown, 3), what))
	}
}

func (a *auditor) needBranchPolicies() {
	a.needProjects("which branches are protected", func(s *model.Scope) bool { return s.PoliciesRead && s.RepositoriesRead })
}

func (a *auditor) unprotectedBranches() {
	a.needBranchPolicies()
	for _, repository := range a.Listings {
		scope := a.Scopes[repository.Scope]
		if repository.DefaultBranch == "" || scope == nil || !scope.PoliciesRead {
			continue
		}
		branch, _ := model.ParseObjectName(repository.Name + "/" + repository.DefaultBranch)
		if a.ProtectionsOf(branch) != nil {
			continue
		}
		f := finding{key: repository.Key, scope: scope, objects: []string{branch.String()}}
		if target, err := a.FindObject(branch.String()); err == nil {
			push := plainPush(target.Kind)
			a.addPeople(&f, a.Model.Holders(push, a.ObjectID(target.Object)), push, target)
		}
		const message = "the default branch %s has no branch policy, so %s can push to it unreviewed"
		f.message = fmt.Sprintf(message, branch, report.People(len(f.people)))
		f.advice = "Require a reviewer on it, or on the default branch of every repository in the project."
		a.add(f)
	}
}

func plainPush(kind *model.Kind) evaluator.Permissions {
	return kind.With(kinds.Pushes) &^ kind.With(kinds.RewritesHistory)
}

func (a *auditor) addPeople(f *finding, people evaluator.People, permission evaluator.Permissions, target model.Target) {
	f.people = a.ByName(people)
	if len(f.people) > 0 {
		f.path = a.pathTo(f.people[0], permission, target.Object)
	}
}

// knownBranches lists the refs that have rules or are listed, by their keys.
func (a *auditor) knownBranches() map[string]model.ObjectName {
	branches := map[string]model.ObjectName{}
	add := func(key, text, scope string) {
		if s := a.Scopes[scope]; s == nil || len(s.Protections) == 0 || !strings.HasPrefix(text, "git:") {
			return
		}
		name, _ := model.ParseObjectName(text)
		if _, ref := name.Ref(); ref != "" {
			branches[key] = name
		}
	}
	for key, o := range a.Objects {
		add(key, o.Name, o.Scope)
	}
	for key, listing := range a.Listings {
		add(key, listing.Name, listing.Scope)
	}
	return branches
}

// approvingAlone picks the authors who need nobody's approval under a branch's policies.
func (a *auditor) approvingAlone(authors evaluator.People, protections []model.Protection, branch string) evaluator.People {
	isInDoubt := false
	for _, p := range protections {
		approvesOwn := p.Leniency&state.OwnVoteCounts != 0 && p.Leniency&state.PusherMayApprove != 0
		if p.Paths != "" || p.Reviewers == 0 {
			continue
		}
		if p.Reviewers > 1 || !approvesOwn {
			return evaluator.People{}
		}
		isInDoubt = isInDoubt || p.Demands != "" && p.Approvers == ""
		for _, subject := range p.Approvers.Items() {
			authors = authors.Intersection(a.Model.Members(a.Subject(subject)))
		}
	}
	if isInDoubt && authors.Len() > 0 {
		a.lacks("the required reviewers of " + branch + " may approve their own changes, and it is not known who they are")
		return evaluator.People{}
	}
	return authors
}

func (a *auditor) loneBypasses() {
	a.needBranchPolicies()
	holders := a.Model.Survey()
	for key, branch := range a.knownBranches() {
		protections := a.ProtectionsOf(branch)
		target, err := a.FindObject(branch.String())
		if protections == nil || err != nil {
			continue
		}
		object, push := a.ObjectID(target.Object), plainPush(target.Kind)
		pushers := holders(push, object)
		f := finding{scope: a.Scopes[target.Scope], objects: []string{branch.String()}}
		for _, bypass := range target.Kind.Permissions {
			if bypass.Traits.Has(kinds.BypassesReview) {
				a.addPeople(&f, holders(bypass.Bit, object).Intersection(pushers), bypass.Bit, target)
				f.advice = "Take the permission away, or keep it for a group that is empty until an emergency."
				a.addBypass(f, key+bypass.Name, "with "+a.named(target.Object, bypass.Bit))
			}
		}
		a.addPeople(&f, a.approvingAlone(pushers, protections, branch.String()), push, target)
		f.advice = "Require a reviewer for every file, and do not let authors approve their own changes."
		a.addBypass(f, key, "since its policies need no approval but the author's")
	}
}

func (a *auditor) addBypass(f finding, key, how string) {
	if len(f.people) == 0 {
		return
	}
	who := report.People(len(f.people))
	if len(f.people) == 1 {
		who = a.Name(f.people[0])
	}
	f.key, f.message = key, fmt.Sprintf("%s can change the protected branch %s with nobody's review, %s", who, f.objects[0], how)
	a.add(f)
}

func (a *auditor) openResources() {
	untold := map[string]bool{}
	for key, resource := range a.Listings {
		// Microsoft's own queues are not asked about.
		if resource.Type.IsOfPipelines() && resource.Type != state.AgentQueue && resource.Pipelines == state.OpennessUnknown {
			untold[resource.Scope] = true
		}
		if resource.Pipelines == state.OpenToAll {
			a.add(finding{
				key: key, scope: a.Scopes[resource.Scope], objects: []string{resource.Name},
				message: fmt.Sprintf("the %s %s is open to all pipelines, so whoever can edit one can use it", resource.Type, resource.Name),
				advice:  "Under its pipeline permissions, restrict it to the pipelines that need it.",
			})
		}
	}
	a.needProjects("which pipelines may use each resource", func(s *model.Scope) bool { return s.ResourcesRead && !untold[s.Key] })
}

func (a *auditor) publicProjects() {
	a.needProjects("whether a project is public", func(s *model.Scope) bool { return s.Visibility != state.OpennessUnknown })
	for _, scope := range a.AllScopes() {
		if scope.IsPublic() {
			a.add(finding{
				key: scope.Key, scope: scope, objects: []string{"project:" + scope.Name},
				message: scope.Name + " is a public project, so anyone can read its code, work items and pipelines without signing in",
				advice:  "Make it private, or waive this if it is meant to be open.",
			})
		}
	}
}
