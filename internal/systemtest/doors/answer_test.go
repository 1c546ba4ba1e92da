package doors_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// answer has the fields of all replies that a page must show. It shares no type with the product.
type answer struct {
	Allowed                 *bool
	Reason                  string
	People, Groups, Deleted []struct{ Name string }
	Objects                 []listedObject
	Events                  []struct{ Run int }
	Runs                    []struct{ Run int }
	Holds                   []struct{ Headline string }
	Causes                  []struct{ Summary string }
	Findings                []struct{ Check string }

	Caveat   string
	KeptOut  string `json:"kept_out"`
	Warnings []string
	Error    string
}

// listedObject is a bare name in a search, and has more in a list of access.
type listedObject struct {
	Object     string
	LikeParent bool `json:"like_parent"`
}

func (o *listedObject) UnmarshalJSON(text []byte) error {
	if text[0] == '"' {
		return json.Unmarshal(text, &o.Object)
	}
	type plain listedObject
	return json.Unmarshal(text, (*plain)(o))
}

func namesOf(list []struct{ Name string }) (names []string) {
	for _, item := range list {
		names = append(names, item.Name)
	}
	return names
}

func (a answer) people() []string { return namesOf(a.People) }
func (a answer) groups() []string { return namesOf(a.Groups) }

func (a answer) found() []string {
	return slices.Concat(a.people(), a.groups(), namesOf(a.Deleted), a.objectsUnlikeTheirParent())
}

func (a answer) objectsUnlikeTheirParent() (names []string) {
	for _, o := range a.Objects {
		if !o.LikeParent {
			names = append(names, o.Object)
		}
	}
	return names
}

func numbersOf(list []struct{ Run int }) (runs []string) {
	for _, item := range list {
		runs = append(runs, fmt.Sprint(item.Run))
	}
	return runs
}

func (a answer) runs() []string         { return numbersOf(a.Runs) }
func (a answer) runsOfEvents() []string { return numbersOf(a.Events) }

func (a answer) headlinesOfHolds() (headlines []string) {
	for _, hold := range a.Holds {
		headlines = append(headlines, hold.Headline)
	}
	return headlines
}

func (a answer) summariesOfCauses() (summaries []string) {
	for _, cause := range a.Causes {
		summaries = append(summaries, cause.Summary)
	}
	return summaries
}

func (a answer) checksThatFound() (checks []string) {
	for _, finding := range a.Findings {
		checks = append(checks, finding.Check)
	}
	return checks
}

func (a answer) verdict() []string {
	if *a.Allowed {
		return []string{"✓ " + a.Reason}
	}
	return []string{"✕ " + a.Reason}
}

// caveats are all that makes the answer less than sure.
func (a answer) caveats() []string {
	all := append([]string{a.Caveat, a.KeptOut}, a.Warnings...)
	return slices.DeleteFunc(all, func(text string) bool { return text == "" })
}

// says passes over case, spaces and what ends a clause, in which the doors differ.
func says(whole, part string) bool { return strings.Contains(squeezed(whole), squeezed(part)) }

func squeezed(text string) string {
	isGap := func(r rune) bool { return unicode.IsSpace(r) || r == '.' || r == ';' }
	return strings.ToLower(strings.Join(strings.FieldsFunc(text, isGap), ""))
}
