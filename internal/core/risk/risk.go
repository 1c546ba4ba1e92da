// Package risk holds the guard's reasons as plain data: why a change is held, or
// why one that has happened calls for an alert. Package explain puts them into words.
package risk

import (
	"time"

	"permsync/internal/core/state"
)

// Reason is one thing that is too large or dangerous.
//
//sumtype:decl
type Reason interface{ isReason() }

// Setting names one of the guard's limits.
type Setting uint8

// The settings.
const (
	MaxPeople Setting = iota
	MaxPercent
	// TighterLimit is an entry of guard.limits.
	TighterLimit
)

// Limit is a setting with its value.
type Limit struct {
	Setting Setting
	// People is the value of MaxPeople or of a TighterLimit.
	People int
	// Percent is the value of MaxPercent, and WithAccess the people that it is a share of.
	Percent    float64
	WithAccess int
	// Counts says which permissions a TighterLimit is about.
	Counts string
}

// TooMany is more people gaining or losing than a limit allows.
type TooMany struct {
	Limit  Limit
	Losing bool
	People int
	// Together is set where the people are too many only with those who were let through beside a hold.
	Together int
	// InSlices says that those include the people of a watched source's last runs.
	InSlices bool
}

// NewAdministrator is people who join the administrators of the server or of a collection.
type NewAdministrator struct {
	Scope, Group string
	Who          []string
}

// LastAdministrator is a group of administrators that is left with nobody.
type LastAdministrator struct{ Scope, Group string }

// LockOut is a scope's Valid Users losing the permission to view it.
type LockOut struct{ Scope, Group, Gate string }

// BrokenExpectation is people of whom an expectation about a subject is untrue.
type BrokenExpectation struct {
	Subject string
	Rule    state.ExpectRule
	Who     []string
}

// Rebinding is a name that would come to mean a new object, since the old one was deleted.
type Rebinding struct {
	Name    string
	IsGroup bool
	// OfTheConsole says that the name is among the console's readers or approvers, not in the policy.
	OfTheConsole bool
}

// Comeback is a gain through a new group that has the name of one which a hold was about.
type Comeback struct{}

// MassExpiry is new or earlier expiry dates for more people than a limit allows.
type MassExpiry struct {
	Limit Limit
	Who   []string
	First time.Time
}

// WriteKind says what some writes would do to people.
type WriteKind uint8

// The kinds.
const (
	TakeOut WriteKind = iota
	// FirstAdd is a baseline's addition, and PutBack a revert's.
	FirstAdd
	PutBack
)

// TooManyWrites is writes, which no judged change stands behind, for more people than a limit allows.
type TooManyWrites struct {
	Limit  Limit
	Kind   WriteKind
	People int
}

// UncountedRemoval is directory groups to be taken off a server, whose members no source knows.
type UncountedRemoval struct{ Groups []string }

// OnceActivated is a reason that would come true only when people activate their eligibilities in PIM.
type OnceActivated struct{ Reason Reason }

// Outdated is an older hold that would no longer do what it showed.
type Outdated struct{ Hold int64 }

func (TooMany) isReason()           {}
func (NewAdministrator) isReason()  {}
func (LastAdministrator) isReason() {}
func (LockOut) isReason()           {}
func (BrokenExpectation) isReason() {}
func (Rebinding) isReason()         {}
func (Comeback) isReason()          {}
func (MassExpiry) isReason()        {}
func (TooManyWrites) isReason()     {}
func (UncountedRemoval) isReason()  {}
func (Outdated) isReason()          {}
func (OnceActivated) isReason()     {}
