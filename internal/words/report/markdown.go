package report

import (
	"fmt"
	"io"
	"regexp"
	"strings"

	"permsync/internal/base/phrase"
)

// markup matches what Markdown would act on, or a host would turn into a mention or a link.
var markup = regexp.MustCompile("[\\\\`*_{}\\[\\]<>()#!|~&@$]|://|www\\.")

// Markdown makes text from a directory stay text.
func Markdown(text string) string {
	return markup.ReplaceAllStringFunc(Plain(text), func(match string) string {
		switch match {
		case "://":
			return `\://`
		case "www.":
			return `www\.`
		case "<":
			return "&lt;"
		case "@", "#", "!":
			return `\` + match + "\u200b" // a host looks for mentions after it has read the Markdown
		default:
			return `\` + match
		}
	})
}

// WriteMarkdown writes the report as a comment for a pull request. Its size is bounded by the extent.
func (r *Report) WriteMarkdown(out io.Writer, extent Extent) error {
	var text strings.Builder
	fmt.Fprintf(&text, "## permsync: %s\n", Markdown(r.Verdict()))
	markdownList(&text, "Errors", r.Errors, extent.Causes)
	for _, hold := range r.Holds {
		heading := "This would be held, because"
		if hold.ID != 0 {
			heading = fmt.Sprintf("Hold %d is open, because", hold.ID)
		}
		markdownList(&text, heading, hold.Reasons, extent.Causes)
	}
	markdownList(&text, "Beware", r.caveats(), extent.Causes)
	markdownList(&text, "Alerts", r.Notices(), extent.Causes)
	for i, cause := range r.Causes[:min(len(r.Causes), extent.Causes)] {
		cause.writeMarkdown(&text, i+1, extent)
	}
	if rest := len(r.Causes) - extent.Causes; rest > 0 {
		fmt.Fprintf(&text, "\nAnd %s.\n", phrase.Count(rest, "smaller cause", "smaller causes"))
	}
	var writes []string
	for _, write := range r.Writes {
		writes = append(writes, write.String())
	}
	markdownList(&text, "Writes to Azure DevOps", writes, extent.Causes)
	markdownList(&text, "Notes", r.Notes(), extent.Warnings+len(r.PolicyEdits))
	markdownList(&text, "Warnings", r.Warnings, extent.Warnings)
	_, err := io.WriteString(out, text.String())
	return err
}

func markdownList(text *strings.Builder, heading string, items []string, most int) {
	if len(items) == 0 {
		return
	}
	fmt.Fprintf(text, "\n**%s:**\n\n", heading)
	for _, item := range items[:min(len(items), most)] {
		fmt.Fprintf(text, "- %s\n", Markdown(item))
	}
	if len(items) > most {
		fmt.Fprintf(text, "- and %d more\n", len(items)-most)
	}
}

func (c Cause) writeMarkdown(text *strings.Builder, number int, extent Extent) {
	fmt.Fprintf(text, "\n### %d. %s", number, Markdown(Sentence(c.Told())))
	if c.Tag() != "" {
		fmt.Fprintf(text, " (%s)", c.Tag())
	}
	fmt.Fprintf(text, "\n\n%s.\n", Markdown(Sentence(c.Effect())))
	if c.Summarised {
		text.WriteString("They change in too many ways to list, so each has some of what follows.\n")
	}
	if c.Size() == 0 {
		return
	}
	text.WriteString("\n| People | Change | Object | Permissions |\n|---|---|---|---|\n")
	for _, row := range c.Rows[:min(len(c.Rows), extent.Rows)] {
		people := Markdown(row.Names(extent.People))
		for _, way := range []struct {
			verb   string
			grants []Grant
		}{{"gain", row.Gained}, {"lose", row.Lost}} {
			for _, grant := range way.grants[:min(len(way.grants), extent.Grants)] {
				permissions := Markdown(phrase.Few(grant.Permissions, extent.Permissions))
				fmt.Fprintf(text, "| %s | %s | %s | %s |\n", people, way.verb, Markdown(grant.Object), permissions)
				people = ""
			}
			if rest := len(way.grants) - extent.Grants; rest > 0 {
				fmt.Fprintf(text, "| | %s | and %s | |\n", way.verb, phrase.Count(rest, "more object", "more objects"))
			}
		}
	}
	if rest := len(c.Rows) - extent.Rows; rest > 0 {
		fmt.Fprintf(text, "\nAnd %s.\n", phrase.Count(rest, "smaller set of people", "smaller sets of people"))
	}
}
