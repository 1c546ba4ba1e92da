// Package rows puts made-up tables and entries straight to the packages table and tree, with no file and no parser between.
package rows

import (
	"encoding/csv"
	"slices"
	"strings"
	"testing"

	"permsync/directory"
	"permsync/directory/internal/table"
	"permsync/directory/internal/tree"
	"permsync/testenv/expect"
)

// The people of most cases. kai is disabled, and TwoIdas has a namesake of ida.
const (
	Ida   = `"CN=Ida Berg,OU=P,DC=lab"`
	Jon   = `"CN=Roth\, Jon,OU=P,DC=lab"`
	Users = `users.csv
DistinguishedName,Name,SamAccountName,SID,UserPrincipalName,ObjectGUID,Enabled
` + Ida + `,Ida Berg,ida,S-1-5-21-4-4-4-1001,ida@lab.example,00000000-0000-0000-0000-000000000001,True
` + Jon + `,"Roth, Jon",jon,S-1-5-21-4-4-4-1002,jon@lab.example,00000000-0000-0000-0000-000000000002,True
"CN=Kai Oh,OU=P,DC=lab",Kai Oh,kai,S-1-5-21-4-4-4-1003,kai@lab.example,00000000-0000-0000-0000-000000000003,False
`
	TwoIdas = Users + `"CN=Ida Berg,OU=Q,DC=lab",Ida Berg,ida2,S-1-5-21-4-4-4-1004,,00000000-0000-0000-0000-000000000004,True
`
)

// Source has a source's settings, and remembers its last read.
type Source struct {
	Columns                  map[string][]string
	ListSeparator, DateOrder string
	Last                     *directory.Snapshot
}

// Read takes each input as its name, a line break and its content. It gives the outline with the notes and warnings, or "refused" and why.
func (s *Source) Read(inputs ...string) (groups, said string) {
	said, err := s.read(inputs)
	if err != nil {
		return "refused", err.Error()
	}
	return Outline(s.Last), said
}

func (s *Source) read(inputs []string) (said string, err error) {
	settings, err := table.NewSettings(s.Columns, s.ListSeparator, s.DateOrder)
	if err != nil {
		return "", err
	}
	into := tree.New()
	into.Previous = s.Last
	var tables []*table.Table
	for _, input := range inputs {
		name, content, _ := strings.Cut(input, "\n")
		if !strings.HasPrefix(content, "dn: ") {
			tables = append(tables, tableOf(name, content))
		} else if err := addEntries(into, content); err != nil {
			return "", err
		}
	}
	result, err := table.Read(tables, settings, into, func(int) {})
	if err != nil {
		return "", err
	}
	snapshot, err := into.Snapshot()
	if err != nil {
		return "", err
	}
	s.Last = snapshot
	return strings.Join(slices.Concat(result.Notes, result.Warnings, into.Warnings()), "\n"), nil
}

func tableOf(name, content string) *table.Table {
	reader := csv.NewReader(strings.NewReader(tree.PlainSpaces(content)))
	reader.FieldsPerRecord = -1
	if header, _, _ := strings.Cut(content, "\n"); strings.Contains(header, ";") {
		reader.Comma = ';'
	}
	lines, err := reader.ReadAll()
	if err != nil {
		panic(err) // The test has written it.
	}
	each := func(take func(line int, cells []string) error) (err error) {
		for i := 1; i < len(lines) && err == nil; i++ {
			err = take(i+1, slices.Clone(lines[i]))
		}
		return err
	}
	return &table.Table{Name: name, Title: strings.TrimSuffix(name, ".csv"), Header: lines[0], HeaderLine: 1, Rows: each}
}

// Entries gives an input of directory entries. Semicolons part the attributes of each, and the first is its dn.
func Entries(each ...string) []string { return []string{"entries\n" + strings.Join(each, "\n")} }

func addEntries(into *tree.Tree, content string) error {
	for entry := range strings.SplitSeq(content, "\n") {
		attributes := strings.Split(entry, "; ")
		record := into.Begin(strings.TrimPrefix(attributes[0], "dn: "))
		for _, attribute := range attributes[1:] {
			name, value, _ := strings.Cut(attribute, ": ")
			if err := record.Set(name, []byte(value)); err != nil {
				return err
			}
		}
		if err := into.Add(record); err != nil {
			return err
		}
	}
	return nil
}

// Case is some inputs with their right result.
type Case struct {
	Name   string
	Source Source
	Inputs []string
	// Groups is the outline, or "refused". Said is a part of the notes and warnings, or of the error.
	Groups, Said string
}

// Run reads the inputs in both orders.
func (c Case) Run(t *testing.T) {
	reversed := slices.Clone(c.Inputs)
	slices.Reverse(reversed)
	for _, inputs := range [][]string{c.Inputs, reversed} {
		source := c.Source
		groups, said := source.Read(inputs...)
		expect.Equal(t, "the groups", groups, c.Groups)
		expect.Text(t, said, c.Said)
	}
}

// Outline lists the groups with their members, marking those that are not active.
func Outline(s *directory.Snapshot) string {
	name := func(p *directory.Principal) string {
		if p.Status != 0 {
			return p.Name + "(" + p.Status.String() + ")"
		}
		return p.Name
	}
	var groups []string
	for _, p := range s.Principals() {
		var members []string
		for _, id := range p.Members {
			if member := s.Find(id); member != nil {
				members = append(members, name(member))
			} else {
				members = append(members, "?"+string(id))
			}
		}
		slices.Sort(members)
		if p.Kind == directory.Group {
			groups = append(groups, name(p)+": "+strings.Join(members, " "))
		}
	}
	slices.Sort(groups)
	return strings.Join(groups, "; ")
}
