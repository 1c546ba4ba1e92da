package notify

import (
	"slices"
	"strings"

	"permsync/internal/words/report"
)

// shortForm gives a heading and a few lines for a chat.
func shortForm(letter report.Letter) []string {
	const mostCauses, longest = 5, 300
	lines := append([]string{letter.Heading}, letter.Errors[:min(len(letter.Errors), 2)]...)
	// The heading names only the worst alert.
	notices := slices.DeleteFunc(letter.Notices(), func(notice string) bool { return notice == letter.Heading })
	lines = append(lines, notices[:min(len(notices), mostCauses)]...)
	for _, cause := range letter.Causes[:min(len(letter.Causes), mostCauses)] {
		lines = append(lines, "• "+report.Sentence(cause.Told())+": "+strings.TrimSuffix(cause.Effect(), " permissions"))
	}
	for _, finding := range letter.Findings[:min(len(letter.Findings), mostCauses)] {
		lines = append(lines, "New finding: "+finding.Line())
	}
	for _, rejection := range letter.Rejected[:min(len(letter.Rejected), mostCauses)] {
		lines = append(lines, report.Sentence(rejection.String()))
	}
	for _, hold := range letter.Holds {
		lines = append(lines, hold.Where, strings.TrimSpace("To decide: "+hold.Command("approve")+"  "+letter.HoldLink(hold)))
	}
	lines = slices.DeleteFunc(lines, func(line string) bool { return line == "" })
	for i, line := range lines {
		plain := []rune(report.Plain(line))
		lines[i] = string(plain[:min(len(plain), longest)])
	}
	return lines
}

type chatPart struct {
	Type    string     `json:"type"`
	Text    string     `json:"text,omitempty"`
	Weight  string     `json:"weight,omitempty"`
	Inlines []chatPart `json:"inlines,omitempty"`
}

type slackBody struct {
	Text     string `json:"text"`
	Markdown bool   `json:"mrkdwn"`
}

// slackMessage escapes what would let a name mention a channel or make a link.
func slackMessage(lines []string) slackBody {
	escaper := strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;")
	return slackBody{Text: escaper.Replace(strings.Join(lines, "\n"))}
}

type teamsAttachment struct {
	ContentType string `json:"contentType"`
	Content     struct {
		Type    string     `json:"type"`
		Version string     `json:"version"`
		Body    []chatPart `json:"body"`
	} `json:"content"`
}

type teamsBody struct {
	Type        string            `json:"type"`
	Attachments []teamsAttachment `json:"attachments"`
}

// teamsMessage uses text runs, which, unlike text blocks, are not read as Markdown.
func teamsMessage(lines []string) teamsBody {
	card := teamsAttachment{ContentType: "application/vnd.microsoft.card.adaptive"}
	card.Content.Type = "AdaptiveCard"
	card.Content.Version = "1.4"
	for _, line := range lines {
		run := chatPart{Type: "TextRun", Text: line}
		card.Content.Body = append(card.Content.Body, chatPart{Type: "RichTextBlock", Inlines: []chatPart{run}})
	}
	card.Content.Body[0].Inlines[0].Weight = "Bolder"
	return teamsBody{"message", []teamsAttachment{card}}
}

// heading gives the first line of the card.
func (b teamsBody) heading() (text string, found bool) {
	if len(b.Attachments) == 0 {
		return "", false
	}
	blocks := b.Attachments[0].Content.Body
	if len(blocks) == 0 || len(blocks[0].Inlines) == 0 {
		return "", false
	}
	return blocks[0].Inlines[0].Text, true
}
