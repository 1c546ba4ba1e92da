package model

import (
	"fmt"
	"slices"
	"strings"

	"permsync/internal/base/phrase"
	"permsync/internal/base/suggest"
	"permsync/internal/core/state"
)

// Any name in a project has an answer, that of its nearest ancestor. For a name that is
// misspelt, that is the answer for some other object.

// Caveat says why the answer may not be for the object that was meant.
func (t Target) Caveat() string {
	if t.unknown == 0 {
		if t.Listing != nil && t.Listing.Namesake != "" {
			return "another object has this name too, and is asked about as " + t.Listing.Namesake
		}
		return ""
	}
	known := ObjectName{t.Asked.Kind, t.Asked.Path[:len(t.Asked.Path)-t.unknown]}
	s := t.catalog.shelfOf(t.Asked)
	var hint string
	if near := t.nearest(s, known); near != nil {
		hint = "; did you mean " + anyOf(near) + "?"
	}
	switch {
	case t.Imported():
		return fmt.Sprintf("%s, so this is the answer for %s%s%s", t.neverSeen(), known, s.unnamedBelow(known), hint)
	case hint != "":
		return fmt.Sprintf("the policy does not name %s, so this is the answer for %s%s", t.Asked, known, hint)
	default:
		return ""
	}
}

func (t Target) neverSeen() string {
	_, ref := t.Asked.Ref()
	if ref != "" && t.unknown <= len(t.Asked.Path)-repositoryDepth || t.Asked.Kind == "tfvc" {
		return t.Asked.String() + " has no entries and is not known to exist, since branches and files are not imported"
	}
	return "no object " + t.Asked.String() + " is known"
}

func (s *shelf) unnamedBelow(known ObjectName) string {
	count := 0
	for _, o := range s.objects {
		if o.Unnamed && strings.HasPrefix(ObjectKey(o.Name), known.Key()+"/") {
			count++
		}
	}
	if count == 0 {
		return ""
	}
	return fmt.Sprintf(", below which %s no name; if that is what you mean, ask by its id", phrase.Count(count, "object has", "objects have"))
}

// nearest gives the names that may have been meant.
func (t Target) nearest(s *shelf, known ObjectName) (near []ObjectName) {
	asked := t.Asked
	if branch, isBare := asked.asBranch(); isBare && (!t.Imported() || len(known.Path) >= repositoryDepth) {
		return []ObjectName{branch}
	}
	first := len(known.Path)
	if closest := suggest.Closest(asked.Path[first], slices.Values(s.below[known.Key()])); closest != "" {
		near = append(near, ObjectName{asked.Kind, slices.Concat(known.Path, []string{closest}, asked.Path[first+1:])})
	}
	// A branch of that name in another repository is not what was meant.
	if asked.Kind == "git" && first >= repositoryDepth-1 && len(asked.Path) > repositoryDepth {
		return near
	}
	for _, name := range s.all {
		if len(name.Path) > 2 && strings.EqualFold(name.last(), asked.last()) {
			near = append(near, name)
		}
	}
	return near
}

// repositoryDepth is how many parts a repository's name has.
const repositoryDepth = 3

// Ref parts the name of a branch or a tag into its repository and its ref. Any other name has no ref.
func (n ObjectName) Ref() (repository ObjectName, ref string) {
	if n.Kind != "git" || len(n.Path) < repositoryDepth+3 || !strings.EqualFold(n.Path[repositoryDepth], "refs") {
		return n, ""
	}
	rest := n.Path[repositoryDepth:]
	return ObjectName{n.Kind, n.Path[:repositoryDepth]}, "refs/" + state.Fold(rest[1]) + "/" + strings.Join(rest[2:], "/")
}

// asBranch gives the whole name of a branch that was written without refs/heads, or without one of the two.
func (n ObjectName) asBranch() (whole ObjectName, isBare bool) {
	if n.Kind != "git" || len(n.Path) <= repositoryDepth {
		return n, false
	}
	rest, sort := n.Path[repositoryDepth:], "heads"
	hadRefs := strings.EqualFold(rest[0], "refs")
	if hadRefs {
		rest = rest[1:]
	}
	sorts := []string{"heads", "tags", "notes", "pull"}
	if len(rest) == 0 || hadRefs && slices.Contains(sorts, state.Fold(rest[0])) {
		return n, false
	}
	if closest := suggest.Closest(rest[0], slices.Values(sorts[:2])); closest != "" && len(rest) > 1 {
		sort, rest = closest, rest[1:]
	}
	return ObjectName{n.Kind, slices.Concat(n.Path[:repositoryDepth], []string{"refs", sort}, rest)}, true
}
