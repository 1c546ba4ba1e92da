package answer

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"permsync/evaluator"
	"permsync/internal/base/phrase"
	"permsync/internal/core/model"
	"permsync/internal/core/names"
	"permsync/internal/stages/ledger"
	"permsync/internal/words/explain"
	"permsync/internal/words/report"
)

// Places are named for each person until there are this many in all, and in any case a few.
const mostPlaces, fewPlaces = 1_000_000, 10

// HoldersBelow are the people who hold a permission on an object or anywhere beneath it.
type HoldersBelow struct {
	Permission string   `json:"permission"`
	Object     string   `json:"object"`
	Below      bool     `json:"below"`
	Total      int      `json:"total"`
	People     []Holder `json:"people"`
	Caveat     string   `json:"caveat,omitempty"`
	Otherwise
	Warned
}

// Holder is one person who holds the permission, with the places.
type Holder struct {
	report.Person
	// Objects are where the person begins to have the permission, and Except where, beneath those, they cease to.
	Objects []string `json:"objects"`
	Except  []string `json:"except,omitempty"`
	// These count what is left out of the two lists.
	MoreObjects int `json:"more_objects,omitempty"`
	MoreExcept  int `json:"more_except,omitempty"`
}

// WhoBelow lists the holders of a permission in a subtree, and where each holds it.
func WhoBelow(v ledger.View, permission, object string, window Window) (*HoldersBelow, error) {
	tree, err := v.OfObject(object).FindSubtree(permission, object)
	if err == nil && strings.Contains(tree.Name.String(), "*") && !tree.Target.Exact {
		err = names.Bad("* is no wildcard in " + object + "; with --below, name what is above it")
	}
	if err != nil {
		return nil, explainBadName(v, err, func(w *model.World) error {
			_, err := w.FindSubtree(permission, object)
			return err
		})
	}
	list := func(ws ledger.Worlds) evaluator.People { return subtreesOf(ws, tree).holders() }
	parts := subtreesOf(v.Worlds, tree)
	people := parts.holders()
	result := &HoldersBelow{Permission: tree.Permission.Name, Object: tree.Name.String(), Below: true, Total: people.Len()}
	result.Warned, result.People = WarningsOf(v), parts.placesOf(v.Worlds, Cut(v.ByName(people), window))
	result.Otherwise, result.Caveat, err = peopleOtherwise(v, list)
	var doubts []string
	for _, part := range parts {
		doubts = append(doubts, doubtsBelow(v, part, people)...)
	}
	result.Caveat = withCaveat(append(doubts, result.Caveat)...)
	return result, err
}

// subtree is the part of a subtree that one world answers for.
type subtree struct {
	model.Subtree
	w *model.World
}

type subtrees []subtree

// subtreesOf has more than one part only for the whole server, whose collections need not all be imported.
func subtreesOf(ws ledger.Worlds, asked model.Subtree) (parts subtrees) {
	for _, w := range ws.Each() {
		tree, err := w.FindSubtree(asked.Permission.Name, asked.Name.String())
		tree.Objects = slices.DeleteFunc(tree.Objects, func(o *model.Object) bool { return ws.In(o.Scope) != w })
		if err == nil && len(tree.Objects) > 0 {
			parts = append(parts, subtree{tree, w})
		}
	}
	return parts
}

func (parts subtrees) holders() (people evaluator.People) {
	for _, part := range parts {
		for h := range part.w.DifferencesIn(part.Subtree) {
			people = people.Union(h.Holders)
		}
	}
	return people
}

func (parts subtrees) placesOf(ws ledger.Worlds, ids []evaluator.Identity) []Holder {
	holders, place := make([]Holder, len(ids)), make([]int32, max(ws.Own.IdentityIDs(), ws.Servers.IdentityIDs()))
	for i, id := range ids {
		holders[i].Person, place[id] = explain.Person(ws.Knower(id), id), int32(i+1)
	}
	most := max(mostPlaces/max(len(ids), 1), fewPlaces)
	add := func(list *[]string, more *int, name string) {
		if len(*list) < most {
			*list = append(*list, name)
		} else {
			*more++
		}
	}
	for _, part := range parts {
		shown := part.w.Model.Active().Filter(func(id evaluator.Identity) bool { return place[id] != 0 })
		for h := range part.w.DifferencesIn(part.Subtree) {
			name := h.Object.Name
			if h.Object == part.Target.Object {
				name = part.Name.String()
			}
			for id := range h.Holders.Without(h.Above).Intersection(shown).All() {
				holder := &holders[place[id]-1]
				add(&holder.Objects, &holder.MoreObjects, name)
			}
			for id := range h.Above.Without(h.Holders).Intersection(shown).All() {
				holder := &holders[place[id]-1]
				add(&holder.Except, &holder.MoreExcept, name)
			}
		}
	}
	return holders
}

func doubtsBelow(v ledger.View, tree subtree, holders evaluator.People) []string {
	w := tree.w
	isSet := func(group evaluator.Identity) bool {
		return slices.ContainsFunc(tree.Objects, func(o *model.Object) bool {
			allow, deny := w.Model.Plain(group, w.ObjectID(o))
			return (allow|deny)&tree.Permission.Bit != 0
		})
	}
	var scopes []*model.Scope
	for _, o := range tree.Objects {
		if scope := w.Scopes[o.Scope]; !slices.Contains(scopes, scope) {
			scopes = append(scopes, scope)
		}
	}
	return []string{
		notAllKnown(partlyKnown(w, isSet), "this list may differ"),
		doubtOfLevels(w, holders, tree.Permission, tree.Objects),
		doubtOfOrphans(w, holders.Contains), doubtOfRules(w, ability{tree.Objects, tree.Permission.Bit}, anybody),
		publicCaveat(scopes...), pipelinesCaveat(tree.Target), tree.Target.Caveat(),
		serverCaveat(v, scopes, func(kind string) bool { return kind == tree.Name.Kind }),
	}
}

// refuseWildcard is for a name that would otherwise be taken for one object called *.
func refuseWildcard(w *model.World, permission, object string) error {
	above, _, hasStar := strings.Cut(object, "*")
	if !hasStar {
		return nil
	}
	if target, err := w.FindObject(object); err == nil && (target.Exact || target.Listing != nil) {
		return nil
	}
	above = above[:max(strings.LastIndexAny(above, `/\:`), 0)]
	return names.Bad(fmt.Sprintf("* is no wildcard in a name; to ask about all that is beneath an object, use `permsync who %s %q --below`",
		cmp.Or(permission, "PERMISSION"), above))
}

// WriteText lists the holders, and puts together those who hold it in the same places.
func (h *HoldersBelow) WriteText(p *report.Page) {
	p.Wrapf("", "%s %s on or below %s", phrase.Count(h.Total, "person has", "people have"), h.Permission, h.Object)
	var places []string
	alike := map[string][]report.Person{}
	for _, holder := range h.People {
		where := holder.Where()
		if alike[where] == nil {
			places = append(places, where)
		}
		alike[where] = append(alike[where], holder.Person)
	}
	for _, where := range places {
		p.Blank()
		p.Wrap("", report.Sentence(where)+":")
		WritePeople(p, alike[where])
	}
	writeCaveat(p, h.Caveat, h.Note)
}

// Where words the places.
func (h Holder) Where() string {
	where := "on " + phrase.FewOf(h.Objects, len(h.Objects)+h.MoreObjects)
	if h.Except != nil {
		where += ", but not on " + phrase.FewOf(h.Except, len(h.Except)+h.MoreExcept)
	}
	return where
}
