package store

import (
	"encoding/json"
	"slices"
	"strings"

	"permsync/internal/core/state"
	"permsync/internal/library/trail"
	"permsync/internal/words/report"
)

// encodeReport writes the report as JSON, and its rows, which can hold millions
// of grants, as numbers.
func encodeReport(r *report.Report) ([]byte, error) {
	outline := *r
	outline.Causes = slices.Clone(r.Causes)
	for i := range outline.Causes {
		outline.Causes[i].Rows = nil
		if outline.Causes[i].Deeds != nil {
			outline.Causes[i].SetEdits(nil, 0) // they are looked up anew
		}
	}
	text, err := json.Marshal(outline)
	if err != nil {
		return nil, err
	}
	e := newEncoder()
	e.unique(string(text))
	// Grants share their lists of permissions, so each is joined once.
	joined := map[*string]string{}
	for _, cause := range r.Causes {
		e.int(len(cause.Rows))
		for _, row := range cause.Rows {
			e.int(len(row.People))
			for _, p := range row.People {
				e.person(p)
			}
			e.grants(row.Gained, joined)
			e.grants(row.Lost, joined)
		}
	}
	for _, cause := range r.Causes {
		e.int(len(cause.Deeds))
		for _, deed := range cause.Deeds {
			e.unique(deed.Fact)
			e.string(string(deed.Action))
		}
	}
	return e.blob(), nil
}

func (e *encoder) person(p report.Person) {
	e.string(p.ID)
	e.string(p.Name)
	e.string(p.DisplayName)
	e.string(p.Kind)
	e.string(p.Status)
	e.bool(p.Guest)
}

func (e *encoder) grants(grants []report.Grant, joined map[*string]string) {
	e.int(len(grants))
	for _, g := range grants {
		var list string
		if len(g.Permissions) > 0 {
			list = joined[&g.Permissions[0]]
			if list == "" {
				list = strings.Join(g.Permissions, "\x00")
				joined[&g.Permissions[0]] = list
			}
		}
		e.string(g.Object)
		e.string(list)
		e.bool(g.Sensitive)
	}
}

func decodeReport(blob []byte) (*report.Report, error) {
	d := newDecoder(blob)
	r := &report.Report{}
	text := d.string()
	if d.err != nil {
		return nil, errBadBlob
	}
	if err := json.Unmarshal([]byte(text), r); err != nil {
		return nil, errBadBlob
	}
	split := map[string][]string{}
	for i := range r.Causes {
		r.Causes[i].Rows = make([]report.Row, d.count())
		for j := range r.Causes[i].Rows {
			row := &r.Causes[i].Rows[j]
			row.People = make([]report.Person, d.count())
			for k := range row.People {
				row.People[k] = d.person()
			}
			row.Gained = d.grants(split)
			row.Lost = d.grants(split)
		}
	}
	// Before format 3, a report ended here.
	for i := 0; i < len(r.Causes) && len(d.body) > 0; i++ {
		for range d.count() {
			r.Causes[i].Deeds = append(r.Causes[i].Deeds, state.Deed{Fact: d.string(), Action: trail.Action(d.string())})
		}
	}
	return r, d.err
}

func (d *decoder) person() report.Person {
	return report.Person{
		ID:          d.string(),
		Name:        d.string(),
		DisplayName: d.string(),
		Kind:        d.string(),
		Status:      d.string(),
		Guest:       d.bool(),
	}
}

func (d *decoder) grants(split map[string][]string) []report.Grant {
	grants := make([]report.Grant, d.count())
	for i := range grants {
		object := d.string()
		list := d.string()
		if split[list] == nil {
			split[list] = strings.Split(list, "\x00")
		}
		grants[i] = report.Grant{Object: object, Permissions: split[list], Sensitive: d.bool()}
	}
	return grants
}
