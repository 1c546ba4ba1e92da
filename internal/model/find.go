package model

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"permsync/directory"
	"permsync/evaluator"
	"permsync/internal/base/dn"
	"permsync/internal/base/suggest"
	"permsync/internal/state"
)

// ErrBadName matches the errors of names that fit nothing, or several things.
var ErrBadName = errors.New("bad name")

// ErrNoSuchName matches those of them that are for a name that nobody has.
var ErrNoSuchName = errors.New("no such name")

type noSuchName string

func (e noSuchName) Error() string      { return string(e) }
func (noSuchName) Is(target error) bool { return target == ErrNoSuchName || target == ErrBadName }

type badName string

func (e badName) Error() string      { return string(e) }
func (badName) Is(target error) bool { return target == ErrBadName }

// Matching lists the principals that a name fits.
func (n *Names) Matching(text string) []state.Ref {
	source, name := n.split(text)
	inSource := func(ref state.Ref, p *directory.Principal) bool {
		return (source == "" || ref.Source == source) && p.Kind != directory.Contact
	}
	if sid, err := directory.ParseSID(name); err == nil {
		for _, fits := range []func(*directory.Principal) bool{
			func(p *directory.Principal) bool { return p.SID == sid },
			func(p *directory.Principal) bool { return slices.Contains(p.SIDHistory, sid) || p.SyncedFrom == sid },
		} {
			if found := n.candidates(n.sids(), string(sid), func(ref state.Ref, p *directory.Principal) bool { return inSource(ref, p) && fits(p) }); found != nil {
				return n.preferred(found)
			}
		}
	}
	id, err := directory.ParseGUID(name)
	if err != nil {
		id = directory.ID(name)
	}
	var found []state.Ref
	for _, from := range n.order {
		if p := n.sources[from].Find(id); p != nil && inSource(state.Ref{Source: from, ID: id}, p) {
			found = append(found, state.Ref{Source: from, ID: id})
		}
	}
	if found == nil && strings.Contains(name, "=") {
		found = slices.DeleteFunc(n.byDN(dn.Key(name)), func(ref state.Ref) bool { return !inSource(ref, n.sources.Find(ref)) })
	}
	if len(found) == 0 {
		found = n.byName(name, inSource)
	}
	return n.preferred(found)
}

// byName tries account names before display names, which need not be unique.
func (n *Names) byName(name string, inSource func(state.Ref, *directory.Principal) bool) []state.Ref {
	name = state.Fold(name)
	domain, account, qualified := strings.Cut(name, `\`)
	if qualified {
		if found := n.candidates(n.names(), account, func(ref state.Ref, p *directory.Principal) bool {
			builtin := p.SID.WellKnownName() != "" && (domain == "builtin" || domain == "nt authority")
			return inSource(ref, p) && answersTo(p, account) && (state.Fold(p.Domain) == domain || state.Fold(ref.Source) == domain || builtin)
		}); found != nil {
			return found
		}
	}
	if found := n.candidates(n.names(), name, func(ref state.Ref, p *directory.Principal) bool { return inSource(ref, p) && answersTo(p, name) }); found != nil {
		return found
	}
	return n.candidates(n.names(), name, func(ref state.Ref, p *directory.Principal) bool {
		return inSource(ref, p) && state.Fold(p.DisplayName) == name
	})
}

func answersTo(p *directory.Principal, folded string) bool {
	return state.Fold(p.Name) == folded || state.Fold(p.UPN) == folded || state.Fold(p.SID.WellKnownName()) == folded
}

// StillCalled reports, without building an index, whether a name is plainly the principal's own.
func (n *Names) StillCalled(ref state.Ref, text string) bool {
	_, name := n.split(text)
	p := n.sources.Find(ref)
	return answersTo(p, state.Fold(name[strings.IndexByte(name, '\\')+1:])) || state.Fold(name) == state.Fold(string(p.ID))
}

func (n *Names) split(text string) (source, name string) {
	prefix, rest, found := strings.Cut(text, ":")
	if i := slices.IndexFunc(n.order, func(s string) bool { return strings.EqualFold(s, strings.TrimSpace(prefix)) }); found && i >= 0 {
		return n.order[i], strings.TrimSpace(rest)
	}
	return "", strings.TrimSpace(text)
}

// preferred drops the deleted, stand-ins and cloud copies where the real thing was found too.
func (n *Names) preferred(found []state.Ref) []state.Ref {
	if len(found) < 2 {
		return found
	}
	originals := map[directory.SID]bool{}
	for _, ref := range found {
		originals[n.sources.Find(ref).SID] = true
	}
	for _, lesser := range []func(*directory.Principal) bool{
		func(p *directory.Principal) bool { return isCopy(p) && originals[p.SyncedFrom] },
		func(p *directory.Principal) bool { return p.Traits&directory.StandIn != 0 },
		func(p *directory.Principal) bool { return p.Status&directory.Deleted != 0 },
	} {
		if rest := slices.DeleteFunc(slices.Clone(found), func(ref state.Ref) bool { return lesser(n.sources.Find(ref)) }); len(rest) > 0 {
			found = rest
		}
	}
	return found
}

func (n *Names) unknown(text string, others func(func(string) bool)) error {
	source, name := n.split(text)
	if prefix, _, found := strings.Cut(text, ":"); found && source == "" && !strings.ContainsAny(prefix, ` =\/`) {
		return noSuchName(fmt.Sprintf("%q names no source that has been read; the sources are: %s", text, strings.Join(n.order, ", ")))
	}
	best := suggest.Closest(name, func(yield func(string) bool) {
		for _, from := range n.order {
			for _, p := range n.sources[from].Principals() {
				if (source == "" || source == from) && !yield(p.Name) {
					return
				}
			}
		}
		if source == "" {
			others(yield)
		}
	})
	hint := "; check the spelling, and that the source holds it"
	if best != "" {
		hint = `; did you mean "` + strings.TrimPrefix(source+":", ":") + best + `"?`
	}
	return noSuchName(fmt.Sprintf(`nobody and no group is named "%s"%s`, text, hint))
}

func (n *Names) ambiguous(text string, principals []state.Ref, groups []*Group) error {
	const shown = 12
	var candidates []string
	for _, ref := range principals {
		candidates = append(candidates, fmt.Sprintf("%s:%s (%s)", ref.Source, n.sources.Find(ref).Name, ref))
	}
	for _, group := range groups {
		candidates = append(candidates, group.FullName)
	}
	slices.Sort(candidates)
	if len(candidates) > shown {
		candidates = append(candidates[:shown], fmt.Sprintf("and %d more", len(candidates)-shown))
	}
	return badName(fmt.Sprintf(`"%s" is ambiguous; use one of: %s`, text, strings.Join(candidates, ", ")))
}

// FindSubject resolves the name of a principal or a security group. It gives
// one of the two.
func FindSubject(names *Names, catalog *Catalog, text string) (state.Ref, *Group, error) {
	groups, principals := catalog.GroupsNamed(text), names.Matching(text)
	switch {
	case len(groups)+len(principals) > 1:
		return state.Ref{}, nil, names.ambiguous(text, principals, groups)
	case len(groups) == 1:
		return state.Ref{}, groups[0], nil
	case len(principals) == 1:
		return principals[0], nil, nil
	}
	return state.Ref{}, nil, names.unknown(text, func(yield func(string) bool) {
		for _, group := range catalog.Groups {
			if !yield(group.FullName) || !yield(group.Name) || !yield(strings.NewReplacer("[", "", `]\`, "/").Replace(group.FullName)) {
				return
			}
		}
	})
}

// FindIdentity resolves any name of a person or a group.
func (w *World) FindIdentity(text string) (evaluator.Identity, error) {
	ref, group, err := FindSubject(w.Names, w.Catalog, text)
	if group != nil {
		return w.groupIDs[group.Key], nil
	}
	if id := w.Identity(ref); id != 0 || err != nil {
		return id, err
	}
	return 0, badName(fmt.Sprintf(`"%s" is listed as a member, but its own directory no longer has it`, text))
}

// FindGroup is FindIdentity for a name that must be a group's.
func (w *World) FindGroup(text string) (evaluator.Identity, error) {
	id, err := w.FindIdentity(text)
	if err == nil && !w.Node(id).Group {
		return 0, badName(w.Name(id) + " is an account, not a group")
	}
	return id, err
}
