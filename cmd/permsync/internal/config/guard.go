package config

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"permsync/internal/base/yamlfile"
	"permsync/sync/cycle"
	"permsync/sync/guard"
)

// Guard holds the guard's limits.
type Guard struct {
	Line              yamlfile.Line
	MaxPeople         int          `yaml:"max_people"`
	MaxPercent        float64      `yaml:"max_percent"`
	NewAdministrators string       `yaml:"new_administrators"`
	Limits            []GuardLimit `yaml:"limits"`
	Approval          Approval     `yaml:"approval"`
}

// Approval says who may approve a hold.
type Approval struct {
	Line      yamlfile.Line
	OwnGain   string                  `yaml:"own_gain"`
	Reason    string                  `yaml:"reason"`
	Approvers int                     `yaml:"approvers"`
	Accounts  []yamlfile.Pair[string] `yaml:"accounts"`
}

func (a *Approval) check() error {
	if a.Approvers != 1 && a.Approvers != 2 {
		return fmt.Errorf("approvers must be 1 or 2, not %d", a.Approvers)
	}
	for _, account := range a.Accounts {
		if account.Value == "" {
			return fmt.Errorf("accounts must give %s a directory account, or none", account.Key.Value)
		}
	}
	return cmp.Or(oneOf("own_gain", &a.OwnGain, "allow", "forbid"), oneOf("reason", &a.Reason, "optional", "required"))
}

// GuardLimit is a tighter limit for a project or some permissions.
type GuardLimit struct {
	Line        yamlfile.Line
	Project     string   `yaml:"project"`
	Permissions []string `yaml:"permissions"`
	MaxPeople   *int     `yaml:"max_people"`
}

func (c *Config) checkGuard() error {
	g := &c.Guard
	problems := []error{
		c.errorAt(g.Line, oneOf("new_administrators", &g.NewAdministrators, "hold", "alert")),
		c.errorAt(g.Approval.Line, g.Approval.check()),
	}
	for _, limit := range g.Limits {
		if limit.MaxPeople == nil || limit.Project == "" && len(limit.Permissions) == 0 {
			problems = append(problems, c.errorAt(limit.Line, errors.New("a limit needs max_people, and a project or permissions")))
		}
	}
	return errors.Join(problems...)
}

// Limits gives the guard's limits.
func (c *Config) Limits() guard.Limits {
	limits := guard.Limits{
		MaxPeople:           c.Guard.MaxPeople,
		MaxPercent:          c.Guard.MaxPercent,
		AllowAdministrators: c.Guard.NewAdministrators == "alert",
	}
	for _, limit := range c.Guard.Limits {
		limits.Tighter = append(limits.Tighter, guard.Limit{
			Project:     limit.Project,
			Permissions: slices.Clone(limit.Permissions),
			MaxPeople:   *limit.MaxPeople,
		})
	}
	return limits
}

func (c *Config) approval() cycle.Approval {
	a := c.Guard.Approval
	approval := cycle.Approval{ForbidOwnGain: a.OwnGain == "forbid", NeedsTwo: a.needsTwo(), Accounts: map[string]string{}}
	for _, account := range a.Accounts {
		approval.Accounts[account.Key.Value] = account.Value
		if strings.EqualFold(account.Value, "none") {
			approval.Accounts[account.Key.Value] = ""
		}
	}
	return approval
}

// NeedsTwo reports whether a hold takes effect only at its second approval.
func (c *Config) NeedsTwo() bool { return c.Guard.Approval.needsTwo() }

func (a Approval) needsTwo() bool { return a.Approvers == 2 }

// NeedsReason reports whether a decision on a hold must give one.
func (c *Config) NeedsReason() bool { return c.Guard.Approval.Reason == "required" }
