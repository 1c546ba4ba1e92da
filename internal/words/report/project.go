package report

import (
	"maps"
	"slices"
	"strings"
)

// ScopeOf gives the collection and project in an object's name.
func ScopeOf(object string) string {
	_, path, _ := strings.Cut(object, ":")
	parts := strings.SplitN(path, "/", 3)
	return strings.Join(parts[:min(2, len(parts))], "/")
}

// ScopesOf lists the collections and projects in which some causes change permissions.
func ScopesOf(causes []Cause) []string {
	objects := map[string]bool{}
	for _, cause := range causes {
		for _, row := range cause.Rows {
			for _, grant := range row.Gained {
				objects[grant.Object] = true
			}
			for _, grant := range row.Lost {
				objects[grant.Object] = true
			}
		}
	}
	scopes := map[string]bool{}
	for object := range objects {
		scopes[ScopeOf(object)] = true
	}
	delete(scopes, "")
	return slices.Sorted(maps.Keys(scopes))
}

// Within gives the part of the report that concerns one project.
func (r *Report) Within(project string) *Report {
	part := &Report{Run: r.Run, Status: r.Status, Time: r.Time, Trigger: r.Trigger, Causes: []Cause{}}
	for _, cause := range r.Causes {
		if own := cause.within(project); len(own.Rows) > 0 {
			part.Causes = append(part.Causes, own)
		}
	}
	SortCauses(part.Causes)
	part.PeopleGained, part.PeopleLost = CountPeople(part.Causes)
	for _, hold := range r.Holds {
		if hold.concerns(project) {
			part.addHold(hold, r.Opens(hold.ID), project)
		}
	}
	for _, alert := range r.Alerts {
		if alert.Scope != "" && InProject(alert.Scope, project) {
			part.Alerts = append(part.Alerts, alert)
		}
	}
	tooLarge := slices.ContainsFunc(r.Alerts, func(a Alert) bool { return a.Kind == AlertInForce })
	if tooLarge && slices.ContainsFunc(part.Causes, func(c Cause) bool { return c.State == CauseInForce }) {
		const text = "this is part of a change that passes a limit, and that Azure DevOps applied itself"
		part.Alerts = append(part.Alerts, Alert{Kind: AlertInForce, Text: text})
	}
	for _, hold := range r.Ended {
		if hold.concerns(project) {
			part.addEnded(hold, r)
		}
	}
	return part
}

func (c Cause) within(project string) Cause {
	c = c.Narrowed(func(g Grant) []string {
		if !InProject(ScopeOf(g.Object), project) {
			return nil
		}
		return g.Permissions
	})
	c.Edits = c.editsOfItsPeople()
	c.Gain = c.Gain.within(project)
	c.Loss = c.Loss.within(project)
	return c
}

// Narrowed gives the cause with those permissions of each grant that are kept, and the people who still have any.
func (c Cause) Narrowed(kept func(Grant) []string) Cause {
	narrow := func(grants []Grant) []Grant {
		narrowed := []Grant{}
		for _, grant := range grants {
			grant.Permissions = kept(grant)
			if len(grant.Permissions) > 0 {
				narrowed = append(narrowed, grant)
			}
		}
		return narrowed
	}
	rows := c.Rows
	c.Rows = nil
	for _, row := range rows {
		row.Gained, row.Lost = narrow(row.Gained), narrow(row.Lost)
		if len(row.Gained)+len(row.Lost) > 0 {
			c.Rows = append(c.Rows, row)
		}
	}
	c.PeopleGained, c.PeopleLost = CountPeople([]Cause{{Rows: c.Rows}})
	return c
}

// within gives nil for a highlight that is about another project.
func (h *Highlight) within(project string) *Highlight {
	if h == nil || !InProject(ScopeOf(h.Object), project) {
		return nil
	}
	return h
}

func (h Hold) concerns(project string) bool {
	return slices.ContainsFunc(h.Scopes, func(scope string) bool { return InProject(scope, project) })
}

// addHold leaves out the reasons and the commands of a hold that reaches into other projects.
func (r *Report) addHold(hold Hold, isNew bool, project string) {
	isOtherProject := func(scope string) bool { return strings.Contains(scope, "/") && !InProject(scope, project) }
	if hold.Danger != "" || slices.ContainsFunc(hold.Scopes, isOtherProject) {
		reason := "it is too large or dangerous as a whole. Only its part in " + project + " is shown, so an administrator decides it"
		hold.Reasons = []string{reason}
		hold.ShownInPart = true
		hold.Danger = ""
		hold.Where = ""
		hold.WriteCounts = ""
	}
	r.Hold = hold.ID
	r.Holds = append(r.Holds, hold)
	if isNew {
		r.Alerts = append(r.Alerts, Alert{Kind: AlertHold, Hold: hold.ID, Text: "hold: " + strings.Join(hold.Reasons, "; ")})
	}
}

func (r *Report) addEnded(hold Hold, whole *Report) {
	r.Ended = append(r.Ended, hold)
	if whole.Decision != nil && whole.Decision.Hold == hold.ID {
		r.Decision = whole.Decision
	} else {
		r.Closed = append(r.Closed, *hold.Decision)
	}
}

// InProject reports whether a scope, named Collection/Project, is the one that
// a setting names in full, by project alone, or by collection.
func InProject(scope, named string) bool {
	collection, project, _ := strings.Cut(scope, "/")
	return strings.EqualFold(scope, named) || strings.EqualFold(project, named) || strings.EqualFold(collection, named)
}
