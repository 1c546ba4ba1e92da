package logfile_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	utf "golang.org/x/text/encoding/unicode"

	"permsync/internal/library/trail"
	"permsync/internal/library/trail/logfile"
	"permsync/internal/madeup/ldif"
	"permsync/testenv/must"
	"permsync/testenv/needs"
)

// follower keeps its place from one call to the next.
type follower struct {
	t             testing.TB
	folder, place string
	pattern       string
}

func newFollower(t testing.TB, pattern string) *follower {
	return &follower{t: t, folder: t.TempDir(), pattern: pattern}
}

func (f *follower) path(name string) string { return filepath.Join(f.folder, name) }

func (f *follower) write(name, content string) {
	must.Succeed(f.t, os.WriteFile(f.path(name), []byte(content), 0o600))
}

func (f *follower) next() trail.Batch {
	batch := logfile.Files{f.path(f.pattern)}.Follow(context.Background(), f.place, time.Time{})
	f.place = batch.Place
	return batch
}

func (f *follower) want(members, warning string) {
	f.t.Helper()
	batch := f.next()
	var got []string
	for _, e := range batch.Events {
		got = append(got, e.SubjectName)
	}
	warned := strings.Join(batch.Warnings, "\n")
	if strings.Join(got, " ") != members || !strings.Contains(warned, warning) || warning == "" && warned != "" {
		f.t.Errorf("got %q with the warnings %q, want %q with %q", got, warned, members, warning)
	}
}

func additions(members ...string) (text string) {
	d := ldif.New("corp")
	d.Group("G", append([]string{"jo"}, members...)...)
	for _, member := range members {
		text += d.Event(ldif.Added, time.Date(2026, 3, 3, 2, 14, 0, 0, time.UTC), "jo", "G", member)
	}
	return text
}

func TestAFileIsFollowedAsItGrowsRotatesAndIsReplaced(t *testing.T) {
	f := newFollower(t, "log.xml")
	f.want("", "no such file")
	f.write("log.xml", "")
	f.want("", "")
	whole := additions("ann", "bob", "cai")
	f.write("log.xml", whole[:len(additions("ann"))+300])
	f.want("ann", "middle of a record")
	f.write("log.xml", additions("ann", "bob"))
	f.want("bob", "")
	f.want("", "")

	f.write("log.xml.old", whole)
	f.write("log.xml", additions("dee"))
	f.want("cai dee", "")
	f.write("log.xml", additions("eve", "fay"))
	f.want("eve fay", "")
}

func TestXMLAsPeopleSaveIt(t *testing.T) {
	text := additions("ann", "bob")
	little, _ := utf.UTF16(utf.LittleEndian, utf.UseBOM).NewEncoder().String(text)
	big, _ := utf.UTF16(utf.BigEndian, utf.UseBOM).NewEncoder().String(text)
	bare, _ := utf.UTF16(utf.LittleEndian, utf.IgnoreBOM).NewEncoder().String(text)
	for name, content := range map[string]string{
		"UTF-16": little, "big-endian": big, "no mark": bare, "mark": "\ufeff" + text,
		"root":      `<?xml version="1.0" encoding="utf-16"?>` + "\n<Events>" + text + "</Events>",
		"indented":  strings.ReplaceAll(text, "><", ">\n  <"),
		"code page": strings.ReplaceAll(text, ">CORP<", ">K\xd6RP\x01<"),
		"others":    text + strings.ReplaceAll(text, "4728", "4624") + strings.ReplaceAll(text, "0x8020", "0x8010"),
	} {
		t.Run(name, func(t *testing.T) {
			f := newFollower(t, "*.xml")
			f.write("log.xml", content)
			f.want("ann bob", "")
			f.want("", "")
		})
	}
}

func TestDamageIsSaidAndCostsOnlyItself(t *testing.T) {
	f := newFollower(t, "log")
	f.write("log", additions("ann")[:300]+additions("bob")+strings.Replace(additions("cai"), "S-1-5", "?", 1)+additions("dee"))
	f.want("bob dee", "2 records are damaged")
	f.write("log", strings.Repeat("\x00\x01 no log\n", 100))
	f.want("", "holds no Windows event")
	f.write("log", "ElfFile\x00"+strings.Repeat("x", 80_000))
	f.want("", "chunks are damaged")
	must.Succeed(t, errors.Join(os.Remove(f.path("log")), os.Mkdir(f.path("log"), 0o700)))
	f.want("", "no regular file")
}

func TestABacklogComesInBoundedBatches(t *testing.T) {
	f := newFollower(t, "log")
	const line = `{"timestamp": "2026-03-03T02:14:00.5+0000", "groupChange": ` +
		`{"status": "Success", "action": "Added", "userSid": "S-1-5-18", "group": "CN=G", "user": "CN=ann"}}` + "\n"
	f.write("log", strings.Repeat(line, trail.MostEvents+10))
	total := 0
	for batch := f.next(); len(batch.Events) > 0; batch = f.next() {
		total += len(batch.Events)
		if len(batch.Events) > trail.MostEvents {
			t.Errorf("a batch of %d", len(batch.Events))
		}
	}
	if total != trail.MostEvents+10 {
		t.Errorf("%d events in all", total)
	}
}

func TestRecordedLogs(t *testing.T) {
	for file, want := range map[string]string{
		"events/4732.xml":               "joined eadmin CONTOSO\\dadmin",
		"events/4733.xml":               "left",
		"events/4725.xml":               "disabled",
		"events/4726.xml":               "deleted",
		"events/new-user-security.evtx": "joined S-1-5-32-544@",
		"samba/group-audit.log":         "joined leaver|left leaver",
		"samba/dsdb-audit.log":          "disabled|deleted",
	} {
		f := newFollower(t, "log")
		f.write("log", must.Read(t, needs.Recordings(t, "directories/data-2/"+file)))
		batch := f.next()
		for words := range strings.SplitSeq(want, "|") {
			fits := func(e trail.Event) bool {
				isMissing := func(word string) bool { return !strings.Contains(fmt.Sprint(e), word) }
				return !slices.ContainsFunc(strings.Fields(words), isMissing) && e.At.Year() > 2010 && e.Actor.ID != "" && e.Container != e.Subject
			}
			if !slices.ContainsFunc(batch.Events, fits) || batch.Warnings != nil {
				t.Errorf("%s: want %s in %+v", file, words, batch)
			}
		}
		f.want("", "")
	}
}

func FuzzFollow(f *testing.F) {
	f.Add(additions("ann"))
	f.Add("\xff\xfe<\x00E\x00")
	f.Add(`{"timestamp": "2026-03-03T02:14:00.5+0000", "dsdbChange": {"status": "Success", "operation": "Delete", "userSid": "S-1-5-18"}}`)
	f.Add("ElfFile\x00" + strings.Repeat("\x00", 4088) + "ElfChnk\x00" + strings.Repeat("\x01", 600))
	f.Fuzz(func(t *testing.T, content string) {
		log := newFollower(t, "log")
		log.write("log", content)
		for _, e := range log.next().Events {
			if e.Action == "" || e.ID == "" || e.Actor.ID == "" {
				t.Errorf("%+v", e)
			}
		}
		if again := log.next(); len(again.Events) > 0 {
			t.Errorf("read twice: %+v", again)
		}
	})
}
