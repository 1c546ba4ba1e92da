package explain_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"path/filepath"
	"reflect"
	"testing"
	"time"

	"permsync/internal/core/risk"
	"permsync/internal/core/state"
	"permsync/internal/words/explain"
	"permsync/internal/words/report"
	"permsync/testenv/must"
)

var (
	maxPeople  = risk.Limit{Setting: risk.MaxPeople, People: 25}
	maxPercent = risk.Limit{Setting: risk.MaxPercent, Percent: 2.5, WithAccess: 4000}
	tighter    = risk.Limit{Setting: risk.TighterLimit, People: 3, Counts: "ForcePush in Web"}

	fourPeople  = []string{"ann", "bob", "cai", "dee"}
	firstExpiry = time.Date(2031, time.March, 4, 12, 30, 0, 0, time.Local)
)

var sentences = []struct {
	reason risk.Reason
	want   string
}{
	{
		risk.TooMany{Limit: maxPeople, People: 1200},
		"1,200 people would gain permissions, more than the limit of 25 (max_people)",
	},
	{
		risk.TooMany{Limit: maxPercent, People: 101, Losing: true},
		"101 people would lose permissions, more than 2.5% of the 4,000 with access (max_percent)",
	},
	{
		risk.TooMany{Limit: tighter, People: 1, Together: 4},
		"1 person would gain ForcePush in Web; with those let through beside a hold that makes 4, more than its limit of 3",
	},
	{
		risk.NewAdministrator{Scope: "Main", Group: "Admins", Who: fourPeople},
		"new administrator in Admins: ann, bob, cai and 1 more",
	},
	{
		risk.LastAdministrator{Scope: "Main", Group: "Admins"},
		"Admins loses its last administrator",
	},
	{
		risk.LockOut{Scope: "Main/Web", Group: "Valid Users", Gate: "project:Main/Web"},
		"Valid Users can no longer view project:Main/Web",
	},
	{
		risk.BrokenExpectation{Subject: "Devs", Rule: state.ExpectRule{Permission: "Read", Object: "git:Main"}, Who: []string{"ann"}},
		`the expectation "Devs can Read on git:Main" is broken: ann cannot`,
	},
	{
		risk.BrokenExpectation{Subject: "QA", Rule: state.ExpectRule{Permission: "Push", Object: "git:Main", Cannot: true}, Who: fourPeople},
		`the expectation "QA cannot Push on git:Main" is broken: ann, bob, cai and 1 more can`,
	},
	{
		risk.Rebinding{Name: "corp:ann"},
		"the account that corp:ann stood for was deleted, and a new one has its name; " +
			"approval gives the new account all that the policy gave the old",
	},
	{
		risk.Rebinding{Name: "corp:Admins", IsGroup: true, OfTheConsole: true},
		"the group that corp:Admins stood for was deleted, and a new one has its name; " +
			"approval gives the new group the old one's role in the console",
	},
	{
		risk.Comeback{},
		"people would gain through a new group that has the name of one which a held or rejected change was about",
	},
	{
		risk.MassExpiry{Limit: tighter, Who: fourPeople, First: firstExpiry},
		"expiry dates were set for 4 people with access, more than its limit of 3. " +
			"They will take effect unheld, the first at " + firstExpiry.Format(report.TimeLayout) + ": ann, bob, cai and 1 more",
	},
	{
		risk.TooManyWrites{Limit: maxPeople, Kind: risk.TakeOut, People: 30},
		"30 people would be taken out of groups on the server, more than the limit of 25 (max_people)",
	},
	{
		risk.TooManyWrites{Limit: maxPeople, Kind: risk.FirstAdd, People: 30},
		"30 people would be added to groups on the server, more than the limit of 25 (max_people)",
	},
	{
		risk.TooManyWrites{Limit: maxPeople, Kind: risk.PutBack, People: 30},
		"30 people would be put back into groups on the server, more than the limit of 25 (max_people)",
	},
	{
		risk.UncountedRemoval{Groups: []string{"Vendors", "Temps"}},
		"no source holds Vendors, Temps, so the people who would be taken out cannot be counted",
	},
	{
		risk.OnceActivated{Reason: risk.LastAdministrator{Group: "Admins"}},
		"once activated in PIM: Admins loses its last administrator",
	},
	{
		risk.Outdated{Hold: 7},
		"it replaces hold 7, which would no longer do just what it showed",
	},
}

func TestEveryReasonIsPutIntoWords(t *testing.T) {
	worded := map[string]bool{}
	for _, c := range sentences {
		worded[reflect.TypeOf(c.reason).Name()] = true
		if got := explain.Reason(c.reason); got != c.want {
			t.Errorf("%T:\n got %s\nwant %s", c.reason, got, c.want)
		}
	}
	for _, name := range typesOfReason(t) {
		if !worded[name] {
			t.Errorf("the table has no sentence for risk.%s", name)
		}
	}
}

// typesOfReason reads the source, since reflection cannot list the types that implement an interface.
func typesOfReason(t *testing.T) (names []string) {
	paths, err := filepath.Glob("../../core/risk/*.go")
	must.Succeed(t, err)
	for _, path := range paths {
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, 0)
		must.Succeed(t, err)
		for _, declaration := range file.Decls {
			if method, ok := declaration.(*ast.FuncDecl); ok && method.Name.Name == "isReason" {
				receiver := method.Recv.List[0].Type.(*ast.Ident)
				names = append(names, receiver.Name)
			}
		}
	}
	if len(names) == 0 {
		t.Fatal("found no type of reason in ../risk")
	}
	return names
}
