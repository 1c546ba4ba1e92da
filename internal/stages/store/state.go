package store

import (
	"bytes"
	"database/sql"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/stages/ledger"
	"permsync/internal/words/report"
)

// The checkpoint is stored in parts, since drivers copy a value several times.
const (
	checkpointPart = 256 << 10
	maxCheckpoint  = 8 << 30
)

// Revision is the accepted state and the guard's ledger as one run left them.
type Revision struct {
	// Run is the last run that changed either.
	Run      report.RunID
	Accepted *model.World
	Ledger   ledger.Ledger
	KeptOut  *ledger.KeptOut

	ledgerBlob []byte
	// stamp tells this state from another of the same revision, as after a restore.
	stamp    int64
	observed func() state.State
	// beside and past remember what the last views of this state were made of.
	beside atomic.Pointer[beside]
	past   atomic.Pointer[pastStates]
}

func newRevision(revision int64, accepted *model.World, l ledger.Ledger, blob []byte) *Revision {
	return &Revision{
		Run: report.RunID(revision), Accepted: accepted, Ledger: l, KeptOut: ledger.NewKeptOut(accepted, l), ledgerBlob: blob,
		observed: sync.OnceValue(func() state.State { return accepted.State.ApplyEach(l.All()) }),
	}
}

// Observed gives the state as last read, with what is held or rejected.
func (s *Revision) Observed() state.State { return s.observed() }

// State gives the current state, or nil before the baseline. It is kept in
// memory, and brought up to date from the journal.
func (tx *Tx) State() *Revision {
	if tx.head.revision == 0 {
		hasLedger := tx.row(`SELECT run FROM ledger`, nil, new(int64))
		if hasLedger {
			tx.fail(errBadBlob) // it must not be taken for a new store, whose first run is never held
		}
		return nil
	}
	if state := tx.stateInMemory(); state != nil {
		return state
	}
	s := tx.store
	s.loading.Lock()
	defer s.loading.Unlock()
	// Another reader may have loaded it meanwhile.
	if state := tx.stateInMemory(); state != nil {
		return state
	}
	cached := s.cached.Load()
	state := tx.load(cached)
	// A reader that began before the last commit must not push the cache back.
	if state != nil && (cached == nil || cached.Run <= state.Run || cached.stamp < state.stamp) {
		s.cached.CompareAndSwap(cached, state)
	}
	return state
}

// stateInMemory gives the state of this transaction's revision, if the process has it already.
func (tx *Tx) stateInMemory() *Revision {
	for _, known := range []*Revision{tx.saved, tx.store.committing.Load(), tx.store.cached.Load()} {
		if known != nil && int64(known.Run) == tx.head.revision && known.stamp == tx.head.stamp {
			return known
		}
	}
	return nil
}

func (tx *Tx) load(cached *Revision) *Revision {
	accepted, err := tx.compileAccepted(cached)
	tx.fail(err)
	pending, blob := tx.loadLedger()
	if tx.err != nil {
		return nil
	}
	tx.adoptRejections(accepted, &pending)
	state := newRevision(tx.head.revision, accepted, pending, blob)
	state.stamp = tx.head.stamp
	return state
}

// loadLedger also gives it as it is stored.
func (tx *Tx) loadLedger() (pending ledger.Ledger, blob []byte) {
	tx.row(`SELECT pending FROM ledger`, nil, &blob)
	pending, err := decodeLedger(blob)
	tx.fail(err)
	return pending, blob
}

// compileAccepted replays the journal on the cached state, if the present one descends from that.
func (tx *Tx) compileAccepted(cached *Revision) (*model.World, error) {
	if !tx.descendsFrom(cached) {
		facts := tx.loadAccepted()
		if tx.err != nil {
			return nil, tx.err
		}
		return model.Compile(facts)
	}
	accepted, err := cached.Accepted.Apply(tx.journalAfter(int64(cached.Run)))
	if err != nil {
		return nil, err
	}
	return accepted.Compacted()
}

func (tx *Tx) descendsFrom(cached *Revision) bool {
	if cached == nil || int64(cached.Run) >= tx.head.revision {
		return false
	}
	var stamp int64
	found := tx.row(`SELECT stamp FROM journal WHERE run = $1`, []any{cached.Run}, &stamp)
	return found && stamp == cached.stamp
}

// checkpoint also gives the run that has written it.
func (tx *Tx) checkpoint() (blob []byte, run int64) {
	var size int64
	var part sql.RawBytes
	tx.rows(`SELECT run, size, state FROM checkpoint ORDER BY part`, nil, func() error {
		if blob == nil && size > 0 && size < maxCheckpoint {
			blob = make([]byte, 0, size)
		}
		blob = append(blob, part...)
		return nil
	}, &run, &size, &part)
	return blob, run
}

func (tx *Tx) loadAccepted() state.State {
	blob, run := tx.checkpoint()
	state, err := decodeState(blob)
	tx.fail(err)
	if tx.err != nil {
		return state
	}
	return state.Apply(tx.journalAfter(run))
}

func (tx *Tx) journalAfter(run int64) (changes []state.Change) {
	var blob []byte
	var previous int64
	last := run
	// Each entry names the one before it, so that a lost one is noticed.
	tx.rows(`SELECT run, previous, changes FROM journal WHERE run > $1 ORDER BY run`, []any{run}, func() error {
		some, err := decodeChanges(blob)
		changes = append(changes, some...)
		if previous != last {
			return errBadBlob
		}
		last = run
		return err
	}, &run, &previous, &blob)
	if last != tx.head.revision {
		tx.fail(errBadBlob)
	}
	return changes
}

// SaveState records the outcome of the run begun with BeginRun.
func (tx *Tx) SaveState(accepted *model.World, applied []state.Change, pending ledger.Ledger) *Revision {
	before := tx.State()
	h := &tx.head
	blob := encodeLedger(pending)
	sameLedger := before != nil && bytes.Equal(before.ledgerBlob, blob)
	if sameLedger && len(applied) == 0 && tx.renamed == nil {
		return before
	}
	accepted, err := accepted.Compacted()
	tx.fail(err)
	if tx.err != nil {
		return nil
	}
	previous := h.revision
	h.revision = h.lastRun
	h.stamp = time.Now().UnixNano()
	tx.exec(`UPDATE head SET revision = $1, stamp = $2`, h.revision, h.stamp)
	entry := encodeChanges(applied)
	var back []byte
	if before != nil && !sameLedger {
		back = encodeWayBack(pending.WayBackTo(before.Ledger).Renamed(tx.renamed))
	}
	tx.exec(`INSERT INTO journal VALUES ($1, $2, $3, $4, $5, $6, $7)`, h.revision, previous, h.evaluatedAt, h.age, h.stamp, entry, back)
	if !sameLedger {
		tx.exec(`DELETE FROM ledger`)
		tx.exec(`INSERT INTO ledger VALUES ($1, $2, $3)`, h.revision, blob, countUnheld(pending))
	}
	if before == nil {
		tx.exec(`UPDATE head SET history_from = $1, digested_run = $2, digested_at = $1`, h.evaluatedAt, h.lastRun)
	}
	if before == nil || tx.renamed != nil || tx.journalIsLong() {
		tx.saveCheckpoint(accepted.State)
	}
	tx.saved = newRevision(h.revision, accepted, pending, blob)
	tx.saved.stamp = h.stamp
	return tx.saved
}

func (tx *Tx) saveCheckpoint(facts state.State) {
	tx.exec(`DELETE FROM checkpoint`)
	blob, size := encodeState(facts)
	part := make([]byte, min(size, checkpointPart))
	for number := 0; number*checkpointPart < size; number++ {
		length, _ := io.ReadFull(blob, part) // only the last part is short
		tx.exec(`INSERT INTO checkpoint VALUES ($1, $2, $3, $4)`, number, tx.head.revision, size, part[:length])
	}
}

func countUnheld(l ledger.Ledger) (unheld int) {
	for standing, changes := range l.Counts() {
		if !standing.IsOpen() {
			unheld += changes
		}
	}
	return unheld
}

// journalIsLong says when replaying has become dearer than a new checkpoint.
func (tx *Tx) journalIsLong() bool {
	const (
		maxRuns = 500
		// A journal may grow to one part in share of the checkpoint, and in any case to small.
		share = 20
		small = 64 << 10
	)
	var runs, size, checkpoint int64
	tx.row(`SELECT count(*), coalesce(sum(length(changes)), 0), (SELECT size FROM checkpoint WHERE part = 0)
		FROM journal WHERE run > (SELECT run FROM checkpoint WHERE part = 0)`, nil, &runs, &size, &checkpoint)
	return runs > maxRuns || size > max(checkpoint/share, small)
}
