package report

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"permsync/internal/base/phrase"
)

// Verification is the outcome of one comparison of permsync's results with a server's own. It is stored.
type Verification struct {
	Collection string    `json:"collection"`
	At         time.Time `json:"at,omitzero"`
	Compared   int       `json:"compared"`
	Agree      int       `json:"agree"`
	// Disputes are the kinds of object in which the server disagrees.
	Disputes []Dispute `json:"disputes,omitempty"`
	// Error says why the last attempt, at Tried, has failed. The rest is then of the last that did not.
	Error string    `json:"error,omitempty"`
	Tried time.Time `json:"tried,omitzero"`
}

// Dispute is a server's disagreement about one kind of object.
type Dispute struct {
	Kind  string    `json:"kind"`
	Since time.Time `json:"since"`
	// Results counts those that differ, and Example words the first.
	Results int    `json:"results"`
	Example string `json:"example"`
	// Descriptors are what the server calls some of the people, who are asked about again until it agrees.
	Descriptors []string `json:"descriptors"`
}

// DisputeOf finds the disagreement about a kind of object.
func (v Verification) DisputeOf(kind string) (Dispute, bool) {
	i := slices.IndexFunc(v.Disputes, func(d Dispute) bool { return d.Kind == kind })
	if i < 0 {
		return Dispute{}, false
	}
	return v.Disputes[i], true
}

// IsSound reports whether something was compared at the last attempt, and all of it agreed.
func (v Verification) IsSound() bool { return v.Error == "" && v.Compared > 0 && v.Agree == v.Compared }

func (v Verification) String() string {
	var parts []string
	switch when := v.At.Local().Format(TimeLayout); {
	case v.At.IsZero() && v.Error == "":
		parts = append(parts, "the service has not yet compared any result with the server's own")
	case v.At.IsZero():
	case v.Compared == 0:
		parts = append(parts, "the server gave no results to compare at "+when)
	default:
		share := phrase.Number(v.Agree) + " of " + phrase.Number(v.Compared)
		parts = append(parts, share+" results agreed with the server's at "+when)
	}
	for _, d := range v.Disputes {
		parts = append(parts, "in "+d.Kind+" it disagrees about "+d.Example)
	}
	if v.Error != "" {
		parts = append(parts, fmt.Sprintf("the comparison at %s failed: %s", v.Tried.Local().Format(TimeLayout), v.Error))
	}
	return strings.Join(parts, "; ")
}
