//go:build !windows

package winservice

import (
	"context"
	"errors"

	"permsync/cmd/permsync/internal/service"
)

var errNotWindows = errors.New("this command is for Windows; on Linux, install the .deb or the unit configs/permsync.service")

// Managed reports whether the service manager started this process.
func Managed() bool { return false }

// Serve needs Windows.
func Serve(context.Context, service.Options) error { return errNotWindows }

// Install needs Windows.
func Install([]string) error { return errNotWindows }

// Uninstall needs Windows.
func Uninstall() error { return errNotWindows }
