package report

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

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
	if happened {
		return tallyWith(gained, lost, "gained", "lost")
	}
	return tallyWith(gained, lost, "would gain", "would lose")
}

// tally words some of the people of the causes that are in one state.
func (s CauseState) tally(gained, lost int) string {
	if s == CauseAwaitsWrite {
		return tallyWith(gained, lost, "will gain", "will lose")
	}
	return Tally(gained, lost, Cause{State: s}.Happened())
}

func tallyWith(gained, lost int, gain, lose string) string {
	switch {
	case gained > 0 && lost > 0:
		return fmt.Sprintf("%s %s and %s %s", People(gained), gain, phrase.Number(lost), lose)
	case lost > 0:
		return People(lost) + " " + lose
	case gained > 0:
		return People(gained) + " " + gain
	}
	return "nobody " + gain + " or " + lose[strings.LastIndex(lose, " ")+1:]
}

// Happened reports whether the cause has taken effect.
func (c Cause) Happened() bool {
	return c.State == CauseApplied || c.State == CauseInForce || c.State == CauseOver
}

// Tally counts the cause's people in words.
func (c Cause) Tally() string { return c.State.tally(c.PeopleGained, c.PeopleLost) }

// Effect words what the cause did, or what it leads to.
func (c Cause) Effect() string {
	if c.LeadsTo != "" {
		return "that leads to " + c.LeadsTo
	}
	return c.Tally() + " permissions"
}

// Headline writes "412 people would gain Force push in Web".
func (c Cause) Headline() string {
	if c.Kind == Correction {
		return Sentence(describeCorrections([]Cause{c}))
	}
	if c.IsOfASetting() || c.State == CauseOver || c.Size() == 0 && c.Kind != GroupRecreated {
		return Sentence(c.Summary)
	}
	if c.Kind == GroupRecreated {
		return Sentence(c.Summary) + "; " + c.Tally() + " permissions"
	}
	h, gains := c.mainHighlight()
	if h == nil || c.Summarised {
		return c.Tally() + " permissions"
	}
	all := c.PeopleLost
	if gains {
		all = c.PeopleGained
	}
	tally := func(people int) string {
		if gains {
			return c.State.tally(people, 0)
		}
		return c.State.tally(0, people)
	}
	// The few with the most telling permission must not hide the many.
	if 2*h.People < all {
		return fmt.Sprintf("%s permissions, %s of them %s in %s", tally(all), phrase.Number(h.People), h.Permission, h.Scope)
	}
	return fmt.Sprintf("%s %s in %s", tally(h.People), h.Permission, h.Scope)
}

// mainHighlight prefers the gain, unless more people lose and the gain is not sensitive.
func (c Cause) mainHighlight() (h *Highlight, isGain bool) {
	if c.Gain == nil {
		return c.Loss, false
	}
	if c.Loss != nil && !c.Gain.Sensitive && c.PeopleLost > c.PeopleGained {
		return c.Loss, false
	}
	return c.Gain, true
}

// Sentence starts text with a capital, unless it starts with a name.
func Sentence(text string) string {
	firstWord, _, _ := strings.Cut(text, " ")
	isName := strings.ContainsAny(firstWord, `:\/.`) || firstWord == "permsync"
	if text == "" || isName || text[0] >= utf8.RuneSelf {
		return text
	}
	return strings.ToUpper(text[:1]) + text[1:]
}

// Ended puts a full stop after text that is no question.
func Ended(text string) string {
	if strings.HasSuffix(text, "?") || strings.HasSuffix(text, ".") {
		return text
	}
	return text + "."
}

// Describe says how a source stands.
func (s Source) Describe() string {
	if s.LastGood == nil {
		return strings.TrimSuffix("never read: "+s.Error, ": ")
	}
	text := s.size() + ", read " + s.LastGood.Local().Format(TimeLayout)
	if s.Stale {
		return "STALE: " + text + ". " + s.Error
	}
	return text
}

func (s Source) size() string {
	return phrase.Count(s.Accounts, "account", "accounts") + ", " + phrase.Count(s.Groups, "group", "groups")
}

// HeadlineOf gives the headline of the largest of some causes, and says so if there are others.
func HeadlineOf(causes []Cause) string {
	if len(causes) == 1 {
		return causes[0].Headline()
	}
	return fmt.Sprintf("%s (and %s)", causes[0].Headline(), phrase.Count(len(causes)-1, "more cause", "more causes"))
}
