package console

import (
	"cmp"
	"slices"
	"strings"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/words/report"
)

const resultsPerPage = 20

// rank says how well a name fits the text, the best first.
type rank int

const (
	wholeName rank = iota
	startOfName
	partOfName
	noMatch
)

// rankOf gives the rank of the name that fits best.
func rankOf(folded string, names ...string) rank {
	best := noMatch
	for _, name := range names {
		name = strings.ToLower(name)
		switch {
		case name == folded:
			return wholeName
		case strings.HasPrefix(name, folded):
			best = min(best, startOfName)
		case strings.Contains(name, folded):
			best = min(best, partOfName)
		}
	}
	return best
}

// hit is a result. Those of one rank are ordered by name.
type hit[T any] struct {
	rank  rank
	name  string
	value T
}

type hits[T any] []hit[T]

func (h hits[T]) ranked() []T {
	slices.SortStableFunc(h, func(a, b hit[T]) int { return cmp.Or(cmp.Compare(a.rank, b.rank), cmp.Compare(a.name, b.name)) })
	values := make([]T, len(h))
	for i := range h {
		values[i] = h[i].value
	}
	return values
}

func identitiesLike(w *model.World, text string) (found hits[evaluator.Identity]) {
	// This finds what no part of a name would: a SID, a GUID, a DN or DOMAIN\name.
	for _, ref := range w.Names.Matching(text) {
		found = append(found, hit[evaluator.Identity]{rank: wholeName, value: w.Identity(ref)})
	}
	folded := state.Fold(text)
	for source, snapshot := range w.Sources {
		within := strings.TrimPrefix(folded, state.Fold(source)+":")
		for _, p := range snapshot.Principals() {
			if fit := rankOf(within, p.Name, p.DisplayName, p.UPN); fit != noMatch {
				id := w.Identity(state.Ref{Source: source, ID: p.ID})
				found = append(found, hit[evaluator.Identity]{fit, p.Name + " " + source, id})
			}
		}
	}
	for _, group := range w.AllGroups() {
		if group.Role == state.Internal {
			continue
		}
		if fit := rankOf(folded, group.FullName, group.Name); fit != noMatch {
			found = append(found, hit[evaluator.Identity]{fit, group.FullName, w.GroupIdentity(group.Key)})
		}
	}
	return found
}

func findIdentities(w *model.World, text string) (people, groups []evaluator.Identity) {
	seen := map[evaluator.Identity]bool{0: true}
	for _, id := range identitiesLike(w, text).ranked() {
		switch {
		case seen[id]:
		case w.Node(id).Group:
			groups = append(groups, id)
		default:
			people = append(people, id)
		}
		seen[id] = true
	}
	return people, groups
}

func findObjects(w *model.World, text string) []string {
	var found hits[string]
	folded := state.Fold(text)
	for _, o := range w.AllObjects() {
		if fit := rankOf(folded, o.Name); fit != noMatch {
			found = append(found, hit[string]{fit, o.Name, o.Name})
		}
	}
	for key, listing := range w.Listings {
		if fit := rankOf(folded, listing.Name); fit != noMatch && w.Objects[key] == nil && listing.Answerer != "" {
			found = append(found, hit[string]{fit, listing.Name, listing.Name})
		}
	}
	// An object needs no entries of its own to be asked about.
	if target, err := w.FindObject(text); err == nil && !target.Exact && target.Listing == nil {
		found = append(found, hit[string]{rank: wholeName, value: target.Asked.String()})
	}
	return found.ranked()
}

func searchPage(v *visit) error {
	w, err := v.world()
	if err != nil {
		return err
	}
	var page struct {
		People, Groups, Leavers paged[report.Person]
		Objects                 paged[string]
	}
	if text := strings.TrimSpace(v.query("q")); text != "" {
		people, groups := findIdentities(w, text)
		page.People = described(pageThrough(v, "people", people, resultsPerPage), personIn(w))
		page.Groups = described(pageThrough(v, "groups", groups, resultsPerPage), personIn(w))
		page.Objects = pageThrough(v, "objects", findObjects(w, text), resultsPerPage)
		left, err := v.findLeavers(w, text)
		if err != nil {
			return err
		}
		page.Leavers = pageThrough(v, "leavers", left.ranked(), resultsPerPage)
	}
	return render(v, "search", "Search", page)
}
