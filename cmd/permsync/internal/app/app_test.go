package app_test

import (
	"fmt"
	"reflect"
	"slices"
	"testing"

	"go.uber.org/zap"

	"permsync/cmd/permsync/internal/app"
	"permsync/cmd/permsync/internal/signin"
	"permsync/internal/stages/answer"
	"permsync/internal/words/report"
	"permsync/testenv/expect"
	"permsync/testenv/must"
	"permsync/testenv/site"
)

func opened(t *testing.T, s *site.Site, need app.Need) *app.App {
	a := must.Have(app.Open(t.Context(), app.Options{ConfigFile: s.Path("permsync.yaml"), Log: zap.NewNop(), Now: s.Now}, need))(t)
	t.Cleanup(func() { _ = a.Close() })
	return a
}

// Each method that takes a request is called by reflection, so that a new one cannot forget to ask who is asking.
func TestEveryMethodRefusesAStrangerAndOnlyAnApproverActs(t *testing.T) {
	s := site.New(t, site.Source)
	s.Resync(0)
	a := reflect.ValueOf(opened(t, s, app.ExistingState))
	forApprovers := []string{"Backup", "Decide", "Drop", "LintFile", "MoveState", "Plan", "Resync"}
	called := 0
	for method := range a.Type().Methods() {
		if method.Type.NumIn() < 3 || method.Type.In(2) != reflect.TypeFor[app.Request]() {
			continue
		}
		called++
		for role, isRefused := range map[signin.Role]bool{"": true, signin.Reader: slices.Contains(forApprovers, method.Name)} {
			arguments := []reflect.Value{a, reflect.ValueOf(t.Context()), reflect.ValueOf(app.Request{By: app.Asker{Role: role}})}
			for i := len(arguments); i < method.Type.NumIn(); i++ {
				arguments = append(arguments, reflect.Zero(method.Type.In(i)))
			}
			results := method.Func.Call(arguments)
			err, _ := results[len(results)-1].Interface().(error)
			expect.Equal(t, fmt.Sprintf("%s is forbidden to the role %q (%v)", method.Name, role, err), app.FaultOf(err) == app.Forbidden, isRefused)
		}
	}
	if called < 30 {
		t.Errorf("only %d methods were found", called)
	}
}

func TestTheFaultOfEachBadRequest(t *testing.T) {
	s := site.New(t, site.Source)
	ctx, now := t.Context(), app.Request{By: app.Asker{Role: signin.Approver}}
	at := func(moment string) app.Request { return app.Request{By: now.By, At: moment} }
	a := opened(t, s, app.NewState)
	errOf := func(_ *answer.Access, err error) error { return err }
	errOfRun := func(_ *report.Report, err error) error { return err }
	expect.Equal(t, "before the first run", app.FaultOf(errOf(a.Access(ctx, now, "root", answer.Window{}))), app.NoBaseline)

	must.Have(a.Resync(ctx, now, app.Resync{}))(t)
	for name, c := range map[string]struct {
		err  error
		want app.Fault
	}{
		"an unknown name":    {errOf(a.Access(ctx, now, "nobody", answer.Window{})), app.NotFound},
		"no time":            {errOf(a.Access(ctx, at("soon"), "root", answer.Window{})), app.BadRequest},
		"before the history": {errOf(a.Access(ctx, at("2001-01-01"), "root", answer.Window{})), app.NotFound},
		"a run in the past":  {errOfRun(a.Resync(ctx, at("2001-01-01"), app.Resync{})), app.BadRequest},
		"an empty list":      {errOfRun(a.Resync(ctx, now, app.Resync{Sources: []string{}})), app.BadRequest},
		"an unknown source":  {errOfRun(a.Resync(ctx, now, app.Resync{Sources: []string{"hq"}})), app.NotFound},
		"an unknown verdict": {errOfRun(a.Decide(ctx, now, app.Decision{Hold: 1, Verdict: "maybe"})), app.BadRequest},
		"two codes": {errOfRun(a.Decide(ctx, now, app.Decision{Hold: 1, Verdict: report.Approved, Codes: []string{"a", "b"}})),
			app.BadRequest},
		"an unknown hold":      {errOfRun(a.Decide(ctx, now, app.Decision{Hold: 1, Verdict: report.Approved})), app.NotFound},
		"a what-if of nothing": {errOfRun(a.WhatIf(ctx, now, nil)), app.BadRequest},
	} {
		expect.Equal(t, fmt.Sprint(name, ": ", c.err), app.FaultOf(c.err), c.want)
	}
}
