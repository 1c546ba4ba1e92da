package yamlfile_test

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"permsync/internal/base/yamlfile"
	"permsync/testenv/expect"
	"permsync/testenv/must"
)

type server struct {
	Line      yamlfile.Line
	Name      yamlfile.Text `yaml:"name"`
	Port      int           `yaml:"port"`
	Share     float64       `yaml:"share"`
	Secure    *bool         `yaml:"secure"`
	Address   netip.Addr    `yaml:"address"`
	TokenFile string        `yaml:"token_file"`
}

type file struct {
	Servers []server                  `yaml:"servers"`
	Groups  []yamlfile.Pair[[]string] `yaml:"groups"`
}

func TestAFileKeepsItsOrderAndLines(t *testing.T) {
	const text = `Servers:
  - &first {name: a, port: 80, share: 2.5, secure: yes, address: 192.0.2.1}
  - {<<: [*first], NAME: " b ", secure: off}
groups:
  Web: ann
  Docs: [bob, cai]
`
	var got file
	must.Succeed(t, yamlfile.Decode("f.yaml", []byte(text), &got))
	address := netip.MustParseAddr("192.0.2.1")
	expect.Equal(t, "the file", got, file{
		Servers: []server{
			{Line: 2, Name: yamlfile.Text{Value: "a", Line: 2}, Port: 80, Share: 2.5, Secure: new(true), Address: address},
			{Line: 3, Name: yamlfile.Text{Value: "b", Line: 3}, Port: 80, Share: 2.5, Secure: new(false), Address: address},
		},
		Groups: []yamlfile.Pair[[]string]{
			{Key: yamlfile.Text{Value: "Web", Line: 5}, Value: []string{"ann"}},
			{Key: yamlfile.Text{Value: "Docs", Line: 6}, Value: []string{"bob", "cai"}},
		},
	})
}

func TestEachMistakeHasItsLineAndItsStep(t *testing.T) {
	for text, want := range map[string]string{
		"":                                   "f.yaml: the file is empty",
		"groups: {}\n---\ngroups: {}":        "f.yaml:2: a second YAML document",
		"\nserver: []":                       `f.yaml:2: unknown key "server"; did you mean "servers"?`,
		"colour: red":                        "the keys here are groups, servers",
		"servers: {token: made-up}":          "a secret is not written here: use token_file or token_env",
		"servers: {token:made-up}":           `unknown key "token";`,
		"groups: {a: b}\nGroups: {c: d}":     `f.yaml:2: "Groups" is given twice, first on line 1`,
		"groups: Web":                        "groups must hold `key: value` lines",
		"groups: {[Web]: a}":                 "put a name that starts with [ in 'single quotes'",
		"groups:\n  Web:\n    - a\n    -\n":  "f.yaml:4: Web has an empty item",
		"servers: {name: [a]}":               "name needs a single value",
		"servers: {port: -1}":                "port must be a whole number, zero or more",
		"servers: {share: half}":             "share must be a number",
		"servers: {secure: maybe}":           "secure must be true or false",
		"servers: {address: here}":           "f.yaml:1: address: ",
		`groups: {Web: "CORP\users"}`:        "put names and paths with a backslash in 'single quotes'",
		"groups:\n\tWeb: a":                  "f.yaml:2: this line is indented with a tab",
		"# pasted\nstate:\u00a0a\npolicy: p": "f.yaml:2: this line has a no-break space",
		"groups: {Web: a":                    "not valid YAML",
	} {
		expect.Error(t, text, yamlfile.Decode("f.yaml", []byte(text), new(file)), want)
	}
}

func TestAliasesCannotExpandWithoutEnd(t *testing.T) {
	text := "groups:\n  first: &many [" + strings.Repeat("a, ", 2000) + "a]\n"
	for i := range 1000 {
		text += fmt.Sprintf("  g%d: *many\n", i)
	}
	expect.Error(t, "two million values", yamlfile.Decode("f.yaml", []byte(text), new(file)), "aliases expand to more than")
}
