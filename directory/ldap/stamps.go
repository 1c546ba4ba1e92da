package ldap

import (
	"context"
	"encoding/binary"
	"fmt"
	"html"
	"strconv"
	"strings"
	"time"

	"github.com/go-ldap/ldap/v3"

	"permsync/directory"
	"permsync/directory/internal/tree"
	"permsync/internal/library/trail"
)

// The replication metadata says when a fact last changed. Samba has that of attributes, and not that of members.
const (
	ofMembers    = "msDS-ReplValueMetaData"
	ofAttributes = "replPropertyMetaData"
	// mostRanges bounds the requests for one group's members.
	mostRanges = 20
)

// Stamps gives the times at which the members and the states of some principals last changed.
func (s *source) Stamps(ctx context.Context, of []directory.ID) (events []trail.Event, err error) {
	if s.Generic {
		return nil, nil
	}
	err = s.visit(ctx, func(r *reader) error {
		return r.eachByGUID(of, []string{ofMembers, ofAttributes, "userAccountControl"}, func(id directory.ID, entry *ldap.Entry) error {
			events = append(events, stateStamps(id, entry)...)
			links, err := r.linkMetadata(entry)
			for _, link := range links {
				if event, isOfAMember := linkStamp(id, link); isOfAMember {
					events = append(events, event)
				}
			}
			return err
		})
	})
	return events, err
}

func stateStamps(id directory.ID, entry *ldap.Entry) (events []trail.Event) {
	const headerSize, itemSize, accountControl, groupType, accountDisabled = 16, 48, 0x90008, 0x902ee, 2
	const ticksPerSecond = 10_000_000
	actions := map[uint32]trail.Action{groupType: trail.Retyped, accountControl: trail.Enabled}
	if flags, _ := strconv.Atoi(entry.GetEqualFoldAttributeValue("userAccountControl")); flags&accountDisabled != 0 {
		actions[accountControl] = trail.Disabled
	}

	raw := entry.GetEqualFoldRawAttributeValue(ofAttributes)
	for rest := raw[min(headerSize, len(raw)):]; len(rest) >= itemSize; rest = rest[itemSize:] {
		if action := actions[binary.LittleEndian.Uint32(rest)]; action != "" {
			at := trail.FileTime(binary.LittleEndian.Uint64(rest[8:]) * ticksPerSecond)
			events = append(events, trail.Event{At: at, Action: action, Subject: trail.Handle(id)})
		}
	}
	return events
}

// linkMetadata gives the values of all ranges.
func (r *reader) linkMetadata(entry *ldap.Entry) (values []string, err error) {
	name := tree.ParseLink(entry.DN).DN
	for range mostRanges {
		next := 0
		for _, attribute := range entry.Attributes {
			if plain, _, _ := strings.Cut(attribute.Name, ";"); !strings.EqualFold(plain, ofMembers) || len(attribute.Values) == 0 {
				continue
			}
			values = append(values, attribute.Values...)
			if span, ranged, _ := tree.ParseRange(attribute.Name); ranged {
				next = span.High + 1
			}
		}
		if next == 0 {
			break
		}
		entry, err = r.readEntry(name, nil, fmt.Sprintf("%s;range=%d-*", ofMembers, next))
		if err != nil {
			break
		}
	}
	return values, err
}

// linkStamp uses no XML parser, since the server does not always escape the names.
func linkStamp(group directory.ID, fragment string) (event trail.Event, isOfAMember bool) {
	field := func(name string) string {
		_, rest, _ := strings.Cut(fragment, "<"+name+">")
		value, _, _ := strings.Cut(rest, "</"+name+">")
		return html.UnescapeString(value)
	}
	// ftimeCreated is the time of the first addition, not the latest.
	at, err := time.Parse(time.RFC3339, field("ftimeLastOriginatingChange"))
	event = trail.Event{At: at, Action: trail.Left, Container: trail.Handle(group), Subject: trail.ByDN(field("pszObjectDn"))}
	if strings.HasPrefix(field("ftimeDeleted"), "1601-") {
		event.Action = trail.Joined
	}
	return event, err == nil && field("pszAttributeName") == "member"
}
