package ledger

import (
	"maps"
	"slices"

	"permsync/internal/core/state"
)

// WayBack takes the pending changes of one ledger back to those of the one before it. It is stored.
type WayBack struct {
	// DropsAll is set where listing the earlier ledger whole is shorter than listing the differences.
	DropsAll          bool
	Dropped, Restored []Pending
}

// WayBackTo compares two ledgers that are sorted.
func (l Ledger) WayBackTo(earlier Ledger) WayBack {
	var back WayBack
	now, then := l.Pending, earlier.Pending
	for len(now)+len(then) > 0 {
		switch {
		case len(back.Dropped)+len(back.Restored) >= len(earlier.Pending):
			return WayBack{DropsAll: true, Restored: earlier.Pending}
		case len(then) == 0 || len(now) > 0 && now[0].Compare(&then[0].Key) < 0:
			back.Dropped, now = append(back.Dropped, now[0]), now[1:]
		case len(now) == 0 || now[0].Key != then[0].Key:
			back.Restored, then = append(back.Restored, then[0]), then[1:]
		default:
			if now[0].Standing() != then[0].Standing() || !now[0].Same(then[0].Change) {
				back.Restored = append(back.Restored, then[0])
			}
			now, then = now[1:], then[1:]
		}
	}
	return back
}

// Renamed gives the way as if some sources had always had their new names.
func (b WayBack) Renamed(renames state.Renames) WayBack {
	if len(renames) > 0 {
		b.Dropped = Ledger{Pending: b.Dropped}.Renamed(renames).Pending
		b.Restored = Ledger{Pending: b.Restored}.Renamed(renames).Pending
	}
	return b
}

// Back gives the pending changes after some ways back, the newest first. The rest of a ledger has no history.
func (l Ledger) Back(ways []WayBack) Ledger {
	if len(ways) == 0 {
		return l
	}
	pending := make(map[state.Key]Pending, len(l.Pending))
	for _, p := range l.Pending {
		pending[p.Key] = p
	}
	for _, way := range ways {
		if way.DropsAll {
			clear(pending)
		}
		for _, p := range way.Dropped {
			delete(pending, p.Key)
		}
		for _, p := range way.Restored {
			pending[p.Key] = p
		}
	}
	return Ledger{Pending: slices.Collect(maps.Values(pending))}.Sorted()
}
