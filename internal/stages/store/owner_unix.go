//go:build unix

package store

import (
	"os"
	"syscall"
)

// shareOwner gives a file that root has made to the owner of the state, so that
// a command run with sudo does not lock the service out.
func shareOwner(path, state string) {
	info, err := os.Stat(state)
	if err != nil || os.Geteuid() != 0 {
		return
	}
	if owner, known := info.Sys().(*syscall.Stat_t); known {
		_ = os.Lchown(path, int(owner.Uid), int(owner.Gid)) // if this fails, the service says which file it cannot open
	}
}
