package cli

import (
	"bytes"
	"encoding/json"
	"io"

	"permsync/internal/words/report"
)

func writeJSON[T any](out io.Writer, value T) error {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(value); err != nil {
		return err
	}
	_, err := out.Write(report.EscapeControls(text.Bytes()))
	return err
}

// show prints a result as JSON or as text.
func show[T any](cl *commandLine, value T, text func(*report.Page)) error {
	if cl.json {
		return writeJSON(cl.stdout, value)
	}
	page := report.NewPage(cl.stdout)
	text(page)
	return page.Err()
}

// endWith gives err, or else the code if the condition holds.
func endWith(err error, condition bool, code exitCode) error {
	if err == nil && condition {
		return code
	}
	return err
}

func (cl *commandLine) warn(warnings ...string) {
	for _, text := range warnings {
		report.NewPage(cl.stderr).Wrap("warning: ", text)
	}
}

// showAnswer prints an answer, unless there is an error. Its warnings go to stderr.
func showAnswer[T interface{ WriteText(*report.Page) }](cl *commandLine, result T, err error) error {
	if err != nil {
		return err
	}
	if warned, can := any(result).(interface{ Warns() []string }); can {
		cl.warn(warned.Warns()...)
	}
	return show(cl, result, result.WriteText)
}
