package report

import (
	"bytes"
	"fmt"
	"unicode"
	"unicode/utf8"
)

// EscapeControls spells out, in encoded JSON, the characters that could steer a
// terminal or reorder the text around them. encoding/json leaves them as they are.
func EscapeControls(encoded []byte) []byte {
	steers := func(r rune) bool { return r >= 0x7f && (unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r)) }
	if !bytes.ContainsFunc(encoded, steers) {
		return encoded
	}
	escaped := make([]byte, 0, len(encoded))
	for _, r := range string(encoded) {
		if steers(r) {
			escaped = fmt.Appendf(escaped, `\u%04x`, r)
		} else {
			escaped = utf8.AppendRune(escaped, r)
		}
	}
	return escaped
}
