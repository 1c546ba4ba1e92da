package answer

import (
	"fmt"
	"slices"
	"strings"

	"permsync/evaluator"
	"permsync/internal/base/phrase"
	"permsync/internal/core/model"
	"permsync/internal/stages/ledger"
)

// An answer counts a managed group's members as the policy has them. While a write
// has failed, waits or is held, the server differs, and each answer that it makes untrue says so.

// comparison says how an answer differs on the server, if it does, and whom that concerns.
type comparison func(server *model.World) (difference string, concerns func(evaluator.Identity) bool)

// serverCaveat words how an answer differs on the server, or gives "".
func serverCaveat(v ledger.View, describe comparison) (string, error) {
	server, err := v.OnServer()
	if err != nil || server == v.World {
		return "", err
	}
	difference, concerns := describe(server)
	if difference == "" {
		return "", nil
	}
	due := v.Backlog.Due
	own := slices.IndexFunc(v.Backlog.Members(), concerns)
	if own < 0 {
		return fmt.Sprintf("on the server %s, since %s not been made", difference, phrase.Count(len(due), "write has", "writes have")), nil
	}
	return fmt.Sprintf("on the server %s, since a write has not been made: %s", difference, due[own].DescribeDue()), nil
}

// withCaveat joins those that are not empty.
func withCaveat(caveats ...string) string {
	return strings.Join(slices.DeleteFunc(caveats, func(caveat string) bool { return caveat == "" }), "; ")
}

func (x *Verdict) noteServer(v ledger.View, who evaluator.Identity, permission model.Permission, target model.Target) error {
	caveat, err := serverCaveat(v, func(server *model.World) (string, func(evaluator.Identity) bool) {
		concerns := func(member evaluator.Identity) bool { return server.Model.Contains(member, who) }
		allowed := server.Model.Check(who, permission.Bit, server.ObjectID(target.Object))
		switch {
		case allowed == x.Allowed:
			return "", nil
		case allowed:
			return "this is still allowed", concerns
		default:
			return "this is denied", concerns
		}
	})
	x.Caveat = withCaveat(x.Caveat, caveat)
	return err
}

func peopleOnServer(v ledger.View, list func(*model.World) evaluator.People) (string, error) {
	return serverCaveat(v, func(server *model.World) (string, func(evaluator.Identity) bool) {
		ours, theirs := list(v.World), list(server)
		more, fewer := theirs.Without(ours), ours.Without(theirs)
		var parts []string
		if more.Len() > 0 {
			parts = append(parts, "also has "+server.FewNames(more))
		}
		if fewer.Len() > 0 {
			parts = append(parts, "lacks "+v.FewNames(fewer))
		}
		differing := more.Union(fewer)
		concerns := func(member evaluator.Identity) bool {
			return differing.Contains(member) || server.Model.CountIn(member, differing) > 0
		}
		return listDifference(parts), concerns
	})
}

func itemsOnServer(v ledger.View, who evaluator.Identity, list func(*model.World) []string) (string, error) {
	return serverCaveat(v, func(server *model.World) (string, func(evaluator.Identity) bool) {
		ours, theirs := list(v.World), list(server)
		var parts []string
		if more := missing(theirs, ours); len(more) > 0 {
			parts = append(parts, "also has "+phrase.Few(more, 3))
		}
		if fewer := missing(ours, theirs); len(fewer) > 0 {
			parts = append(parts, "lacks "+phrase.Few(fewer, 3))
		}
		return listDifference(parts), func(member evaluator.Identity) bool { return server.Model.Contains(member, who) }
	})
}

func listDifference(parts []string) string {
	if len(parts) == 0 {
		return ""
	}
	return "this list " + strings.Join(parts, ", and ")
}

// ObjectCaveat says why the permissions on an object, or their holders, may not be as shown, or gives "".
func ObjectCaveat(v ledger.View, target model.Target) (string, error) {
	caveat, err := serverCaveat(v, func(server *model.World) (string, func(evaluator.Identity) bool) {
		differing := holdersDiffering(v.World, server, target)
		if differing.Len() == 0 {
			return "", nil
		}
		return "the permissions of " + v.FewNames(differing) + " differ", differing.Contains
	})
	isSet := func(group evaluator.Identity) bool {
		allow, deny := v.Model.Plain(group, v.ObjectID(target.Object))
		return allow|deny != 0
	}
	return withCaveat(notAllKnown(partlyKnown(v.World, isSet), "the holders may differ"), caveat, targetCaveat(v.World, target)), err
}
