package answer

import (
	"cmp"
	"errors"
	"fmt"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/names"
	"permsync/internal/stages/ledger"
)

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

// alteredBy names what keeps out the changes that alter something in the accepted state, and gives
// the observed world. It gives "" if they do not.
func alteredBy(v ledger.View, alters func(*model.World) bool) (by string, observed *model.World, err error) {
	observed, err = v.Observed()
	if err != nil || observed == v.Own || !alters(observed) {
		return "", nil, err
	}
	standings, err := v.Altering(func(w *model.World) bool { return w == observed || alters(w) })
	return butFor(standings), observed, err
}

// explainBadName adds to the error for a name that another state knows.
func explainBadName(v ledger.View, problem error, ask func(*model.World) error) error {
	if !errors.Is(problem, names.ErrBad) {
		return problem
	}
	if v.Servers != v.Own && ask(v.Own) == nil {
		return fmt.Errorf("%w. Only the accepted state still has it, so it has no access on the server", problem)
	}
	by, _, err := alteredBy(v, func(w *model.World) bool { return ask(w) == nil })
	if by == "" || err != nil {
		return errors.Join(problem, err)
	}
	return fmt.Errorf("%w. It could be looked up, %s", problem, by)
}

// finder is FindIdentity or FindGroup of a world.
type finder func(*model.World, string) (evaluator.Identity, error)

// findIdentity gives what a name means in the first of some worlds that knows it.
func findIdentity(v ledger.View, worlds []*model.World, name string, find finder) (id evaluator.Identity, problem error) {
	for _, w := range worlds {
		id, err := find(w, name)
		if err == nil {
			return id, nil
		}
		problem = cmp.Or(problem, err)
	}
	return 0, explainBadName(v, problem, func(w *model.World) error {
		_, err := find(w, name)
		return err
	})
}

// FindIdentity resolves the name of a person or a group as every question does.
func FindIdentity(v ledger.View, name string) (evaluator.Identity, error) {
	return findIdentity(v, v.Each(), name, (*model.World).FindIdentity)
}

// FindGroup is FindIdentity for a group. It also gives the world that says who is in it.
func FindGroup(v ledger.View, name string) (*model.World, evaluator.Identity, error) {
	id, err := findIdentity(v, v.Each(), name, (*model.World).FindGroup)
	if err != nil {
		return nil, 0, err
	}
	w := v.OfGroup(id)
	id, err = findIdentity(v, []*model.World{w}, name, (*model.World).FindGroup)
	return w, id, err
}

// findTarget also gives the world that answers for the object.
func findTarget(v ledger.View, permission, object string) (*model.World, model.Permission, model.Target, error) {
	w := v.OfObject(object)
	if err := refuseWildcard(w, permission, object); err != nil {
		return w, model.Permission{}, model.Target{}, err
	}
	found, target, err := resolve(w, permission, object)
	return w, found, target, explainBadName(v, err, func(w *model.World) error {
		_, _, err := resolve(w, permission, object)
		return err
	})
}
