package store

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"time"

	"permsync/internal/stages/writes"
	"permsync/internal/words/report"
)

// The journal takes the accepted state and the ledger back to any run. The table earlier does the same for all else
// that an answer depends on: each row holds what one item was until a time.

type topic string

// The topics, which are stored.
const (
	ofWrites        topic = "write"
	ofStaleness     topic = "stale"
	ofVerifications topic = "verification"
)

// keepEarlier notes what an item was until now. Of several changes in one millisecond, the first counts.
func keepEarlier[T any](tx *Tx, about topic, item string, was T, now time.Time) {
	record, err := json.Marshal(was)
	tx.fail(err)
	tx.exec(`INSERT INTO earlier VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING`, string(about), item, now.UnixMilli(), string(record))
}

// changedSince gives what the items that have changed since a time were then.
func changedSince[T any](tx *Tx, about topic, at time.Time) map[string]T {
	then := map[string]T{}
	var item string
	var record []byte
	const query = `SELECT item, record FROM earlier WHERE topic = $1 AND until > $2 ORDER BY until DESC`
	tx.rows(query, []any{string(about), at.UnixMilli()}, func() error {
		var was T
		if json.Unmarshal(record, &was) != nil {
			return errBadBlob
		}
		then[item] = was
		return nil
	}, &item, &record)
	return then
}

// unsettledWritesAt is UnsettledWrites for the past.
func (tx *Tx) unsettledWritesAt(at time.Time) writes.Records {
	records := tx.UnsettledWrites()
	for _, record := range changedSince[writes.Record](tx, ofWrites, at) {
		records[record.Key] = record
	}
	return records
}

// sourcesAt gives the sources that were stale at a time, and the last comparison with each server. Zero is now.
func (tx *Tx) sourcesAt(at time.Time) (stale []string, verified map[string]report.Verification) {
	isStale, verified := map[string]bool{}, map[string]report.Verification{}
	for name, source := range tx.Sources() {
		isStale[name], verified[name] = source.Error != "", source.Verified
	}
	if !at.IsZero() {
		renames := tx.RenamesSince(at)
		for name, was := range changedSince[bool](tx, ofStaleness, at) {
			isStale[cmp.Or(renames[name], name)] = was
		}
		maps.Copy(verified, changedSince[report.Verification](tx, ofVerifications, at))
	}
	maps.DeleteFunc(isStale, func(_ string, isSo bool) bool { return !isSo })
	maps.DeleteFunc(verified, func(_ string, v report.Verification) bool { return v.Tried.IsZero() })
	return slices.Sorted(maps.Keys(isStale)), verified
}
