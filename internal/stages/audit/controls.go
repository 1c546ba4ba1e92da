package audit

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"permsync/evaluator"
	"permsync/internal/base/phrase"
	"permsync/internal/core/could"
	"permsync/internal/core/state"
	"permsync/internal/library/control"
	"permsync/internal/words/explain"
)

// wideControl is some trustees, with the groups that they can change.
type wideControl struct {
	ways   []could.Way
	groups []evaluator.Identity
	stake  could.Stake
}

// wideControls holds the control of a group to the same number of people as the administrators of a scope.
func (a *auditor) wideControls() {
	a.needEntries(state.Sensitive)
	ways := could.In(a.World)
	stakes := ways.SensitiveGroups(a.AllObjects())
	found := map[string]*wideControl{}
	var unread []evaluator.Identity
	for _, group := range slices.Sorted(maps.Keys(stakes)) {
		if ways.IsUnread(group) {
			unread = append(unread, group)
		}
		for _, wide := range a.widestWays(ways.Into(group), group) {
			var key string
			for _, way := range wide {
				key += fmt.Sprint(a.keyOf(way.Trustee), way.Power)
			}
			if found[key] == nil {
				found[key] = &wideControl{ways: wide, stake: stakes[group]}
			}
			found[key].groups = append(found[key].groups, group)
		}
	}
	for key, c := range found {
		a.addWideControl(key, c)
	}

	if unread != nil || len(a.Controls.Surveys) == 0 {
		a.lacks("it is not known who can change " + cmp.Or(explain.FewGroups(a.World, unread), "the directories' groups") + " (controls: true)")
	}
	for _, source := range slices.Sorted(maps.Keys(a.Controls.Surveys)) {
		if gap := a.Controls.Surveys[source].Gap; gap != "" {
			a.lacks("of the controls of " + source + ", " + gap)
		}
	}
}

// widestWays gives each way that is too wide alone or, if there is none, all of them where they are so together.
// Eligibility in PIM is the remedy, and does not count.
func (a *auditor) widestWays(ways []could.Way, group evaluator.Identity) (wide [][]could.Way) {
	var counted []could.Way
	total := 0
	for _, way := range ways {
		if way.Power == control.AddSelf {
			way.People = way.People.Without(a.Model.Members(group))
		}
		if way.Power == control.EligibleMember || way.People.Len() == 0 {
			continue
		}
		if way.People.Len() > mostAdministrators {
			wide = append(wide, []could.Way{way})
		}
		counted, total = append(counted, way), total+way.People.Len()
	}
	if wide == nil && total > mostAdministrators {
		return [][]could.Way{counted}
	}
	return wide
}

func (a *auditor) addWideControl(key string, c *wideControl) {
	var people evaluator.People
	var trustees []string
	for _, way := range c.ways {
		people, trustees = people.Union(way.People), append(trustees, explain.Trustee(a.World, way))
	}
	first := c.ways[0]
	f := finding{key: key, subject: first.Trustee, people: a.ByName(people), objects: []string{c.stake.Object.Name}, isByWrites: true}
	f.path = []string{a.Name(a.ByName(first.People)[0])}
	if first.Trustee != 0 {
		f.path = a.pathInto(a.ByName(first.People)[0], first.Trustee)
	}
	f.path = append(f.path, a.Name(c.groups[0]))
	can := explain.CanDo(first.Power)
	if len(c.ways) > 1 {
		can = "change the members of"
	}
	groups := explain.FewGroups(a.World, c.groups)
	stake := explain.Stake(c.stake).Words(a.Naming)
	f.message = fmt.Sprintf("%s can %s %s, which leads to %s", phrase.Few(trustees, 3), can, groups, stake)
	f.advice = "Whoever can change a group holds all that it confers. Keep that to six people or fewer: " +
		"move the group to an OU without the delegation, or take away owners."
	a.add(f)
}
