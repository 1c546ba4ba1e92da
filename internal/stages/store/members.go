package store

import (
	"encoding/json"
	"time"

	"permsync/internal/stages/writes"
)

// The values of the column queued.
const (
	inStep    = 0
	queued    = 1
	notQueued = 2 // a write is due, and waits or is in a hold
	unsettled = 3 // no write is due, and the last read may not show one that was made
)

// ServerMembers gives every record.
func (tx *Tx) ServerMembers() writes.Records { return tx.serverMembers(``) }

// QueuedWrites gives the records that are to be added or removed.
func (tx *Tx) QueuedWrites() writes.Records { return tx.serverMembers(` WHERE queued = $1`, queued) }

// QueuedWritesTo gives the queued writes of one group.
func (tx *Tx) QueuedWritesTo(group string) writes.Records {
	return tx.serverMembers(` WHERE queued = $1 AND group_key = $2`, queued, group)
}

// DueWrites gives the records whose write has yet to be made, queued or not.
func (tx *Tx) DueWrites() writes.Records {
	return tx.serverMembers(` WHERE queued IN ($1, $2)`, queued, notQueued)
}

// UnsettledWrites gives the records that have a bearing on answers.
func (tx *Tx) UnsettledWrites() writes.Records { return tx.serverMembers(` WHERE queued > $1`, inStep) }

// ServerMember gives one record, or one without a stage.
func (tx *Tx) ServerMember(key writes.Key) writes.Record {
	return tx.serverMembers(` WHERE group_key = $1 AND member = $2`, key.Group, string(key.Who))[key]
}

func (tx *Tx) serverMembers(condition string, args ...any) writes.Records {
	records := writes.Records{}
	var text []byte
	tx.rows(`SELECT record FROM server_members`+condition, args, func() error {
		var record writes.Record
		if err := json.Unmarshal(text, &record); err != nil {
			return errBadBlob
		}
		records[record.Key] = record
		return nil
	}, &text)
	return records
}

// SaveServerMember stores a record, or deletes one that has no stage. It keeps what answers had of it until now.
func (tx *Tx) SaveServerMember(record writes.Record, now time.Time) {
	if !tx.membersChanged {
		tx.membersChanged = true
		tx.head.membersStamp = time.Now().UnixNano()
		tx.exec(`UPDATE head SET members_stamp = $1`, tx.head.membersStamp)
	}
	was := tx.ServerMember(record.Key)
	was.Key = record.Key
	if was.AsAnswered() != record.AsAnswered() {
		keepEarlier(tx, ofWrites, record.Group+"\n"+string(record.Who), was.AsAnswered(), now)
	}
	tx.putServerMember(record)
}

func (tx *Tx) putServerMember(record writes.Record) {
	tx.exec(`DELETE FROM server_members WHERE group_key = $1 AND member = $2`, record.Group, string(record.Who))
	if record.Stage == "" {
		return
	}
	text, err := json.Marshal(record)
	tx.fail(err)
	tx.exec(`INSERT INTO server_members VALUES ($1, $2, $3, $4)`, record.Group, string(record.Who), standingOf(record), string(text))
}

func standingOf(record writes.Record) int {
	switch {
	case record.IsQueued():
		return queued
	case record.DueAction() != "":
		return notQueued
	case record.IsUnsettled():
		return unsettled
	default:
		return inStep
	}
}

// adoptSentWrites marks the writes that formats 1 to 3 had sent since the last read of their server.
func (tx *Tx) adoptSentWrites() {
	sources := tx.Sources()
	for _, record := range tx.serverMembers(` WHERE queued = $1`, inStep) {
		if sent := record.SentAction(); sent != "" && !sources[record.Source].LastGood.After(record.At) {
			record.Written = writes.Written{Action: sent, At: record.At}
		}
		if record.IsUnsettled() {
			tx.putServerMember(record)
		}
	}
}
