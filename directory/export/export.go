// Package export reads a directory from exported files: LDIF, tables (CSV, Excel
// workbooks and JSON) and the output of `net localgroup` or `net group`. The format
// is told by the content.
package export

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/text/encoding"

	"permsync/directory"
	"permsync/directory/internal/table"
	"permsync/directory/internal/tree"
	"permsync/internal/base/textfile"
)

const maxFileSize = 8 << 30

// Config names the files that together hold one directory.
type Config struct {
	Paths []string
	// Encoding is the code page of files that are neither UTF-8 nor UTF-16.
	// If empty, Windows-1252 is assumed (for `net localgroup`, the console's code
	// page of its language), with a warning.
	Encoding string
	// Domain is the NetBIOS name for DOMAIN\name. If empty, the first DC= of
	// each DN stands in.
	Domain string

	// Columns gives, for a meaning such as "group" or "member_sid", the headers that have it.
	Columns map[string][]string
	// ListSeparator is what stands between the names in a cell, or "none".
	ListSeparator string
	// DateOrder is "dmy", "mdy" or "ymd".
	DateOrder string
}

type source struct {
	config   Config
	codePage encoding.Encoding
	settings table.Settings
	// rested holds the files of the last read.
	rested          []os.FileInfo
	cursor          string
	lastDescriptors atomic.Pointer[descriptors]
}

// New checks the configuration. The files are opened at each read.
func New(config Config) (directory.Source, error) {
	if len(config.Paths) == 0 {
		return nil, errors.New("paths is missing; name at least one exported file")
	}
	settings, err := table.NewSettings(config.Columns, config.ListSeparator, config.DateOrder)
	if err != nil {
		return nil, err
	}
	s := &source{config: config, settings: settings}
	if config.Encoding == "" {
		return s, nil
	}
	s.codePage, err = textfile.CodePage(config.Encoding)
	if err != nil {
		return nil, err
	}
	return s, nil
}

func (s *source) Read(ctx context.Context, request directory.Request) (directory.Reading, error) {
	return s.ReadAgainst(ctx, request, func() directory.Reading { return request.Previous })
}

// ReadAgainst is Read for a caller that is still loading the previous reading. A first read asks for that only once the files are parsed.
func (s *source) ReadAgainst(ctx context.Context, request directory.Request, previous func() directory.Reading) (directory.Reading, error) {
	started := time.Now()
	files, err := s.stat()
	if err != nil {
		return directory.Reading{}, err
	}
	if slices.EqualFunc(files, s.rested, textfile.Unchanged) && previous().Cursor == s.cursor {
		same := previous()
		same.Incremental = true
		return same, nil
	}
	reading, err := s.parse(ctx, request, previous)
	after, gone := s.stat()
	if gone != nil || !slices.EqualFunc(files, after, textfile.Unchanged) {
		return directory.Reading{}, errors.New("a file changed while it was read; export under another name, then rename it")
	}
	if err != nil {
		return directory.Reading{}, err
	}
	s.rested, s.cursor = nil, ""
	for _, file := range files {
		s.cursor += fmt.Sprintf("%d@%d ", file.Size(), file.ModTime().UnixNano())
		s.rested = append(s.rested, textfile.Rested(file, started))
	}
	reading.Cursor = s.cursor
	return reading, nil
}

func (s *source) stat() ([]os.FileInfo, error) {
	var files []os.FileInfo
	for _, path := range s.config.Paths {
		file, err := os.Stat(path)
		switch {
		case err != nil:
			return nil, fmt.Errorf("%w; check paths in the config", err)
		case !file.Mode().IsRegular():
			return nil, fmt.Errorf("%s is not a file; list each exported file in paths", path)
		case file.Size() > maxFileSize:
			return nil, fmt.Errorf("%s is larger than the limit of %d GiB", path, maxFileSize>>30)
		}
		files = append(files, file)
	}
	return files, nil
}

func (s *source) parse(ctx context.Context, request directory.Request, previous func() directory.Reading) (directory.Reading, error) {
	p := &parser{
		source: s, ctx: ctx, tree: tree.New(), progress: request.Report, localGroups: map[string]*localGroup{}, descriptors: descriptors{},
	}
	p.tree.Domain = s.config.Domain
	for _, path := range s.config.Paths {
		if err := p.readFile(path); err != nil {
			return directory.Reading{}, err
		}
	}
	p.tree.Previous = previous().Snapshot

	// Tables come last, since the names in other files help to understand them.
	for _, step := range []func() error{p.readTables, p.checkHosts, p.checkUnlistedGroups} {
		if err := step(); err != nil {
			return directory.Reading{}, err
		}
	}
	snapshot, err := p.tree.Snapshot()
	if err != nil {
		return directory.Reading{}, p.inFiles(err)
	}
	snapshot, err = p.checkMemberships(snapshot)
	s.lastDescriptors.Store(new(p.descriptors))
	return directory.Reading{Snapshot: snapshot, Warnings: append(p.warnings, p.tree.Warnings()...), Notes: p.notes}, err
}
