package export

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"permsync/directory/internal/table"
)

// JSON is read into memory, so its limits are lower than a text file's.
const (
	maxJSON      = 512 << 20
	maxColumns   = 2000
	maxJSONDepth = 100
)

const graphsExpandLimit = 20

// object is one item of an export, with its properties undecoded.
type object map[string]json.RawMessage

func (o object) get(name string) json.RawMessage {
	for key, value := range o {
		if strings.EqualFold(key, name) {
			return value
		}
	}
	return nil
}

// jsonFile turns objects into tables: one of the objects themselves, and one for
// each property that lists other objects.
type jsonFile struct {
	*parser
	text []byte
	// line is the line of the byte at offset.
	line, offset int
	own          grid
	members      grid
	groups       grid
	inner        grid

	warnedOfExpand bool
}

// grid is a table whose columns appear as its rows are read.
type grid struct {
	header  []string
	columns map[string]int
	rows    []row
}

func (g *grid) add(line int, cells map[string]string) {
	if g.columns == nil {
		g.columns = map[string]int{}
	}
	for _, name := range slices.Sorted(maps.Keys(cells)) {
		if _, known := g.columns[strings.ToLower(name)]; !known {
			g.columns[strings.ToLower(name)] = len(g.header)
			g.header = append(g.header, name)
		}
	}
	r := row{line, make([]string, len(g.header))}
	for name, cell := range cells {
		r.cells[g.columns[strings.ToLower(name)]] = cell
	}
	r.cells = tidy(r.cells)
	g.rows = append(g.rows, r)
}

// readJSON reads what ConvertTo-Json writes: a list of objects, or one, or several after each other.
func (p *parser) readJSON(text *bufio.Reader) error {
	content, err := io.ReadAll(io.LimitReader(text, maxJSON+1))
	if err != nil {
		return fmt.Errorf("%s: %w", p.path, err)
	}
	if len(content) > maxJSON {
		return fmt.Errorf("%s is larger than the limit of %d MiB for JSON; export it as CSV", p.path, maxJSON>>20)
	}
	f := &jsonFile{parser: p, text: content, line: 1}
	if err := f.readValues(); err != nil {
		return err
	}
	if len(f.own.rows) == 0 {
		return p.errorAt(1, errors.New("the list is empty, as when an export fails; export it again"))
	}
	for _, g := range []grid{f.own, f.members, f.groups, f.inner} {
		isCovered := len(f.members.rows)+len(f.groups.rows) > 0 && !p.settings.IsHeader(g.header)
		if len(g.rows) > 0 && !isCovered {
			t := p.newTable(g.header, g.rows[0].line)
			t.Rows = rowsOf(g.rows)
			p.tables = append(p.tables, t)
		}
	}
	if len(p.tables) == 0 {
		return p.errorAt(1, table.NotUnderstood(f.own.header))
	}
	return nil
}

func (f *jsonFile) lineAt(offset int64) int {
	end := min(int(offset), len(f.text))
	if end > f.offset {
		f.line += bytes.Count(f.text[f.offset:end], []byte("\n"))
		f.offset = end
	}
	return f.line
}

func (f *jsonFile) readValues() error {
	decoder := json.NewDecoder(bytes.NewReader(f.text))
	inList := false
	for {
		rest := bytes.TrimLeft(f.text[decoder.InputOffset():], ", \t\n")
		line := f.lineAt(int64(len(f.text) - len(rest)))
		var err error
		switch {
		case len(rest) == 0 && inList:
			err = io.ErrUnexpectedEOF
		case len(rest) == 0:
			return nil
		case rest[0] == '[' && !inList, rest[0] == ']':
			inList = rest[0] == '['
			_, err = decoder.Token()
		default:
			var item object
			err = decoder.Decode(&item)
			if err == nil {
				err = f.takeItem(line, item)
			}
		}
		if err != nil {
			return f.errorAt(line, explainJSON(err))
		}
	}
}

func explainJSON(err error) error {
	switch {
	case errors.As(err, new(*json.UnmarshalTypeError)):
		return errors.New("this item is no object with properties; export objects, with ConvertTo-Json -Depth 5")
	case errors.As(err, new(*json.SyntaxError)), errors.Is(err, io.ErrUnexpectedEOF):
		return fmt.Errorf("from here on this is not whole JSON (%w); the file may be cut short or edited", err)
	default:
		return err
	}
}

func (f *jsonFile) takeItem(line int, item object) error {
	if err := f.ctx.Err(); err != nil {
		return err
	}
	if err := item.checkWhole(); err != nil {
		return err
	}
	// Graph wraps its lists so, and Windows PowerShell sometimes does.
	if wrapped := objectsIn(item.get("value")); wrapped != nil {
		for _, inner := range wrapped {
			if err := f.takeItem(line, inner); err != nil {
				return err
			}
		}
		return nil
	}
	cells, lists := flatten(item)
	f.own.add(line, cells)
	if err := f.takeLists(line, cells, lists, 0); err != nil {
		return err
	}
	size := 0
	for _, g := range []*grid{&f.own, &f.members, &f.groups, &f.inner} {
		size += len(g.rows) * len(g.header)
	}
	if size > maxCells || len(f.own.header) > maxColumns {
		return fmt.Errorf("the file has more than the limit of %d million values or %d properties; select fewer properties, or export CSV",
			maxCells/1_000_000, maxColumns)
	}
	return nil
}

// checkWhole fails for an object that holds only the first page of a list.
func (o object) checkWhole() error {
	for name, value := range o {
		if strings.HasSuffix(strings.ToLower(name), "@odata.nextlink") && value[0] != 'n' {
			return errors.New("this is only one page of a longer list; export all of it, as with -All")
		}
	}
	return nil
}

// takeLists adds the memberships of the objects inside one, however deep they lie.
func (f *jsonFile) takeLists(line int, cells map[string]string, lists map[string][]object, depth int) error {
	if depth > maxJSONDepth {
		return fmt.Errorf("objects lie more than %d deep in each other; export one membership a row", maxJSONDepth)
	}
	for _, name := range slices.Sorted(maps.Keys(lists)) {
		listing := f.settings.Lists(name)
		if listing == table.ListsNeither {
			continue
		}
		if len(lists[name]) == graphsExpandLimit && lists[name][0].get("@odata.type") != nil && !f.warnedOfExpand {
			f.warnedOfExpand = true
			f.warnf("%s:%d: %s has exactly %d items, which is where Graph cuts a list under $expand; if that was used, "+
				"export each group's members with -All", f.path, line, name, graphsExpandLimit)
		}
		for _, item := range lists[name] {
			inner, innerLists := flatten(item)
			if listing == table.ListsMembers {
				f.members.add(line, table.Pair(cells, inner))
			} else {
				f.groups.add(line, table.Pair(inner, cells))
			}
			f.takeListsOfNames(line, inner)
			if err := errors.Join(item.checkWhole(), f.takeLists(line, inner, innerLists, depth+1)); err != nil {
				return err
			}
		}
	}
	return nil
}

// takeListsOfNames gives an inner object a row of its own, if it lists members or groups by name.
func (f *jsonFile) takeListsOfNames(line int, cells map[string]string) {
	for name, cell := range cells {
		if strings.HasSuffix(cell, table.ItemSeparator) && f.settings.Lists(name) != table.ListsNeither {
			f.inner.add(line, cells)
			return
		}
	}
}

// objectsIn gives the objects of a list, or nil if it is no list of objects.
func objectsIn(value json.RawMessage) (objects []object) {
	if json.Unmarshal(value, &objects) != nil || len(objects) == 0 {
		return nil
	}
	return objects
}

// flatten gives each property as a cell, but for those that hold other objects.
func flatten(item object) (cells map[string]string, lists map[string][]object) {
	cells, lists = map[string]string{}, map[string][]object{}
	var additional object
	// Graph PowerShell keeps most of a member's properties here.
	if json.Unmarshal(item.get("AdditionalProperties"), &additional) == nil {
		for name, value := range additional {
			cells[name], _ = cellOf(value)
		}
	}
	for name, value := range item {
		cell, objects := cellOf(value)
		switch {
		case objects != nil:
			lists[name] = objects
		case cell != "" || cells[name] == "":
			cells[name] = cell
		}
	}
	return cells, lists
}

// cellOf gives a value as text, or else the objects that it holds.
func cellOf(value json.RawMessage) (cell string, objects []object) {
	switch value[0] {
	case '"':
		_ = json.Unmarshal(value, &cell) // it has been checked as a part of its item
		return cell, nil
	case 'n':
		return "", nil
	case '[':
		var items []json.RawMessage
		_ = json.Unmarshal(value, &items)
		var list strings.Builder
		for _, item := range items {
			text, inner := cellOfItem(item)
			list.WriteString(text + table.ItemSeparator)
			objects = append(objects, inner...)
		}
		return list.String(), objects
	case '{':
		var inner object
		_ = json.Unmarshal(value, &inner)
		// A SID, a GUID, a date or a list may come as an object around its value.
		for _, name := range []string{"value", "guid"} {
			if wrapped := inner.get(name); wrapped != nil && wrapped[0] != '{' {
				return cellOf(wrapped)
			}
		}
		return "", []object{inner}
	default:
		return string(value), nil
	}
}

// cellOfItem goes no deeper into lists of lists, which no export has.
func cellOfItem(item json.RawMessage) (string, []object) {
	if item[0] == '[' {
		return string(item), nil
	}
	return cellOf(item)
}
