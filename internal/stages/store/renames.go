package store

import (
	"time"

	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/stages/writes"
	"permsync/internal/words/report"
)

// Renamed gives the state as if some sources had always had their new names.
func (s *Revision) Renamed(renames state.Renames) (*Revision, error) {
	accepted, err := model.Compile(renames.State(s.Accepted.State))
	if err != nil {
		return nil, err
	}
	return newRevision(int64(s.Run), accepted, s.Ledger.Renamed(renames), nil), nil
}

// RenameSources carries the history over to new names, in the run begun with
// BeginRun. SaveState must follow, with a state under those names.
func (tx *Tx) RenameSources(renames state.Renames) {
	for old, name := range renames {
		tx.exec(`INSERT INTO renames VALUES ($1, $2, $3, $4)`, tx.head.lastRun, tx.head.evaluatedAt, old, name)
	}
	for _, record := range tx.ServerMembers() {
		if who := renames.Subject(record.Who); who != record.Who {
			tx.SaveServerMember(writes.Record{Key: record.Key}, tx.EvaluatedAt())
			record.Who = who
			tx.SaveServerMember(record, tx.EvaluatedAt())
		}
	}
	var runs []int64
	var run int64
	tx.rows(`SELECT run FROM journal`, nil, func() error {
		runs = append(runs, run)
		return nil
	}, &run)
	for _, run := range runs {
		tx.renameInJournal(run, renames)
	}
	tx.renamed = renames
}

func (tx *Tx) renameInJournal(run int64, renames state.Renames) {
	var blob, pending []byte
	tx.row(`SELECT changes, pending FROM journal WHERE run = $1`, []any{run}, &blob, &pending)
	if len(pending) > 0 {
		back, err := decodeWayBack(pending)
		tx.fail(err)
		tx.exec(`UPDATE journal SET pending = $1 WHERE run = $2`, encodeWayBack(back.Renamed(renames)), run)
	}
	changes, err := decodeChanges(blob)
	tx.fail(err)
	for i, c := range changes {
		changes[i] = renames.Change(c)
	}
	// Another stamp keeps a process from carrying on from a state with the old names.
	tx.exec(`UPDATE journal SET changes = $1, stamp = stamp + 1 WHERE run = $2`, encodeChanges(changes), run)
}

// RenamesSince gives the present name of each source that has been renamed after a time.
func (tx *Tx) RenamesSince(since time.Time) state.Renames {
	renames := state.Renames{}
	var old, name string
	tx.rows(`SELECT old_name, new_name FROM renames WHERE at > $1 ORDER BY run`, []any{since.UnixMilli()}, func() error {
		renames = renames.Then(state.Renames{old: name})
		return nil
	}, &old, &name)
	return renames
}

// followRenames gives the people of an old report the ids by which they are found today.
func (tx *Tx) followRenames(causes []report.Cause, written time.Time) {
	renames := tx.RenamesSince(written)
	if len(renames) == 0 {
		return
	}
	for _, cause := range causes {
		for i, edit := range cause.Edits {
			cause.Edits[i].SubjectID = renames.Name(edit.SubjectID)
		}
		for _, row := range cause.Rows {
			for i, person := range row.People {
				row.People[i].ID = renames.Name(person.ID)
			}
		}
	}
}
