// Package program lets tests outside cmd/permsync run its commands in process. It
// is apart from doors so that the benchmarks need none of the command line's libraries.
package program

import "permsync/cmd/permsync/internal/cli"

// The ways to run a command.
var (
	Main         = cli.Main
	Run          = cli.Run
	RunWithClock = cli.RunWithClock
)
