// Permsync maps directory groups into Azure DevOps security groups, and reports
// who gained or lost which permission because of which change.
package main

import (
	"os"
	_ "time/tzdata" // schedules name time zones, which Windows and small images lack

	"permsync/cmd/permsync/internal/cli"
)

func main() { os.Exit(cli.Main()) }
