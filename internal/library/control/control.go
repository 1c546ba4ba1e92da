// Package control defines who may change the members of a directory's group, and
// reads that from a Windows security descriptor.
package control

import (
	"context"
	"fmt"
	"strconv"
	"strings"

	"permsync/directory"
)

// Powers are ways to change a group's members. The numbers are stored.
type Powers uint8

// The powers, the most direct first.
const (
	AddAnyone Powers = 1 << iota
	AddSelf
	// Own, RewriteList, TakeOwnership and EligibleOwner each lead to AddAnyone.
	Own
	RewriteList
	TakeOwnership
	// EligibleOwner and EligibleMember are activated through PIM.
	EligibleOwner
	EligibleMember
)

// First gives the most direct of some powers.
func (p Powers) First() Powers { return p & -p }

// ReachOthers reports whether the powers serve to add other people too.
func (p Powers) ReachOthers() bool { return p&^(AddSelf|EligibleMember) != 0 }

// Everyone is the trustee that stands for every account of a directory.
const Everyone directory.ID = "S-1-1-0"

// Entry allows or denies powers to a trustee, which is a SID or an Entra ID object id.
type Entry struct {
	Trustee directory.ID
	Powers  Powers
	Deny    bool
}

// List is in order: of each power, the first entry for the account or one of its groups decides.
type List []Entry

// Stored is a List as text, so that it compares.
type Stored string

// Store gives a line for each entry.
func (l List) Store() Stored {
	var text strings.Builder
	for _, e := range l {
		fmt.Fprintln(&text, e.Trustee, uint8(e.Powers), e.Deny)
	}
	return Stored(text.String())
}

// List undoes Store.
func (s Stored) List() (list List) {
	for line := range strings.Lines(string(s)) {
		fields := strings.Fields(line)
		if len(fields) == 3 {
			powers, _ := strconv.ParseUint(fields[1], 10, 8) // Store wrote it
			list = append(list, Entry{directory.ID(fields[0]), Powers(powers), fields[2] == "true"})
		}
	}
	return list
}

// Group is what a directory says of one group.
type Group struct {
	List List
	// Eligible are the accounts and groups that PIM lets become members.
	Eligible []directory.ID
}

// Reading is the result of a read.
type Reading struct {
	// Groups lacks those that could not be read.
	Groups map[directory.ID]Group
	// EligibilityGap says why eligibilities could not be read, or is empty.
	EligibilityGap string
}

// Reader is a source that can tell who controls its groups.
type Reader interface {
	ReadControls(ctx context.Context, groups []*directory.Principal) (Reading, error)
}
