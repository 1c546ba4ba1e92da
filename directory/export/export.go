// Package export reads a directory from exported files: LDIF, CSV and the
// output of `net localgroup`. The format is told by the content.
package export

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"

	"permsync/directory"
	"permsync/directory/internal/tree"
	"permsync/internal/base/textfile"
)

const (
	maxFileSize = 8 << 30
	maxLine     = 64 << 20
)

// Config names the files that together hold one directory.
type Config struct {
	Paths []string
	// Encoding is the code page of files that are neither UTF-8 nor UTF-16.
	// If empty, Windows-1252 is assumed (code page 850 for `net localgroup`),
	// with a warning.
	Encoding string
	// Domain is the NetBIOS name for DOMAIN\name. If empty, the first DC= of
	// each DN stands in.
	Domain string
}

type source struct {
	config   Config
	codePage encoding.Encoding
	// rested holds the files of the last read.
	rested []os.FileInfo
	cursor string
}

// New checks the configuration. The files are opened at each read.
func New(config Config) (directory.Source, error) {
	if len(config.Paths) == 0 {
		return nil, errors.New("paths is missing; name at least one exported file")
	}
	s := &source{config: config}
	if config.Encoding != "" {
		var err error
		if s.codePage, err = textfile.CodePage(config.Encoding); err != nil {
			return nil, err
		}
	}
	return s, nil
}

func (s *source) Read(ctx context.Context, request directory.Request) (directory.Reading, error) {
	started := time.Now()
	files, err := s.stat()
	if err != nil {
		return directory.Reading{}, err
	}
	if previous := request.Previous; previous.Cursor == s.cursor && slices.EqualFunc(files, s.rested, textfile.Unchanged) {
		previous.Incremental = true
		return previous, nil
	}
	p := &parser{tree: tree.New(), progress: request.Report}
	p.tree.Domain = s.config.Domain
	for _, path := range s.config.Paths {
		if err := s.readFile(ctx, p, path); err != nil {
			return directory.Reading{}, err
		}
	}
	if err := p.checkUnlistedGroups(request.Previous.Snapshot); err != nil {
		return directory.Reading{}, err
	}
	if after, err := s.stat(); err != nil || !slices.EqualFunc(files, after, textfile.Unchanged) {
		return directory.Reading{}, errors.New("a file changed while it was read; export under another name, then rename it")
	}
	snapshot, err := p.tree.Snapshot()
	if err != nil {
		return directory.Reading{}, fmt.Errorf("%s: %w", s.config.Paths[0], err)
	}
	s.rested, s.cursor = nil, ""
	for _, file := range files {
		s.cursor += fmt.Sprintf("%d@%d ", file.Size(), file.ModTime().UnixNano())
		s.rested = append(s.rested, textfile.Rested(file, started))
	}
	return directory.Reading{Snapshot: snapshot, Cursor: s.cursor, Warnings: p.warnings}, nil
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

// parser gathers all the files of a source into one tree.
type parser struct {
	tree     *tree.Tree
	progress func(int)
	warnings []string
	path     string
	// localGroups maps each group of a `net localgroup` list to whether its members were seen.
	localGroups map[string]bool
}

func (p *parser) errorAt(line int, err error) error {
	return fmt.Errorf("%s:%d: %w", p.path, line, err)
}

func (p *parser) add(record *tree.Record, line int) error {
	if err := p.tree.Add(record); err != nil {
		return p.errorAt(line, err)
	}
	if p.tree.Len()%5000 == 0 {
		p.progress(p.tree.Len())
	}
	return nil
}

var (
	ldifStart  = regexp.MustCompile(`(?im)^(dn ?:|# extended LDIF|version: ?1$|result: )`)
	dashedLine = regexp.MustCompile(`(?m)^\s*-{20,}\s*$`)
)

func (s *source) readFile(ctx context.Context, p *parser, path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	p.path = path
	codePage, assumed := cmp.Or(s.codePage, encoding.Encoding(charmap.Windows1252)), "windows-1252"
	text, legacy, err := open(ctx, file, codePage)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	head, _ := text.Peek(text.Size())
	read := p.readCSV
	switch {
	case ldifStart.Match(head):
		read = p.readLDIF
	case dashedLine.Match(head):
		read = p.readLocalGroups
		if legacy && s.codePage == nil {
			assumed = "cp850"
			if text, _, err = open(ctx, file, charmap.CodePage850); err != nil {
				return fmt.Errorf("%s: %w", path, err)
			}
		}
	}
	if legacy && s.codePage == nil {
		if err := textfile.CheckUnmixed(io.NewSectionReader(file, 0, maxFileSize)); err != nil {
			return fmt.Errorf("%s: %w, or set encoding", path, err)
		}
		p.warnings = append(p.warnings, fmt.Sprintf("%s is not UTF-8 and was read as %s; if names look wrong, set encoding", path, assumed))
	}
	return read(text)
}

func open(ctx context.Context, file *os.File, codePage encoding.Encoding) (*bufio.Reader, bool, error) {
	if _, err := file.Seek(0, io.SeekStart); err != nil {
		return nil, false, err
	}
	text, legacy, err := textfile.NewReader(file, codePage)
	return bufio.NewReaderSize(readFunc(func(b []byte) (int, error) {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		return text.Read(b)
	}), 64<<10), legacy, err
}

type readFunc func([]byte) (int, error)

func (f readFunc) Read(b []byte) (int, error) { return f(b) }

func newScanner(text io.Reader) *bufio.Scanner {
	scanner := bufio.NewScanner(text)
	scanner.Buffer(make([]byte, 64<<10), maxLine)
	return scanner
}
