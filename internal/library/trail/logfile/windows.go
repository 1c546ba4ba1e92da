package logfile

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
	"time"

	"permsync/directory"
	"permsync/internal/base/dn"
	"permsync/internal/library/trail"
)

// windowsActions go by event id. The three scopes of group have one each.
var windowsActions = map[int]trail.Action{
	4728: trail.Joined, 4732: trail.Joined, 4756: trail.Joined,
	4729: trail.Left, 4733: trail.Left, 4757: trail.Left,
	4720: trail.Created, 4727: trail.Created, 4731: trail.Created, 4754: trail.Created,
	4726: trail.Deleted, 4730: trail.Deleted, 4734: trail.Deleted, 4758: trail.Deleted,
	4722: trail.Enabled, 4725: trail.Disabled, 4764: trail.Retyped,
}

const (
	securityProvider = "Microsoft-Windows-Security-Auditing"
	auditFailure     = 0x0010000000000000
)

// windowsRecord is an event of either format.
type windowsRecord struct {
	id                         int
	provider, computer, number string
	keywords                   uint64
	at                         time.Time
	data                       map[string]string
}

func (r windowsRecord) events() ([]trail.Event, error) {
	action := windowsActions[r.id]
	isOfAnother := r.provider != "" && !strings.EqualFold(r.provider, securityProvider)
	if action == "" || isOfAnother || r.keywords&auditFailure != 0 {
		return nil, nil
	}
	target, badTarget := directory.ParseSID(r.data["TargetSid"])
	actor, badActor := directory.ParseSID(r.data["SubjectUserSid"])
	if err := cmp.Or(badTarget, badActor); err != nil {
		return nil, err
	}

	event := trail.Event{At: r.at, Action: action, Subject: trail.Handle(target), Actor: trail.Actor{ID: trail.Handle(actor)}}
	if name := r.value("SubjectUserName"); name != "" {
		event.Actor.Name = strings.TrimPrefix(r.value("SubjectDomainName")+`\`+name, `\`)
	}
	if action == trail.Joined || action == trail.Left {
		member, err := directory.ParseSID(r.data["MemberSid"])
		if err != nil {
			return nil, err
		}
		event.Container, event.Subject, event.SubjectName = event.Subject, trail.Handle(member), dn.Leaf(r.value("MemberName"))
		// Only a domain controller gives the member's DN.
		if !target.IsGlobal() && event.SubjectName == "" {
			event.Container = trail.OnMachine(target, r.computer)
		}
	}
	// Numbers begin anew when a log is cleared.
	event.ID = fmt.Sprint(r.computer, " ", r.number, " ", r.at.Unix(), " ", r.id, " ", event.Container, " ", event.Subject)
	return []trail.Event{event}, nil
}

// value gives "" where Windows writes a dash.
func (r windowsRecord) value(name string) string {
	if r.data[name] == "-" {
		return ""
	}
	return r.data[name]
}

type xmlEvent struct {
	System struct {
		Provider struct {
			Name string `xml:",attr"`
		}
		TimeCreated struct {
			SystemTime time.Time `xml:",attr"`
		}
		EventID                           int
		Keywords, EventRecordID, Computer string
	}
	Data []struct {
		Name  string `xml:",attr"`
		Value string `xml:",chardata"`
	} `xml:"EventData>Data"`
}

// xmlParser decodes only the events that are of use, which in a Security log are few.
func (f textFormat) xmlParser() recordParser {
	start, idStart, idEnd := f.encode("<Event"), f.encode("<EventID"), f.encode("</EventID>")
	end, tagEnd := f.encode("</Event>"), f.encode(">")
	return func(raw []byte) ([]trail.Event, bool, error) {
		if !bytes.HasSuffix(raw, end) {
			if bytes.Contains(raw, idStart) || bytes.Contains(raw, append(start, f.encode(" ")...)) {
				return nil, true, io.ErrUnexpectedEOF
			}
			return nil, false, nil
		}
		before, after, _ := bytes.Cut(raw, idEnd)
		id, err := strconv.Atoi(string(bytes.TrimSpace(f.decode(afterLast(before, tagEnd)))))
		// Where a writer was cut off, the next event begins inside this one.
		isTorn := bytes.Contains(after, idStart)
		if err == nil && windowsActions[id] == "" && !isTorn {
			return nil, true, nil
		}
		events, err := parseXML(f.decode(raw))
		if err == nil && isTorn {
			err = io.ErrUnexpectedEOF
		}
		return events, true, err
	}
}

func afterLast(text, separator []byte) []byte {
	if i := bytes.LastIndex(text, separator); i >= 0 {
		return text[i+len(separator):]
	}
	return nil
}

var eventStart = regexp.MustCompile(`<Event[\s>]`)

// parseXML reads the last event in some text.
func parseXML(text []byte) ([]trail.Event, error) {
	starts := eventStart.FindAllIndex(text, -1)
	if starts == nil {
		return nil, io.ErrUnexpectedEOF
	}
	// wevtutil writes names in the console's code page, and some fields hold control characters. Matching needs neither.
	text = bytes.Map(func(r rune) rune { return max(r, ' ') }, text[starts[len(starts)-1][0]:])
	var e xmlEvent
	if err := xml.Unmarshal(text, &e); err != nil {
		return nil, err
	}
	system := e.System
	if system.TimeCreated.SystemTime.IsZero() || system.EventID == 0 {
		return nil, errors.New("the event has no time or no id")
	}
	r := windowsRecord{
		id: system.EventID, provider: system.Provider.Name, computer: strings.TrimSpace(system.Computer), number: system.EventRecordID,
		at: system.TimeCreated.SystemTime.UTC(), data: map[string]string{},
	}
	r.keywords, _ = strconv.ParseUint(system.Keywords, 0, 64) // a collector may leave them out
	for _, field := range e.Data {
		r.data[field.Name] = strings.TrimSpace(field.Value)
	}
	return r.events()
}
