package service

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"slices"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"permsync/cmd/permsync/internal/app"
	"permsync/cmd/permsync/internal/config"
	"permsync/cmd/permsync/internal/signin"
	"permsync/internal/stages/notify"
	"permsync/sync/cycle"
	"permsync/sync/schedule"
)

// pollEvery is how often the files are looked at. Polling also works where a
// file is swapped through a link, as in Kubernetes.
const pollEvery = 500 * time.Millisecond

// settings are all that is built from one config file.
type settings struct {
	config   *config.Config
	app      *app.App
	runner   *cycle.Runner
	notifier *notify.Notifier
	// tokens follow their files, whatever becomes of the config file.
	tokens      atomic.Pointer[signin.Tokens]
	signIn      *signin.OIDC
	certificate *tls.Certificate
	workers     []*schedule.Worker
}

// prepare does all that can fail, before anything live is touched.
func (s *service) prepare(c *config.Config) (next *settings, err error) {
	options := app.Options{Log: s.Log, Now: s.Now, Finished: s.metrics.observe, ConfigError: s.whyNotReloaded}
	next = &settings{config: c, app: app.New(c, s.store, options)}
	next.runner, err = next.app.Runner()
	if err != nil {
		return nil, err
	}
	next.notifier, err = next.app.Notifier()
	if err != nil {
		return nil, err
	}
	tokens, err := c.Tokens()
	if err != nil {
		return nil, err
	}
	next.tokens.Store(&tokens)
	next.signIn, err = c.SignIn()
	if err != nil {
		return nil, err
	}
	next.certificate, err = c.Certificate()
	if err != nil {
		return nil, err
	}
	for _, source := range next.runner.Sources {
		next.workers = append(next.workers, schedule.NewWorker(source.Schedule))
	}
	return next, nil
}

// loadNext prepares the config file as it is now, unless it changes what a running service cannot.
func (s *service) loadNext() (*settings, error) {
	old := s.current.Load()
	c, err := config.Load(s.ConfigFile)
	if err != nil {
		return nil, err
	}
	next, err := s.prepare(c)
	if err != nil {
		return nil, err
	}
	switchesTLS := (next.certificate == nil) != (old.certificate == nil)
	if c.State != old.config.State || c.HTTP.Listen != old.config.HTTP.Listen || switchesTLS {
		return nil, errors.New("a change of state, of http.listen, or to or from TLS needs a restart")
	}
	return next, nil
}

// whyNotReloaded gives "" unless the last reload was refused.
func (s *service) whyNotReloaded() string { return *cmp.Or(s.configError.Load(), new(string)) }

func (s *service) reload() {
	next, err := s.loadNext()
	if err != nil {
		s.configError.Store(new(err.Error()))
		s.Log.Error("the config was not reloaded; the previous one stays in force", zap.Error(err))
		return
	}
	s.current.Store(next)
	s.configError.Store(nil)
	nudge(s.reloaded)
	s.Log.Info("config reloaded")
}

// rereadTokens revokes a token, and its sign-ins, once its file is replaced or gone.
func (s *service) rereadTokens() {
	now := s.current.Load()
	tokens, err := now.config.Tokens()
	before := now.tokens.Swap(&tokens)
	if !slices.Equal(*before, tokens) {
		s.Log.Warn("a token's file has changed, and its old value is revoked", zap.Error(err))
	}
}

func (s *service) reloadOnChange(ctx context.Context, configFile *watch) {
	policyFile := newWatch(s.current.Load().config.Policy)
	ticker := time.NewTicker(pollEvery)
	for {
		select {
		case <-ctx.Done():
			return
		case <-s.Reload:
			s.reload()
		case <-ticker.C:
			s.rereadTokens()
			if configFile.fired(s.ConfigFile) {
				s.reload()
			}
			// Each run reads the policy. The sources are read first, since it may name what is new in them.
			now := s.current.Load()
			if policyFile.fired(now.config.Policy) {
				s.Log.Info("the policy has changed")
				for _, worker := range now.workers {
					worker.Wake()
				}
			}
		}
	}
}
