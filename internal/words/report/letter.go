package report

import (
	"cmp"
	"fmt"
	"io"
	"strings"
)

// Letter is a report with the words around it, for a mail or a page of its own.
type Letter struct {
	*Report
	Heading, Subheading string
	Extent              Extent
	// Console is the web console's address, or empty.
	Console string
	// Footer says where the rest is.
	Footer string
}

// Letter gives the report under its own verdict.
func (r *Report) Letter(extent Extent) Letter {
	return Letter{Report: r, Heading: r.Verdict(), Subheading: r.Title(), Extent: extent}
}

// Link gives the address of a page of the console, or "".
func (l Letter) Link(page string, id int64) string {
	if l.Console == "" || id == 0 {
		return ""
	}
	return fmt.Sprintf("%s/%s/%d", strings.TrimRight(l.Console, "/"), page, id)
}

// HoldLink gives the address at which this hold, and no other, can be decided, or "".
func (l Letter) HoldLink(h Hold) string {
	link := l.Link("holds", int64(h.ID))
	if h.ShownInPart {
		return ""
	}
	if link == "" || h.Match == "" {
		return link
	}
	return link + "?match=" + h.Match
}

// WriteText writes the letter for 80 columns.
func (l Letter) WriteText(out io.Writer) error {
	p := NewPage(out)
	p.Wrap("", l.Subheading)
	p.Wrap("", l.Heading+".")
	l.WriteBody(p, l.Extent)
	link := l.Link("runs", int64(l.Run))
	if n := len(l.Holds); n > 0 {
		link = cmp.Or(l.HoldLink(l.Holds[n-1]), link)
	}
	if link != "" {
		p.Blank()
		p.Raw(link)
	}
	if l.Footer != "" {
		p.Blank()
		p.Wrap("", l.Footer)
	}
	return p.Err()
}
