package mapping

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"permsync/internal/base/suggest"
	"permsync/internal/base/yamlfile"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/stages/audit"
	"permsync/internal/words/report"
)

type waiver struct {
	Line    yamlfile.Line
	Check   text `yaml:"check"`
	Project text `yaml:"project"`
	Object  text `yaml:"object"`
	Who     text `yaml:"who"`
	Reason  text `yaml:"reason"`
	Until   text `yaml:"until"`
}

func (c *compiler) addWaiver(w waiver) {
	rule := state.WaiverRule{Check: state.Fold(w.Check.Value), Project: w.Project.Value, Reason: w.Reason.Value, Until: w.Until.Value}
	if err := c.checkWaiver(rule); err != nil {
		c.fail(int(w.Line), err)
		return
	}
	if w.Object.Value != "" {
		target, err := c.whole.FindObject(w.Object.Value)
		if err != nil {
			c.fail(w.Object.Line, err)
			return
		}
		rule.Object = target.Asked.String()
	}
	var who state.Subject
	if w.Who.Value != "" {
		who, _ = c.subject("", w.Who, nil) // a name that is not found has failed the policy
	}
	c.rules.PutWaiver(strings.Join([]string{rule.Check, rule.Project, rule.Object, rule.Until}, " "), who, rule)
}

func (c *compiler) checkWaiver(rule state.WaiverRule) error {
	checks := audit.CheckNames()
	_, badDay := time.Parse(time.DateOnly, rule.Until)
	isMeant := func(s *model.Scope) bool { return report.InProject(s.Name, rule.Project) }
	switch {
	case rule.Check == "" || strings.TrimSpace(rule.Reason) == "" || rule.Until == "":
		return errors.New("a waiver needs check, reason and until")
	case !slices.Contains(checks, rule.Check):
		return fmt.Errorf("the audit has no check %q%s", rule.Check, suggest.Hint(rule.Check, slices.Values(checks)))
	case badDay != nil:
		return fmt.Errorf("until must be a day such as 2026-03-31, not %q", rule.Until)
	case rule.Project != "" && !slices.ContainsFunc(c.whole.AllScopes(), isMeant):
		return fmt.Errorf("there is no collection or project %q", rule.Project)
	default:
		return nil
	}
}
