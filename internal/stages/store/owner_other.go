//go:build !unix

package store

// shareOwner has nothing to do where a new file inherits its folder's rights.
func shareOwner(_, _ string) {}
