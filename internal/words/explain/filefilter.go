package explain

import (
	"regexp"
	"slices"
	"strings"
)

// fileFilter says which files a branch policy is for. The last pattern that fits a file decides.
type fileFilter []filePattern

type filePattern struct {
	glob      string
	fits      *regexp.Regexp
	leavesOut bool
}

// anyText stands, in a made-up path, for what a wildcard matches and no pattern names.
const anyText = "\x01"

var (
	wildcardsToRegexp = strings.NewReplacer(`\*`, ".*", `\?`, ".")
	wildcardsToText   = strings.NewReplacer("*", anyText, "?", anyText)
)

// parseFileFilter takes texts that may each hold several patterns, with semicolons between.
func parseFileFilter(texts ...string) (filter fileFilter) {
	for pattern := range strings.FieldsFuncSeq(strings.Join(texts, ";"), func(r rune) bool { return r == ';' }) {
		glob, leavesOut := strings.CutPrefix(strings.ToLower(strings.TrimSpace(pattern)), "!")
		fits, err := regexp.Compile("^" + wildcardsToRegexp.Replace(regexp.QuoteMeta(glob)) + "$")
		if err == nil {
			filter = append(filter, filePattern{glob, fits, leavesOut})
		}
	}
	return filter
}

func (f fileFilter) covers(path string) bool {
	for _, pattern := range slices.Backward(f) {
		if pattern.fits.MatchString(path) {
			return !pattern.leavesOut
		}
	}
	return !slices.ContainsFunc(f, func(p filePattern) bool { return !p.leavesOut })
}

// coversFewerFiles tries both filters on a path for each pattern, and for each pair of them.
func coversFewerFiles(was, is fileFilter) bool {
	patterns := slices.Concat(was, is)
	paths := []string{"/" + anyText}
	for _, outer := range patterns {
		paths = append(paths, outer.glob)
		star := strings.LastIndexByte(outer.glob, '*')
		for _, inner := range patterns {
			if star >= 0 {
				paths = append(paths, outer.glob[:star]+inner.glob+outer.glob[star+1:])
			}
		}
	}
	return slices.ContainsFunc(paths, func(glob string) bool {
		path := wildcardsToText.Replace(glob)
		if !strings.HasPrefix(path, "/") {
			path = "/" + path
		}
		return was.covers(path) && !is.covers(path)
	})
}
