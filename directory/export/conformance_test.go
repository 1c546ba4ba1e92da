package export_test

import (
	"bytes"
	"context"
	"os"
	"path/filepath"
	"testing"

	"permsync/directory"
	"permsync/directory/export"
	"permsync/internal/madeup/ldif"
	"permsync/testenv/conformance"
)

// exporter saves the domain before each read, as ldapsearch would.
type exporter struct {
	directory.Source
	domain      *ldif.Domain
	path        string
	limit, size int64
}

func (e *exporter) Read(ctx context.Context, request directory.Request) (directory.Reading, error) {
	text := bytes.NewBufferString("# extended LDIF\n")
	if err := e.domain.Export(text); err != nil {
		return directory.Reading{}, err
	}
	text.WriteString("\nsearch: 2\nresult: 0 Success\n")
	e.size = int64(text.Len())
	if e.limit >= 0 {
		text.Truncate(int(min(e.limit, e.size)))
	}
	if err := os.WriteFile(e.path, text.Bytes(), 0o600); err != nil {
		return directory.Reading{}, err
	}
	return e.Source.Read(ctx, request)
}

func TestConformance(t *testing.T) {
	for seed := range uint64(10) {
		e := &exporter{domain: ldif.New("corp"), path: filepath.Join(t.TempDir(), "corp.ldif"), limit: -1}
		var err error
		if e.Source, err = export.New(export.Config{Paths: []string{e.path}}); err != nil {
			t.Fatal(err)
		}
		cut := func(limit int64) int64 { e.limit = limit; return e.size }
		conformance.Run(t, conformance.Subject{Directory: e.domain, Source: e, CutAfter: cut, Prefix: "c"}, seed)
	}
}
