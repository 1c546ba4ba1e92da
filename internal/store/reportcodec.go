package store

import (
	"encoding/json"
	"slices"
	"strings"

	"permsync/internal/report"
)

// encodeReport writes the report as JSON, and its rows, which can hold millions
// of grants, as numbers.
func encodeReport(r *report.Report) ([]byte, error) {
	outline := *r
	outline.Causes = slices.Clone(r.Causes)
	for i := range outline.Causes {
		outline.Causes[i].Rows = nil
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
				for _, text := range [...]string{p.ID, p.Name, p.DisplayName, p.Kind, p.Status} {
					e.string(text)
				}
				e.bool(p.Guest)
			}
			e.grants(row.Gained, joined)
			e.grants(row.Lost, joined)
		}
	}
	return e.blob(true), nil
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
	d, r := newDecoder(blob), &report.Report{}
	if text := d.string(); d.err != nil || json.Unmarshal([]byte(text), r) != nil {
		return nil, errBadBlob
	}
	split := map[string][]string{}
	for i := range r.Causes {
		r.Causes[i].Rows = make([]report.Row, d.count())
		for j := range r.Causes[i].Rows {
			row := &r.Causes[i].Rows[j]
			row.People = make([]report.Person, d.count())
			for k := range row.People {
				row.People[k] = report.Person{ID: d.string(), Name: d.string(), DisplayName: d.string(), Kind: d.string(), Status: d.string(), Guest: d.bool()}
			}
			row.Gained, row.Lost = d.grants(split), d.grants(split)
		}
	}
	return r, d.err
}

func (d *decoder) grants(split map[string][]string) []report.Grant {
	grants := make([]report.Grant, d.count())
	for i := range grants {
		object, list := d.string(), d.string()
		if split[list] == nil {
			split[list] = strings.Split(list, "\x00")
		}
		grants[i] = report.Grant{Object: object, Permissions: split[list], Sensitive: d.bool()}
	}
	return grants
}
