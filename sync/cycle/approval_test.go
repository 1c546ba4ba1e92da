package cycle_test

import (
	"path/filepath"
	"strings"
	"testing"

	"permsync/internal/words/report"
)

// A hold that only makes someone eligible moves no permission, and is their own gain all the same.
func TestNobodyApprovesTheirOwnEligibility(t *testing.T) {
	m := newMachine(t, 0, filepath.Join(t.TempDir(), "state.db"), &events{counts: map[string]int{}})
	m.eligible, m.owners = set[membership]{{"pimAdmins", "quiet"}: true}, map[string]string{}
	m.setUp(false)
	defer m.closeRunner()
	m.runner.Approval.ForbidOwnGain = true
	m.run()

	m.domain.Group("quiet", "floor0")
	held := m.run()
	if held.Hold == 0 {
		t.Fatal("a new member of an eligible group was not held")
	}
	for _, approver := range []string{"floor0", "floor1"} {
		_, err := m.runner.Decide(t.Context(), report.Decision{Hold: held.Hold, Status: report.Approved, By: approver})
		isRefused := err != nil && strings.Contains(err.Error(), "floor0 would gain by hold")
		if isRefused != (approver == "floor0") || !isRefused && err != nil {
			t.Errorf("%s: %v", approver, err)
		}
	}
}
