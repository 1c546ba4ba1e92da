package answer

import (
	"cmp"
	"fmt"
	"slices"
	"sync"

	"permsync/evaluator"
	"permsync/internal/base/phrase"
	"permsync/internal/core/kinds"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/stages/ledger"
	"permsync/internal/words/explain"
	"permsync/internal/words/report"
)

// This file gives the caveats for which there is evidence that a server may not do what the rules say.

// serverCaveat is for an answer about the objects of some kinds in some scopes.
func serverCaveat(v ledger.View, scopes []*model.Scope, covers func(kind string) bool) string {
	var sources, caveats []string
	for _, scope := range scopes {
		if scope != nil && scope.Imported() && !slices.Contains(sources, scope.Import) {
			sources = append(sources, scope.Import)
		}
	}
	if v.Lag.LacksEnforced && sources != nil {
		caveats = append(caveats, "permsync kept only the accepted state of that time, and the server may have differed from it")
	}
	for _, source := range sources {
		verified := v.Lag.Verified[source]
		for _, d := range verified.Disputes {
			if covers(d.Kind) {
				const dispute = "the server of %s disagrees with permsync about %s, as of %s, so answers about %s may be wrong; " +
					"`permsync devops verify` compares again"
				caveats = append(caveats, fmt.Sprintf(dispute, verified.Collection, d.Example, verified.At.Local().Format(report.TimeLayout), d.Kind))
			}
		}
	}
	return withCaveat(caveats...)
}

// DoubtsOfAll is for an answer about everybody's permissions in some scopes, such as an audit.
func DoubtsOfAll(v ledger.View, covers func(*model.Scope) bool) []string {
	scopes := slices.DeleteFunc(v.AllScopes(), func(s *model.Scope) bool { return !covers(s) })
	doubts := []string{serverCaveat(v, scopes, anyKind), doubtOfOrphans(v.Servers, v.Servers.IsInASecurityGroup)}
	for _, w := range v.Each() {
		objects := slices.DeleteFunc(v.ObjectsIn(w), func(o *model.Object) bool { return !covers(w.Scopes[o.Scope]) })
		doubts = append(doubts, doubtOfRules(w, ability{objects: objects}, anybody))
	}
	doubts = append(doubts, outOfStep(v, covers))
	return slices.DeleteFunc(doubts, func(doubt string) bool { return doubt == "" })
}

// outOfStep counts the people whose permissions in some imported scopes are others than in the accepted state.
func outOfStep(v ledger.View, covers func(*model.Scope) bool) string {
	isCovered := func(key string) bool { return v.Servers.IsImported(key) && covers(v.Servers.Scopes[key]) }
	apart := explain.Step{Before: v.Own, After: v.Servers, Covers: isCovered}.Tally()
	people := apart.Gained.Union(apart.Lost)
	if people.Len() == 0 {
		return ""
	}
	const doubt = "this is what the server does, and the accepted state differs from that for %s (%s)"
	return fmt.Sprintf(doubt, report.People(people.Len()), fewNames(people, v.Each()...))
}

// fewNames names each of some people as the first of some worlds that knows them does.
func fewNames(people evaluator.People, worlds ...*model.World) string {
	var names []string
	for id := range people.All() {
		var name string
		for _, w := range worlds {
			name = cmp.Or(name, w.Name(id))
		}
		names = append(names, name)
	}
	slices.Sort(names)
	return phrase.Few(names, 3)
}

func anyKind(string) bool { return true }
func noKind(string) bool  { return false }

func serverCaveatOf(v ledger.View, w *model.World, target model.Target) string {
	return serverCaveat(v, []*model.Scope{w.Scopes[target.Scope]}, func(kind string) bool { return kind == target.Kind.Name })
}

// doubtOfOrphans is for an answer that counts some people.
func doubtOfOrphans(w *model.World, counts func(evaluator.Identity) bool) string {
	var names []string
	var home string
	for _, orphan := range w.Orphans() {
		if w.Node(orphan.Identity).State == evaluator.Active && counts(orphan.Identity) {
			names, home = append(names, w.Name(orphan.Identity)), orphan.Home
		}
	}
	if names == nil {
		return ""
	}
	slices.Sort(names)
	return fmt.Sprintf("%s may have been deleted, being listed on the server and not in what was read of %s", phrase.Few(names, 3), home)
}

func only(who evaluator.Identity) func(evaluator.Identity) bool {
	return func(id evaluator.Identity) bool { return id == who }
}

// ability is some permissions on some objects.
type ability struct {
	objects []*model.Object
	// permissions is zero for all.
	permissions evaluator.Permissions
}

func (a ability) on(o *model.Object) evaluator.Permissions {
	return cmp.Or(a.permissions, o.Kind.Namespace.All)
}

// doubtOfRules is for an answer about whether some people have an ability. It tells where one of two rules
// decides that, against which a real server has been seen to act.
func doubtOfRules(w *model.World, a ability, counts func(evaluator.Identity) bool) string {
	return withCaveat(doubtOfException(w, a, counts), doubtOfGate(w, a, counts))
}

func doubtOfException(w *model.World, a ability, counts func(evaluator.Identity) bool) string {
	var excepted evaluator.People
	administrators := sync.OnceValue(func() evaluator.People { return administratorsOf(w).Filter(counts) })
	for _, o := range a.objects {
		if !kinds.Named(o.Kind.Name).DenyMayBindAdministrators {
			continue
		}
		excepted = excepted.Union(administrators().Filter(func(id evaluator.Identity) bool {
			_, denied := w.Model.Plain(id, w.ObjectID(o))
			return denied&a.on(o)&w.Model.Effective(id, w.ObjectID(o)) != 0
		}))
	}
	if excepted.Len() == 0 {
		return ""
	}
	return "a Deny on TFVC is skipped for " + w.FewNames(excepted) + " as for any administrator, " +
		"but Microsoft's reference for TFS 2017 and 2018 says that it binds administrators there"
}

func administratorsOf(w *model.World) (people evaluator.People) {
	for _, scope := range w.Scopes {
		if !scope.IsProject() {
			people = people.Union(w.ActiveMembers(w.GroupIdentity(scope.Administrators)))
		}
	}
	return people
}

func doubtOfGate(w *model.World, a ability, counts func(evaluator.Identity) bool) string {
	var doubtful evaluator.People
	shutOut := map[string]evaluator.People{}
	for _, o := range a.objects {
		people, isKnown := shutOut[o.Scope]
		if !isKnown {
			people = shutOutOf(w, w.Scopes[o.Scope], counts)
			shutOut[o.Scope] = people
		}
		if people.Len() == 0 {
			continue
		}
		doubtful = doubtful.Union(people.Filter(func(id evaluator.Identity) bool {
			allowed, _ := w.Model.Plain(id, w.ObjectID(o))
			return allowed&a.on(o) != 0
		}))
	}
	if doubtful.Len() == 0 {
		return ""
	}
	return "only the collection's gate shuts out " + w.FewNames(doubtful) +
		", and Azure DevOps has been seen to let such a person into projects"
}

// shutOutOf gives the people who may view an imported project by its own entries, and may not view its collection.
func shutOutOf(w *model.World, project *model.Scope, counts func(evaluator.Identity) bool) (people evaluator.People) {
	collection := w.CollectionOf(project)
	gate, outerGate := w.Objects[project.Gate], w.Objects[collection.Gate]
	if !project.Imported() || project == collection || gate == nil || outerGate == nil {
		return people
	}
	// Whoever is in a group of the collection is a Valid User, so only a Deny or an entry of a directory's identity can part the two.
	for _, o := range w.Lineage(outerGate) {
		for _, e := range w.Entries(o) {
			if e.Deny&collection.View != 0 {
				people = people.Union(w.ActiveMembers(e.Identity))
			}
		}
	}
	for _, o := range w.Lineage(gate) {
		for _, e := range w.Entries(o) {
			if e.Allow&project.View != 0 && !w.Model.Check(e.Identity, collection.View, w.ObjectID(outerGate)) {
				people = people.Union(w.ActiveMembers(e.Identity))
			}
		}
	}
	barred := w.GroupIdentity(state.BarredGroup(collection.Key))
	return people.Filter(func(id evaluator.Identity) bool {
		if !counts(id) || w.Model.Contains(barred, id) || w.Model.Check(id, collection.View, w.ObjectID(outerGate)) {
			return false
		}
		allowed, _ := w.Model.Plain(id, w.ObjectID(gate))
		return allowed&project.View != 0
	})
}

func anybody(evaluator.Identity) bool { return true }
