package browse

import (
	"fmt"
	"path"
	"strings"

	"permsync/directory"
	"permsync/evaluator"
	"permsync/internal/base/phrase"
	"permsync/internal/core/model"
	"permsync/internal/core/names"
	"permsync/internal/core/state"
	"permsync/internal/stages/answer"
	"permsync/internal/stages/ledger"
	"permsync/internal/words/explain"
	"permsync/internal/words/report"
)

// Found is all that has a name like some text, the best fits first.
type Found struct {
	People, Groups, Deleted answer.List[report.Person]
	Objects                 []string
	// Projects has the collections too.
	Projects []string
	answer.Warned
}

// Search looks in a view, and among the accounts that had been deleted by then.
func Search(v ledger.View, gone state.Sources, text string) *Found {
	people, groups := findIdentities(v.Worlds, text)
	describe := func(id evaluator.Identity) report.Person { return explain.Person(v.Knower(id), id) }
	return &Found{
		People: answer.ListOf(people, describe), Groups: answer.ListOf(groups, describe),
		Deleted: answer.ListOf(findLeavers(v.Own, gone, text), func(ref state.Ref) report.Person {
			return explain.Leaver(ref, gone.Find(ref))
		}),
		Objects: findObjects(v, text), Projects: findProjects(v, text), Warned: answer.WarningsOf(v),
	}
}

func principalsLike(sources state.Sources, index *names.Index, text string) (found hits[state.Ref]) {
	// This finds what no part of a name would: a SID, a GUID, a DN or DOMAIN\name.
	for _, ref := range index.Matching(text) {
		found = append(found, hit[state.Ref]{rank: wholeName, value: ref})
	}
	for source, snapshot := range sources {
		within := seek(strings.TrimPrefix(state.Fold(text), state.Fold(source)+":"))
		for _, p := range snapshot.Principals() {
			if fit := within.rankOf(p.Name, p.DisplayName, p.UPN); fit != noMatch {
				found = append(found, hit[state.Ref]{fit, p.Name + " " + source + " " + string(p.ID), state.Ref{Source: source, ID: p.ID}})
			}
		}
	}
	return found
}

// findLeavers passes over those who have come back, and those whom their source knew only as members.
func findLeavers(w *model.World, gone state.Sources, text string) (leavers []state.Ref) {
	seen := map[state.Ref]bool{}
	for _, ref := range principalsLike(gone, names.NewIndex(gone), text).ranked() {
		if !seen[ref] && w.Sources.Find(ref) == nil && gone.Find(ref).Traits&directory.StandIn == 0 {
			leavers = append(leavers, ref)
		}
		seen[ref] = true
	}
	return leavers
}

func identitiesLike(w *model.World, text string) (found hits[evaluator.Identity]) {
	for _, h := range principalsLike(w.Sources, w.Names, text) {
		found = append(found, hit[evaluator.Identity]{h.rank, h.name, w.Identity(h.value)})
	}
	wanted := seek(text)
	for _, group := range w.AllGroups() {
		if fit := wanted.rankOf(group.FullName, group.Name); fit != noMatch {
			found = append(found, hit[evaluator.Identity]{fit, group.FullName, w.GroupIdentity(group.Key)})
		}
	}
	return found
}

func findIdentities(ws ledger.Worlds, text string) (people, groups []evaluator.Identity) {
	var found hits[evaluator.Identity]
	for _, w := range ws.Each() {
		found = append(found, identitiesLike(w, text)...)
	}
	seen := map[evaluator.Identity]bool{0: true}
	for _, id := range found.ranked() {
		switch {
		case seen[id]:
		case ws.Knower(id).Node(id).Group:
			groups = append(groups, id)
		default:
			people = append(people, id)
		}
		seen[id] = true
	}
	return people, groups
}

func findProjects(v ledger.View, text string) []string {
	var found hits[string]
	wanted := seek(text)
	for _, scope := range v.AllScopes() {
		if fit := wanted.rankOf(scope.Name, path.Base(scope.Name)); scope.Name != "" && fit != noMatch {
			found = append(found, hit[string]{fit, scope.Name, scope.Name})
		}
	}
	return found.ranked()
}

func findObjects(v ledger.View, text string) []string {
	var found hits[string]
	wanted := seek(text)
	for _, w := range v.Each() {
		for _, o := range v.ObjectsIn(w) {
			if fit := wanted.rankOf(o.Name); fit != noMatch {
				found = append(found, hit[string]{fit, o.Name, o.Name})
			}
		}
	}
	for key, listing := range v.Servers.Listings {
		if fit := wanted.rankOf(listing.Name); fit != noMatch && v.Servers.Objects[key] == nil && listing.Answerer != "" {
			found = append(found, hit[string]{fit, listing.Name, listing.Name})
		}
	}
	// An object needs no entries of its own to be asked about.
	if _, target, err := answer.FindObject(v, text); err == nil && !target.Exact && target.Listing == nil {
		found = append(found, hit[string]{rank: wholeName, value: target.Asked.String()})
	}
	return found.ranked()
}

// Matches is a part of what was found, as the command and the API give it. The totals are of all.
type Matches struct {
	People        []report.Person `json:"people"`
	PeopleTotal   int             `json:"people_total"`
	Deleted       []report.Person `json:"deleted"`
	DeletedTotal  int             `json:"deleted_total"`
	Groups        []report.Person `json:"groups"`
	GroupsTotal   int             `json:"groups_total"`
	Objects       []string        `json:"objects"`
	ObjectsTotal  int             `json:"objects_total"`
	Projects      []string        `json:"projects"`
	ProjectsTotal int             `json:"projects_total"`
	answer.Warned
}

// Part applies a window to each of the lists.
func (f *Found) Part(window answer.Window) *Matches {
	return &Matches{
		f.People.Part(window), f.People.Total, f.Deleted.Part(window), f.Deleted.Total, f.Groups.Part(window), f.Groups.Total,
		answer.Cut(f.Objects, window), len(f.Objects), answer.Cut(f.Projects, window), len(f.Projects), f.Warned,
	}
}

// WriteText lists the matches of each sort.
func (m *Matches) WriteText(p *report.Page) {
	heading := func(shown, total int, one, many string) {
		switch {
		case shown < total:
			p.Raw(fmt.Sprintf("The first %s of %s:", phrase.Number(shown), phrase.Count(total, one, many)))
		case total > 0:
			p.Raw(phrase.Count(total, one, many) + ":")
		}
	}
	heading(len(m.People), m.PeopleTotal, "person", "people")
	answer.WritePeople(p, m.People)
	heading(len(m.Deleted), m.DeletedTotal, "deleted account", "deleted accounts")
	answer.WritePeople(p, m.Deleted)
	heading(len(m.Groups), m.GroupsTotal, "group", "groups")
	answer.WritePeople(p, m.Groups)
	heading(len(m.Projects), m.ProjectsTotal, "project or collection", "projects or collections")
	for _, project := range m.Projects {
		p.Raw("  " + project)
	}
	heading(len(m.Objects), m.ObjectsTotal, "object", "objects")
	for _, object := range m.Objects {
		p.Raw("  " + object)
	}
	if m.PeopleTotal+m.DeletedTotal+m.GroupsTotal+m.ProjectsTotal+m.ObjectsTotal == 0 {
		p.Wrap("", "Nothing has that name. Try part of a name, a UPN, a SID, or an object such as git:Collection/Project/repository.")
	}
}
