package config

import (
	"testing"

	"permsync/testenv/expect"
)

func TestWhichSourcesAreReadWhole(t *testing.T) {
	for name, c := range map[string]struct {
		source Source
		want   bool
	}{
		"a domain":             {Source{Type: "ad"}, true},
		"a domain by its root": {Source{Type: "ad", BaseDN: "dc=corp,dc=example"}, true},
		"a tenant":             {Source{Type: "entra"}, true},
		"some OUs":             {Source{Type: "ad", OUs: []string{"OU=Staff"}}, false},
		"a base below a root":  {Source{Type: "ad", BaseDN: "OU=Staff,DC=corp,DC=example"}, false},
		"an export":            {Source{Type: "file"}, false},
	} {
		expect.Equal(t, name, c.source.readsAll(), c.want)
	}
}
