package yamlfile_test

import (
	"strings"
	"testing"

	"permsync/internal/base/yamlfile"
)

func TestANoBreakSpaceIsNamed(t *testing.T) {
	var into struct{}
	err := yamlfile.Decode("f.yaml", []byte("# pasted\nstate:\u00a0a.db\npolicy: p.yaml\n"), &into)
	if err == nil || !strings.HasPrefix(err.Error(), "f.yaml:2: this line has a no-break space") {
		t.Fatalf("error = %v", err)
	}
}
