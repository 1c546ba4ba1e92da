// Package loopback tells this machine from others, since only what is sent to another needs TLS.
package loopback

import "net"

// Is reports whether a host is this machine.
func Is(host string) bool { return host == "localhost" || net.ParseIP(host).IsLoopback() }
