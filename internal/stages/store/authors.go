package store

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"permsync/internal/stages/authorship"
	"permsync/internal/words/report"
)

// rowsAtOnce keeps a statement within both databases' limits on parameters.
const rowsAtOnce = 200

// placeholders gives "$2, $3, $4" for 2 and 3.
func placeholders(first, count int) string {
	marks := make([]string, count)
	for i := range marks {
		marks[i] = "$" + strconv.Itoa(first+i)
	}
	return strings.Join(marks, ", ")
}

// saveRecords adds rows whose last column is a record, or replaces that in those which are there.
func saveRecords[T any](tx *Tx, table, key string, items []T, columns func(T) []any) {
	for some := range slices.Chunk(items, rowsAtOnce) {
		var rows []string
		var args []any
		for _, item := range some {
			record, err := json.Marshal(item)
			tx.fail(err)
			row := append(columns(item), string(record))
			rows, args = append(rows, "("+placeholders(len(args)+1, len(row))+")"), append(args, row...)
		}
		tx.exec(`INSERT INTO `+table+` VALUES `+strings.Join(rows, ", ")+` ON CONFLICT (`+key+`) DO UPDATE SET record = excluded.record`, args...)
	}
}

func loadRecords[T any](tx *Tx, query string, args ...any) (items []*T) {
	var record []byte
	tx.rows(query, args, func() error {
		item := new(T)
		if json.Unmarshal(record, item) != nil {
			return errBadBlob
		}
		items = append(items, item)
		return nil
	}, &record)
	return items
}

// SaveSightings records new ones, and new credits. Each must be given once.
func (tx *Tx) SaveSightings(sightings []*authorship.Sighting) {
	saveRecords(tx, "sightings", "fact, seen", sightings, func(s *authorship.Sighting) []any {
		return []any{s.Fact, s.Seen.UnixMilli(), s.Source, tx.head.age}
	})
}

// SightingsSince gives a source's, the oldest first.
func (tx *Tx) SightingsSince(source string, since time.Time) []*authorship.Sighting {
	const query = `SELECT record FROM sightings WHERE source = $1 AND seen >= $2 ORDER BY seen`
	return loadRecords[authorship.Sighting](tx, query, source, since.UnixMilli())
}

// LatestSightings gives the last of each fact, up to a time if that is set.
func (tx *Tx) LatestSightings(facts []string, upTo time.Time) map[string]*authorship.Sighting {
	bound := int64(math.MaxInt64)
	if !upTo.IsZero() {
		bound = upTo.UnixMilli()
	}
	latest := map[string]*authorship.Sighting{}
	for some := range slices.Chunk(facts, rowsAtOnce) {
		args := []any{bound}
		for _, fact := range some {
			args = append(args, fact)
		}
		query := `SELECT record FROM sightings WHERE seen <= $1 AND fact IN (` + placeholders(2, len(some)) + `) ORDER BY seen`
		for _, s := range loadRecords[authorship.Sighting](tx, query, args...) {
			latest[s.Fact] = s
		}
	}
	return latest
}

// Credit gives some causes their authors. It is done as a report is read, so that an event which came late is in it.
func (tx *Tx) Credit(causes []report.Cause, upTo time.Time) {
	latest := tx.LatestSightings(authorship.Facts(causes), upTo)
	authorship.Credit(causes, func(fact string) *authorship.Sighting { return latest[fact] })
}

// SaveEvents records some of a source's. Each must be given once.
func (tx *Tx) SaveEvents(source string, events []*authorship.Logged) {
	saveRecords(tx, "events", "id", events, func(e *authorship.Logged) []any {
		return []any{fmt.Sprintf("%.16x", sha256.Sum256([]byte(source+" "+e.ID))), source, e.At.UnixMilli()}
	})
}

// EventsSince gives a source's events since a time.
func (tx *Tx) EventsSince(source string, since time.Time) []*authorship.Logged {
	return loadRecords[authorship.Logged](tx, `SELECT record FROM events WHERE source = $1 AND at >= $2`, source, since.UnixMilli())
}

// ForgetEvents deletes those that nothing will be matched with any more.
func (tx *Tx) ForgetEvents(source string, before time.Time) {
	tx.exec(`DELETE FROM events WHERE source = $1 AND at < $2`, source, before.UnixMilli())
}
