package service

import (
	"context"
	"strings"
	"time"

	"permsync/cmd/permsync/internal/signin"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/stages/audit"
	"permsync/internal/stages/history"
	"permsync/internal/stages/store"
	"permsync/internal/words/report"
	"permsync/sync/cycle"
)

// These methods make the service the backend of the API and of the console.

func (s *service) Store() *store.Store { return s.store }

func (s *service) Tokens() signin.Tokens { return *s.current.Load().tokens.Load() }

func (s *service) Prices() audit.Prices { return s.current.Load().config.Prices() }

func (s *service) SignIn() *signin.OIDC { return s.current.Load().signIn }

func (s *service) Secure() bool {
	return strings.HasPrefix(s.current.Load().config.HTTP.PublicURL, "https:")
}

func (s *service) WhatIf(w *model.World, changes []state.Change) (*report.Report, error) {
	return s.current.Load().runner.WhatIf(w, changes)
}

func (s *service) Status(ctx context.Context) (*history.Status, error) {
	return store.View(ctx, s.store, func(tx *store.Tx) (*history.Status, error) {
		status := history.StatusOf(tx, s.current.Load().config.SourceNames())
		if problem := s.configError.Load(); problem != nil {
			status.ConfigError = *problem
		}
		return status, nil
	})
}

func (s *service) Run(ctx context.Context, options cycle.Options) (*report.Report, error) {
	return s.record(func() (*report.Report, error) { return s.current.Load().runner.Run(ctx, options) })
}

func (s *service) Decide(ctx context.Context, decision report.Decision) (*report.Report, error) {
	return s.record(func() (*report.Report, error) { return s.current.Load().runner.Decide(ctx, decision) })
}

func (s *service) record(run func() (*report.Report, error)) (*report.Report, error) {
	began := time.Now()
	r, err := run()
	if err == nil {
		s.metrics.observe(r, time.Since(began))
	}
	return r, err
}
