package guard

import (
	"cmp"
	"maps"
	"slices"

	"permsync/directory"
	"permsync/evaluator"
	"permsync/internal/core/state"
	"permsync/internal/stages/ledger"
)

// endings are the accounts that the accepted state has active, and that were
// disabled, deleted or given a date in the past.
type endings struct {
	people evaluator.People
	// heldPeople are the people among them who ended in too great a number at once.
	heldPeople evaluator.People
	// passing and held are their changes.
	passing, held selection
	grounds       []breach
}

// batch is the accounts that ended alike: in this run, in one source and in one
// way, or else under one hold.
type batch struct {
	standing ledger.Standing
	source   string
	how      directory.Status
}

func (b batch) isFresh() bool { return b.standing == ledger.Standing{} }

// endedAccount is one person, whichever of their accounts have changed.
type endedAccount struct {
	batch
	changes []uint32
	ended   bool
	deleted bool
}

func (rv *review) findEndings() endings {
	e := endings{passing: nothing(), held: nothing()}
	accounts := rv.endedAccounts()
	if len(accounts) == 0 {
		return e
	}
	e.people = rv.start.Model.Active().Filter(func(id evaluator.Identity) bool { return accounts[id] != nil })
	// Ending an account that has no access harms nobody, and is not counted.
	counted := e.people.Intersection(rv.withAccess())
	sizes := map[batch]int{}
	for id := range counted.All() {
		sizes[accounts[id].batch]++
	}
	most := rv.general(rv.withAccess().Len()).most
	tooLarge := batchesToHold(sizes, most)
	rv.slicesToHold(sizes, most, tooLarge)
	e.heldPeople = counted.Filter(func(id evaluator.Identity) bool { return tooLarge[accounts[id].batch] })
	rv.tieToEndings(accounts, e.heldPeople)
	for id, account := range accounts {
		if e.heldPeople.Contains(id) {
			e.held.AddMany(account.changes)
		} else {
			e.passing.AddMany(account.changes)
		}
	}
	if n := counted.Len(); !e.held.IsEmpty() {
		reason := rv.generalFor(n, rv.withAccess().Len()).exceededBy(loss, n, n)
		if rv.request.Recent != nil && n <= most {
			reason.Together, reason.InSlices = n+len(rv.request.Recent.Ended), true
		}
		e.grounds = []breach{{point: point{kind: tooMany, limit: generalLimit, way: loss}, reason: reason}}
	}
	return e
}

// batchesToHold applies the general limit. Nothing holds one account.
func batchesToHold(sizes map[batch]int, most int) map[batch]bool {
	most = max(most, 1)
	held := map[batch]bool{}
	var fresh, older []batch
	passing := 0
	for b, size := range sizes {
		switch {
		case size > most:
			held[b] = true
		case b.isFresh():
			fresh = append(fresh, b)
			passing += size
		default:
			older = append(older, b)
		}
	}
	if passing > most {
		for _, b := range fresh {
			held[b] = true
		}
		passing = 0
	}
	// What is left of an older mass passes once there is room for it.
	slices.SortFunc(older, func(a, b batch) int { return cmp.Compare(a.standing.Hold, b.standing.Hold) })
	for _, b := range older {
		if sizes[b] > 1 && passing+sizes[b] > most {
			held[b] = true
		} else {
			passing += sizes[b]
		}
	}
	return held
}

func (rv *review) endedAccounts() map[evaluator.Identity]*endedAccount {
	accounts := map[evaluator.Identity]*endedAccount{}
	inactive := rv.start.Model.Active().Without(rv.observed.Model.Active())
	if inactive.Len() == 0 {
		return accounts
	}
	for i := range rv.changes {
		c := &rv.changes[i]
		// A source that has left the config says nothing about its accounts.
		if c.Facet != state.ExistenceFacet && c.Facet != state.StatusFacet || rv.observed.Sources[c.Source] == nil {
			continue
		}
		id := cmp.Or(rv.start.Identity(c.Ref()), rv.observed.Identity(c.Ref()))
		if !inactive.Contains(id) {
			continue
		}
		if accounts[id] == nil {
			accounts[id] = &endedAccount{}
		}
		accounts[id].note(c, uint32(i), rv.standing.of(uint32(i)))
	}
	maps.DeleteFunc(accounts, func(_ evaluator.Identity, account *endedAccount) bool { return !account.ended })
	return accounts
}

func (a *endedAccount) note(c *state.Change, index uint32, standing ledger.Standing) {
	a.changes = append(a.changes, index)
	how := directory.Deleted
	if c.Is != nil {
		how = c.Is.Status
	}
	// A stand-in goes when no group lists it any more, which ends no account.
	if how == 0 || c.Is == nil && c.Was.Traits&directory.StandIn != 0 {
		return
	}
	a.deleted = a.deleted || how&directory.Deleted != 0
	// An account that ends anew is judged anew, whatever holds its earlier ending.
	if a.ended && a.isFresh() {
		return
	}
	a.ended, a.batch = true, batch{standing: standing}
	if a.isFresh() {
		a.batch = batch{source: c.Source, how: how}
	}
}

// tieToEndings gives each account the changes that share its fate: the
// memberships that it leaves, and a new account that has taken its name.
func (rv *review) tieToEndings(accounts map[evaluator.Identity]*endedAccount, held evaluator.People) {
	decided := rv.standing.all()
	for i := range rv.changes {
		c := &rv.changes[i]
		if c.Facet != state.MemberFacet || c.Added {
			continue
		}
		id := rv.start.Member(c.Source, c.Member)
		account := accounts[id]
		if account == nil {
			continue
		}
		together := account.isFresh() && !decided.ContainsInt(i)
		gone := account.deleted && !held.Contains(id)
		if together || gone {
			account.changes = append(account.changes, uint32(i))
		}
	}
	for _, pair := range state.Recreations(state.Each(rv.changes)) {
		id := rv.start.Identity(pair.Old)
		if held.Contains(id) && accounts[id].isFresh() {
			creation, found := rv.indexOf(state.Key{Facet: state.ExistenceFacet, Source: pair.New.Source, ID: pair.New.ID})
			if found {
				accounts[id].changes = append(accounts[id].changes, uint32(creation))
			}
		}
	}
}

func (rv *review) indexOf(key state.Key) (int, bool) {
	return slices.BinarySearchFunc(rv.changes, key, func(c state.Change, key state.Key) int { return c.Compare(&key) })
}
