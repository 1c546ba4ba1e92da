// Package audit looks for what is wrong with a set-up, as an auditor would. It does no I/O, and is given the time.
package audit

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"permsync/evaluator"
	"permsync/internal/base/phrase"
	"permsync/internal/core/could"
	"permsync/internal/core/kinds"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/stages/ledger"
	"permsync/internal/words/explain"
	"permsync/internal/words/report"
)

// Prices say what one licence costs for a month. Zero is not known.
type Prices struct {
	Basic, TestPlans float64
	Currency         string
}

// Settings shape one audit.
type Settings struct {
	Now    time.Time
	Prices Prices
	// Covers, if set, picks the scopes to look at, by their names.
	Covers func(scope string) bool
	// Naming, if set, words the permissions in the messages.
	Naming report.Naming
}

// Result is a whole audit.
type Result struct {
	Time time.Time `json:"time"`
	// Findings are the gravest first. They leave out the Waived.
	Findings []report.Finding `json:"findings"`
	Waived   []report.Finding `json:"waived"`
	Checks   []Outcome        `json:"checks"`
	// LeftOut counts the findings that a filter has not picked.
	LeftOut int `json:"left_out,omitempty"`
	// Caveat is for the caller, who knows how far the world is behind the directories.
	Caveat string `json:"caveat,omitempty"`
	// Doubts are the Caveat without the warnings about the state, for a door that shows those by themselves.
	Doubts string `json:"-"`
}

// Status is how one check has ended.
type Status string

// The statuses.
const (
	Passed     Status = "passed"
	Failed     Status = "failed"
	Waived     Status = "waived"
	NotChecked Status = "not_checked"
)

// Outcome is one check as a whole.
type Outcome struct {
	Check    string `json:"check"`
	Status   Status `json:"status"`
	Findings int    `json:"findings"`
	// Reason says what could not be checked. It can stand beside findings.
	Reason string `json:"reason,omitempty"`
}

type check struct {
	name, title string
	severity    report.Severity
	// countsPeople says that a group whose members are not all known could hide a finding.
	countsPeople bool
	run          func(*auditor)
}

var checks = []check{
	{"many-administrators", "More than six people administer a scope", report.Medium, true, (*auditor).manyAdministrators},
	{"lone-administrator", "One person alone administers a scope", report.Low, true, (*auditor).loneAdministrators},
	{"guest-with-power", "A guest has a sensitive permission", report.High, true, (*auditor).guests},
	{"broad-group-with-power", "A broad group can bypass policies, force-push or manage permissions",
		report.High, true, (*auditor).broadGroups},
	{"build-identity-writes", "A build identity can change the code", report.High, false, (*auditor).buildIdentities},
	{"inactive-still-listed", "An account that has ended is still listed", report.Low, true, (*auditor).inactiveAccounts},
	{"account-not-in-directory", "A server lists an account that its directory does not have", report.Low, false, (*auditor).orphans},
	{"power-by-sid-history", "A sensitive permission comes through sIDHistory", report.High, true, (*auditor).sidHistory},
	{"unprotected-branch", "A default branch has no branch policy", report.Medium, false, (*auditor).unprotectedBranches},
	{"lone-bypass", "Someone can change a protected branch with nobody's review", report.High, true, (*auditor).loneBypasses},
	{"open-to-all-pipelines", "A resource is open to all pipelines", report.Medium, false, (*auditor).openResources},
	{"public-project", "A project is public", report.High, false, (*auditor).publicProjects},
	{"wide-control", "Many people can change a group that leads to a sensitive permission", report.High, false, (*auditor).wideControls},
	{"idle-licence", "A paid licence is not used", report.Low, false, (*auditor).idleLicences},
}

// CheckNames lists the checks.
func CheckNames() (names []string) {
	for _, c := range checks {
		names = append(names, c.name)
	}
	return names
}

// auditor runs one check after another on a world.
type auditor struct {
	*model.World
	Settings
	// worlds are all that the audit is of. Each has an auditor of its own.
	worlds ledger.Worlds
	// withPower hold a sensitive permission.
	withPower       func() evaluator.People
	sensitiveGrants func() map[evaluator.Identity]could.Stake
	withAccess      func() evaluator.People
	withEntries     func() map[evaluator.Identity]bool

	// unknown names the groups that confer something, and whose members are not all known.
	unknown string
	// These are of the check that is running.
	found   []finding
	missing []string
}

// finding is what a check says. The rest is filled in for it.
type finding struct {
	// key tells it from the check's other findings, and has no name that could change.
	key             string
	severity        report.Severity
	message, advice string
	scope           *model.Scope
	// subject is the person or group that a waiver can name.
	subject evaluator.Identity
	people  []evaluator.Identity
	objects []string
	path    []string
	cost    float64
	// isByWrites marks one that may come true only through what permsync would write, and so counts in the accepted state too.
	isByWrites bool
}

func (a *auditor) add(f finding) {
	if (f.scope == nil || a.covers(f.scope)) && a.answersFor(f) {
		a.found = append(a.found, f)
	}
}

// answersFor reports whether a finding is about what the auditor's world answers for.
func (a *auditor) answersFor(f finding) bool {
	switch {
	case a.worlds.Own == a.worlds.Servers, f.isByWrites && a.World == a.worlds.Own:
		return true
	case f.scope != nil:
		return a.worlds.In(f.scope.Key) == a.World
	case f.objects != nil:
		return slices.ContainsFunc(f.objects, func(object string) bool { return a.worlds.OfObject(object) == a.World })
	default:
		return !a.Node(f.subject).Group || a.worlds.OfGroup(f.subject) == a.World
	}
}

func (a *auditor) covers(scope *model.Scope) bool { return a.Covers == nil || a.Covers(scope.Name) }

// AllScopes lists the world's scopes that the audit covers.
func (a *auditor) AllScopes() []*model.Scope {
	return slices.DeleteFunc(a.World.AllScopes(), func(scope *model.Scope) bool { return !a.covers(scope) })
}

// AllObjects lists the world's objects in the scopes that the audit covers.
func (a *auditor) AllObjects() []*model.Object {
	return slices.DeleteFunc(a.World.AllObjects(), func(o *model.Object) bool { return !a.covers(a.Scopes[o.Scope]) })
}

// named words some permissions on an object.
func (a *auditor) named(o *model.Object, permissions evaluator.Permissions) string {
	return strings.Join(a.Naming.All(o.Name, o.Kind.Names(permissions)), ", ")
}

// lacks notes data without which a check cannot pass.
func (a *auditor) lacks(what string) { a.missing = append(a.missing, what) }

// needEntries notes the kinds whose entries were not read, of those that have a permission with one of some traits.
func (a *auditor) needEntries(traits state.PermissionTraits) {
	a.missing = append(a.missing, a.UnreadEntries(func(kind string) bool { return kinds.Named(kind).HasAny(traits) })...)
}

// Audit runs every check, on each scope in the world that answers for it.
func Audit(worlds ledger.Worlds, settings Settings) *Result {
	if settings.Naming == nil {
		settings.Naming = report.ActionNames
	}
	var auditors []*auditor
	for _, w := range worlds.Each() {
		a := &auditor{World: w, Settings: settings, worlds: worlds, withAccess: sync.OnceValue(w.WithAnyAccess)}
		a.withPower, a.withEntries = sync.OnceValue(a.findWithPower), sync.OnceValue(a.findWithEntries)
		a.sensitiveGrants = sync.OnceValue(func() map[evaluator.Identity]could.Stake { return could.SensitiveGrants(w, a.AllObjects()) })
		a.unknown = a.unknownMembers()
		auditors = append(auditors, a)
	}
	result := &Result{Time: settings.Now.UTC().Truncate(time.Second), Findings: []report.Finding{}, Waived: []report.Finding{}}
	for _, c := range checks {
		var found []report.Finding
		var missing []string
		isFound := map[string]bool{}
		for _, a := range auditors {
			for _, f := range a.run(c) {
				if !isFound[f.ID] {
					found = append(found, f)
				}
			}
			for _, f := range found {
				isFound[f.ID] = true
			}
			missing = append(missing, a.missing...)
		}
		result.add(c, found, missing)
	}
	slices.SortStableFunc(result.Findings, func(a, b report.Finding) int {
		return slices.Index(report.Severities, a.Severity) - slices.Index(report.Severities, b.Severity)
	})
	return result
}

func (a *auditor) run(c check) (described []report.Finding) {
	a.found, a.missing = nil, nil
	c.run(a)
	if c.countsPeople && a.unknown != "" {
		a.lacks(a.unknown)
	}
	slices.SortFunc(a.found, func(x, y finding) int { return cmp.Or(cmp.Compare(x.message, y.message), cmp.Compare(x.key, y.key)) })
	for _, f := range a.found {
		described = append(described, a.describe(c, f))
	}
	return described
}

func (a *auditor) unknownMembers() string {
	if len(a.PartlyKnown()) == 0 {
		return ""
	}
	isMapped := a.Mapped()
	var names []string
	for _, id := range a.PartlyKnown() {
		if isMapped(id) || a.SecurityGroup(id) != nil {
			names = append(names, a.Name(id))
		}
	}
	if names == nil {
		return ""
	}
	return "not all members of " + phrase.Few(names, 3) + " are known"
}

// mostReasons bounds what one check says that it could not see.
const mostReasons = 5

func (r *Result) add(c check, found []report.Finding, missing []string) {
	slices.Sort(missing)
	missing = slices.Compact(missing)
	outcome := Outcome{Check: c.name, Status: Passed, Reason: strings.Join(missing[:min(len(missing), mostReasons)], "; ")}
	for _, described := range found {
		if described.Waiver != nil && !described.Waiver.Ended {
			r.Waived = append(r.Waived, described)
			outcome.Status = Waived
			continue
		}
		r.Findings = append(r.Findings, described)
		outcome.Findings++
	}
	switch {
	case outcome.Findings > 0:
		outcome.Status = Failed
	case outcome.Reason != "":
		outcome.Status = NotChecked
	}
	r.Checks = append(r.Checks, outcome)
}

// mostNamed bounds the people and the objects that one finding lists.
const mostNamed = 200

func (a *auditor) describe(c check, f finding) report.Finding {
	digest := sha256.Sum256([]byte(c.name + " " + f.key))
	described := report.Finding{
		ID: fmt.Sprintf("%.6x", digest), Check: c.name, Severity: cmp.Or(f.severity, c.severity), Message: f.message, Advice: f.advice,
		People: []report.Person{}, PeopleTotal: len(f.people), MonthlyCost: f.cost, Waiver: a.waiverOf(c.name, f),
		Objects: append([]string{}, f.objects[:min(len(f.objects), mostNamed)]...), Path: append([]string{}, f.path...),
	}
	if f.scope != nil {
		described.Scope = f.scope.Name
	}
	for _, id := range f.people[:min(len(f.people), mostNamed)] {
		described.People = append(described.People, explain.Person(a.World, id))
	}
	return described
}

// keyOf names an identity by what outlasts a rename.
func (a *auditor) keyOf(id evaluator.Identity) string { return string(a.SubjectOf(id)) }

// pathInto gives the names from a member up to a group.
func (a *auditor) pathInto(member, group evaluator.Identity) []string {
	return a.NamesAlong(a.Model.Path(member, group))
}

// pathTo gives the names from someone up to the entry that gives them a permission.
func (a *auditor) pathTo(who evaluator.Identity, permission evaluator.Permissions, object *model.Object) []string {
	return a.NamesAlong(a.Model.Explain(who, permission, a.ObjectID(object)).Winner.Path)
}

// NewSince lists the findings that an earlier audit did not have.
func (r *Result) NewSince(earlier *Result) (fresh []report.Finding) {
	known := map[string]bool{}
	for _, f := range earlier.Findings {
		known[f.ID] = true
	}
	return slices.DeleteFunc(slices.Clone(r.Findings), func(f report.Finding) bool { return known[f.ID] })
}
