// Package doors lets tests outside cmd/permsync reach the config and the
// service. Like the other testenv, it is not a stable API.
package doors

import (
	"permsync/cmd/permsync/internal/config"
	"permsync/cmd/permsync/internal/service"
)

type (
	// Config is a loaded config file.
	Config = config.Config
	// Source is one of its sources.
	Source = config.Source
	// ServiceOptions are those of Serve.
	ServiceOptions = service.Options
)

// The ways in.
var (
	Serve      = service.Serve
	LoadConfig = config.Load
)
