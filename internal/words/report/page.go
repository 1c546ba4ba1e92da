package report

import (
	"fmt"
	"io"
	"strings"
	"unicode/utf8"
)

const pageWidth = 80

// Page writes lines for a terminal: wrapped at 80 columns, and with nothing
// that a name could use to move the cursor. It keeps the first write error.
type Page struct {
	out io.Writer
	err error
}

// NewPage writes to out.
func NewPage(out io.Writer) *Page { return &Page{out: out} }

// Err gives the first write error.
func (p *Page) Err() error { return p.err }

// Raw writes a line without wrapping it, for commands and lists that get copied.
func (p *Page) Raw(line string) {
	if p.err == nil {
		_, p.err = io.WriteString(p.out, strings.TrimRight(Plain(line), " ")+"\n")
	}
}

// Blank writes an empty line.
func (p *Page) Blank() { p.Raw("") }

// Wrap writes text after a prefix, and indents further lines to match.
func (p *Page) Wrap(prefix, text string) {
	indent := strings.Repeat(" ", utf8.RuneCountInString(prefix))
	line, empty := prefix, true
	for word := range strings.SplitSeq(Plain(text), " ") {
		if !empty && utf8.RuneCountInString(line)+1+utf8.RuneCountInString(word) > pageWidth {
			p.Raw(line)
			line, empty = indent, true
		}
		if !empty {
			line += " "
		}
		line = line + word
		empty = false
	}
	p.Raw(line)
}

// Wrapf is Wrap with a format.
func (p *Page) Wrapf(prefix, format string, args ...any) {
	p.Wrap(prefix, fmt.Sprintf(format, args...))
}

// Columns writes two texts side by side, or one below the other if the first is too wide.
func (p *Page) Columns(prefix, left string, width int, right string) {
	left = Plain(left)
	if utf8.RuneCountInString(left) < width {
		p.Wrap(fmt.Sprintf("%s%-*s", prefix, width, left), right)
		return
	}
	p.Wrap(prefix, left)
	p.Wrap(strings.Repeat(" ", len(prefix)+width), right)
}

// Grant writes an object and its permissions.
func (p *Page) Grant(prefix, object, permissions string) { p.Columns(prefix, object, 24, permissions) }
