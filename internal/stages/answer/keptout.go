package answer

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"permsync/evaluator"
	"permsync/internal/base/phrase"
	"permsync/internal/core/model"
	"permsync/internal/core/names"
	"permsync/internal/stages/ledger"
	"permsync/internal/words/report"
)

// Answers come from the accepted state. Each one that a held, waiting or
// rejected change would alter says so.

// KeptOut says how a list would differ if nothing were held, waiting or
// rejected. It is empty if the list would be the same.
type KeptOut struct {
	ObservedTotal *int   `json:"observed_total,omitempty"`
	Note          string `json:"kept_out,omitempty"`
}

// alteredBy names what keeps out the changes that alter an answer, and gives
// the observed world. It gives "" if that world's answer is the same.
func alteredBy(v ledger.View, alters func(*model.World) bool) (by string, observed *model.World, err error) {
	observed, err = v.Observed()
	if err != nil || observed == v.World || !alters(observed) {
		return "", nil, err
	}
	standings, err := v.Altering(func(w *model.World) bool { return w == observed || alters(w) })
	var reasons []string
	for _, standing := range standings {
		switch {
		case standing.Rejected:
			reasons = append(reasons, fmt.Sprintf("rejected in hold %d", standing.Hold))
		case standing.IsOpen():
			reasons = append(reasons, fmt.Sprintf("held in hold %d", standing.Hold))
		default:
			reasons = append(reasons, "waiting")
		}
	}
	return "but for what is " + strings.Join(reasons, ", and what is "), observed, err
}

// counterpart finds, in another world, the identity that a name means there, or 0.
func counterpart(w *model.World, name string, id evaluator.Identity) evaluator.Identity {
	if found, err := w.FindIdentity(name); err == nil {
		return found
	}
	if w.Node(id).State == evaluator.Absent {
		return 0
	}
	return id
}

// holdersIn is empty where the object or the permission is unknown.
func holdersIn(w *model.World, permission, object string) evaluator.People {
	found, target, err := resolve(w, permission, object)
	if err != nil {
		return evaluator.People{}
	}
	return w.Model.Holders(found.Bit, w.ObjectID(target.Object))
}

func (x *Verdict) noteKeptOut(v ledger.View, q Question, who evaluator.Identity) error {
	by, _, err := alteredBy(v, func(w *model.World) bool {
		permission, target, err := resolve(w, q.Permission, q.Object)
		allowed := err == nil && w.Model.Check(counterpart(w, q.Who, who), permission.Bit, w.ObjectID(target.Object))
		return allowed != x.Allowed
	})
	if by == "" {
		return err
	}
	x.ObservedAllowed = new(!x.Allowed)
	x.KeptOut = "this would be allowed, " + by
	if x.Allowed {
		x.KeptOut = "this would be denied, " + by
	}
	return err
}

// peopleKeptOut compares a list of people with what it is in other worlds.
func peopleKeptOut(v ledger.View, list func(*model.World) evaluator.People) (KeptOut, error) {
	accepted := list(v.World)
	by, observed, err := alteredBy(v, func(w *model.World) bool {
		people := list(w)
		return people.Without(accepted).Len()+accepted.Without(people).Len() > 0
	})
	if by == "" {
		return KeptOut{}, err
	}
	people := list(observed)
	var parts []string
	if more := people.Without(accepted); more.Len() > 0 {
		parts = append(parts, fmt.Sprintf("%s would join this list (%s)", report.People(more.Len()), observed.FewNames(more)))
	}
	if fewer := accepted.Without(people); fewer.Len() > 0 {
		parts = append(parts, fmt.Sprintf("%s would leave this list (%s)", report.People(fewer.Len()), v.FewNames(fewer)))
	}
	return KeptOut{ObservedTotal: new(people.Len()), Note: strings.Join(parts, " and ") + ", " + by}, err
}

// itemsKeptOut is peopleKeptOut for a list of texts, such as the names of groups.
func itemsKeptOut(v ledger.View, list func(*model.World) []string, total func(*model.World) int) (KeptOut, error) {
	accepted := list(v.World)
	by, observed, err := alteredBy(v, func(w *model.World) bool {
		items := list(w)
		return len(missing(items, accepted))+len(missing(accepted, items)) > 0
	})
	if by == "" {
		return KeptOut{}, err
	}
	items := list(observed)
	var parts []string
	if more := missing(items, accepted); len(more) > 0 {
		parts = append(parts, "gain "+phrase.Few(more, 3))
	}
	if fewer := missing(accepted, items); len(fewer) > 0 {
		parts = append(parts, "lose "+phrase.Few(fewer, 3))
	}
	return KeptOut{ObservedTotal: new(total(observed)), Note: "this list would " + strings.Join(parts, ", and ") + ", " + by}, err
}

// missing gives the items that the others lack.
func missing(items, others []string) []string {
	others = slices.Sorted(slices.Values(others))
	return slices.DeleteFunc(slices.Clone(items), func(item string) bool {
		_, found := slices.BinarySearch(others, item)
		return found
	})
}

// ObjectKeptOut says whether anyone's permissions on an object would differ, or gives "".
func ObjectKeptOut(v ledger.View, target model.Target) (string, error) {
	by, _, err := alteredBy(v, func(w *model.World) bool { return holdersDiffering(v.World, w, target).Len() > 0 })
	if by == "" {
		return "", err
	}
	return "some people's permissions here would differ, " + by, err
}

// holdersDiffering gives the people whose permissions on an object differ between two worlds.
func holdersDiffering(a, b *model.World, target model.Target) (people evaluator.People) {
	for _, p := range target.Kind.Permissions {
		inA, inB := holdersIn(a, p.Name, target.Asked.String()), holdersIn(b, p.Name, target.Asked.String())
		people = people.Union(inA.Without(inB)).Union(inB.Without(inA))
	}
	return people
}

// explainBadName adds to the error for a name that only what is kept out would make known.
func explainBadName(v ledger.View, problem error, ask func(*model.World) error) error {
	if !errors.Is(problem, names.ErrBad) {
		return problem
	}
	by, _, err := alteredBy(v, func(w *model.World) bool { return ask(w) == nil })
	if by == "" || err != nil {
		return errors.Join(problem, err)
	}
	return fmt.Errorf("%w. It could be looked up, %s", problem, by)
}

func findIdentity(v ledger.View, name string, find func(*model.World, string) (evaluator.Identity, error)) (evaluator.Identity, error) {
	id, err := find(v.World, name)
	return id, explainBadName(v, err, func(w *model.World) error {
		_, err := find(w, name)
		return err
	})
}

func findTarget(v ledger.View, permission, object string) (model.Permission, model.Target, error) {
	if err := refuseWildcard(v.World, permission, object); err != nil {
		return model.Permission{}, model.Target{}, err
	}
	found, target, err := resolve(v.World, permission, object)
	return found, target, explainBadName(v, err, func(w *model.World) error {
		_, _, err := resolve(w, permission, object)
		return err
	})
}
