package cli

import (
	"context"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"
	"time"

	"permsync/internal/base/wait"
)

const heapGrowthPercent = 50

// Main runs the program and gives its exit code.
func Main() int {
	// The state is most of the heap and lives long, so Go's default would nearly double the memory.
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(heapGrowthPercent)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	// After the first signal, a second ends the program at once.
	context.AfterFunc(ctx, stop)
	cl := &commandLine{stdout: os.Stdout, stderr: os.Stderr, now: time.Now}
	return cl.runUntilStopped(ctx, os.Args[1:])
}

// runUntilStopped does not wait for a command that computes, or is blocked, after the context has ended.
func (cl *commandLine) runUntilStopped(ctx context.Context, args []string) int {
	if code, hasEnded := wait.UntilStopped(ctx, func() int { return cl.run(ctx, args) }); hasEnded {
		return code
	}
	if cl.serving.Load() {
		return 0
	}
	message := "permsync: interrupted; the output is incomplete, and nothing was changed\n"
	if cl.storing.Load() {
		message = "permsync: interrupted. A run is stored whole or not at all; `permsync history` shows whether this one was\n"
	}
	writeUnlessBlocked(cl.stderr, message)
	return int(exitError)
}

// writeUnlessBlocked gives up on a pipe that nobody reads.
func writeUnlessBlocked(out io.Writer, text string) {
	written := make(chan struct{})
	go func() {
		defer close(written)
		_, _ = io.WriteString(out, text) // there is nowhere else to say it
	}()
	select {
	case <-written:
	case <-time.After(wait.StopLimit / 10):
	}
}
