package ledger

import (
	"sync"

	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/stages/enforced"
	"permsync/internal/stages/writes"
	"permsync/internal/words/explain"
	"permsync/internal/words/report"
)

// States are the accepted, the observed and the enforced state at one moment. Each result is computed when it is
// first asked for. It is safe for concurrent use.
type States struct {
	*KeptOut
	// Records are those of the managed memberships that are unsettled.
	Records writes.Records

	enforced   func() (*enforced.State, error)
	rejections func() ([]report.Rejection, error)
	inOrder    func() []writes.Record
}

// With adds the servers' side to what is kept out.
func (k *KeptOut) With(records writes.Records) *States {
	records = records.Where(writes.Record.IsUnsettled)
	return k.over(records, func() (*enforced.State, error) {
		base, err := k.base()
		if base == nil || err != nil {
			return nil, err
		}
		return enforced.New(base, records.Written()), nil
	})
}

// Supposing is With for an enforced state that does not follow from the ledger, as in a what-if.
func (k *KeptOut) Supposing(servers *enforced.State, records writes.Records) *States {
	return k.over(records, func() (*enforced.State, error) { return servers, nil })
}

func (k *KeptOut) over(records writes.Records, servers func() (*enforced.State, error)) *States {
	s := &States{KeptOut: k, Records: records, enforced: sync.OnceValues(servers), inOrder: sync.OnceValue(records.InOrder)}
	s.rejections = sync.OnceValues(s.listRejections)
	return s
}

// Accepted gives the accepted world.
func (k *KeptOut) Accepted() *model.World { return k.accepted }

// Enforced gives nil where there is no server.
func (s *States) Enforced() (*enforced.State, error) { return s.enforced() }

// Lag gives what can be told of it from the states alone.
func (s *States) Lag() (lag Lag) {
	lag.OpenHolds = len(s.Records.OpenHolds())
	for _, p := range s.parts() {
		if p.IsOpen() {
			lag.OpenHolds++
		} else {
			lag.KeepsUnheld = true
		}
	}
	return lag
}

// Rejections says what each rejected hold still keeps out.
func (s *States) Rejections() ([]report.Rejection, error) {
	rejections, err := s.rejections()
	return append([]report.Rejection{}, rejections...), err
}

func (s *States) listRejections() (rejections []report.Rejection, err error) {
	for _, p := range s.parts() {
		if !p.Rejected {
			continue
		}
		rejection, err := s.rejection(p)
		if err != nil {
			return nil, err
		}
		rejections = append(rejections, rejection)
	}
	return s.Records.WithRejections(rejections), nil
}

func (s *States) rejection(p part) (report.Rejection, error) {
	rejection := report.Rejection{Hold: p.Hold, Changes: p.changes}
	servers, err := s.enforced()
	if err != nil {
		return rejection, err
	}
	if servers == nil {
		people, err := p.people()
		rejection.PeopleGained, rejection.PeopleLost = people.gained, people.lost
		return rejection, err
	}
	changes := s.ledger.Changes(func(pending Pending) bool { return pending.Standing() == p.Standing })
	approved, err := s.accepted.Apply(changes)
	if err != nil {
		return rejection, err
	}
	shares, err := s.Share(explain.Step{Before: s.accepted, After: approved, Changes: changes}, nil)
	if err != nil {
		return rejection, err
	}
	own, written, inForce := shares.Own.Tally(), shares.Written.Tally(), shares.InForce.Tally()
	rejection.PeopleGained, rejection.PeopleLost = own.Gained.Union(written.Gained).Len(), own.Lost.Union(written.Lost).Len()
	rejection.InForce = report.InForce{GainedInForce: inForce.Gained.Len(), LostInForce: inForce.Lost.Len()}
	return rejection, nil
}

// Shares are what some changes that are kept out come to, where there is a server.
type Shares struct {
	// Own is what accepting them would do where permsync is the authority, and Written what it would then do on the servers.
	Own, Written explain.Step
	// InForce is what they have done on the servers already.
	InForce explain.Step
}

// Share parts a step that leads from the accepted world by some of the changes that are kept out. There must be a server.
func (s *States) Share(kept explain.Step, motives writes.Motives) (shares Shares, err error) {
	servers, err := s.enforced()
	if err != nil {
		return shares, err
	}
	inForce, ofThePolicy := servers.Part(kept.Changes)
	without, err := servers.After(state.Undoing(inForce), nil)
	if err != nil {
		return shares, err
	}
	if shares.InForce, err = writes.StepBetween(without, servers, nil); err != nil {
		return shares, err
	}
	// The writes that are due anyway are not the doing of these changes.
	expected, err := servers.After(nil, s.Records.Where(writes.Record.IsQueued).Due())
	if err != nil {
		return shares, err
	}
	needed := writes.Needed(kept.Before, kept.After, expected, motives)
	accepted, err := expected.After(ofThePolicy, needed.Due())
	if err != nil {
		return shares, err
	}
	if shares.Written, err = writes.StepBetween(expected, accepted, needed.Motives()); err != nil {
		return shares, err
	}
	shares.Own = kept
	shares.Own.Covers = func(scope string) bool { return !shares.Written.Covers(scope) }
	return shares, nil
}
