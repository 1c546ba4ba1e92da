package mapping

import (
	"flag"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"permsync/internal/core/model"
	"permsync/internal/core/state"
)

var update = flag.Bool("update", false, "write the tables of docs/defaults.md anew")

const defaultsPage = "../docs/defaults.md"

// shortNames stand for the groups in the tables of grants.
var shortNames = map[string]string{
	"Team Foundation Administrators":            "TFA",
	"Team Foundation Service Accounts":          "TFSA",
	"Team Foundation Valid Users":               "TFV",
	"Project Collection Administrators":         "PCA",
	"Project Collection Service Accounts":       "PCS",
	"Project Collection Valid Users":            "PCV",
	"Project Collection Build Administrators":   "PCB",
	"Project Collection Build Service Accounts": "BS",
	"Project Collection Test Service Accounts":  "TS",
	"Project Administrators":                    "PA",
	"Project Valid Users":                       "PV",
	"Contributors":                              "C",
	"Readers":                                   "R",
	"Build Administrators":                      "BA",
	"Release Administrators":                    "RA",
}

// tableUnder matches a heading, the prose below it, and the first table.
func tableUnder(heading string) *regexp.Regexp {
	return regexp.MustCompile(`(?m)^` + heading + `\n(?:[^#|\n].*\n|\n)*((?:\|.*\n)+)`)
}

func TestTheTablesOfDefaultsAreTheCodes(t *testing.T) {
	content, err := os.ReadFile(defaultsPage)
	if err != nil {
		t.Fatal(err)
	}
	current, classic := defaultWorld(t, "current"), defaultWorld(t, "classic")
	tables := map[string]string{"## Groups": groupTable()}
	for name, kind := range current.Kinds {
		tables["### "+name] = permissionTable(kind, current, classic)
	}

	page := strings.ReplaceAll(string(content), "\r\n", "\n")
	for heading, table := range tables {
		at := tableUnder(heading).FindStringSubmatchIndex(page)
		if at == nil {
			t.Fatalf("%s needs the heading %q, with a table below it", defaultsPage, heading)
		}
		from, to := at[2], at[3]
		if page[from:to] != table && !*update {
			t.Errorf("the table under %q is stale; run `go test ./mapping -run Tables -update`. It should be:\n%s", heading, table)
		}
		page = page[:from] + table + page[to:]
	}
	if *update {
		if err := os.WriteFile(defaultsPage, []byte(page), 0o644); err != nil {
			t.Fatal(err)
		}
	}
}

// defaultWorld has one collection with one project, and nothing but what is built in.
func defaultWorld(t *testing.T, profile string) *model.World {
	policy, err := Parse("policy.yaml", []byte("profile: "+profile+"\ncollections: {Main: {projects: {Web: {}}}}"))
	if err != nil {
		t.Fatal(err)
	}
	rules, _, err := policy.Rules(Inputs{})
	if err != nil {
		t.Fatal(err)
	}
	w, err := model.Compile(state.State{Rules: rules})
	if err != nil {
		t.Fatal(err)
	}
	return w
}

func tableRow(cells ...string) string {
	row := "| " + strings.Join(cells, " | ") + " |\n"
	return strings.ReplaceAll(row, "  ", " ")
}

func groupTable() string {
	levels := [...]string{"Server", "Collection", "Project"}
	table := tableRow("Scope", "Group", "Short name below", "Member of") + "|---|---|---|---|\n"
	for _, group := range builtinGroups {
		memberOf := group.in
		if group.name == serverAdministrators {
			memberOf = collectionAdministrators + ", in every collection"
		}
		table += tableRow(levels[group.level], group.name, shortNames[group.name], memberOf)
	}
	return table
}

func permissionTable(kind *model.Kind, current, classic *model.World) string {
	table := tableRow("Permission", "Display name", "Allowed for", "Marks") + "|---|---|---|---|\n"
	for _, permission := range kind.Permissions {
		allowed := allowedFor(current, kind, permission)
		inBoth := slices.Clone(allowed)
		for _, group := range allowedFor(classic, kind, permission) {
			if !slices.Contains(inBoth, group) {
				allowed = append(allowed, fmt.Sprintf("(%s)", group))
			}
		}
		table += tableRow("`"+permission.Name+"`", permission.Display, strings.Join(allowed, ", "), marksOf(kind, permission))
	}
	return table
}

// allowedFor gives the groups that have an entry which allows a permission.
func allowedFor(w *model.World, kind *model.Kind, permission model.Permission) (groups []string) {
	allowed := map[string]bool{}
	for _, object := range w.AllObjects() {
		for _, entry := range object.Entries {
			if object.Kind.Name == kind.Name && entry.Allow&permission.Bit != 0 {
				allowed[w.SecurityGroup(w.Subject(entry.Who)).Name] = true
			}
		}
	}
	for _, group := range builtinGroups {
		if allowed[group.name] {
			groups = append(groups, shortNames[group.name])
		}
	}
	return groups
}

func marksOf(kind *model.Kind, permission model.Permission) string {
	var marks []string
	if permission.Traits.Has(state.Sensitive) {
		marks = append(marks, "sensitive")
	}
	if permission.Traits.Has(state.ServiceOnly) {
		marks = append(marks, "service")
	}
	// Where the whole kind needs Basic, the text above the table says so once.
	if permission.Traits.Has(state.NeedsBasic) && kind.With(state.NeedsBasic) != kind.Namespace.All {
		marks = append(marks, "Basic")
	}
	if permission.Traits.Has(state.NeedsTestPlans) {
		marks = append(marks, "Test Plans")
	}
	return strings.Join(marks, ", ")
}
