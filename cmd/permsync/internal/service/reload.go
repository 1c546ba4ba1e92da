package service

import (
	"context"
	"crypto/tls"
	"errors"
	"os"
	"slices"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"permsync/cmd/permsync/internal/config"
	"permsync/cmd/permsync/internal/signin"
	"permsync/internal/base/textfile"
	"permsync/internal/notify"
	"permsync/sync/cycle"
	"permsync/sync/schedule"
)

// pollEvery is how often the files are looked at. Polling also works where a
// file is swapped through a link, as in Kubernetes.
const pollEvery = 500 * time.Millisecond

// settings are all that is built from one config file.
type settings struct {
	config   *config.Config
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
	next = &settings{config: c}
	if next.runner, err = c.Runner(s.store, s.Log); err != nil {
		return nil, err
	}
	if next.notifier, err = c.Notifier(s.Log); err != nil {
		return nil, err
	}
	tokens, err := c.Tokens()
	if err != nil {
		return nil, err
	}
	next.tokens.Store(&tokens)
	if next.signIn, err = c.SignIn(); err != nil {
		return nil, err
	}
	if next.certificate, err = c.Certificate(); err != nil {
		return nil, err
	}
	next.runner.Announce = next.notifier.Announce
	for _, source := range next.runner.Sources {
		next.workers = append(next.workers, schedule.NewWorker(source.Schedule))
	}
	return next, nil
}

func (s *service) reload() {
	old := s.current.Load()
	c, err := config.Load(s.ConfigFile)
	var next *settings
	if err == nil {
		next, err = s.prepare(c)
	}
	if err == nil && (c.State != old.config.State || c.HTTP.Listen != old.config.HTTP.Listen || (next.certificate == nil) != (old.certificate == nil)) {
		err = errors.New("a change of state, of http.listen, or to or from TLS needs a restart")
	}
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
	if before := now.tokens.Swap(&tokens); !slices.Equal(*before, tokens) {
		s.Log.Warn("a token's file has changed, and its old value is revoked", zap.Error(err))
	}
}

// watch notices that a file has changed and has then stayed the same for one
// look, so that it is not read half written.
type watch struct {
	last    os.FileInfo
	changed bool
}

func (w *watch) fired(path string) bool {
	now, _ := os.Stat(path)
	same := now == nil && w.last == nil || textfile.Unchanged(w.last, now)
	fired := same && w.changed
	w.last, w.changed = now, !same
	return fired
}

// watchFiles looks at the config before it is read, so that no edit falls in between.
func (s *service) watchFiles() *watch {
	first, _ := os.Stat(s.ConfigFile)
	return &watch{last: first}
}

func (s *service) reloadOnChange(ctx context.Context, configFile *watch) {
	policyFile := &watch{}
	policyFile.last, _ = os.Stat(s.current.Load().config.Policy)
	for ticker := time.NewTicker(pollEvery); ; {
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
			if now := s.current.Load(); policyFile.fired(now.config.Policy) {
				s.Log.Info("the policy has changed")
				for _, worker := range now.workers {
					worker.Wake()
				}
			}
		}
	}
}
