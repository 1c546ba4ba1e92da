// Package trail defines what a log says of a change: who made it, and when. The
// sources give such events, and package authorship matches them with what a run has seen.
package trail

import (
	"context"
	"strings"
	"time"

	"permsync/directory"
	"permsync/internal/base/dn"
)

// Action is what was done. It is stored.
type Action string

// The actions. Joined, Left and Edited are to a subject within a container, and the others to a subject alone.
const (
	Joined   Action = "joined"
	Left     Action = "left"
	Disabled Action = "disabled"
	Enabled  Action = "enabled"
	Created  Action = "created"
	Deleted  Action = "deleted"
	// Retyped is a security group that became a distribution group, or the reverse.
	Retyped Action = "retyped"
	// Edited is an entry of an access control list.
	Edited Action = "edited"
)

// Opposite gives the action that undoes this one, or "".
func (a Action) Opposite() Action {
	switch a {
	case Joined:
		return Left
	case Left:
		return Joined
	case Disabled:
		return Enabled
	case Enabled:
		return Disabled
	default:
		return ""
	}
}

// Handle is what a log calls a principal or an object: a SID, a GUID, a DN, or an import's own key. It is stored.
type Handle string

const dnPrefix = "dn:"

// ByDN gives the handle for a distinguished name. That of a foreign principal is its SID.
func ByDN(name string) Handle {
	key := dn.Key(name)
	if strings.Contains(key, ",cn=foreignsecurityprincipals,") {
		if sid, err := directory.ParseSID(dn.Leaf(name)); err == nil {
			return Handle(sid)
		}
	}
	return Handle(dnPrefix + key)
}

// DN undoes ByDN.
func (h Handle) DN() (key string, isDN bool) { return strings.CutPrefix(string(h), dnPrefix) }

// OnMachine gives the handle for a built-in group of one machine, whose SID every other machine has too.
func OnMachine(sid directory.SID, machine string) Handle {
	short, _, _ := strings.Cut(machine, ".")
	return Handle(string(sid) + "@" + strings.ToLower(short))
}

// Actor is who made a change, as the log has them.
type Actor struct {
	ID   Handle `json:"id,omitempty"`
	Name string `json:"name,omitempty"`
}

// Event is one change that succeeded.
type Event struct {
	// ID is the same each time that the event is read.
	ID     string    `json:"id"`
	At     time.Time `json:"at"`
	Action Action    `json:"action"`
	// Container is the group or the object, if the action has one.
	Container Handle `json:"container,omitempty"`
	Subject   Handle `json:"subject"`
	// SubjectName serves where the subject is gone before any read has seen it.
	SubjectName string `json:"subject_name,omitempty"`
	Actor       Actor  `json:"actor,omitzero"`
	// Sets is what an edit of an entry has set, where the log says so.
	Sets *Settings `json:"sets,omitempty"`
}

// Settings are the bits of some permissions.
type Settings struct {
	Allow uint64 `json:"allow"`
	Deny  uint64 `json:"deny"`
}

// Then gives what stands after some later settings.
func (s Settings) Then(later Settings) Settings {
	return Settings{Allow: s.Allow&^later.Deny | later.Allow, Deny: s.Deny&^later.Allow | later.Deny}
}

// Without gives the settings that the others lack.
func (s Settings) Without(others Settings) Settings {
	return Settings{Allow: s.Allow &^ others.Allow, Deny: s.Deny &^ others.Deny}
}

// MostEvents bounds one batch, and so the memory that following a log takes.
const MostEvents = 50_000

// Batch is what a log has gained.
type Batch struct {
	Events []Event
	// Place is where the next batch begins.
	Place    string
	Warnings []string
}

// Log is a record of changes that can be followed.
type Log interface {
	// Follow reads on from a place, and passes over what happened before since. It
	// does not fail: what cannot be read is a warning. When the context ends, it
	// gives what it has, with the place that it has reached.
	Follow(ctx context.Context, place string, since time.Time) Batch
}

// Stamper is a source that knows when its facts last changed, but not who changed them.
type Stamper interface {
	// Stamps gives an event with no actor for the memberships and the states of some principals.
	Stamps(ctx context.Context, of []directory.ID) ([]Event, error)
}

// FileTime converts Windows' count of 100 ns since 1601.
func FileTime(ticks uint64) time.Time {
	const ticksPerSecond, secondsTo1970 = 10_000_000, 11_644_473_600
	return time.Unix(int64(ticks/ticksPerSecond)-secondsTo1970, int64(ticks%ticksPerSecond)*100).UTC()
}
