package textfile_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"permsync/internal/base/textfile"
	"permsync/testenv/expect"
	"permsync/testenv/must"
)

func TestEveryWayOfSavingGivesTheSameText(t *testing.T) {
	const clean = "group,member\nÄrzte,jörg\n"
	for name, saving := range map[string]encoding.Encoding{
		"UTF-8": unicode.UTF8, "UTF-8 with a mark": unicode.UTF8BOM, "Windows-1252": charmap.Windows1252,
		"UTF-16LE": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "UTF-16BE": unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"bare UTF-16LE": unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		"bare UTF-16BE": unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), "UTF-32": utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
	} {
		for _, text := range []string{
			clean, strings.ReplaceAll(clean, "\n", "\r\n"), strings.ReplaceAll(clean, "\n", "\r\r\n"), strings.Replace(clean, "\n", "\r", 1),
			clean + "\x1a",
		} {
			saved := must.Have(saving.NewEncoder().Bytes([]byte(text)))(t)
			expect.Equal(t, fmt.Sprintf("%q in %s", text, name), string(must.Have(textfile.Decode(saved))(t)), clean)
		}
	}
}

func TestALetterMayLieAcrossTwoChunks(t *testing.T) {
	text := "x" + strings.Repeat("ö", 100_000)
	expect.Equal(t, "it is read as UTF-8", string(must.Have(textfile.Decode([]byte(text)))(t)) == text, true)
}

func TestTwoEncodingsInOneFileAreRefused(t *testing.T) {
	for text, want := range map[string]string{"jörg\nj\xf6rg\n": "line 1 has UTF-8 and line 2 another",
		"a\njörg \xff\n": "line 2 is UTF-8 but for"} {
		_, err := textfile.Decode([]byte(text))
		expect.Error(t, text, err, want)
	}
}

func TestACodePageGoesByManyNames(t *testing.T) {
	for name, want := range map[string]encoding.Encoding{
		"1252": charmap.Windows1252, "CP850": charmap.CodePage850, "code page 866": charmap.CodePage866, "28591": charmap.ISO8859_1,
	} {
		expect.Equal(t, name, must.Have(textfile.CodePage(name))(t), want)
	}
	_, err := textfile.CodePage("klingon")
	expect.Error(t, "an unknown name", err, "chcp")
}

func TestReadingAFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "f")
	must.Succeed(t, os.WriteFile(path, bytes.Repeat([]byte("a"), 2048), 0o600))
	expect.Equal(t, "at the limit", len(must.Have(textfile.Read(path, 2048))(t)), 2048)
	_, err := textfile.Read(path, 1024)
	expect.Error(t, "past the limit", err, "limit of 1 KiB")

	before := must.Have(os.Stat(path))(t)
	expect.Equal(t, "just written, it has rested", textfile.Rested(before, before.ModTime()) != nil, false)
	expect.Equal(t, "later, it is unchanged", textfile.Unchanged(textfile.Rested(before, before.ModTime().Add(time.Minute)), before), true)
	must.Succeed(t, os.WriteFile(path, nil, 0o600))
	expect.Equal(t, "emptied, it is unchanged", textfile.Unchanged(before, must.Have(os.Stat(path))(t)), false)
}
