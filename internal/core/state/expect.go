package state

// ExpectRule says what must stay true of one thing that people can do.
type ExpectRule struct {
	Origin
	Form               ExpectForm
	Permission, Object string
	Below              bool
	// Cannot is for the form OfSubject, Allowed for Only, and Other for Apart.
	Cannot  bool
	Allowed List[Subject]
	Other   Ability
}

// ExpectForm is the sort of an expectation. The numbers are stored.
type ExpectForm uint8

// The forms.
const (
	// OfSubject: everyone in the subject Who can, or cannot.
	OfSubject ExpectForm = 0
	// Only: nobody can but some subjects.
	Only ExpectForm = 1
	// Apart: nobody can do this and another thing.
	Apart ExpectForm = 2
)

// Ability is a permission on an object or, with Below, anywhere beneath it too.
type Ability struct {
	Permission, Object string
	Below              bool
}

func (a Ability) String() string {
	if a.Below {
		return a.Permission + " on or below " + a.Object
	}
	return a.Permission + " on " + a.Object
}

// Ability gives the thing that the rule is about.
func (e ExpectRule) Ability() Ability { return Ability{e.Permission, e.Object, e.Below} }

// WaiverRule accepts the findings of one check of the audit, for a reason and until a day.
// If Who is set, it is for the findings about that subject alone.
type WaiverRule struct {
	Origin
	Check string
	// Project and Object, if set, narrow it.
	Project, Object string
	Reason          string
	// Until is the last day on which it holds, as 2026-03-31.
	Until string
}

// PutWaiver adds a waiver. The key tells it from the subject's others.
func (r Rules) PutWaiver(key string, who Subject, rule WaiverRule) {
	r[RuleKey{KindWaiver, key, who}] = rule
}
