// Package service is `permsync serve`: a worker for each source, the outbox,
// reloading, and the HTTP server.
package service

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"permsync/cmd/permsync/internal/api"
	"permsync/cmd/permsync/internal/config"
	"permsync/cmd/permsync/internal/console"
	"permsync/internal/base/loopback"
	"permsync/internal/base/wait"
	"permsync/internal/stages/store"
)

// Options say how to serve.
type Options struct {
	ConfigFile string
	Log        *zap.Logger
	// Now is the clock, by default the machine's. The schedules keep to the machine's in any case.
	Now func() time.Time
	// Reload asks for a reload, as SIGHUP does.
	Reload <-chan struct{}
	// Listening, if set, is told the service's address.
	Listening func(url string)
	// TokenInLink lets a link sign in, for the demo.
	TokenInLink bool
}

type service struct {
	Options
	store   *store.Store
	metrics *metrics
	current atomic.Pointer[settings]
	// configError is why the last reload was refused, if it was.
	configError atomic.Pointer[string]
	leading     atomic.Bool
	// reloaded tells the workers of new settings.
	reloaded chan struct{}
}

func nudge(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// Serve runs until the context ends, and then waits for its work to stop.
func Serve(ctx context.Context, options Options) error {
	s := &service{Options: options, reloaded: make(chan struct{}, 1)}
	if s.Now == nil {
		s.Now = time.Now
	}
	s.metrics = newMetrics(s)
	// The config is looked at before it is read, so that no edit falls in between.
	watched := newWatch(s.ConfigFile)
	c, err := config.Load(s.ConfigFile)
	if err != nil {
		return err
	}
	s.store, err = store.Open(ctx, c.State, store.Create)
	if err != nil {
		return err
	}
	first, err := s.prepare(c)
	if err != nil {
		return errors.Join(err, s.store.Close())
	}
	s.current.Store(first)
	listener, err := s.listen(ctx, first)
	if err != nil {
		return errors.Join(err, s.store.Close())
	}
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	web := s.webServer(ctx)
	var running sync.WaitGroup
	running.Go(func() { stop(web.Serve(listener)) })
	running.Go(func() { s.lead(ctx) })
	running.Go(func() { s.reloadOnChange(ctx, watched) })
	<-ctx.Done()
	s.Log.Info("stopping")
	stopServing(web)
	running.Wait()
	_ = s.store.Close() // Nothing is left to write.
	if cause := context.Cause(ctx); errors.As(cause, new(*net.OpError)) {
		return cause
	}
	return nil
}

func (s *service) webServer(ctx context.Context) *http.Server {
	pages := console.New(s, console.Options{Log: s.Log, TokenInLink: s.TokenInLink})
	return &http.Server{
		Handler:           api.New(s, s.metrics.handler(), pages, s.Log),
		BaseContext:       func(net.Listener) context.Context { return ctx },
		ReadHeaderTimeout: 10 * time.Second,
		ReadTimeout:       time.Minute,
		IdleTimeout:       2 * time.Minute,
		MaxHeaderBytes:    64 << 10,
		ErrorLog:          zap.NewStdLog(s.Log),
	}
}

// certificate is asked at each handshake, so that a reload can renew it.
func (s *service) certificate(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	return s.current.Load().certificate, nil
}

func (s *service) listen(ctx context.Context, first *settings) (net.Listener, error) {
	address := first.config.HTTP.Listen
	listener, err := (&net.ListenConfig{}).Listen(ctx, "tcp", address)
	if err != nil {
		return nil, fmt.Errorf("%w; stop what is using that address, or change http.listen", err)
	}
	scheme := "http"
	host, _, _ := net.SplitHostPort(address)
	if first.certificate != nil {
		scheme = "https"
		listener = tls.NewListener(listener, &tls.Config{MinVersion: tls.VersionTLS12, GetCertificate: s.certificate})
	} else if !loopback.Is(host) {
		s.Log.Warn("tokens will cross the network in the clear; set http.tls_cert_file, or put a proxy with TLS in front")
	}
	url := scheme + "://" + listener.Addr().String()
	s.Log.Info("listening", zap.String("url", url), zap.String("state", s.store.Name()))
	if s.Listening != nil {
		s.Listening(url)
	}
	return listener, nil
}

// stopServing gives the requests that are under way a moment to end.
func stopServing(web *http.Server) {
	ctx, cancel := context.WithTimeout(context.Background(), wait.StopLimit/2)
	defer cancel()
	if err := web.Shutdown(ctx); err != nil {
		_ = web.Close() // It is being given up.
	}
}
