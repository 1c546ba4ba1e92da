package report_test

import (
	"strings"
	"testing"

	"permsync/internal/words/report"
)

func TestACountThatIsNotThePersonsOwnSaysSo(t *testing.T) {
	row := report.Row{People: []report.Person{{ID: "corp:1", Name: "corp:ann"}}, Lost: []report.Grant{{Object: "server"}}}
	for want, summarised := range map[string]bool{",0,1,": false, ",0,at most 1,": true} {
		r := &report.Report{Causes: []report.Cause{{Rows: []report.Row{row}, Summarised: summarised}}}
		var out strings.Builder
		if err := r.WriteCSVByPerson(&out, 0); err != nil || !strings.Contains(out.String(), want) {
			t.Errorf("want %q: %s, %v", want, &out, err)
		}
	}
}
