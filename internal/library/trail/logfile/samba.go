package logfile

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"permsync/directory"
	"permsync/internal/base/dn"
	"permsync/internal/library/trail"
)

// sambaTime is not RFC 3339: its offset has no colon.
const sambaTime = "2006-01-02T15:04:05.999999999-0700"

type sambaLine struct {
	Timestamp   string
	GroupChange *struct {
		sambaOutcome
		Action, Group, User string
	}
	DSDBChange *objectChange
}

type sambaOutcome struct {
	Status string
	// UserSID is the actor's, although "user" is the member.
	UserSID string
}

type objectChange struct {
	sambaOutcome
	Operation, DN string
	Attributes    map[string]struct {
		Actions []struct {
			Action string
			Values []struct{ Value string }
		}
	}
}

var sambaActions = map[string]trail.Action{"Added": trail.Joined, "PrimaryGroup": trail.Joined, "Removed": trail.Left}

// parseSamba passes over Samba's other messages, which can share the file.
func parseSamba(text []byte) (events []trail.Event, isRecord bool, err error) {
	start := bytes.Index(text, []byte(`{"timestamp"`))
	if start < 0 {
		text = bytes.TrimLeft(text, "\ufeff \t")
		if !bytes.HasPrefix(text, []byte("{")) {
			return nil, false, nil
		}
	}
	text = bytes.TrimSpace(text[max(start, 0):])
	// Sign-ins are most of a busy log.
	if bytes.HasSuffix(text, []byte("}}")) && start >= 0 && !bytes.Contains(text, []byte(`Change"`)) {
		return nil, true, nil
	}

	var line sambaLine
	if err := json.Unmarshal(text, &line); err != nil {
		return nil, true, err
	}
	event, outcome := line.event()
	if event.Action == "" || outcome.Status != "Success" {
		return nil, line.Timestamp != "", nil
	}
	at, badTime := time.Parse(sambaTime, line.Timestamp)
	if badTime != nil {
		at, badTime = time.Parse(time.RFC3339Nano, line.Timestamp)
	}
	actor, badActor := directory.ParseSID(outcome.UserSID)
	if err := cmp.Or(badTime, badActor); err != nil {
		return nil, true, err
	}
	event.ID, event.At, event.Actor.ID = fmt.Sprintf("%.16x", sha256.Sum256(text)), at.UTC(), trail.Handle(actor)
	return []trail.Event{event}, true, nil
}

// event has no action where the line is of no use.
func (l sambaLine) event() (trail.Event, sambaOutcome) {
	if c := l.DSDBChange; c != nil {
		return trail.Event{Action: c.action(), Subject: sambaHandle(c.DN)}, c.sambaOutcome
	}
	// A new user is logged as added to a group that is the user.
	c := l.GroupChange
	if c == nil || c.Group == c.User {
		return trail.Event{}, sambaOutcome{}
	}
	event := trail.Event{Action: sambaActions[c.Action], Container: sambaHandle(c.Group), Subject: sambaHandle(c.User)}
	event.SubjectName = dn.Leaf(c.User)
	return event, c.sambaOutcome
}

var extendedDN = regexp.MustCompile(`(?i)^<(?:GUID|SID)=([0-9a-fS-]+)>`)

// sambaHandle also reads a name that the client has given as <GUID=…> or <SID=…>.
func sambaHandle(name string) trail.Handle {
	parts := extendedDN.FindStringSubmatch(name)
	if parts == nil {
		return trail.ByDN(name)
	}
	if sid, err := directory.ParseSID(parts[1]); err == nil {
		return trail.Handle(sid)
	}
	return trail.Handle(strings.ToLower(parts[1]))
}

func (c *objectChange) action() trail.Action {
	const accountDisabled = 2
	flags, setsFlags := c.written("userAccountControl")
	_, setsType := c.written("groupType")
	switch {
	case c.Operation == "Delete":
		return trail.Deleted
	case c.Operation == "Add":
		return trail.Created
	case setsFlags && flags&accountDisabled != 0:
		return trail.Disabled
	case setsFlags:
		return trail.Enabled
	case setsType:
		return trail.Retyped
	default:
		return ""
	}
}

func (c *objectChange) written(attribute string) (value int64, found bool) {
	for name, edits := range c.Attributes {
		for _, edit := range edits.Actions {
			if strings.EqualFold(name, attribute) && edit.Action != "delete" && len(edit.Values) == 1 {
				number, err := strconv.ParseInt(edit.Values[0].Value, 10, 64)
				value, found = number, err == nil
			}
		}
	}
	return value, found
}
