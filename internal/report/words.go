package report

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"permsync/internal/base/phrase"
)

// People writes "1 person" or "2 people".
func People(n int) string { return phrase.Count(n, "person", "people") }

// Names lists the first of a row's people and counts the rest.
func (r Row) Names(most int) string {
	var shown []string
	for _, person := range r.People[:min(most, len(r.People))] {
		shown = append(shown, person.Name)
	}
	return phrase.FewOf(shown, len(r.People))
}

// Plain makes text from a directory safe for one line of a terminal or a mail
// header: control characters, and those that reorder text, are spelt out.
func Plain(text string) string {
	unsafe := func(r rune) bool {
		return unicode.IsControl(r) || unicode.In(r, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
	}
	text = strings.ToValidUTF8(text, "\uFFFD")
	if !strings.ContainsFunc(text, unsafe) {
		return text
	}
	var safe strings.Builder
	for _, r := range text {
		if unsafe(r) {
			safe.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		} else {
			safe.WriteRune(r)
		}
	}
	return safe.String()
}

// Tally writes "3 people gained and 1 lost", or with "would gain".
func Tally(gained, lost int, happened bool) string {
	gain, lose := "would gain", "would lose"
	if happened {
		gain, lose = "gained", "lost"
	}
	switch {
	case gained > 0 && lost > 0:
		return fmt.Sprintf("%s %s and %s %s", People(gained), gain, phrase.Number(lost), lose)
	case lost > 0:
		return People(lost) + " " + lose
	case gained > 0:
		return People(gained) + " " + gain
	}
	return "nobody " + gain + " or " + strings.TrimPrefix(lose, "would ")
}

// Happened reports whether the cause has taken effect.
func (c Cause) Happened() bool { return c.State == CauseApplied || c.State == CauseInForce }

// Tally counts the cause's people in words.
func (c Cause) Tally() string { return Tally(c.PeopleGained, c.PeopleLost, c.Happened()) }

// Headline writes "412 people would gain Force push in Web".
func (c Cause) Headline() string {
	if c.Kind == GroupRecreated {
		return Sentence(c.Summary) + "; " + c.Tally() + " permissions"
	}
	h, gains := c.Gain, true
	if h == nil || c.Loss != nil && !h.Sensitive && c.PeopleLost > c.PeopleGained {
		h, gains = c.Loss, false
	}
	if h == nil || c.Summarised {
		return c.Tally() + " permissions"
	}
	all, tally := c.PeopleLost, func(n int) string { return Tally(0, n, c.Happened()) }
	if gains {
		all, tally = c.PeopleGained, func(n int) string { return Tally(n, 0, c.Happened()) }
	}
	// The few with the most telling permission must not hide the many.
	if 2*h.People < all {
		return fmt.Sprintf("%s permissions, %s of them %s in %s", tally(all), phrase.Number(h.People), h.Permission, h.Scope)
	}
	return fmt.Sprintf("%s %s in %s", tally(h.People), h.Permission, h.Scope)
}

// Sentence starts text with a capital, unless it starts with a name.
func Sentence(text string) string {
	if first, _, _ := strings.Cut(text, " "); text == "" || strings.ContainsAny(first, `:\/.`) || text[0] >= 0x80 {
		return text
	}
	return strings.ToUpper(text[:1]) + text[1:]
}

// Verdict is the report in one line.
func (r *Report) Verdict() string {
	if writes := tallyWrites(r.Writes); writes != "" && r.Trigger != "hold" {
		return r.verdictOnPermissions() + "; on the server, " + writes
	}
	return r.verdictOnPermissions()
}

func (r *Report) verdictOnPermissions() string {
	var done, held []Cause
	for _, cause := range r.Causes {
		if cause.State == CauseHeld {
			held = append(held, cause)
		} else {
			done = append(done, cause)
		}
	}
	planned := r.IsPlan()
	switch {
	case r.Baseline && planned:
		return fmt.Sprintf("The first run would take a baseline: %s with access", People(r.PeopleGained))
	case r.Baseline:
		return fmt.Sprintf("Baseline: %s with access", People(r.PeopleGained))
	case r.Trigger == "hold" && r.Holds[0].Status != Open:
		return fmt.Sprintf("Hold %d was %s", r.Hold, r.Holds[0].Status)
	case r.Trigger == "hold" && r.Holds[0].WriteCounts != "":
		return "Held: " + r.Holds[0].WriteCounts + " on the server"
	case len(held) > 0 && planned:
		return "Would be held: " + HeadlineOf(held)
	case len(held) > 0:
		return "Held: " + HeadlineOf(held)
	case r.Decision != nil && r.Decision.Status == Approved:
		return fmt.Sprintf("Hold %d approved: %s permissions", r.Decision.Hold, Tally(r.PeopleGained, r.PeopleLost, true))
	case r.Decision != nil && r.Decision.Status == Reopened:
		return fmt.Sprintf("Hold %d reopened: %s permissions", r.Decision.Hold, Tally(r.PeopleGained, r.PeopleLost, true))
	case r.Decision != nil:
		return fmt.Sprintf("Hold %d rejected: its changes stay out", r.Decision.Hold)
	case len(done) > 0:
		return Sentence(Tally(r.PeopleGained, r.PeopleLost, !planned)) + " permissions"
	case r.Hold != 0 && r.Status == Held:
		return fmt.Sprintf("Hold %d waits for a decision", r.Hold)
	case r.Status == Failed && len(r.Writes) > 0:
		return "Failed; no answer has changed"
	case r.Status == Failed:
		return "Failed; nobody's permissions were changed"
	case planned:
		return "Nobody's permissions would change"
	}
	return "Nobody's permissions changed"
}

// InProject reports whether a scope, named Collection/Project, is the one that
// a setting names in full, by project alone, or by collection.
func InProject(scope, named string) bool {
	collection, project, _ := strings.Cut(scope, "/")
	return strings.EqualFold(scope, named) || strings.EqualFold(project, named) || strings.EqualFold(collection, named)
}

// Describe says how a source stands.
func (s Source) Describe() string {
	if s.LastGood == nil {
		return strings.TrimSuffix("never read: "+s.Error, ": ")
	}
	text := fmt.Sprintf("%s, %s, read %s", phrase.Count(s.Accounts, "account", "accounts"), phrase.Count(s.Groups, "group", "groups"), s.LastGood.Local().Format(TimeLayout))
	if s.Stale {
		return "STALE: " + text + ". " + s.Error
	}
	return text
}

// HeadlineOf gives the headline of the largest of some causes, and says so if there are others.
func HeadlineOf(causes []Cause) string {
	if len(causes) == 1 {
		return causes[0].Headline()
	}
	return fmt.Sprintf("%s (and %s)", causes[0].Headline(), phrase.Count(len(causes)-1, "more cause", "more causes"))
}
