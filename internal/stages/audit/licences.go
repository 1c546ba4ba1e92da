package audit

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"permsync/evaluator"
	"permsync/internal/base/phrase"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
)

const idleDays = 90

func (a *auditor) idleLicences() {
	for _, scope := range a.AllScopes() {
		switch {
		case scope.IsProject() || scope.Key == state.ServerScope:
		case len(scope.Licences) == 0:
			a.lacks("the licences of " + scope.Name + " are not known; only an import from Azure DevOps Services tells them")
		default:
			a.idleIn(scope)
		}
	}
}

func (a *auditor) idleIn(collection *model.Scope) {
	prices := map[state.Licence]float64{state.BasicLicence: a.Prices.Basic, state.TestPlansLicence: a.Prices.TestPlans}
	byReason, undated := map[string]*finding{}, 0
	for _, licence := range collection.Licences {
		price, isPaid := prices[licence.Licence]
		who := a.Subject(licence.Who)
		if !isPaid || licence.Disabled || who == 0 {
			continue
		}
		reason := a.whyIdle(who, licence)
		if reason == "" && licence.LastAccess == "" {
			undated++
		}
		if reason == "" {
			continue
		}
		if byReason[reason] == nil {
			byReason[reason] = &finding{key: collection.Key + reason, scope: collection}
		}
		byReason[reason].people = append(byReason[reason].people, who)
		byReason[reason].cost += price
	}
	for reason, f := range byReason {
		slices.SortFunc(f.people, func(x, y evaluator.Identity) int { return strings.Compare(a.Name(x), a.Name(y)) })
		f.cost = math.Round(f.cost*100) / 100
		f.message = fmt.Sprintf("%s in %s: %s", phrase.Count(len(f.people), "paid licence", "paid licences"), collection.Name, reason)
		f.advice = "Set them to Stakeholder, or remove them from the organisation."
		if len(f.people) == 1 {
			f.message += " (" + a.Name(f.people[0]) + ")"
		}
		if f.cost > 0 {
			f.message += fmt.Sprintf(", at %s a month", strings.TrimSpace(fmt.Sprintf("%.2f %s", f.cost, a.Prices.Currency)))
		} else {
			f.advice += " With audit.prices in the config, this says what they cost."
		}
		a.add(*f)
	}
	if undated > 0 {
		a.lacks(fmt.Sprintf("the last access of %s in %s is not known", phrase.Count(undated, "account", "accounts"), collection.Name))
	}
}

func (a *auditor) whyIdle(who evaluator.Identity, licence model.Licence) string {
	switch longAgo := a.Now.AddDate(0, 0, -idleDays).UTC().Format(time.DateOnly); {
	case a.hasEnded(who):
		return "held by an account that has ended"
	case licence.LastAccess == state.Never:
		return "never used"
	case licence.LastAccess != "" && licence.LastAccess <= longAgo:
		return fmt.Sprintf("not used for %d days", idleDays)
	default:
		return ""
	}
}
