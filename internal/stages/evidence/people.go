package evidence

import (
	"cmp"
	"context"
	"iter"
	"slices"
	"strconv"
	"strings"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/words/explain"
	"permsync/internal/words/report"
)

const nameWidth, pathWidth = 36, 90

func (e *Evidence) administrators() table {
	var groups []*model.Group
	for _, scope := range e.view.AllScopes() {
		if group := e.view.In(scope.Key).Groups[scope.Administrators]; group != nil && e.focus.IsAtOrAbove(scope.Name) {
			groups = append(groups, group)
		}
	}
	return e.peopleIn(groups, "administrators", "The active accounts that administer the server, a collection or a project.")
}

func (e *Evidence) members() table {
	var groups []*model.Group
	for _, w := range e.view.Each() {
		isElsewhere := func(group *model.Group) bool {
			return e.view.In(group.Scope) != w || !e.focus.Covers(w.Scopes[group.Scope].Name)
		}
		groups = append(groups, slices.DeleteFunc(w.AllGroups(), isElsewhere)...)
	}
	return e.peopleIn(groups, "members", "The active accounts in each security group, through every nesting.")
}

func (e *Evidence) peopleIn(groups []*model.Group, name, about string) table {
	t := table{name: name, about: about, columns: []column{
		text("scope", 20), text("group", 50), text("person", nameWidth), text("display_name", 24), text("kind", 10), text("through", pathWidth),
	}}
	for _, group := range groups {
		w := e.view.In(group.Scope)
		t.rows += w.Model.CountIn(w.GroupIdentity(group.Key), w.Model.Active())
	}
	t.each = func(_ context.Context, add addRow) error {
		for _, group := range groups {
			w := e.view.In(group.Scope)
			id, scope := w.GroupIdentity(group.Key), cmp.Or(w.Scopes[group.Scope].Name, "server")
			for _, member := range w.ByName(w.ActiveMembers(id)) {
				person := explain.Person(w, member)
				if person.Guest {
					person.Kind = "guest"
				}
				through := strings.Join(w.NamesAlong(w.Model.Path(member, id)[1:]), " > ")
				if err := add(scope, group.FullName, person.Name, person.DisplayName, person.Kind, through); err != nil {
					return err
				}
			}
		}
		return nil
	}
	return t
}

// holdings yields every chosen permission on each object at which the holders of any may differ from its parent's.
func (e *Evidence) holdings() iter.Seq2[*model.World, model.Holding] {
	chosen := func(o *model.Object) evaluator.Permissions { return e.chosen[o.Kind.Name] }
	return func(yield func(*model.World, model.Holding) bool) {
		for _, w := range e.view.Each() {
			isLeftOut := func(o *model.Object) bool {
				return w.MayDiffer(o)&chosen(o) == 0 || !e.focus.Covers(w.Scopes[o.Scope].Name)
			}
			for h := range w.Holdings(slices.DeleteFunc(e.view.ObjectsIn(w), isLeftOut), chosen) {
				if !yield(w, h) {
					return
				}
			}
		}
	}
}

// access gives the holders, and their counts, which also show where there are none.
func (e *Evidence) access() (access, objects table) {
	var counts [][]string
	rows := 0
	for _, h := range e.holdings() {
		rows += h.Holders.Len()
		counts = append(counts, []string{h.Object.Name, h.Permission.Name, h.Permission.Short(), strconv.Itoa(h.Holders.Len())})
	}
	access = table{
		name: "access", about: "Who holds each permission that is covered, on each object that the sheet objects lists.",
		columns: []column{text("person", nameWidth), text("object", 50), text("permission", 30), text("through", pathWidth)},
		rows:    rows, each: e.eachAccess,
	}
	objects = listed("objects", "How many hold each permission. An object that is not listed is like the nearest one above it that is.",
		[]column{text("object", 50), text("permission", 30), text("display_name", 50), number("people")}, counts)
	return access, objects
}

func (e *Evidence) eachAccess(_ context.Context, add addRow) error {
	for w, h := range e.holdings() {
		for _, who := range w.ByName(h.Holders) {
			entry := w.Model.Explain(who, h.Permission.Bit, w.ObjectID(h.Object)).Winner
			groups := w.NamesAlong(entry.Path[1:])
			through := strings.Join(append(groups, "Allow on "+w.ObjectAt(entry.Object).Name), " > ")
			if err := add(w.Name(who), h.Object.Name, h.Permission.Name, through); err != nil {
				return err
			}
		}
	}
	return nil
}

// listed makes a table of rows that are few enough to keep.
func listed(name, about string, columns []column, rows [][]string) table {
	return table{name, about, columns, len(rows), func(_ context.Context, add addRow) error {
		for _, row := range rows {
			if err := add(row...); err != nil {
				return err
			}
		}
		return nil
	}}
}

func (e *Evidence) findings() table {
	var rows [][]string
	for _, f := range slices.Concat(e.audit.Findings, e.audit.Waived) {
		waiver := ""
		if f.Waiver != nil {
			waiver = f.Waiver.String()
		}
		people := f.Names(len(f.People))
		rows = append(rows, []string{string(f.Severity), f.Check, f.Scope, f.Message, people, f.Through(), f.Advice, waiver})
	}
	for _, breach := range e.view.Breaches() {
		if scope := report.ScopeOf(breach.Rule.Object); e.focus.IsAtOrAbove(scope) {
			message, people := explain.Reason(breach), strings.Join(breach.Who, ", ")
			rows = append(rows, []string{string(report.High), explain.BrokenExpectation, scope, message, people, "", explain.ExpectationAdvice, ""})
		}
	}
	for _, outcome := range e.audit.Unchecked() {
		rows = append(rows, []string{"not checked", outcome.Check, "", outcome.Reason, "", "", "", ""})
	}
	return listed("findings", "What the audit found, the expectations that are untrue, and what could not be checked.", []column{
		text("severity", 12), text("check", 26), text("scope", 20), text("message", pathWidth), text("people", 50),
		text("through", 60), text("advice", 60), text("waiver", 40),
	}, rows)
}
