// Package logfile follows Windows security events, as EVTX or XML, and Samba's JSON
// audit log. A file is known by its content, so it may grow, be renamed or be replaced.
package logfile

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"time"

	"permsync/internal/base/phrase"
	"permsync/internal/library/trail"
)

// Files are paths or globs. They make a trail.Log.
type Files []string

// rotated are the suffixes under which Samba and logrotate leave the end of a log.
var rotated = []string{".old", ".1"}

// turn is how long one call reads. A larger backlog takes several.
const turn = 4 * time.Second

// mark says how far one file has been read.
type mark struct {
	// Offset counts bytes or, in EVTX, is a record's number. Proof is a checksum of what stands there.
	Offset int64  `json:"offset"`
	Proof  uint64 `json:"proof"`
	// Known says that the file has had a record in a known format.
	Known bool `json:"known,omitempty"`
}

// pass is one call of Follow.
type pass struct {
	trail.Batch
	ctx   context.Context
	since time.Time
	marks []mark
	// behind says that the pass has stopped before the end.
	behind bool
}

// Follow reads what the files have gained.
func (f Files) Follow(ctx context.Context, place string, since time.Time) trail.Batch {
	ctx, cancel := context.WithTimeout(ctx, turn)
	defer cancel()
	p := &pass{ctx: ctx, since: since}
	_ = json.Unmarshal([]byte(place), &p.marks) // without a place, each file is read from its start

	var reached []mark
	for _, path := range p.list(f) {
		m, err := p.follow(path)
		if err != nil {
			p.warnf(path, "%v", err)
		}
		if m != (mark{}) {
			reached = append(reached, m)
		}
	}
	if p.behind {
		p.Warnings = append(p.Warnings, "events: there is more to read, and the next run goes on with it")
	}
	text, _ := json.Marshal(reached) // it holds only numbers
	p.Place = string(text)
	return p.Batch
}

// list gives each file once, a rotated one before its successor.
func (p *pass) list(patterns []string) (paths []string) {
	for _, pattern := range patterns {
		found := []string{pattern}
		if _, err := os.Stat(pattern); err != nil {
			found, _ = filepath.Glob(pattern) // a bad pattern matches nothing
		}
		if found == nil {
			p.warnf(pattern, "there is no such file, so changes may have no author; check the path and the collector")
		}
		for _, path := range found {
			for _, suffix := range rotated {
				if _, err := os.Stat(path + suffix); err == nil {
					paths = append(paths, path+suffix)
				}
			}
			paths = append(paths, path)
		}
	}
	seen := map[string]bool{}
	return slices.DeleteFunc(paths, func(path string) bool {
		isRepeat := seen[path]
		seen[path] = true
		return isRepeat
	})
}

func (p *pass) warnf(path, format string, args ...any) {
	p.Warnings = append(p.Warnings, "events: "+path+": "+fmt.Sprintf(format, args...))
}

func (p *pass) follow(path string) (mark, error) {
	// Opening a pipe would wait for its writer.
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() {
		return mark{}, errors.New("it is no regular file; name the logs themselves, or use a glob")
	}
	file, err := os.Open(path)
	if err != nil {
		return mark{}, fmt.Errorf("%w; let permsync read it", errors.Unwrap(err))
	}
	defer file.Close()
	return p.read(io.NewSectionReader(file, 0, info.Size()))
}

func (p *pass) read(file *io.SectionReader) (mark, error) {
	head := make([]byte, 512)
	n, _ := file.ReadAt(head, 0) // a short file is no fault, and any other shows again
	if bytes.HasPrefix(head, []byte(evtxMagic)) {
		return p.readEVTX(file)
	}
	return p.readText(file, formatOf(head[:n]))
}

// mustStop is asked between records.
func (p *pass) mustStop() bool {
	p.behind = p.behind || len(p.Events) >= trail.MostEvents || p.ctx.Err() != nil
	return p.behind
}

func (p *pass) take(events []trail.Event) {
	for _, event := range events {
		if !event.At.Before(p.since) {
			p.Events = append(p.Events, event)
		}
	}
}

func damage(count int, one, many string) error {
	if count == 0 {
		return nil
	}
	return fmt.Errorf("%s damaged and left out, so changes may have no author; export the log again", phrase.Count(count, one, many))
}
