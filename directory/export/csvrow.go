package export

import (
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"permsync/directory"
	"permsync/directory/internal/tree"
	"permsync/internal/base/dn"
)

// typeName is what Export-Csv writes in place of a list.
var typeName = regexp.MustCompile(`^(Microsoft\.ActiveDirectory\.Management\.\w+Collection|(Deserialized\.)?System\.(Object\[\]|String\[\]|Collections\.\S+))$`)

func (p *parser) takeRow(c *columns, cells []string, line int) error {
	for i, cell := range cells[:min(len(cells), len(c.names))] {
		if name := c.names[i]; (name == "group" || tree.Uses(name)) && strings.Contains(cell, ".") && typeName.MatchString(cell) {
			return p.errorAt(line, fmt.Errorf("the %s column holds the type name %s, so its values are lost; export it as @{n='%s';e={$_.%s -join ';'}}", name, cell, name, name))
		}
	}
	group, member := c.cell(cells, "group"), c.cell(cells, "member")
	if c.has("group") && group == "" {
		return p.errorAt(line, errors.New("the group cell is empty; name the group on every row"))
	}
	describesMember := c.has("dn", "samaccountname", "objectsid", "objectguid", "objectclass", "enabled") || !c.has("member")
	if !describesMember || c.has("group") && strings.Join(cells, "") == group {
		p.list(group, splitValues(member)...)
		return nil
	}
	record, err := p.rowRecord(c, cells)
	if err != nil {
		return p.errorAt(line, err)
	}
	if c.has("principalsource") && c.has("group") && !strings.EqualFold(c.cell(cells, "principalsource"), "Local") {
		// Get-LocalGroupMember: the member belongs to another directory.
		p.list(group, cmp.Or(string(record.SID), c.cell(cells, "name")))
		return nil
	}
	if err := p.add(record, line); err != nil {
		return err
	}
	if c.has("group") {
		name := record.Name
		if record.Domain != "" {
			name = record.Domain + `\` + name
		}
		p.list(group, cmp.Or(record.DN, string(record.SID), name))
	}
	return nil
}

func (p *parser) list(group string, members ...string) {
	p.tree.List(tree.Listing{Group: group})
	for _, member := range members {
		p.tree.List(tree.Listing{Group: group, Member: member})
	}
}

func (p *parser) rowRecord(c *columns, cells []string) (*tree.Record, error) {
	name, err := decodeValue(c.cell(cells, "dn"))
	if err != nil {
		return nil, fmt.Errorf("DN: %w", err)
	}
	record := p.tree.Begin(undouble(string(name)))
	for i, cell := range cells[:min(len(cells), len(c.names))] {
		column := c.names[i]
		switch {
		case cell == "", column == "accountexpirationdate" && c.has("accountexpires"):
			continue
		case column == "member" && c.has("group"):
			column = "name" // the row describes this member
		}
		if err := setCell(record, column, cell); err != nil {
			return nil, err
		}
	}
	if c.has("group") && !record.Complete() {
		// The class is missing or translated; members of a group are mostly people.
		if err := record.Set("objectclass", []byte("user")); err != nil {
			return nil, err
		}
	}
	return record, nil
}

var (
	// A spreadsheet translates TRUE and FALSE when it saves.
	yes = []string{"true", "yes", "1", "wahr", "vrai", "verdadero", "vero", "waar"}
	no  = []string{"false", "no", "0", "falsch", "faux", "falso", "onwaar"}

	groupClasses = []string{"gruppe", "groupe", "grupo", "gruppo", "groep"}
	listColumns  = []string{"member", "memberof", "objectclass", "sidhistory", "uniquemember", "memberuid"}
)

func setCell(record *tree.Record, column, cell string) error {
	switch lower := strings.ToLower(cell); {
	case column == "enabled" && slices.Contains(no, lower):
		return record.Set("useraccountcontrol", []byte("2"))
	case column == "enabled" && slices.Contains(yes, lower):
		return record.Set("useraccountcontrol", []byte("0"))
	case column == "enabled":
		return fmt.Errorf("the Enabled cell must be True or False, not %q", cell)
	case column == "groupcategory":
		if lower == "distribution" || lower == "0" {
			record.Status |= directory.Distribution
		}
		return record.Set("objectclass", []byte("group"))
	case column == "objectclass" && slices.Contains(groupClasses, lower):
		return record.Set(column, []byte("group"))
	case column == "accountexpirationdate":
		return setExpiry(record, cell)
	case !tree.Uses(column):
		return nil
	}
	values := []string{cell}
	if base, _, _ := strings.Cut(column, ";"); slices.Contains(listColumns, base) {
		values = splitValues(cell)
	}
	for _, text := range values {
		value, err := decodeValue(text)
		if err != nil {
			return fmt.Errorf("%s: %w", column, err)
		}
		if strings.HasPrefix(column, "member") {
			value = []byte(undouble(string(value)))
		}
		if err := record.Set(column, value); err != nil {
			return err
		}
	}
	return nil
}

func setExpiry(record *tree.Record, cell string) error {
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", time.DateTime, time.DateOnly, "2006/1/2 15:04:05", "2006/1/2"} {
		if when, err := time.ParseInLocation(layout, cell, time.Local); err == nil {
			record.Expires = when.UTC()
			return nil
		}
	}
	return fmt.Errorf("the date %q could mean several days; export accountExpires in place of AccountExpirationDate, or write it as 2026-03-31", cell)
}

// splitValues cuts at each semicolon that a DN has not escaped.
func splitValues(cell string) []string {
	var values []string
	start := 0
	for i := 0; i <= len(cell); i++ {
		if i == len(cell) || cell[i] == ';' && (i == 0 || cell[i-1] != '\\') {
			if value := strings.TrimSpace(cell[start:i]); value != "" {
				values = append(values, value)
			}
			start = i + 1
		}
	}
	return values
}

// decodeValue reads csvde's X'hex' form, which it uses for binary and non-ASCII values.
func decodeValue(text string) ([]byte, error) {
	if len(text) < 3 || text[0]|0x20 != 'x' || text[1] != '\'' {
		return []byte(text), nil
	}
	value, err := hex.DecodeString(text[2 : len(text)-1])
	if err != nil || text[len(text)-1] != '\'' {
		return nil, errors.New("the X'…' value is not valid; the file may be cut short or edited")
	}
	return value, nil
}

// undouble mends the DNs in which csvde has doubled the backslashes.
func undouble(name string) string {
	if single := strings.ReplaceAll(name, `\\`, `\`); single != name && !dn.Valid(name) && dn.Valid(single) {
		return single
	}
	return name
}
