package ldap

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/go-ldap/ldap/v3"
	"golang.org/x/time/rate"

	"permsync/internal/base/wait"
)

const (
	// heartbeat is how often a watch asks the server for its count of changes, which also makes sure of the connection.
	heartbeat = 3 * time.Second
	// Changes elsewhere move that count too. So after a burst of them, it wakes a run only now and then.
	untoldBurst, untoldPause = 10, 30 * time.Second
)

// Watch calls changed once it listens, and then for each change to a group or an account, until it fails.
func (s *source) Watch(ctx context.Context, changed func()) error {
	return s.visit(ctx, func(r *reader) error {
		ctx, stop := context.WithCancelCause(ctx)
		defer stop(nil)
		// The server takes no other filter, and no other base for a whole subtree. The search never ends.
		controls := []ldap.Control{ldap.NewControlMicrosoftNotification(), ldap.NewControlMicrosoftShowDeleted()}
		request := ldap.NewSearchRequest(r.partition, ldap.ScopeWholeSubtree, ldap.NeverDerefAliases, 0, 0, false, "(objectClass=*)",
			r.attributes("isDeleted"), controls)
		usn, err := r.countOfChanges()
		if err != nil {
			return err
		}
		var told atomic.Int64
		r.conn.SetTimeout(0)
		notifications := r.conn.SearchAsync(ctx, request, 64)
		go func() { stop(r.watchCount(ctx, usn, &told, changed)) }()

		changed()
		last := lastSeen{seed: maphash.MakeSeed(), digests: map[string]uint64{}}
		for notifications.Next() {
			told.Add(1)
			if entry := notifications.Entry(); entry != nil && last.matters(entry) {
				changed()
			}
		}
		return cmp.Or(notifications.Err(), context.Cause(ctx), errors.New("the server has ended the notifications"))
	})
}

// watchCount calls changed where the server has made more changes than it has told of, since it hides
// a deletion from an ordinary account. It returns when the context ends, or the server does not answer.
func (r *reader) watchCount(ctx context.Context, last int64, told *atomic.Int64, changed func()) error {
	wakings, isUntold := rate.NewLimiter(rate.Every(untoldPause), untoldBurst), false
	for wait.For(ctx, heartbeat) == nil {
		usn, err := r.countOfChanges()
		if err != nil {
			return err
		}
		explained := told.Swap(0)
		isUntold, last = isUntold || usn-last > explained, usn
		if isUntold && wakings.Allow() {
			isUntold = false
			changed()
		}
	}
	return nil
}

func (r *reader) countOfChanges() (int64, error) {
	watchdog := time.AfterFunc(r.config.Timeout, r.hangUp)
	defer watchdog.Stop()
	root, err := r.readEntry("", nil, "highestCommittedUSN")
	if err != nil {
		return 0, err
	}
	usn, _ := strconv.ParseInt(root.GetEqualFoldAttributeValue("highestCommittedUSN"), 10, 64) // without one, only notifications wake
	return usn, nil
}

// lastSeen keeps sign-ins and password changes, which are most of a domain's writes, from waking anybody twice.
type lastSeen struct {
	seed    maphash.Seed
	digests map[string]uint64
}

func (l lastSeen) matters(entry *ldap.Entry) bool {
	classes := entry.GetEqualFoldAttributeValues("objectClass")
	if !slices.Contains(classes, "user") {
		return classes == nil || slices.Contains(classes, "group")
	}
	var text strings.Builder
	for _, attribute := range entry.Attributes {
		fmt.Fprintln(&text, attribute.Name, attribute.Values)
	}
	guid, digest := entry.GetEqualFoldAttributeValue("objectGUID"), maphash.String(l.seed, text.String())
	isSame := l.digests[guid] == digest
	l.digests[guid] = digest
	return !isSame
}
