package signin

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"permsync/directory"
	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/names"
	"permsync/internal/core/state"
)

// Roles gives people their role by the groups that they are in.
type Roles struct {
	// Source, if set, is the only one in which accounts are looked for.
	Source             string
	Readers, Approvers []string
}

// Account finds the one account that a provider's names stand for.
func (r Roles) Account(w *model.World, claims Claims) (evaluator.Identity, error) {
	var tried []string
	for i, name := range claims.Names {
		tried = append(tried, fmt.Sprintf("%q (%s)", name, claims.Used[i]))
		found := r.accountsNamed(w, name)
		if len(found) > 1 {
			return 0, fmt.Errorf("several accounts are named %q; an administrator must set http.oidc.source", name)
		}
		if len(found) == 1 {
			return found[0], nil
		}
	}
	return 0, fmt.Errorf("no directory that permsync reads has the account %s. %s", strings.Join(tried, " or "), claims.advice())
}

func (r Roles) accountsNamed(w *model.World, name string) (found []evaluator.Identity) {
	query := name
	if r.Source != "" {
		query = r.Source + ":" + name
	}
	folded := state.Fold(name)
	for _, ref := range w.Names.Matching(query) {
		id := w.Identity(ref)
		if id != 0 && !slices.Contains(found, id) && isAccountNamed(w.Sources.Find(ref), folded) {
			found = append(found, id)
		}
	}
	return found
}

// isAccountNamed leaves out display names, which people can change themselves.
func isAccountNamed(p *directory.Principal, folded string) bool {
	if !p.Kind.IsAccount() {
		return false
	}
	ownNames := []string{string(p.ID), string(p.SID), p.UPN, p.Name, p.Domain + `\` + p.Name}
	return slices.ContainsFunc(ownNames, func(name string) bool {
		return name != "" && state.Fold(name) == folded
	})
}

// Of gives an account's role. A group that cannot be found gives none, and is named in the error.
func (r Roles) Of(w *model.World, account evaluator.Identity) (Role, error) {
	if !w.Model.Active().Contains(account) {
		return "", errors.New("this account is disabled, expired or deleted")
	}
	approves, badApprovers := isInAny(w, account, r.Approvers)
	if approves {
		return Approver, nil
	}
	reads, badReaders := isInAny(w, account, r.Readers)
	if reads {
		return Reader, nil
	}
	noRole := fmt.Errorf("%s is in no group that may use the console; ask an administrator to add you to one", w.Name(account))
	return "", errors.Join(noRole, badApprovers, badReaders)
}

// isInAny reports whether an account is in one of the groups. If not, it tells of those that cannot be found.
func isInAny(w *model.World, account evaluator.Identity, groups []string) (found bool, problems error) {
	for _, name := range groups {
		group, err := groupOf(w, name)
		if err != nil {
			problems = errors.Join(problems, fmt.Errorf("http.oidc names %q, which is not exactly one group", name))
			continue
		}
		if w.Model.Contains(group, account) {
			return true, nil
		}
	}
	return false, problems
}

// groupOf gives the group that a name was bound to, so that it keeps its role through a
// rename, and another that takes the name gets none. Until a run has bound it, it is looked up.
func groupOf(w *model.World, name string) (evaluator.Identity, error) {
	subject := state.ConsoleSubject(name)
	if _, bound := w.Rules.Principal(subject); !bound {
		return w.FindGroup(name)
	}
	if group := w.Subject(subject); w.Node(group).Group {
		return group, nil
	}
	return 0, names.ErrNoSuch
}
