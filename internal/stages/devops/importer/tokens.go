package importer

import (
	"encoding/binary"
	"encoding/hex"
	"strings"
	"unicode/utf16"

	"permsync/internal/core/state"
)

const nodePrefix = "vstfs:///classification/node/"

// splitToken gives a token's parts, from the root down.
func splitToken(n namespace, token string) []string {
	if n.Structure != 1 || n.Separator == "" {
		return []string{token}
	}
	var parts []string
	for part := range strings.SplitSeq(strings.TrimSuffix(token, n.Separator), n.Separator) {
		// The colon inside vstfs:/// separates nothing.
		if last := len(parts) - 1; last >= 0 && strings.EqualFold(parts[last], "vstfs") {
			parts[last] += n.Separator + part
		} else {
			parts = append(parts, part)
		}
	}
	return parts
}

// projectIn gives the project that a part of a token stands for.
func (m *reading) projectIn(kind, part string) (project, bool) {
	part = strings.ToLower(part)
	if p, found := m.projects[strings.TrimPrefix(part, projectDomain)]; found {
		return p, true
	}
	var name string
	if root := m.itemsByGUID[strings.TrimPrefix(part, nodePrefix)]; root != nil && root.of == state.Node && root.parent == nil {
		name = root.name
	}
	if kind == "tfvc" {
		name = part
	}
	p, found := m.projectsByName[state.Fold(name)]
	return p, found
}

// rawName gives a part of a token as it is shown where nothing names it.
func rawName(part string) string {
	lower := strings.ToLower(part)
	for _, prefix := range []string{nodePrefix, projectDomain} {
		if id, found := strings.CutPrefix(lower, prefix); found {
			return id
		}
	}
	return part
}

func isID(part string) bool {
	return strings.Count(part, "-") == 4 && len(part) >= 36 || part != "" && strings.Trim(part, "0123456789") == ""
}

// decodeRefName reads one part of a ref's name, which a token holds as the hex
// of its UTF-16, so as to keep its case.
func decodeRefName(part string) (string, bool) {
	raw, err := hex.DecodeString(part)
	if err != nil || len(raw)%2 != 0 || len(raw) == 0 {
		return "", false
	}
	units := make([]uint16, len(raw)/2)
	for i := range units {
		units[i] = binary.LittleEndian.Uint16(raw[2*i:])
	}
	return string(utf16.Decode(units)), true
}

// refToken gives what follows a repository's token for a ref such as refs/heads/main.
func refToken(ref string) string {
	parts := strings.Split(strings.Trim(ref, "/"), "/")
	for i := 2; i < len(parts); i++ {
		var raw []byte
		for _, unit := range utf16.Encode([]rune(parts[i])) {
			raw = binary.LittleEndian.AppendUint16(raw, unit)
		}
		parts[i] = hex.EncodeToString(raw)
	}
	return "/" + strings.Join(parts, "/")
}
