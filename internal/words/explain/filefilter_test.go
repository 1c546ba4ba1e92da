package explain

import "testing"

func TestAFilterIsNarrowerOnlyIfSomeFileEscapesIt(t *testing.T) {
	for _, c := range []struct {
		was, is  string
		narrower bool
	}{
		{"", "", false},
		{"", "/src/*", true},
		{"/src/*", "", false},
		{"", "/*", false},
		{"", "*", false},
		{"/src/a/*", "/src/*", false},
		{"/src/*", "/src/a/*", true},
		{"/src/*", "/SRC/*;/docs/*", false},
		{"/src/*", "/src/*;!*.md", true},
		{"/src/*", "/src/*;!/docs/*", false},
		{"/src/*;!*.md", "/src/*", false},
		{"/*;!/docs/*;/docs/api/*", "/*;/docs/api/*;!/docs/*", true},
		{"/a/*;/b/*", "/b/*;/a/*", false},
	} {
		if got := coversFewerFiles(parseFileFilter(c.was), parseFileFilter(c.is)); got != c.narrower {
			t.Errorf("from %q to %q: narrower is %t", c.was, c.is, got)
		}
	}
}
