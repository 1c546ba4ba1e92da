package store

import (
	"cmp"
	"errors"
	"io"
	"maps"
	"slices"
	"time"

	"permsync/directory"
	"permsync/internal/core/state"
	"permsync/internal/stages/ledger"
	"permsync/internal/words/report"
)

// The order of the fields in this file is the format. A change needs a migration.

func (e *encoder) principal(p *directory.Principal, withMembers bool) {
	e.string(string(p.ID))
	e.uint(uint64(p.Kind))
	e.uint(uint64(p.Status))
	e.uint(uint64(p.Traits))
	e.string(p.Domain)
	e.string(string(p.PrimaryGroup))
	for _, text := range [...]string{p.Name, p.DisplayName, p.UPN, p.DN, string(p.SID), string(p.SyncedFrom)} {
		e.unique(text)
	}
	writeStrings(e, p.SIDHistory)
	e.bool(!p.Expires.IsZero())
	if !p.Expires.IsZero() {
		e.uint(uint64(p.Expires.Unix()))
	}
	if withMembers {
		writeStrings(e, p.Members)
	} else {
		e.int(0)
	}
}

func (d *decoder) principal() *directory.Principal {
	p := &directory.Principal{
		ID:           directory.ID(d.string()),
		Kind:         directory.Kind(d.uint()),
		Status:       directory.Status(d.uint()),
		Traits:       directory.Traits(d.uint()),
		Domain:       d.string(),
		PrimaryGroup: directory.ID(d.string()),
		Name:         d.string(),
		DisplayName:  d.string(),
		UPN:          d.string(),
		DN:           d.string(),
		SID:          directory.SID(d.string()),
		SyncedFrom:   directory.SID(d.string()),
		SIDHistory:   readStrings[directory.SID](d),
	}
	expires := d.bool()
	if expires {
		p.Expires = time.Unix(int64(d.uint()), 0).UTC()
	}
	p.Members = readStrings[directory.ID](d)
	return p
}

// encoderFor has room for a whole state, since growing would copy tens of megabytes several times.
func encoderFor(s state.State) *encoder {
	const perRule, perPrincipal, perMember = 32, 32, 3
	text, body, numbered := perRule*len(s.Rules), perRule*len(s.Rules), len(s.Rules)/2
	for _, snapshot := range s.Sources {
		numbered += len(snapshot.Principals())
		for _, p := range snapshot.Principals() {
			text += len(p.ID) + len(p.Name) + len(p.DisplayName) + len(p.UPN) + len(p.DN) + len(p.SID) + len(p.SyncedFrom)
			body += perPrincipal + perMember*len(p.Members)
		}
	}
	return &encoder{numbers: make(map[string]uint64, numbered), text: make([]byte, 0, text), body: make([]byte, 0, body)}
}

func encodeState(s state.State) (blob io.Reader, size int) {
	e := encoderFor(s)
	e.int(len(s.Sources))
	for _, name := range s.Sources.Names() {
		principals := s.Sources[name].Principals()
		e.string(name)
		e.int(len(principals))
		for _, p := range principals {
			e.principal(p, true)
		}
	}
	e.int(len(s.Rules))
	for key, rule := range s.Rules {
		e.ruleKey(key)
		e.rule(rule)
	}
	return e.raw()
}

func decodeState(blob []byte) (state.State, error) {
	d := newDecoder(blob)
	s := state.State{Sources: state.Sources{}}
	lists := map[string][]*directory.Principal{}
	for range d.count() {
		name := d.string()
		principals := make([]*directory.Principal, d.count())
		for i := range principals {
			principals[i] = d.principal()
		}
		lists[name] = principals
	}
	// Checking the snapshots takes about as long as reading the rules.
	checked := make(chan error, 1)
	go func() { checked <- fillSources(s.Sources, lists) }()
	count := d.count()
	s.Rules = make(state.Rules, count)
	for range count {
		key, form := d.ruleKey()
		s.Rules[key] = d.rule(key.Kind, form)
	}
	return s, cmp.Or(d.err, <-checked)
}

func fillSources(sources state.Sources, lists map[string][]*directory.Principal) error {
	for name, principals := range lists {
		snapshot, err := directory.NewSnapshot(principals)
		if err != nil {
			return errors.Join(errBadBlob, err)
		}
		sources[name] = snapshot
	}
	return nil
}

func (e *encoder) change(c state.Change) {
	e.uint(uint64(c.Facet))
	if c.Facet == state.RuleFacet {
		e.ruleKey(c.Rule)
		e.optionalRule(c.WasRule)
		e.optionalRule(c.IsRule)
		return
	}
	e.again(&e.lastSource, c.Source)
	e.again(&e.lastID, string(c.ID))
	if c.Facet == state.MemberFacet {
		e.string(string(c.Member))
		e.bool(c.Added)
		return
	}
	withMembers := c.Facet == state.ExistenceFacet
	e.optionalPrincipal(c.Was, withMembers)
	e.optionalPrincipal(c.Is, withMembers)
}

func (e *encoder) optionalRule(rule state.Rule) {
	e.bool(rule != nil)
	if rule != nil {
		e.rule(rule)
	}
}

func (d *decoder) optionalRule(kind state.RuleKind, form ruleForm) state.Rule {
	present := d.bool()
	if !present {
		return nil
	}
	return d.rule(kind, form)
}

func (e *encoder) optionalPrincipal(p *directory.Principal, withMembers bool) {
	e.bool(p != nil)
	if p != nil {
		e.principal(p, withMembers)
	}
}

func (d *decoder) optionalPrincipal() *directory.Principal {
	present := d.bool()
	if !present {
		return nil
	}
	return d.principal()
}

func (d *decoder) change() (c state.Change) {
	c.Facet = state.Facet(d.uint())
	if c.Facet == state.RuleFacet {
		var form ruleForm
		c.Rule, form = d.ruleKey()
		c.WasRule = d.optionalRule(c.Rule.Kind, form)
		c.IsRule = d.optionalRule(c.Rule.Kind, form)
		return c
	}
	c.Source = d.string()
	c.ID = directory.ID(d.string())
	if c.Facet == state.MemberFacet {
		c.Member = directory.ID(d.string())
		c.Added = d.bool()
		return c
	}
	c.Was = d.optionalPrincipal()
	c.Is = d.optionalPrincipal()
	return c
}

func encodeChanges(changes []state.Change) []byte {
	e := newEncoder()
	e.int(len(changes))
	for _, c := range changes {
		e.change(c)
	}
	return e.blob()
}

func decodeChanges(blob []byte) ([]state.Change, error) {
	d := newDecoder(blob)
	changes := make([]state.Change, d.count())
	for i := range changes {
		changes[i] = d.change()
	}
	return changes, d.err
}

func encodeLedger(l ledger.Ledger) []byte {
	e := newEncoder()
	e.uint(uint64(l.LastHold))
	writeStrings(e, l.LetThrough)
	e.int(len(l.Pending))
	for _, p := range l.Pending {
		e.change(p.Change)
		e.uint(uint64(p.Hold))
		e.bool(p.Rejected)
	}
	// Format 1 ends here.
	e.int(len(l.PartlyUndone))
	for _, id := range l.PartlyUndone {
		e.uint(uint64(id))
	}
	e.int(len(l.LetThroughUnder))
	for _, limit := range slices.Sorted(maps.Keys(l.LetThroughUnder)) {
		e.string(limit)
		writeStrings(e, l.LetThroughUnder[limit])
	}
	for i := range l.Pending {
		if l.Pending[i].Rejected {
			e.uint(uint64(l.Pending[i].RejectedIn))
		}
	}
	return e.blob()
}

func decodeLedger(blob []byte) (ledger.Ledger, error) {
	d := newDecoder(blob)
	l := ledger.Ledger{LastHold: report.HoldID(d.uint()), LetThrough: readStrings[string](d), LetThroughUnder: map[string][]string{}}
	l.Pending = make([]ledger.Pending, d.count())
	for i := range l.Pending {
		l.Pending[i] = ledger.Pending{Change: d.change(), Hold: report.HoldID(d.uint()), Rejected: d.bool()}
	}
	if len(d.body) == 0 { // format 1, which kept no order
		return l.Sorted(), d.err
	}
	for range d.count() {
		l.PartlyUndone = append(l.PartlyUndone, report.HoldID(d.uint()))
	}
	for range d.count() {
		limit := d.string()
		l.LetThroughUnder[limit] = readStrings[string](d)
	}
	for i := range l.Pending {
		if l.Pending[i].Rejected {
			l.Pending[i].RejectedIn = report.HoldID(d.uint())
		}
	}
	return l, d.err
}

func encodeWayBack(back ledger.WayBack) []byte {
	e := newEncoder()
	e.bool(back.DropsAll)
	for _, list := range [][]ledger.Pending{back.Dropped, back.Restored} {
		e.int(len(list))
		for i := range list {
			standing := list[i].Standing()
			e.change(list[i].Change)
			e.uint(uint64(standing.Hold))
			e.bool(standing.Rejected)
		}
	}
	return e.blob()
}

func decodeWayBack(blob []byte) (ledger.WayBack, error) {
	d := newDecoder(blob)
	back := ledger.WayBack{DropsAll: d.bool()}
	for _, list := range []*[]ledger.Pending{&back.Dropped, &back.Restored} {
		for range d.count() {
			change := d.change()
			standing := ledger.Standing{Hold: report.HoldID(d.uint()), Rejected: d.bool()}
			*list = append(*list, standing.Keep(change))
		}
	}
	return back, d.err
}
