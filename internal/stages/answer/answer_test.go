package answer_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"permsync/directory"
	"permsync/internal/core/whatif"
	"permsync/internal/stages/answer"
	"permsync/internal/stages/ledger"
	"permsync/internal/words/report"
	"permsync/testenv/tiny"
)

const contribute, site = "GenericContribute", "git:Main/Web/site"

func why(t *testing.T, v ledger.View, who, object string) *answer.Explanation {
	t.Helper()
	x, err := answer.Why(v, answer.Question{Who: who, Permission: contribute, Object: object})
	if err != nil {
		t.Fatal(err)
	}
	return x
}

func TestWhatDecidesAnAnswer(t *testing.T) {
	dee := tiny.User("dee")
	dee.Status = directory.Disabled
	v := ledger.Whole(tiny.CorpWorld(t, dee))
	cases := []struct {
		who, object string
		allowed     bool
		ground      answer.Ground
	}{
		{"ann", site, true, answer.ByEntry},
		{"bob", site, false, answer.ByEntry},
		{"bob", "git:Main/Web/another", true, answer.ByEntry},
		{"cai", site, false, answer.ByGate},
		{"dee", site, false, answer.ByAccount},
	}
	for _, c := range cases {
		x := why(t, v, c.who, c.object)
		if x.Allowed != c.allowed || x.DecidedBy != c.ground {
			t.Errorf("%s on %s: %+v", c.who, c.object, x.Verdict)
		}
	}
}

func TestAListAgreesWithEachCheck(t *testing.T) {
	v := ledger.Whole(tiny.CorpWorld(t))
	holders, err := answer.Who(v, contribute, site, answer.Window{})
	if err != nil {
		t.Fatal(err)
	}
	for _, who := range []string{"corp:ann", "corp:bob", "corp:cai"} {
		listed := slices.ContainsFunc(holders.People, func(p report.Person) bool { return p.Name == who })
		if listed != why(t, v, who, site).Allowed {
			t.Errorf("%s is listed: %t, but the check says otherwise", who, listed)
		}
	}
}

func TestOnlyAnAnswerThatAHoldAltersSaysSo(t *testing.T) {
	w := tiny.CorpWorld(t)
	changes, err := whatif.Add(w, "cai", "Devs")
	if err != nil {
		t.Fatal(err)
	}
	held := ledger.Ledger{Pending: []ledger.Pending{{Change: changes[0], Hold: 7}}}
	v, err := ledger.NewKeptOut(w, held).With(nil).At(time.Time{}, time.Time{})
	if err != nil {
		t.Fatal(err)
	}
	if x := why(t, v, "cai", site); x.Allowed || x.ObservedAllowed == nil || !strings.Contains(x.KeptOut, "held in hold 7") {
		t.Errorf("cai: %+v", x.Verdict)
	}
	if x := why(t, v, "ann", site); x.ObservedAllowed != nil || x.KeptOut != "" {
		t.Errorf("ann: %+v", x.Verdict)
	}
}
