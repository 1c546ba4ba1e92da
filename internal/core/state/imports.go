package state

import (
	"strings"

	"permsync/directory"
)

// This file is all that the core knows of imports from Azure DevOps. An import
// brings rules, whose Origin names it, and a source of its own for the accounts
// that the server refers to.

// importPrefix starts the name of an import's source. It is stored, and people type it.
const importPrefix = "devops."

// ImportSource gives the name of the source that belongs to the import of a collection.
func ImportSource(collection string) string { return importPrefix + collection }

// ImportedCollection undoes ImportSource. It is false for the name of a directory.
func ImportedCollection(source string) (collection string, isImport bool) {
	return strings.CutPrefix(source, importPrefix)
}

// IsImport tells the source of an import from a directory.
func IsImport(source string) bool { return strings.HasPrefix(source, importPrefix) }

// SelfGroup gives the key of the internal group that holds the identity as which an import signs in.
func SelfGroup(source string) string { return "self:" + source }

// BarredGroup gives the key of the internal group of those who may not sign in to a collection.
func BarredGroup(collection string) string { return "barred:" + collection }

// OwnLevelGroup gives the key that the group of an access level has in one collection
// of several. A licence in one organisation says nothing of another.
func OwnLevelGroup(level, collection string) string { return level + " " + collection }

// hostPrefix starts the ID of an import's stand-in for a built-in group of the server's machine.
const hostPrefix = "host:"

// OnHost gives the ID of an import's stand-in for a host's built-in group. Every machine has the same SIDs for these groups, so
// it names the source too.
func OnHost(source string, sid directory.SID) directory.ID {
	return directory.ID(hostPrefix + source + ":" + string(sid))
}

// HostOf undoes OnHost.
func HostOf(id directory.ID) (Ref, bool) {
	text, isOnHost := strings.CutPrefix(string(id), hostPrefix)
	ref, _ := ParseRef(text)
	return ref, isOnHost
}

// Dormant reports whether an imported membership is left out of the model,
// because the policy's own members stand for it.
func (r Rules) Dormant(group string, member MemberRule) bool {
	if !member.Imported() {
		return false
	}
	managed, found := r.Managed(group)
	return found && (managed.Exclusive || member.Managed)
}

// ServerFollows reports whether Azure DevOps itself holds the subject of a
// membership or entry, and so follows the directory without permsync.
func ServerFollows(rule Rule) bool {
	if rule.Source() != "" {
		return true
	}
	member, isMember := rule.(MemberRule)
	return isMember && member.Managed && !member.Expanded
}
