package cli

import (
	"context"
	"strings"
	"testing"
)

// blockedPipe takes no output, like a pipe that nobody reads.
type blockedPipe struct {
	reached func()
	release <-chan struct{}
}

func (p blockedPipe) Write(text []byte) (int, error) {
	p.reached()
	<-p.release
	return len(text), nil
}

func TestASignalEndsACommandThatDoesNotLookAtIt(t *testing.T) {
	ctx, signal := context.WithCancel(t.Context())
	defer signal()
	var stderr strings.Builder
	a := &commandLine{stdout: blockedPipe{signal, t.Context().Done()}, stderr: &stderr}
	if code := a.runUntilStopped(ctx, []string{"version"}); code != 1 || !strings.Contains(stderr.String(), "interrupted") {
		t.Fatalf("exit code %d: %s", code, &stderr)
	}
}
