package evidence

import (
	"archive/zip"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"permsync/internal/base/phrase"
	"permsync/internal/words/report"
)

// create begins a file, and so ends the one before it.
type create func(name string) (io.Writer, error)

// WriteZip writes the files as one archive. After an error, what was written is no whole archive.
func (e *Evidence) WriteZip(ctx context.Context, out io.Writer) error {
	archive := zip.NewWriter(out)
	err := e.write(ctx, func(name string) (io.Writer, error) {
		return archive.CreateHeader(&zip.FileHeader{Name: name, Method: zip.Deflate, Modified: e.Manifest.Made})
	})
	if err != nil {
		return err
	}
	return archive.Close()
}

// CheckFolder refuses one that holds anything, so that two sets of evidence are never mixed.
func CheckFolder(folder string) error {
	entries, err := os.ReadDir(folder)
	if len(entries) > 0 {
		return fmt.Errorf("%s is not empty; choose a new folder", folder)
	}
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

// WriteFolder writes the files into a new or empty folder, the manifest last. After an error, it takes them away again.
func (e *Evidence) WriteFolder(ctx context.Context, folder string) error {
	if err := cmp.Or(CheckFolder(folder), os.MkdirAll(folder, 0o700)); err != nil {
		return err
	}
	var files []*os.File
	err := e.write(ctx, func(name string) (io.Writer, error) {
		file, err := os.OpenFile(filepath.Join(folder, name), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
		if err == nil {
			files = append(files, file)
		}
		return file, err
	})
	for _, file := range files {
		err = cmp.Or(err, file.Close())
	}
	if err != nil {
		for _, file := range files {
			_ = os.Remove(file.Name()) // the first error is the one to tell
		}
	}
	return err
}

func (e *Evidence) write(ctx context.Context, begin create) error {
	book, err := newWorkbook(e.about())
	if err != nil {
		return err
	}
	defer book.close()
	e.Manifest.Files = nil
	summed := func(name string, rows int, fill func(io.Writer) error) error {
		file, err := begin(name)
		if err != nil {
			return err
		}
		sum := sha256.New()
		err = fill(io.MultiWriter(file, sum))
		e.Manifest.Files = append(e.Manifest.Files, File{name, rows, hex.EncodeToString(sum.Sum(nil))})
		return err
	}
	done := 0
	for _, t := range e.tables {
		err := summed(t.name+".csv", t.rows, func(out io.Writer) error { return e.writeTable(ctx, t, done, out, book) })
		if err != nil {
			return err
		}
		done += t.rows
	}
	if err := cmp.Or(summed("evidence.xlsx", done, book.writeTo), ctx.Err()); err != nil {
		return err
	}
	return e.writeManifest(begin)
}

func (e *Evidence) writeTable(ctx context.Context, t table, done int, out io.Writer, book *workbook) error {
	const rowsAtATime = 10_000
	file, sheets := report.NewCSV(out, t.header()...), book.sheetsFor(t)
	rows := 0
	err := t.each(ctx, func(cells ...string) error {
		if rows%rowsAtATime == 0 && e.Progress != nil {
			e.Progress(done + rows)
		}
		rows++
		return cmp.Or(ctx.Err(), file.Write(cells...), sheets.add(cells))
	})
	if err == nil && rows != t.rows {
		err = fmt.Errorf("%s.csv has %d rows, where %d were counted; the state changed meanwhile, so try again", t.name, rows, t.rows)
	}
	if err != nil {
		return err
	}
	return cmp.Or(file.Flush(), sheets.end())
}

func (e *Evidence) writeManifest(begin create) error {
	text, err := json.MarshalIndent(e.Manifest, "", "  ")
	if err != nil {
		return err
	}
	file, err := begin("manifest.json")
	if err != nil {
		return err
	}
	_, err = file.Write(append(report.EscapeControls(text), '\n'))
	return err
}

// about is the manifest for people, as the first sheet of the workbook.
func (e *Evidence) about() (lines [][2]string) {
	m := e.Manifest
	add := func(label, text string) { lines = append(lines, [2]string{label, text}) }
	add("Evidence of", cmp.Or(m.Project, "every project")+", made by permsync at "+stamp(m.Made))
	add("As at", stamp(m.At))
	add("Changes since", stamp(m.Since))
	for _, t := range e.tables {
		add("Sheet "+t.name, phrase.Count(t.rows, "row", "rows")+". "+t.about)
	}
	for _, kind := range slices.Sorted(maps.Keys(m.Permissions)) {
		add("Covered of "+kind, strings.Join(m.Permissions[kind], ", "))
	}
	for _, source := range m.Sources {
		if source.Read != nil {
			add("Source "+source.Name, "last read whole at "+stamp(*source.Read))
		}
		for _, gap := range source.Gaps {
			add("Gap in "+source.Name, gap)
		}
	}
	for _, gap := range m.Gaps {
		add("Gap", gap)
	}
	for _, h := range m.Held {
		what := "Not in this evidence: " + h.Summary
		if h.IsPartlyInForce() {
			what = "In this evidence as far as it is in force: " + h.InForceWords()
		}
		add(fmt.Sprintf("Hold %d, %s", h.Hold, h.Status), what)
	}
	for _, verified := range m.Verified {
		add("Compared with "+verified.Collection, verified.String())
	}
	return lines
}

// WriteText lists the files that were written, and says what they leave out.
func (m Manifest) WriteText(p *report.Page) {
	at, since := m.At.Local().Format(report.TimeLayout), m.Since.Local().Format(report.TimeLayout)
	p.Wrapf("", "Evidence as at %s, with the changes since %s:", at, since)
	for _, file := range m.Files {
		p.Columns("  ", file.Name, 22, phrase.Count(file.Rows, "row", "rows"))
	}
	gaps := len(m.Gaps)
	for _, source := range m.Sources {
		gaps += len(source.Gaps)
	}
	holds := phrase.Count(len(m.Held), "hold", "holds") + " whose changes are left out"
	if slices.ContainsFunc(m.Held, Held.IsPartlyInForce) {
		holds += ", but for what a server has in force"
	}
	p.Columns("  ", "manifest.json", 22, fmt.Sprintf("SHA-256 sums, %s, and %s", phrase.Count(gaps, "gap", "gaps"), holds))
	for _, verified := range m.Verified {
		p.Wrap("", verified.Collection+": "+verified.String()+".")
	}
}
