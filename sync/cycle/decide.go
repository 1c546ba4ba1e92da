package cycle

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/stages/ledger"
	"permsync/internal/stages/store"
	"permsync/internal/stages/writes"
	"permsync/internal/words/explain"
	"permsync/internal/words/report"
	"permsync/mapping"
	"permsync/sync/guard"
)

// result is a decided run, not yet stored.
type result struct {
	report *report.Report
	// outcome is nil if there is still no baseline.
	outcome     *guard.Outcome
	sources     map[string]store.Source
	policy      *mapping.Policy
	policyError error
	// policyPutOff says that the policy's errors may come of a source that has yet to be read.
	policyPutOff bool
	warnings     []string
	// holds are those that are new, changed or closed.
	holds []store.Hold
	// records are of what is kept on servers, and members those of them that have changed.
	records writes.Records
	members []writes.Record
	renames state.Renames
	// keptOut is of the outcome.
	keptOut *ledger.KeptOut

	reads []*read
	// mostTraced is the most changes of one impact that get authors.
	mostTraced int
	traced     traced
}

// settled remembers a run after which, with the same input, there is nothing to do.
type settled struct {
	state    *store.State
	policy   *mapping.Policy
	warnings []string
}

// covers reports whether nothing but a source can have changed since.
func (s *settled) covers(before memory, policy *mapping.Policy, now time.Time) bool {
	return s != nil && s.state == before.state && s.policy == policy && len(s.state.Accepted.Expiries(before.evaluated, now)) == 0
}

func (r *Runner) decide(before memory, reads []*read, options Options) (*result, error) {
	now := r.Now().UTC().Truncate(time.Millisecond)
	reads = slices.DeleteFunc(slices.Clone(reads), func(rd *read) bool { return rd.overtaken(before.sources[rd.source.Name]) })
	res := &result{report: &report.Report{Time: now, Trigger: options.Trigger}, sources: map[string]store.Source{}}
	res.reads, res.mostTraced = reads, r.mostTraced()
	before, err := r.followRenames(res, before, reads)
	if err != nil {
		return nil, err
	}
	var previous state.State
	if before.state != nil {
		previous = before.state.Observed()
	}
	if err := r.judgeWhatIsUsable(res, before, previous, reads); err != nil {
		return nil, err
	}
	for _, rd := range reads {
		name := rd.source.Name
		res.sources[name] = res.withPassed(rd.record(before.sources[name], previous.Sources[name]), rd.source)
		res.noteSource(rd, before.sources[name])
	}
	if res.policyPutOff && options.Gather {
		res.policyError = nil // the other workers are about to read
	}
	r.noteProblems(res, before)
	if err := r.planWrites(res, before, reads); err != nil {
		return nil, err
	}
	return res, res.describe(before)
}

// judgeWhatIsUsable takes a snapshot that cannot be evaluated for a failed read, and judges without it.
func (r *Runner) judgeWhatIsUsable(res *result, before memory, previous state.State, reads []*read) error {
	for {
		err := r.judge(res, before, previous, reads)
		unusable, isOfASource := errors.AsType[*model.SourceError](err)
		if !isOfASource {
			return err
		}
		good := goodRead(reads, unusable.Source)
		if good == nil {
			return err
		}
		// The read itself may be shared with other runs.
		failed := *good
		failed.err = unusable
		reads[slices.Index(reads, good)] = &failed
	}
}

// observeSources gives the newest snapshot of each source, and those that have left the config and linger.
func (r *Runner) observeSources(previous state.State, reads []*read, now time.Time) (observed, lingering state.Sources) {
	fresh := state.Sources{}
	for _, source := range r.Sources {
		if snapshot := previous.Sources[source.Name]; snapshot != nil {
			fresh[source.Name] = snapshot
		}
	}
	for _, rd := range reads {
		if rd.err == nil {
			fresh[rd.source.Name] = rd.Snapshot
		}
	}
	lingering = r.lingering(previous.Sources, fresh)
	maps.Copy(fresh, lingering)
	return state.Observe(previous.Sources, fresh, now), lingering
}

func (r *Runner) judge(res *result, before memory, previous state.State, reads []*read) (err error) {
	now := res.report.Time
	sources, lingering := r.observeSources(previous, reads, now)
	observed := state.State{Sources: sources, Rules: previous.Rules}

	res.policy, res.policyError = r.loadPolicy()
	isAsBefore := maps.Equal(observed.Sources, previous.Sources) && !slices.ContainsFunc(reads, (*read).changesControls)
	if last := r.settled.Load(); last.covers(before, res.policy, now) && isAsBefore {
		res.outcome = &guard.Outcome{Accepted: before.state.Accepted, Ledger: before.state.Ledger, Closed: map[report.HoldID]report.HoldStatus{}}
		res.warnings, res.keptOut = last.warnings, before.state.KeptOut
		return nil
	}
	observed.Rules = r.withControlRules(r.observeRules(res, before, reads, observed), previous.Rules, reads)
	switch {
	case before.state != nil:
		res.outcome, err = r.Limits.Weigh(guard.Request{
			Accepted: before.state.Accepted, Observed: observed, Ledger: before.state.Ledger,
			Evaluated: before.evaluated, Now: now, Restate: len(res.renames) > 0,
			Recent: recent(before, reads, now), Watching: r.isWatching(),
		})
	case res.policyError == nil && len(sources) > 0:
		res.outcome, err = guard.Baseline(observed)
		res.report.Baseline = true
	}
	if err == nil && res.outcome != nil {
		accepted := res.outcome.Accepted
		res.warnings = slices.Concat(lingeringWarnings(lingering), r.Limits.Unmatched(accepted), res.warnings, explain.Gaps(accepted))
		res.warnings = append(res.warnings, controlWarnings(accepted)...)
	}
	return err
}

// observeRules gives the imports' rules and the policy's, or the previous
// policy's where the present one cannot be used.
func (r *Runner) observeRules(res *result, before memory, reads []*read, observed state.State) state.Rules {
	inputs := mapping.Inputs{
		Sources: observed.Sources, Observed: observed.Rules, Renamed: before.renamed, ConsoleGroups: r.ConsoleGroups, SignIn: r.SignIn,
	}
	inputs.Imported, inputs.Managed = r.imports(before, reads), r.management()
	if before.state != nil {
		inputs.Accepted = before.state.Accepted.Rules
	}
	if res.policyError != nil {
		return withImports(observed.Rules, inputs.Imported)
	}
	var rules state.Rules
	res.policyError = r.awaitsImport(inputs.Imported)
	if res.policyError == nil {
		rules, res.warnings, res.policyError = res.policy.Rules(inputs)
	}
	if res.policyError == nil {
		return rules
	}
	if unread := r.unreadSincePolicy(before, reads); len(unread) > 0 && before.state != nil {
		res.policyPutOff = true
		const warning = "the policy is newer than the last read of %s, which may hold what it names"
		res.warnings = append(res.warnings, fmt.Sprintf(warning, strings.Join(unread, ", ")))
	}
	return withImports(observed.Rules, inputs.Imported)
}
