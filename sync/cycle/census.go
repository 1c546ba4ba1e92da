package cycle

import (
	"errors"
	"fmt"

	"permsync/directory"
)

// census counts what a source itself holds.
func census(s *directory.Snapshot) (users, accounts, groups int) {
	for _, p := range s.Principals() {
		switch {
		case p.Status&directory.Deleted != 0:
		case p.Kind == directory.User:
			users++
			accounts++
		case p.Kind == directory.Service:
			accounts++
		case p.Kind == directory.Group && (p.ID != directory.ID(p.SID) || p.SID.IsGlobal() || p.Domain != ""):
			groups++
		}
	}
	return users, accounts, groups
}

// plausible refuses a read that has lost all its users or all its groups: a
// missing right or a wrong base looks just like that.
func plausible(previous, fresh *directory.Snapshot) error {
	hadUsers, _, hadGroups := census(previous)
	users, accounts, groups := census(fresh)
	const advice = "which is taken for a failed read; check the account's rights, the base and the export"
	switch {
	case users == 0 && hadUsers > 0:
		return fmt.Errorf("it had %d users and now has no users, %s", hadUsers, advice)
	case groups == 0 && hadGroups > 0:
		return fmt.Errorf("it had %d groups and now has no groups, %s", hadGroups, advice)
	case accounts+groups == 0:
		return errors.New("it has no users and no groups, " + advice)
	}
	return nil
}
