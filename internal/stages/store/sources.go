package store

import (
	"encoding/json"
	"time"

	"permsync/internal/stages/ledger"
	"permsync/internal/words/report"
)

// Source is what is remembered of a source beside its snapshot.
type Source struct {
	// Fingerprint is of the settings under which Cursor was made.
	Fingerprint string `json:"fingerprint"`
	Cursor      string `json:"cursor,omitempty"`
	// Started is when the last read began, whether it failed or not.
	Started  time.Time `json:"started"`
	LastGood time.Time `json:"last_good,omitzero"`
	LastFull time.Time `json:"last_full,omitzero"`
	// Error says why the last read failed; a source that has one is stale.
	Error    string   `json:"error,omitempty"`
	Warnings []string `json:"warnings,omitempty"`
	// Notes say how its files were understood.
	Notes    []string `json:"notes,omitempty"`
	Accounts int      `json:"accounts"`
	Groups   int      `json:"groups"`
	// Exported is when the files of the last good read were written.
	Exported time.Time `json:"exported,omitzero"`
	Logs     Logs      `json:"logs,omitzero"`
	// ControlsRead is when all its controls were last read.
	ControlsRead time.Time `json:"controls_read,omitzero"`
	// Passed is what the runs of the last interval have let through, where it is watched.
	Passed []ledger.Passed `json:"passed,omitempty"`
	// Verified is the last comparison with the source, if that is a server.
	Verified report.Verification `json:"verified,omitzero"`
	// Restored is set in a backup, and stays until the source is next tried.
	Restored bool `json:"restored,omitempty"`
}

// Logs says how far a source's logs have been followed.
type Logs struct {
	// Since is from when on each change has been looked for in them.
	Since    time.Time `json:"since"`
	Places   []string  `json:"places"`
	Warnings []string  `json:"warnings,omitempty"`
}

// AsOf is the moment that the last good read shows.
func (s Source) AsOf() time.Time {
	if !s.Exported.IsZero() && s.Exported.Before(s.LastGood) {
		return s.Exported
	}
	return s.LastGood
}

// Sources gives the record of each source that has been tried.
func (tx *Tx) Sources() map[string]Source {
	sources := map[string]Source{}
	var name, record string
	tx.rows(`SELECT name, record FROM sources`, nil, func() error {
		var source Source
		if err := json.Unmarshal([]byte(record), &source); err != nil {
			return errBadBlob
		}
		sources[name] = source
		return nil
	}, &name, &record)
	return sources
}

// SaveSource records a source, in the run begun with BeginRun.
func (tx *Tx) SaveSource(name string, source Source) {
	tx.noteStaleness(name, source.Error != "")
	tx.putSource(name, source)
}

func (tx *Tx) noteStaleness(name string, isStale bool) {
	if wasStale := tx.Sources()[name].Error != ""; wasStale != isStale {
		keepEarlier(tx, ofStaleness, name, wasStale, tx.EvaluatedAt())
	}
}

// SaveVerification records a comparison with a server that has been read.
func (tx *Tx) SaveVerification(name string, v report.Verification) {
	source, isKnown := tx.Sources()[name]
	if !isKnown {
		return
	}
	keepEarlier(tx, ofVerifications, name, source.Verified, v.Tried)
	source.Verified = v
	tx.putSource(name, source)
	// The stamp tells every process that something beside the state has changed.
	tx.exec(`UPDATE head SET members_stamp = $1`, time.Now().UnixNano())
}

func (tx *Tx) putSource(name string, source Source) {
	record, err := json.Marshal(source)
	tx.fail(err)
	tx.exec(`INSERT INTO sources VALUES ($1, $2) ON CONFLICT (name) DO UPDATE SET record = excluded.record`, name, string(record))
}

// ForgetSource deletes the record of a source that is no longer configured.
func (tx *Tx) ForgetSource(name string) {
	tx.noteStaleness(name, false)
	tx.exec(`DELETE FROM sources WHERE name = $1`, name)
	tx.exec(`DELETE FROM events WHERE source = $1`, name)
}

// PolicyError is why the last run kept the previous policy, or "".
func (tx *Tx) PolicyError() string { return tx.head.policyError }

// SetPolicyError records it.
func (tx *Tx) SetPolicyError(text string) {
	text = safeText(text)
	if text != tx.head.policyError {
		tx.exec(`UPDATE head SET policy_error = $1`, text)
		tx.head.policyError = text
	}
}

// Status describes the source for people.
func (s Source) Status(name string) report.Source {
	status := report.Source{Name: name, Stale: s.Error != "", Accounts: s.Accounts, Groups: s.Groups, Error: s.Error}
	if !s.LastGood.IsZero() {
		status.LastGood = new(s.LastGood.UTC().Truncate(time.Millisecond))
	}
	return status
}
