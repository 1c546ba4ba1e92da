// Package app has one method for each thing that a person can ask of permsync, or have it do.
// Each takes a [Request], checks it, picks the view, and gives the answer with all its caveats.
// The command line, the API and the console parse a request and render its answer, and do nothing else.
package app

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"permsync/cmd/permsync/internal/config"
	"permsync/internal/stages/audit"
	"permsync/internal/stages/notify"
	"permsync/internal/stages/store"
	"permsync/internal/words/report"
	"permsync/sync/cycle"
)

// Options say which installation to open, and with which clock.
type Options struct {
	ConfigFile string
	// Policy, if set, is a proposed policy file, which takes the place of the config's.
	Policy string
	Log    *zap.Logger
	Now    func() time.Time
	// Progress, if set, is told of each source's reading, and of its end with a negative count.
	Progress func(source string, objects int)
	// Finished, if set, is told of each run and decision that has been stored.
	Finished func(r *report.Report, took time.Duration)
	// ConfigError, if set, says why a service keeps its previous config.
	ConfigError func() string
}

// App is one config with its state. It is safe for concurrent use.
type App struct {
	Options
	Config *config.Config
	// Runner and Notifier are built when first needed, since a question needs neither, nor the secrets that they read.
	Runner   func() (*cycle.Runner, error)
	Notifier func() (*notify.Notifier, error)

	// store is nil if the need is [AnyState], and there is none.
	store *store.Store
	need  Need
	audit remembered[auditKey, *audit.Result]
	lint  remembered[worldsKey, []LintFinding]
}

// Need is what a caller needs of the state.
type Need int

// The needs.
const (
	// ExistingState fails where no run has made one.
	ExistingState Need = iota
	// NewState makes a state if there is none.
	NewState
	// AnyState is for commands that write nothing. Without a state, they read the directories.
	AnyState
)

// Open loads the config, and opens its state.
func Open(ctx context.Context, options Options, need Need) (*App, error) {
	c, err := config.Load(options.ConfigFile)
	if err != nil {
		return nil, err
	}
	mode := store.Existing
	if need == NewState {
		mode = store.Create
	}
	s, err := store.Open(ctx, c.State, mode)
	if err != nil && (need != AnyState || !errors.Is(err, store.ErrNoState)) {
		return nil, err
	}
	a := New(c, s, options)
	a.need = need
	return a, nil
}

// New is Open for a config and a state that the caller has.
func New(c *config.Config, s *store.Store, options Options) *App {
	c.Policy = cmp.Or(options.Policy, c.Policy)
	a := &App{Options: options, Config: c, store: s}
	a.Notifier = sync.OnceValues(func() (*notify.Notifier, error) { return c.Notifier(a.Log) })
	a.Runner = sync.OnceValues(a.newRunner)
	return a
}

func (a *App) newRunner() (*cycle.Runner, error) {
	runner, err := a.Config.Runner(a.store, a.Log)
	if err != nil {
		return nil, err
	}
	runner.Now = a.Now
	if a.need == AnyState {
		return runner, nil // It stores nothing, and so announces nothing.
	}
	notifier, err := a.Notifier()
	if err != nil {
		return nil, err
	}
	runner.Announce = notifier.Announce
	return runner, nil
}

// Close releases the state.
func (a *App) Close() error {
	if a.store == nil {
		return nil
	}
	return a.store.Close()
}

// remembered keeps the last result of a costly question.
type remembered[K comparable, V any] struct {
	last atomic.Pointer[keyed[K, V]]
}

type keyed[K comparable, V any] struct {
	key   K
	value V
}

func (r *remembered[K, V]) get(key K, work func() V) V {
	if last := r.last.Load(); last != nil && last.key == key {
		return last.value
	}
	value := work()
	r.last.Store(&keyed[K, V]{key, value})
	return value
}
