package store

import (
	"cmp"
	"context"
	"encoding/binary"
	"iter"
	"slices"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"permsync/directory"
	"permsync/internal/base/dn"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/stages/ledger"
	"permsync/internal/stages/writes"
)

// One question needs one person, the groups, and one project's rules. Leaving out the rest spares most of the time of loading.

// ViewFor gives the present as far as one person's permissions on one object go. It is false where it
// cannot be sure of that. Its world must be asked nothing else, and an error from it may be untrue.
func (s *Store) ViewFor(ctx context.Context, who, object string, now time.Time) (view ledger.View, isSure bool, err error) {
	name, badName := model.ParseObjectName(object)
	if badName != nil || strings.Contains(who, "=") { // a DN has many spellings
		return view, false, nil
	}
	err = s.Read(ctx, func(tx *Tx) error {
		if tx.head.revision == 0 || len(tx.DueWrites()) > 0 {
			return nil
		}
		stored := tx.loadFor(who, state.ScopeKey(name.ScopeName()))
		if stored == nil {
			return nil
		}
		view, err = stored.KeptOut.At(tx.EvaluatedAt(), now)
		// Nothing is due, and a part of the state must stay out of what the store remembers.
		view.Backlog, isSure = writes.NewBacklog(stored.Accepted, nil), err == nil
		return nil
	})
	return view, isSure, err
}

func (tx *Tx) loadFor(who, scope string) *State {
	blob, run := tx.checkpoint(roomForOneQuestion)
	journal := tx.journalAfter(run)
	pending, ledgerBlob := tx.loadLedger()

	n := &narrowing{decoder: newDecoder(blob), keys: map[string]bool{}}
	for _, changes := range []iter.Seq[*state.Change]{state.Each(journal), pending.All()} {
		for c := range changes {
			n.noteChange(c)
		}
	}
	facts, badState := n.decode(who, scope)
	if cmp.Or(tx.err, badState) != nil { // the whole load says what is wrong
		return nil
	}
	accepted, err := model.Compile(facts.Apply(journal))
	if err != nil || accepted.Scopes[scope] == nil {
		return nil
	}
	tx.adoptRejections(accepted, &pending)
	return newState(tx.head.revision, accepted, pending, ledgerBlob)
}

// narrowing reads the part of a checkpoint that one question needs.
type narrowing struct {
	*decoder
	// keys are the folded names and ids of the accounts that are kept, and of whatever may be the same person.
	keys map[string]bool
	// endings has the last two bytes of each key, which rule out nearly every other text.
	endings [1 << 16]bool
	// groupKeys are those of every group. A stand-in that has one may be that group, whatever its own kind says.
	groupKeys map[string]bool
	// changed are the accounts as the journal and the ledger have them.
	changed []*directory.Principal
	// movesObjects says that an object may no longer be in the scope that the checkpoint gives.
	movesObjects bool
}

func (n *narrowing) noteChange(c *state.Change) {
	n.movesObjects = n.movesObjects || c.WasRule != nil && (c.Rule.Kind == state.KindScope || c.Rule.Kind == state.KindObject)
	if c.Is != nil && c.Facet != state.StatusFacet {
		n.changed = append(n.changed, c.Is)
	}
}

func (n *narrowing) decode(who, scope string) (state.State, error) {
	_, afterSource, _ := strings.Cut(who, ":")
	for _, spelling := range []string{who, afterSource, who[strings.LastIndexByte(who, '\\')+1:]} {
		guid, _ := directory.ParseGUID(strings.TrimSpace(spelling))
		sid, _ := directory.ParseSID(strings.TrimSpace(spelling))
		n.addKeys(spelling, string(guid), string(sid))
	}
	needs, places := n.findNeeded()

	s, rules := state.State{Sources: state.Sources{}}, *n.decoder
	var reading sync.WaitGroup
	reading.Go(func() { s.Rules = rules.rulesFor(scope, n.movesObjects) })
	err := fillSources(s.Sources, n.neededPrincipals(needs, places))
	reading.Wait()
	return s, cmp.Or(n.err, rules.err, err)
}

func (n *narrowing) addKeys(keys ...string) {
	for _, key := range keys {
		if key != "" {
			folded := state.Fold(key)
			ending, _ := endingOf(folded)
			n.keys[folded], n.endings[ending] = true, true
		}
	}
}

// isKey avoids folding, which would be most of the work.
func (n *narrowing) isKey(text string) bool {
	ending, survivesFolding := endingOf(text)
	return (!survivesFolding || n.endings[ending]) && n.keys[state.Fold(text)]
}

// endingOf is the same for a text and its folded form, if that ends in two printable characters of ASCII.
func endingOf(text string) (ending uint16, survivesFolding bool) {
	const lowerCase = 0x20
	if len(text) < 2 {
		return 0, false
	}
	first, last := text[len(text)-2], text[len(text)-1]
	return uint16(first|lowerCase)<<8 | uint16(last|lowerCase), min(first, last) > ' ' && max(first, last) < utf8.RuneSelf
}

// fits reports whether a principal has one of the keys, and then adds those by which other sources know it.
func (n *narrowing) fits(p *directory.Principal) bool {
	cloudID, _ := p.SID.EntraID()
	hasKey := func(text string) bool { return text != "" && n.isKey(text) }
	ids := [...]string{string(p.ID), string(p.SID), string(p.SyncedFrom), string(cloudID), p.Name}
	fits := slices.ContainsFunc(ids[:], hasKey) || hasKey(p.UPN) || hasKey(p.DisplayName)
	if !fits && p.Traits&directory.StandIn != 0 && p.Kind != directory.Group {
		fits = slices.ContainsFunc(ids[:], func(id string) bool { return n.groupKeys[state.Fold(id)] })
	}
	for _, sid := range p.SIDHistory {
		fits = fits || hasKey(string(sid))
	}
	if fits {
		n.addKeys(ids[:]...)
	}
	// A group's history can give its members another's access, which an answer mentions.
	for _, sid := range p.SIDHistory {
		if fits || p.Kind == directory.Group {
			n.addKeys(string(sid))
		}
	}
	return fits
}

func (n *narrowing) findGroupKeys() {
	n.groupKeys = map[string]bool{}
	note := func(p *directory.Principal) {
		if p.Kind != directory.Group {
			return
		}
		for _, key := range []string{string(p.ID), string(p.SID), string(p.SyncedFrom), p.Name, p.SID.WellKnownName()} {
			n.groupKeys[state.Fold(key)] = true
		}
		for _, sid := range p.SIDHistory {
			n.groupKeys[state.Fold(string(sid))] = true
		}
		if p.DN != "" {
			n.groupKeys[state.Fold("dn:"+dn.Key(p.DN))] = true
		}
	}
	for _, p := range n.changed {
		note(p)
	}
	n.eachPrincipal(func(_ place, p *directory.Principal) { note(p) })
	delete(n.groupKeys, "")
}

// place is where a principal is in the checkpoint.
type place struct {
	source string
	// idNumber is that of its id in the table of strings.
	idNumber uint64
	from     []byte
}

// eachPrincipal reads through the sources, with one principal that it fills again and again, but for its members.
func (n *narrowing) eachPrincipal(take func(place, *directory.Principal)) {
	var p directory.Principal
	for range n.count() {
		at := place{source: n.string()}
		for range n.count() {
			at.from = n.body
			at.idNumber, _ = binary.Uvarint(n.body)
			n.principalInto(&p)
			n.skipList()
			if n.err != nil {
				return
			}
			take(at, &p)
		}
	}
}

// need says how much of a principal is kept. It goes by the number of its id in the table of strings.
type need uint8

const (
	// A member that no source holds has no principal, and is kept.
	unheld need = iota
	notNeeded
	// asAGroup keeps only the members that are needed.
	asAGroup
	whole
)

// findNeeded reads on until no more accounts turn out to be linked to the person. It gives the places of what is kept.
func (n *narrowing) findNeeded() (needs []need, kept []place) {
	needs = make([]need, len(n.ends))
	start := n.body
	for {
		known := len(n.keys)
		n.body = start
		pass := n.sift(needs)
		switch {
		case n.err != nil:
			return nil, nil
		case pass.hasStandIns && n.groupKeys == nil:
			n.body = start
			n.findGroupKeys()
		case !pass.hasLinks || known == len(n.keys):
			return needs, pass.kept
		}
	}
}

// sifted is what one pass has found.
type sifted struct {
	kept []place
	// hasLinks says that some principal may be the same as another, and hasStandIns that some may be a group in disguise.
	hasLinks, hasStandIns bool
}

func (s *sifted) note(p *directory.Principal) {
	isAStandIn := p.Traits&directory.StandIn != 0
	s.hasLinks = s.hasLinks || isAStandIn || p.SyncedFrom != "" || p.SIDHistory != nil
	s.hasStandIns = s.hasStandIns || isAStandIn && p.Kind != directory.Group
}

func (n *narrowing) sift(needs []need) (pass sifted) {
	for _, p := range n.changed {
		pass.note(p)
		n.fits(p)
	}
	// The stand-ins of an import say where people sign in, and one of each sort is enough for that.
	sorts, domains := map[bool]bool{}, map[string]bool{}
	n.eachPrincipal(func(at place, p *directory.Principal) {
		pass.note(p)
		own, isAStandIn := notNeeded, p.Traits&directory.StandIn != 0
		switch {
		case n.fits(p):
			own = whole
		case p.Kind == directory.Group:
			own = asAGroup
		case isAStandIn && !sorts[p.SID == ""] && state.IsImport(at.source):
			own, sorts[p.SID == ""] = whole, true
		}
		needs[at.idNumber] = max(needs[at.idNumber], own)

		// The first of each source and domain stays too, so that those are known.
		isFirst := len(pass.kept) == 0 || pass.kept[len(pass.kept)-1].source != at.source
		if !isAStandIn && !domains[p.Domain] {
			isFirst, domains[p.Domain] = true, true
		}
		if needs[at.idNumber] != notNeeded || isFirst {
			pass.kept = append(pass.kept, at)
		}
	})
	return pass
}

func (n *narrowing) neededPrincipals(needs []need, places []place) map[string][]*directory.Principal {
	lists := map[string][]*directory.Principal{}
	for _, at := range places {
		p := &directory.Principal{}
		n.body = at.from
		n.principalInto(p)
		for range n.count() {
			member := n.uint()
			if needs[at.idNumber] == whole || member >= uint64(len(needs)) || needs[member] != notNeeded {
				p.Members = append(p.Members, directory.ID(n.numbered(member)))
			}
		}
		lists[at.source] = append(lists[at.source], p)
	}
	return lists
}

// rulesFor leaves out the objects of other projects, with their entries, unless some may have moved.
func (d *decoder) rulesFor(scope string, mayHaveMoved bool) state.Rules {
	count := d.count()
	isElsewhere := func(other string) bool {
		return !mayHaveMoved && other != scope && strings.Count(other, "/") > 1
	}
	start, objects := d.body, map[string]bool{}
	for range count {
		key := d.ruleKey()
		if f := d.flatRule(key.Kind); key.Kind == state.KindObject && !isElsewhere(f.scope) {
			objects[key.Of] = true
		}
	}

	d.body = start
	rules := state.Rules{}
	for range count {
		key := d.ruleKey()
		f := d.flatRule(key.Kind)
		isOfAnObject := key.Kind == state.KindObject || key.Kind == state.KindEntry
		if isOfAnObject && !objects[key.Of] || key.IsOfControls() {
			continue
		}
		rules[key] = d.typed(f, key.Kind)
	}
	return rules
}
