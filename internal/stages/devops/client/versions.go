package client

import (
	"cmp"
	"encoding/json"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// knownVersions are the API versions of each release, back to TFS 2015.
var knownVersions = []string{"7.1", "7.0", "6.0", "5.1", "5.0", "4.1", "4.0", "3.2", "3.1", "3.0", "2.3", "2.0"}

// anyPreview asks for the newest preview that the server has of a resource.
const anyPreview = "-preview"

// version is the value of api-version.
type version struct{ number, preview string }

func (v version) String() string { return v.number + v.preview }

// versions learns, from a server's refusals, which version it has of each resource.
type versions struct {
	mu sync.Mutex
	// newest is the server's own, which its first answer settles. A resource can lag behind it.
	newest    string
	isSettled bool
	lagging   map[string]string
	inPreview map[string]bool
}

func newVersions(configured string) *versions {
	number, _, _ := strings.Cut(configured, "-")
	return &versions{newest: cmp.Or(number, knownVersions[0]), lagging: map[string]string{}, inPreview: map[string]bool{}}
}

func (call Call) resource() string { return cmp.Or(call.Resource, call.Path) }

func (v *versions) of(call Call) version {
	v.mu.Lock()
	defer v.mu.Unlock()
	// The number after -preview is only known for the newest version.
	number := cmp.Or(v.lagging[call.resource()], v.newest)
	if v.inPreview[call.resource()] || call.Preview != "" && number != knownVersions[0] {
		return version{number, anyPreview}
	}
	return version{number, call.Preview}
}

// accepted notes a version that has been answered.
func (v *versions) accepted(tried version) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if !v.isSettled {
		v.newest, v.isSettled = tried.number, true
	}
}

// learn reports whether a refusal was of the version, and another is worth trying.
func (v *versions) learn(call Call, tried version, body []byte) bool {
	var refusal struct{ TypeKey, Message string }
	_ = json.Unmarshal(body, &refusal) // anything else is no refusal of a version
	v.mu.Lock()
	defer v.mu.Unlock()
	switch {
	case strings.Contains(refusal.TypeKey, "VersionOutOfRange"):
		older := olderThan(tried.number, refusal.Message)
		v.lagging[call.resource()] = older
		return older != ""
	case strings.Contains(refusal.TypeKey, "PreviewVersion"), strings.Contains(refusal.TypeKey, "ApiResourceVersion"):
		v.inPreview[call.resource()] = true
		return tried.preview != anyPreview
	default:
		return false
	}
}

var versionNumber = regexp.MustCompile(`\b\d{1,2}\.\d\b`)

// olderThan takes the version that a refusal offers, in whatever language, or else the next older one.
func olderThan(tried, message string) string {
	candidates := append(versionNumber.FindAllString(message, -1), knownVersions...)
	i := slices.IndexFunc(candidates, func(candidate string) bool { return asNumber(candidate) < asNumber(tried) })
	if i < 0 {
		return ""
	}
	return candidates[i]
}

func asNumber(version string) float64 {
	number, _ := strconv.ParseFloat(version, 64) // one that is no number has nothing older
	return number
}
