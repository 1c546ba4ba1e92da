package state

import (
	"strings"

	"permsync/directory"
)

// Ref names a principal across sources.
type Ref struct {
	Source string
	ID     directory.ID
}

func (r Ref) String() string { return r.Source + ":" + string(r.ID) }

// ParseRef undoes Ref.String.
func ParseRef(text string) (Ref, bool) {
	source, id, found := strings.Cut(text, ":")
	return Ref{source, directory.ID(id)}, found
}

// Subject is whom a rule is about: a security group, a name that a binding
// resolves, or a principal.
type Subject string

// The prefixes that tell subjects apart. They are stored.
const (
	groupPrefix       = "g:"
	serverGroupPrefix = "s:"
	namePrefix        = "n:"
	consolePrefix     = "c:"
	principalPrefix   = "p:"
)

// GroupSubject refers to a security group by its key.
func GroupSubject(key string) Subject { return Subject(groupPrefix + key) }

// ServerGroupSubject is GroupSubject in an import, which keeps what a server
// has apart from what the policy wants there.
func ServerGroupSubject(key string) Subject { return Subject(serverGroupPrefix + key) }

// NameSubject refers to whatever a name in the policy is bound to.
func NameSubject(name string) Subject { return Subject(namePrefix + Fold(name)) }

// ConsoleSubject refers to whatever a name among the console's readers or approvers is bound to.
func ConsoleSubject(name string) Subject { return Subject(consolePrefix + Fold(name)) }

// PrincipalSubject refers to a principal.
func PrincipalSubject(ref Ref) Subject { return Subject(principalPrefix + ref.String()) }

// IsOfTheConsole tells a ConsoleSubject.
func (s Subject) IsOfTheConsole() bool { return strings.HasPrefix(string(s), consolePrefix) }

// Group gives the key of the security group, if the subject is one.
func (s Subject) Group() (string, bool) {
	if key, found := strings.CutPrefix(string(s), serverGroupPrefix); found {
		return key, true
	}
	return strings.CutPrefix(string(s), groupPrefix)
}

// Principal gives the principal that a subject means under the rules, if any.
func (r Rules) Principal(s Subject) (Ref, bool) {
	if text, direct := strings.CutPrefix(string(s), principalPrefix); direct {
		return ParseRef(text)
	}
	binding, found := r.Binding(s)
	return binding.Target, found
}
