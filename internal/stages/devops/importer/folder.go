package importer

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"permsync/internal/base/textfile"
)

const (
	maxSavedFile = 1 << 30
	manifest     = "manifest.json"
)

func (o *organisation) readFolder(folder string) error {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return fmt.Errorf("export_dir: %w", err)
	}
	var present, unknown []string
	for _, entry := range entries {
		if entry.IsDir() || !strings.EqualFold(filepath.Ext(entry.Name()), ".json") {
			continue
		}
		path := filepath.Join(folder, entry.Name())
		body, err := textfile.Read(path, maxSavedFile)
		if err != nil {
			return err
		}
		present = append(present, entry.Name())
		before := o.countMemberships()
		err = o.take(body)
		o.present[entry.Name()] = o.countMemberships() > before
		if syntax, found := errors.AsType[*json.SyntaxError](err); found {
			line := 1 + strings.Count(string(body[:min(syntax.Offset, int64(len(body)))]), "\n")
			return fmt.Errorf("%s:%d: this is not whole JSON (%w); it may be cut short, or a sign-in page. Save it again", path, line, err)
		} else if errors.Is(err, errUnknownShape) {
			unknown = append(unknown, entry.Name())
		} else if err != nil {
			return fmt.Errorf("%s: %w; save it again", path, err)
		}
	}
	for _, name := range o.files {
		// ReadDir sorts by name.
		if _, found := slices.BinarySearch(present, name); !found {
			return fmt.Errorf("%s lacks %s, which its manifest lists; export it again", folder, name)
		}
	}
	if unknown != nil {
		o.warnings = append(o.warnings, fmt.Sprintf("%d files, such as %s, hold no response that permsync uses", len(unknown), unknown[0]))
	}
	return nil
}

func (o *organisation) countMemberships() int { return len(o.memberships) + o.identityLinks }

// Export saves the server's responses in a new folder, whole or not at all.
func (im *Importer) Export(ctx context.Context, folder string) (files int, err error) {
	if im.Client == nil {
		return 0, fmt.Errorf("%s is read from export_dir already; give it a url to export it", im.Collection)
	}
	if entries, _ := os.ReadDir(folder); len(entries) > 0 {
		return 0, fmt.Errorf("%s is not empty; choose a new folder", folder)
	}
	parent := filepath.Dir(filepath.Clean(folder))
	if err := os.MkdirAll(parent, 0o700); err != nil {
		return 0, err
	}
	draft, err := os.MkdirTemp(parent, ".export-")
	if err != nil {
		return 0, err
	}
	defer func() { _ = os.RemoveAll(draft) }()
	names := []string{manifest}
	err = im.fetch(ctx, newOrganisation(), func(int) {}, func(what string, body []byte) error {
		names = append(names, fmt.Sprintf("%05d-%s.json", len(names), what))
		return os.WriteFile(filepath.Join(draft, names[len(names)-1]), body, 0o600)
	})
	list, badList := json.MarshalIndent(map[string][]string{"files": names}, "", " ")
	if err := errors.Join(err, badList, os.WriteFile(filepath.Join(draft, manifest), list, 0o600)); err != nil {
		return 0, err
	}
	_ = os.Remove(folder) // it is empty, if it is there at all
	return len(names), os.Rename(draft, folder)
}
