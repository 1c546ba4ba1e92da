package authorship

import (
	"cmp"
	"slices"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/library/trail"
)

// A DN is no identity: a rename or a deletion hands it on. Samba's log has nothing else.

// inDoubt marks a DN that two objects have had, where the log does not tell which is meant.
const inDoubt = "in doubt:"

// Pin replaces the DNs in some events by the ids of what had them at the time, and gives the events that it has changed.
func (w Worlds) Pin(source string, events []*Logged) (changed []*Logged) {
	p := pinner{Worlds: w, source: source, lives: map[trail.Handle][]Logged{}}
	for _, e := range slices.SortedFunc(slices.Values(events), inOrder) {
		if e.Action == trail.Created || e.Action == trail.Deleted {
			p.lives[e.Subject] = append(p.lives[e.Subject], *e)
		}
	}
	for _, e := range events {
		if e.Settled {
			continue
		}
		container, subject := p.pin(e.Container, e), p.pin(e.Subject, e)
		if container != e.Container || subject != e.Subject {
			e.Container, e.Subject, changed = container, subject, append(changed, e)
		}
	}
	return changed
}

type pinner struct {
	Worlds
	source string
	// lives are the creations and deletions under each name, in order.
	lives map[trail.Handle][]Logged
}

func (p pinner) pin(h trail.Handle, e *Logged) trail.Handle {
	if _, isDN := h.DN(); !isDN {
		return h
	}
	was, is := identify(p.Before, p.source, h), identify(p.After, p.source, h)
	created := func(other Logged) bool { return other.Action == trail.Created }
	next := slices.IndexFunc(p.lives[h], func(other Logged) bool { return inOrder(&other, e) > 0 })
	if next < 0 {
		next = len(p.lives[h])
	}
	isMadeEarlier, isMadeLater := slices.ContainsFunc(p.lives[h][:next], created), slices.ContainsFunc(p.lives[h][next:], created)

	switch {
	case was == is && !isMadeLater:
		return cmp.Or(p.idOf(p.After, is), h)
	case isMadeLater && (isMadeEarlier || was == 0):
		return inDoubt + h // it was gone before any read saw it
	case isMadeLater, is == 0 && !isMadeEarlier:
		return cmp.Or(p.idOf(p.Before, was), h)
	case was == 0, isMadeEarlier:
		return cmp.Or(p.idOf(p.After, is), h)
	default:
		return inDoubt + h
	}
}

func (p pinner) idOf(w *model.World, id evaluator.Identity) trail.Handle {
	if id == 0 {
		return ""
	}
	return trail.Handle(w.Ref(id).ID)
}
