package store

import (
	"slices"
	"sync"
	"time"

	"permsync/directory"
	"permsync/internal/core/state"
)

// leavers are the deleted accounts in the journal. Each of its entries is read once.
type leavers struct {
	sync.Mutex
	all []leaver
	// run is the last entry that has been read. Its stamp changes with a restore, or the rename of a source.
	run, stamp int64
}

type leaver struct {
	source string
	was    *directory.Principal
	at     int64
}

// Leavers gives the accounts that were deleted between the start of the history and a time, as they last were.
func (tx *Tx) Leavers(upTo time.Time) state.Sources {
	known := &tx.store.leavers
	known.Lock()
	defer known.Unlock()
	known.catchUp(tx)
	accounts := map[string]map[directory.ID]*directory.Principal{}
	for _, l := range known.all {
		if l.at > upTo.UnixMilli() {
			continue
		}
		if accounts[l.source] == nil {
			accounts[l.source] = map[directory.ID]*directory.Principal{}
		}
		accounts[l.source][l.was.ID] = l.was
	}
	gone := state.Sources{}
	for source, principals := range accounts {
		gone[source] = gone[source].With(principals)
	}
	return gone
}

func (l *leavers) catchUp(tx *Tx) {
	var stamp, run, at int64
	if found := tx.row(`SELECT stamp FROM journal WHERE run = $1`, []any{l.run}, &stamp); !found || stamp != l.stamp {
		l.all, l.run = nil, 0
	}
	var blob []byte
	const query = `SELECT run, stamp, at, changes FROM journal WHERE run > $1 AND at >= $2 ORDER BY run`
	tx.rows(query, []any{l.run, tx.head.historyFrom}, func() error {
		changes, err := decodeChanges(blob)
		for _, c := range changes {
			if c.Deletes() && c.Was.Kind.IsAccount() {
				l.all = append(l.all, leaver{c.Source, c.Was, at})
			}
		}
		l.run, l.stamp = run, stamp
		return err
	}, &run, &stamp, &at, &blob)
	l.all = slices.DeleteFunc(l.all, func(one leaver) bool { return one.at <= tx.head.historyFrom })
	if tx.err != nil {
		l.all, l.run = nil, 0
	}
}
