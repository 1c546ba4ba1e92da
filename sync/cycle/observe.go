package cycle

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/stages/store"
	"permsync/internal/words/report"
	"permsync/mapping"
)

// observation is the state that a run's inputs make, with what it is to be judged against.
type observation struct {
	state.State
	time    time.Time
	trigger string
	// before is the memory, under the sources' new names if there are any renames.
	before  memory
	renames state.Renames
	reads   reads
	// records has each source's record after these reads.
	records map[string]store.Source
	policy  policyOutcome
	// lingering are the sources that have left the config, and still count.
	lingering state.Sources
	// settled is set where all this is as the last run had it, and that run has left nothing to do.
	settled *settled
	// decision, if set, is the only thing that is new.
	decision *report.Decision
}

// policyOutcome is what has come of turning the policy into rules.
type policyOutcome struct {
	*mapping.Policy
	// err says why the previous policy stays in force.
	err error
	// isPutOff says that the error may come of a source that has yet to be read.
	isPutOff bool
	warnings []string
}

// settled remembers a run after which, with the same inputs, there is nothing to do.
type settled struct {
	state    *store.Revision
	policy   *mapping.Policy
	warnings []string
}

// covers reports whether an observation of the sources follows from the same things as that run's did.
func (s *settled) covers(seen observation) bool {
	return s != nil && s.state == seen.before.state && s.policy == seen.policy.Policy &&
		maps.Equal(seen.Sources, seen.before.observed().Sources) &&
		!slices.ContainsFunc(seen.reads, (*read).changesControls) &&
		len(s.state.Accepted.Expiries(seen.before.evaluated, seen.time)) == 0
}

// observer is the settings by which inputs become a state.
type observer struct {
	sources
	consoleGroups []string
	signIn        state.SignIn
	last          *settled
}

func (r *Runner) observer() observer {
	return observer{r.Sources, r.ConsoleGroups, r.SignIn, r.settled.Load()}
}

func (o observer) observe(in inputs, before memory, now time.Time) (seen observation, err error) {
	seen = observation{time: now, trigger: in.options.Trigger, reads: in.reads, renames: o.findRenames(before, in.reads)}
	seen.before, err = before.withRenames(seen.renames)
	if err != nil {
		return seen, err
	}
	previous := seen.before.observed()
	seen.records = map[string]store.Source{}
	maps.Copy(seen.records, seen.before.sources)
	for _, rd := range in.reads {
		name := rd.source.Name
		seen.records[name] = rd.record(seen.before.sources[name], previous.Sources[name])
	}
	seen.Sources, seen.lingering = o.snapshots(previous.Sources, in.reads, now)
	seen.Rules, seen.policy = previous.Rules, policyOutcome{Policy: in.policy.Policy}
	if o.last.covers(seen) {
		seen.settled = o.last
		return seen, nil
	}
	seen.Rules, seen.policy = o.rules(in, seen.before, seen.Sources)
	seen.Rules = o.withControlRules(seen.Rules, previous.Rules, in.reads)
	return seen, nil
}

// snapshots gives the newest of each source, and apart from those the ones that have left the config and linger.
func (o observer) snapshots(previous state.Sources, reads reads, now time.Time) (observed, lingering state.Sources) {
	fresh := state.Sources{}
	for _, source := range o.sources {
		if rd := reads.good(source.Name); rd != nil {
			fresh[source.Name] = rd.Snapshot
		} else if snapshot := previous[source.Name]; snapshot != nil {
			fresh[source.Name] = snapshot
		}
	}
	lingering = o.lingering(previous, fresh)
	maps.Copy(fresh, lingering)
	observed = o.withDeletionsInDoubt(previous, state.Observe(previous, fresh, now), reads)
	return o.withOrphansWrittenOff(previous, observed, reads), lingering
}

// rules gives the imports' rules and the policy's, or the previous policy's where the present one cannot be used.
func (o observer) rules(in inputs, before memory, snapshots state.Sources) (state.Rules, policyOutcome) {
	given := mapping.Inputs{
		Sources: snapshots, Observed: before.observed().Rules, Renamed: before.renamed, ConsoleGroups: o.consoleGroups, SignIn: o.signIn,
		Imported: o.imports(before, in.reads), Managed: o.management(),
	}
	if before.state != nil {
		given.Accepted = before.state.Accepted.Rules
	}
	if in.policy.err != nil {
		return withImports(given.Observed, given.Imported), policyOutcome{err: in.policy.err}
	}
	var rules state.Rules
	outcome := policyOutcome{Policy: in.policy.Policy, err: o.awaitsImport(given.Imported)}
	if outcome.err == nil {
		rules, outcome.warnings, outcome.err = in.policy.Rules(given)
	}
	if outcome.err == nil {
		return rules, outcome
	}
	if unread := o.unreadSince(in.policy.written, before, in.reads); len(unread) > 0 && before.state != nil {
		const warning = "the policy is newer than the last read of %s, which may hold what it names"
		outcome.isPutOff, outcome.warnings = true, append(outcome.warnings, fmt.Sprintf(warning, strings.Join(unread, ", ")))
		if in.options.Gather {
			outcome.err = nil // The other workers are about to read.
		}
	}
	return withImports(given.Observed, given.Imported), outcome
}

// unreadSince names the sources that nobody has tried to read since a time.
func (o observer) unreadSince(since time.Time, before memory, reads reads) (names []string) {
	for _, source := range o.sources {
		tried := before.sources[source.Name].Started
		if reads.of(source.Name) == nil && (tried.IsZero() || tried.Before(since)) {
			names = append(names, source.Name)
		}
	}
	return names
}

// world compiles the observed state, whatever the guard would hold.
func (seen observation) world() (*model.World, error) {
	accepted := seen.before.accepted()
	if accepted == nil {
		return model.Compile(seen.State)
	}
	return accepted.Apply(state.Diff(accepted.State, seen.State))
}
