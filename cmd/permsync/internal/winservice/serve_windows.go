package winservice

import (
	"context"
	"errors"
	"fmt"

	"go.uber.org/zap"
	"golang.org/x/sys/windows/svc"
	"golang.org/x/sys/windows/svc/eventlog"

	"permsync/cmd/permsync/internal/service"
	"permsync/internal/base/wait"
)

// waitHint is how many milliseconds the manager is asked to allow for a start or a stop.
const waitHint = 30_000

// Managed reports whether the service manager started this process.
func Managed() bool {
	managed, err := svc.IsWindowsService()
	return err == nil && managed
}

// Serve runs the service until the manager stops it. A service has no stderr,
// so its log goes to the event log.
func Serve(ctx context.Context, options service.Options) error {
	events, err := eventlog.Open(Name)
	if err != nil {
		return fmt.Errorf("cannot open the event log: %w", err)
	}
	options.Log = eventLogger(events, options.Log.Level())
	h := &handler{ctx: ctx, options: options}
	err = svc.Run(Name, h)
	return errors.Join(err, h.failure, events.Close())
}

type handler struct {
	ctx     context.Context
	options service.Options
	failure error
}

// Execute turns the manager's controls into stops and reloads.
func (h *handler) Execute(_ []string, requests <-chan svc.ChangeRequest, status chan<- svc.Status) (ownCode bool, code uint32) {
	status <- svc.Status{State: svc.StartPending, WaitHint: waitHint}
	ctx, stop := context.WithCancel(h.ctx)
	defer stop()
	reload := make(chan struct{}, 1)
	listening := make(chan struct{}, 1)
	done := make(chan error, 1)
	h.options.Reload = reload
	h.options.Listening = func(string) { listening <- struct{}{} }
	go func() {
		failure, _ := wait.UntilStopped(ctx, func() error { return service.Serve(ctx, h.options) })
		done <- failure
	}()
	for {
		select {
		case <-listening:
			status <- svc.Status{State: svc.Running, Accepts: svc.AcceptStop | svc.AcceptShutdown | svc.AcceptParamChange}
		case h.failure = <-done:
			if h.failure == nil {
				return false, 0
			}
			h.options.Log.Error("the service failed", zap.Error(h.failure))
			return true, 1
		case request := <-requests:
			switch request.Cmd {
			case svc.Interrogate:
				status <- request.CurrentStatus
			case svc.Stop, svc.Shutdown:
				status <- svc.Status{State: svc.StopPending, WaitHint: waitHint}
				stop()
			case svc.ParamChange:
				select {
				case reload <- struct{}{}:
				default: // one is waiting already
				}
			default: // the manager sends only the controls that were accepted above
			}
		}
	}
}
