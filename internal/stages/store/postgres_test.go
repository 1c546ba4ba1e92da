package store

import "testing"

func TestAServerElsewhereIsVerifiedByDefault(t *testing.T) {
	t.Setenv("PGSSLMODE", "")
	for address, want := range map[string]bool{
		"postgres://me@db.example.com/state":                   true,
		"postgres://me@db.example.com/state?connect_timeout=3": true,
		"postgres://me@127.0.0.1,db.example.com/state":         true,
		"postgres://me@db.example.com/state?sslmode=disable":   false,
		"postgres://me@127.0.0.1/state":                        false,
		"postgres:///state?host=/run/postgresql":               false,
	} {
		config, err := parsePostgres(address)
		if err != nil {
			t.Fatal(err)
		}
		verified := config.TLSConfig != nil && !config.TLSConfig.InsecureSkipVerify
		for _, fallback := range config.Fallbacks {
			verified = verified && fallback.TLSConfig != nil
		}
		if verified != want {
			t.Errorf("%s: verified is %v", address, verified)
		}
	}
}
