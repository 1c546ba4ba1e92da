package client

import (
	"context"
	"net/http"
	"sync"

	"github.com/Azure/go-ntlmssp"

	"permsync/internal/base/httpretry"
)

// MostAtOnce is how many requests one server is ever sent at a time.
const MostAtOnce = 16

// callsPerLane is how many calls must pass without strain before one more may run at once.
const callsPerLane = 50

// lanes bound the requests that are under way. Each has connections of its own, since
// NTLM's three messages must go over one. When the server is strained, half are closed.
type lanes struct {
	free chan *httpretry.Caller

	mu sync.Mutex
	// closed are the lanes that are kept out of use, and open how many should not be.
	closed     []*httpretry.Caller
	open, calm int
}

func newLanes(settings Settings) *lanes {
	l := &lanes{free: make(chan *httpretry.Caller, MostAtOnce), open: MostAtOnce}
	pause := &httpretry.Pause{}
	for range MostAtOnce {
		client := *settings.HTTP
		if shared, canClone := client.Transport.(*http.Transport); canClone {
			client.Transport = shared.Clone()
		}
		if settings.User != "" {
			client.Transport = ntlmssp.Negotiator{RoundTripper: client.Transport}
		}
		l.free <- &httpretry.Caller{Client: &client, Pause: pause, OnStrain: l.narrow}
	}
	return l
}

func (l *lanes) take(ctx context.Context) (*httpretry.Caller, error) {
	for {
		select {
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		case lane := <-l.free:
			if !l.closeIfSurplus(lane) {
				return lane, nil
			}
		}
	}
}

func (l *lanes) closeIfSurplus(lane *httpretry.Caller) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	isSurplus := MostAtOnce-len(l.closed) > l.open
	if isSurplus {
		l.closed = append(l.closed, lane)
	}
	return isSurplus
}

func (l *lanes) leave(lane *httpretry.Caller) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.free <- lane
	l.calm++
	if l.calm >= callsPerLane {
		l.open, l.calm = min(l.open+1, MostAtOnce), 0
	}
	if last := len(l.closed) - 1; MostAtOnce-len(l.closed) < l.open {
		l.free <- l.closed[last]
		l.closed = l.closed[:last]
	}
}

func (l *lanes) narrow() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.open, l.calm = max(l.open/2, 1), 0
}
