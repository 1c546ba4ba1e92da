package loopback_test

import (
	"testing"

	"permsync/internal/base/loopback"
	"permsync/testenv/expect"
)

func TestOnlyThisMachineIsLoopback(t *testing.T) {
	for host, want := range map[string]bool{
		"localhost": true, "127.0.0.1": true, "127.9.9.9": true, "::1": true,
		"localhost.example.com": false, "127.0.0.1.example.com": false, "192.0.2.1": false, "": false,
	} {
		expect.Equal(t, host, loopback.Is(host), want)
	}
}
