package mapping

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"

	"permsync/directory"
	"permsync/evaluator"
	"permsync/internal/base/phrase"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/words/explain"
)

// Finding is something that is allowed, but probably not meant.
type Finding struct {
	// Check names the rule that found it.
	Check   string `json:"check"`
	Message string `json:"message"`
	Advice  string `json:"advice"`
}

// manyUsers is how many single users in one place call for a directory group.
const manyUsers = 10

type linter struct {
	*model.World
	findings []Finding
	denials  func() []denial
}

// Lint looks for mistakes in a world's rules and memberships.
func Lint(w *model.World) []Finding {
	l := &linter{World: w, findings: []Finding{}}
	l.denials = sync.OnceValue(l.findDenials)
	l.expectations()
	for _, scope := range w.AllScopes() {
		l.emptyAdministrators(scope)
		l.readersWhoAdminister(scope)
	}
	l.validUsers()
	l.serviceOnly()
	l.outsiders()
	l.singleUsers()
	l.openGroups()
	return l.findings
}

func (l *linter) add(check, advice, message string) {
	l.findings = append(l.findings, Finding{check, message, advice})
}

func (l *linter) expectations() {
	for _, breach := range l.Breaches() {
		l.add(explain.BrokenExpectation, explain.ExpectationAdvice, explain.Reason(breach))
	}
}

func (l *linter) emptyAdministrators(scope *model.Scope) {
	// Azure DevOps Services has no server, so a policy need not have one.
	if scope.Key == state.ServerScope && !scope.Mentioned || scope.Administrators == "" {
		return
	}
	if id := l.GroupIdentity(scope.Administrators); l.ActiveMembers(id).Len() == 0 {
		l.add("empty-administrators", "Map a directory group into it.", l.Name(id)+" is empty: it has no active member")
	}
}

func (l *linter) readersWhoAdminister(scope *model.Scope) {
	group := l.GroupIn(scope.Key, readers)
	if group == nil {
		return
	}
	readerID := l.GroupIdentity(group.Key)
	both := l.ActiveMembers(readerID).Intersection(l.Model.Members(l.GroupIdentity(scope.Administrators)))
	if both.Len() == 0 {
		return
	}
	message := fmt.Sprintf("in both %s and Project Administrators: %s", group.FullName, l.FewNames(both))
	var lost []string
	for _, d := range l.denialsTo(readerID) {
		// Only what they would have had as administrators is lost.
		wouldHave, _ := l.Model.Plain(l.GroupIdentity(scope.Administrators), l.ObjectID(d.object))
		var mask evaluator.Permissions
		for person := range both.All() {
			if mask == d.Deny&wouldHave {
				break
			}
			mask |= d.Deny & wouldHave &^ l.Model.Effective(person, l.ObjectID(d.object))
		}
		if names := d.object.Kind.Names(mask); names != nil {
			lost = append(lost, strings.Join(names, ", ")+" on "+d.object.Name)
		}
	}
	if lost != nil {
		message += "; a Deny on Readers costs them " + phrase.Few(lost, 5)
	}
	l.add("reader-and-administrator", "Take them out of Readers: a Deny there binds project administrators too.", message)
}

// denial is an entry with a Deny.
type denial struct {
	evaluator.Entry
	object *model.Object
}

// denialsTo gives the Deny entries that bind a security group. No directory's group can hold one.
func (l *linter) denialsTo(group evaluator.Identity) []denial {
	return slices.DeleteFunc(slices.Clone(l.denials()), func(d denial) bool { return !l.Model.Contains(d.Identity, group) })
}

func (l *linter) findDenials() (denials []denial) {
	for _, object := range l.AllObjects() {
		for _, e := range l.Entries(object) {
			if e.Deny != 0 && l.SecurityGroup(e.Identity) != nil {
				denials = append(denials, denial{e, object})
			}
		}
	}
	return denials
}

func (l *linter) validUsers() {
	for _, object := range l.AllObjects() {
		for _, e := range object.Entries {
			key, _ := e.Who.Group()
			group := l.Groups[key]
			// An import does not say what the defaults were, so only the striking counts.
			striking := e.Imported() && (e.Deny != 0 || e.Allow&object.Kind.With(state.Sensitive) != 0)
			if group != nil && group.Role == state.ValidUsers && (e.Customised || striking) {
				l.add("valid-users-changed", "Everyone in the scope is in this group; set the entry on a narrower one.",
					fmt.Sprintf("the defaults of %s are changed on %s (Allow: %s; Deny: %s)", group.FullName, object.Name,
						cmp.Or(phrase.Few(object.Kind.Names(e.Allow), 5), "none"), cmp.Or(phrase.Few(object.Kind.Names(e.Deny), 5), "none")))
			}
		}
	}
}

// serviceName is how service accounts are commonly named; AD has no flag for them.
var serviceName = regexp.MustCompile(`(?i)^(svc|tfs(service|build|reports|proxy))|service$`)

func (l *linter) serviceOnly() {
	declared := l.Model.Members(l.GroupIdentity(state.ServicesGroup))
	for _, object := range l.AllObjects() {
		var granted evaluator.Permissions
		for _, e := range object.Entries {
			granted |= e.Allow & object.Kind.With(state.ServiceOnly)
		}
		for _, p := range object.Kind.Permissions {
			if granted&p.Bit == 0 {
				continue
			}
			holders := l.Model.Holders(p.Bit, l.ObjectID(object)).Without(declared)
			if p.Name == "TriggerEvent" { // the server's administrators have it by default
				holders = holders.Without(l.Model.Members(l.GroupIdentity(l.Scopes[object.Scope].Administrators)))
			}
			var people []string
			for id := range holders.All() {
				if _, account := l.Origin(id); account.Kind == directory.User && !serviceName.MatchString(account.Name) {
					people = append(people, l.Name(id))
				}
			}
			if people != nil {
				l.add("service-permission", "Take it away, or list the account under service_accounts if it is no person.",
					fmt.Sprintf("%s on %s is meant for service accounts only, but is held by %s", p.Name, object.Name, phrase.Few(people, 3)))
			}
		}
	}
}

func (l *linter) outsiders() {
	var inside evaluator.People
	for _, scope := range l.Scopes {
		if !scope.IsProject() {
			inside = inside.Union(l.Model.Members(l.GroupIdentity(scope.ValidUsers)))
		}
	}
	const advice = "Without a security group they have no access; add them to one, or remove this."
	outsiders := l.Model.Active().Without(inside)
	outside := map[evaluator.Identity]evaluator.People{}
	find := func(id evaluator.Identity) evaluator.People {
		people, known := outside[id]
		if !known && l.SecurityGroup(id) == nil {
			if outsiders.Contains(id) || l.Model.CountIn(id, outsiders) > 0 {
				people = l.Model.Members(id).Intersection(outsiders)
			}
			outside[id] = people
		}
		return people
	}
	for _, object := range l.AllObjects() {
		for _, e := range l.Entries(object) {
			// A Deny is a safeguard against the day on which they are let in.
			if e.Allow == 0 {
				continue
			}
			if people := find(e.Identity); people.Len() > 0 {
				l.add("entry-without-group", advice, fmt.Sprintf("the entry for %s on %s covers people in no security group: %s",
					l.Name(e.Identity), object.Name, l.FewNames(people)))
			}
		}
	}
	for _, key := range []string{state.StakeholderGroup, state.BasicGroup, state.TestPlansGroup} {
		for _, member := range l.Node(l.GroupIdentity(key)).Members {
			if people := find(member); people.Len() > 0 {
				l.add("level-without-group", advice, fmt.Sprintf("%s, an access level, goes through %s to people in no security group: %s",
					l.Groups[key].Name, l.Name(member), l.FewNames(people)))
			}
		}
	}
}

func (l *linter) singleUsers() {
	check := func(place string, ids []evaluator.Identity) {
		users := 0
		for _, id := range ids {
			if _, p := l.Origin(id); p != nil && p.Kind == directory.User {
				users++
			}
		}
		if users >= manyUsers {
			const advice = "Put them in a directory group, so that joiners and leavers follow on their own."
			l.add("many-single-users", advice, fmt.Sprintf("%s lists %d single users", place, users))
		}
	}
	for _, group := range l.AllGroups() {
		check(group.FullName, l.Node(l.GroupIdentity(group.Key)).Members)
	}
	for _, object := range l.AllObjects() {
		var ids []evaluator.Identity
		for _, e := range l.Entries(object) {
			ids = append(ids, e.Identity)
		}
		check(object.Name, ids)
	}
}

func (l *linter) openGroups() {
	mapped := l.Mapped()
	for _, source := range l.Sources.Names() {
		for _, p := range l.Sources[source].Principals() {
			if p.Traits&directory.OpenToJoin == 0 {
				continue
			}
			if id := l.Identity(state.Ref{Source: source, ID: p.ID}); p.Status == 0 && mapped(id) {
				l.add("open-group", "Make the group private, or map another.", l.Name(id)+" gives access, and anyone in the tenant can join it unasked")
			}
		}
	}
}
