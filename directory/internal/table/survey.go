package table

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"permsync/directory"
	"permsync/directory/internal/tree"
	"permsync/directory/internal/winnames"
	"permsync/internal/base/dn"
)

// column is a column that has a meaning, with what the first pass has seen in it.
type column struct {
	index  int
	header string
	meaning
	// isSet says that the config has given the meaning.
	isSet bool
	// wasUnsaid says that its side has been worked out, and is not in its header.
	wasUnsaid bool

	// isOnlyName says that a row names nobody, or no group, without it.
	isOnlyName bool

	filled, guids, sids, numbers, categories int
	// sameAsGroup counts the rows in which it holds the group's own name.
	sameAsGroup int
	// varies says that it differs between two rows of one group, and repeats that it
	// is the same in two rows of one group that differ elsewhere.
	varies, repeats bool
	lostList        bool
	list
}

// layout is a table with what it has been found to be.
type layout struct {
	*Table
	columns []*column
	unused  []string
	shape   shape
	// groupIsTitle says that the table holds the members of the group that it is named after.
	groupIsTitle bool
	rows         int
	// groupsRepeat says that some group has several rows.
	groupsRepeat bool
	dates        dates
	hosts        []string
	// qualifiesNames says that some name has DOMAIN\ before it.
	qualifiesNames bool
	// placeholder is one of the cells that were taken for empty.
	placeholder string
	warnings    []string
}

// survey is the first pass over a table.
func survey(t *Table, settings Settings, known *knownNames) (*layout, error) {
	l := &layout{Table: t}
	for i, header := range t.Header {
		m := settings.meaningOf(header)
		switch {
		case m.field == "" && header != "":
			l.unused = append(l.unused, header)
		case m.field != "" && m.field != fieldIgnored:
			l.columns = append(l.columns, &column{index: i, header: header, meaning: m, isSet: settings.isSet(header)})
		}
	}
	l.yieldToSettings()
	if !settings.IsHeader(t.Header) {
		return nil, t.errorAt(t.HeaderLine, NotUnderstood(t.Header))
	}
	l.dropVagueHeaders()
	l.markOnlyNames()
	s := &surveyor{layout: l, known: known, anchor: l.anchor(), firstRows: map[string][]string{}}
	if err := l.eachRow(s.take); err != nil {
		return nil, err
	}
	if l.rows == 0 {
		return nil, t.errorAt(t.HeaderLine, errors.New("there are no rows below the header, as when an export fails; export it again"))
	}
	return l, l.dates.settle(t, settings.order)
}

// settle finds what the table is, once the names in every file are known.
func (l *layout) settle(settings Settings, known *knownNames) error {
	l.settleIDs()
	if err := l.dropVagueValues(known); err != nil {
		return l.errorAt(l.HeaderLine, err)
	}
	if err := l.settleShape(settings); err != nil {
		return l.errorAt(l.HeaderLine, err)
	}
	return l.settleLists(settings, known)
}

// yieldToSettings drops the columns whose meaning the config has given to another.
func (l *layout) yieldToSettings() {
	set := slices.DeleteFunc(slices.Clone(l.columns), func(c *column) bool { return !c.isSet })
	l.columns = slices.DeleteFunc(l.columns, func(c *column) bool {
		return !c.isSet && slices.ContainsFunc(set, func(other *column) bool { return other.field == c.field && other.side == c.side })
	})
}

// anchor gives the columns that say which group a row is of, or that may.
func (l *layout) anchor() []*column {
	if ofGroup := l.where(func(c *column) bool { return c.side == groupSide && c.field.names() }); ofGroup != nil {
		return ofGroup
	}
	if !l.has(func(c *column) bool { return c.side == userSide && c.field.names() }) {
		return nil
	}
	return l.where(func(c *column) bool { return c.side == unsaid && c.field.names() && !c.field.isOfAccountsOnly() })
}

func (l *layout) where(fits func(*column) bool) (found []*column) {
	for _, c := range l.columns {
		if fits(c) {
			found = append(found, c)
		}
	}
	return found
}

func (l *layout) has(fits func(*column) bool) bool { return slices.ContainsFunc(l.columns, fits) }

func (l *layout) find(f field) *column {
	i := slices.IndexFunc(l.columns, func(c *column) bool { return c.field == f })
	if i < 0 {
		return nil
	}
	return l.columns[i]
}

func (c *column) in(cells []string) string {
	if c == nil || c.index >= len(cells) {
		return ""
	}
	return cells[c.index]
}

// keyOf is equal for two rows that agree in some columns.
func keyOf(columns []*column, cells []string) string {
	if len(columns) == 1 {
		return columns[0].in(cells)
	}
	var key strings.Builder
	for _, c := range columns {
		key.WriteString(c.in(cells))
		key.WriteByte(0)
	}
	return key.String()
}

type surveyor struct {
	*layout
	known  *knownNames
	anchor []*column
	// firstRows holds each group's first row.
	firstRows map[string][]string
}

// typeName is what PowerShell writes in place of a list or an object.
var typeName = regexp.MustCompile(`^(Deserialized\.)?(Microsoft\.(ActiveDirectory|Graph|PowerShell|Open)\.\S+|` +
	`System\.(Object\[\]|String\[\]|Collections\.\S+|DirectoryServices\.\S+)|@\{.*\})$`)

func (s *surveyor) take(line int, cells []string) error {
	s.rows++
	for _, c := range s.columns {
		if err := s.look(c, line, c.in(cells)); err != nil {
			return s.errorAt(line, err)
		}
	}
	s.dates.look(cells, s.find(fieldExpires), line)
	s.noteHost(cells)
	if s.anchor != nil {
		s.compareWithGroup(cells)
	}
	return nil
}

func (s *surveyor) look(c *column, line int, cell string) error {
	if cell == "" {
		return nil
	}
	firstItem, _, _ := strings.Cut(cell, ItemSeparator)
	if strings.ContainsAny(cell[:1], "DMS@") && typeName.MatchString(firstItem) {
		if c.field == fieldGroupTypes {
			c.lostList = true
			return nil
		}
		return fmt.Errorf("the %s column holds the type name %.80s, so its values are lost; export it as @{n='%[1]s';e={$_.%[1]s -join ';'}}"+
			", or with ConvertTo-Json -Depth 5", c.header, firstItem)
	}
	c.filled++
	s.qualifiesNames = s.qualifiesNames || (c.field == fieldName || c.field == fieldLabel) && strings.Contains(cell, `\`)
	switch {
	case c.field == fieldID:
		c.countID(cell)
	case c.field == fieldCategory && slices.Contains([]string{"security", "distribution"}, strings.ToLower(cell)):
		c.categories++
	case c.mayHoldLists():
		if len(cell) < 5 && isNumber(cell) {
			c.numbers++
		}
		c.look(cell, line, s.known)
	case c.field.names():
		s.known.add(c.field, cell)
	}
	return nil
}

func (c *column) countID(cell string) {
	if _, err := directory.ParseGUID(cell); err == nil {
		c.guids++
	}
	if _, err := directory.ParseSID(cell); err == nil {
		c.sids++
	}
	if isNumber(cell) {
		c.numbers++
	}
}

func isNumber(cell string) bool { return strings.Trim(cell, "0123456789") == "" }

// compareWithGroup finds out which columns go with the group, and which with the member.
func (s *surveyor) compareWithGroup(cells []string) {
	key := keyOf(s.anchor, cells)
	first, seen := s.firstRows[key]
	if !seen {
		s.firstRows[strings.Clone(key)] = slices.Clone(cells)
	}
	isAnother := seen && s.has(func(c *column) bool { return c.in(cells) != c.in(first) })
	s.groupsRepeat = s.groupsRepeat || isAnother
	for _, c := range s.columns {
		if c.side != unsaid || c.varies {
			continue
		}
		cell := c.in(cells)
		c.varies = seen && !strings.EqualFold(cell, c.in(first))
		c.repeats = c.repeats || isAnother && cell != ""
		if c.field == fieldDN && cell != "" {
			cell = dn.Leaf(cell)
		}
		isGroupsName := func(group *column) bool { return group != c && strings.EqualFold(group.in(cells), cell) }
		if cell != "" && slices.ContainsFunc(s.anchor, isGroupsName) {
			c.sameAsGroup++
		}
	}
}

// noteHost finds the machine whose local groups these are, if they are any.
func (s *surveyor) noteHost(cells []string) {
	host, _, _ := strings.Cut(strings.TrimLeft(s.find(fieldHost).in(cells), `\`), ".")
	if source := s.find(fieldSource); source != nil && isLocalSource(source.in(cells)) {
		for _, c := range s.columns {
			domain, _, qualified := strings.Cut(c.in(cells), `\`)
			if qualified && c.side != groupSide && (c.field == fieldName || c.field == fieldLabel) && isMachineName(domain) {
				host = domain
			}
		}
	}
	isKnown := func(known string) bool { return strings.EqualFold(known, host) }
	if host != "" && len(s.hosts) < 2 && !slices.ContainsFunc(s.hosts, isKnown) {
		s.hosts = append(s.hosts, host)
	}
}

// isLocalSource takes the words and, as ConvertTo-Json writes them, the numbers.
func isLocalSource(source string) bool {
	return slices.Contains([]string{"local", "microsoftaccount", "1", "4"}, strings.ToLower(source))
}

func isMachineName(domain string) bool {
	return !strings.Contains(domain, " ") && !strings.EqualFold(domain, "MicrosoftAccount") && !winnames.IsBuiltinDomain(domain)
}

// settleIDs finds out what each column called ID holds.
func (l *layout) settleIDs() {
	for _, c := range l.columns {
		if c.field != fieldID {
			continue
		}
		isOtherName := func(other *column) bool { return other != c && other.side == c.side && other.field == fieldLabel }
		switch {
		case c.guids == c.filled:
			c.field = fieldGUID
		case c.sids == c.filled:
			c.field = fieldSID
		case c.side == unsaid && !c.isSet && l.anchor() != nil:
			c.field = fieldIgnored // it may well count the rows
		case c.numbers == c.filled, c.side == unsaid, l.has(isOtherName):
			c.field = fieldSerial
		default:
			c.field = fieldLabel
		}
	}
	// An ID may be that of another directory, so a column that is plainly the GUID's goes first.
	l.columns = slices.DeleteFunc(l.columns, func(c *column) bool { return c.field == fieldIgnored })
	slices.SortStableFunc(l.columns, func(a, b *column) int { return asNumber(a.isNew) - asNumber(b.isNew) })
}

func asNumber(yes bool) int {
	if yes {
		return 1
	}
	return 0
}

func fold(name string) string { return strings.ToLower(tree.PlainSpaces(name)) }
