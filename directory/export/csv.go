package export

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

// maxPreamble is how many lines may stand above the header: #TYPE, sep=, a title.
const maxPreamble = 10

func (p *parser) readCSV(text *bufio.Reader) error {
	skipped, separator, columns, err := p.findHeader(text)
	if err != nil {
		return err
	}
	reader := csv.NewReader(text)
	reader.Comma, reader.FieldsPerRecord, reader.ReuseRecord = separator, -1, true
	reader.TrimLeadingSpace = separator != '\t'
	for rows := 0; ; {
		cells, err := reader.Read()
		var malformed *csv.ParseError
		switch {
		case errors.Is(err, io.EOF) && rows == 0:
			return p.errorAt(skipped, errors.New("there are no rows below the header, as when an export fails; export it again"))
		case errors.Is(err, io.EOF):
			return nil
		case errors.As(err, &malformed):
			return p.errorAt(skipped+malformed.StartLine, fmt.Errorf("%w; the file may be cut short or edited", malformed.Err))
		case err != nil:
			return fmt.Errorf("%s: %w", p.path, err)
		}
		line, _ := reader.FieldPos(0)
		for i := range cells {
			cells[i] = strings.TrimSpace(strings.TrimPrefix(cells[i], "\ufeff"))
		}
		if strings.Join(cells, "") == "" || strings.HasPrefix(cells[0], "#TYPE ") || columns.isHeader(cells) {
			continue
		}
		if len(cells) < columns.needed || len(cells) > len(columns.names) && strings.Join(cells[len(columns.names):], "") != "" {
			return p.errorAt(skipped+line, fmt.Errorf("this row has %d cells and the header %d; it is cut short, or a value with %q lacks its quotes", len(cells), len(columns.names), separator))
		}
		rows++
		if err := p.takeRow(columns, cells, skipped+line); err != nil {
			return err
		}
	}
}

// findHeader reads up to and including the header line.
func (p *parser) findHeader(text *bufio.Reader) (lines int, separator rune, found *columns, err error) {
	for seen := 0; seen < maxPreamble; {
		line, err := text.ReadSlice('\n')
		lines++
		if bytes.Contains(line, []byte("ClassId2e4f51ef")) {
			return 0, 0, nil, p.errorAt(lines, errors.New("this is the output of Format-Table, which holds no data; export again without Format-Table"))
		}
		for _, separator := range ",;\t|" {
			reader := csv.NewReader(bytes.NewReader(line))
			reader.Comma, reader.TrimLeadingSpace = separator, separator != '\t'
			if cells, err := reader.Read(); err == nil && len(cells) > 1 {
				if found := newColumns(cells); found.usable() {
					return lines, separator, found, nil
				}
			}
		}
		if len(bytes.TrimSpace(line)) > 0 {
			seen++
		}
		if errors.Is(err, io.EOF) && seen == 0 {
			return 0, 0, nil, p.errorAt(1, errors.New("the file is empty, as when an export fails; export it again"))
		} else if errors.Is(err, io.EOF) || errors.Is(err, bufio.ErrBufferFull) {
			break
		} else if err != nil {
			return 0, 0, nil, p.errorAt(lines, err)
		}
	}
	return 0, 0, nil, p.errorAt(1, errors.New("this is not LDIF, `net localgroup` output, or CSV with a header such as group,member or DistinguishedName,SamAccountName"))
}

// columns knows a CSV header.
type columns struct {
	// names are LDAP attribute names where there is one, in lower case.
	names []string
	// needed is the least number of cells in a row.
	needed int
}

var columnAliases = map[string]string{
	"distinguishedname": "dn", "sid": "objectsid", "guid": "objectguid", "upn": "userprincipalname",
	"groupname": "group", "groups": "group", "members": "member", "membername": "member",
	"user": "member", "username": "member", "account": "member",
}

func columnName(cell string) string {
	name := strings.ToLower(strings.NewReplacer(" ", "", "_", "", "\u00a0", "").Replace(strings.TrimSpace(cell)))
	if alias, found := columnAliases[name]; found {
		return alias
	}
	return name
}

func newColumns(header []string) *columns {
	c := &columns{}
	for i, cell := range header {
		c.names = append(c.names, columnName(cell))
		if c.names[i] != "" {
			c.needed = i + 1
		}
	}
	return c
}

func (c *columns) has(names ...string) bool {
	return slices.ContainsFunc(names, func(name string) bool { return slices.Contains(c.names, name) })
}

func (c *columns) usable() bool {
	return c.has("dn", "samaccountname") || c.has("group") && c.has("member", "name", "objectsid", "userprincipalname")
}

// isHeader spots the header that appended exports repeat.
func (c *columns) isHeader(cells []string) bool {
	return len(cells) == len(c.names) && len(cells[0]) < 40 && columnName(cells[0]) == c.names[0] && slices.Equal(newColumns(cells).names, c.names)
}

func (c *columns) cell(cells []string, name string) string {
	if i := slices.Index(c.names, name); i >= 0 && i < len(cells) {
		return cells[i]
	}
	return ""
}
