package cycle

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"permsync/internal/ledger"
	"permsync/internal/model"
	"permsync/internal/report"
	"permsync/internal/state"
	"permsync/internal/store"
	"permsync/internal/writes"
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
	before, err := r.followRenames(res, before, reads)
	if err != nil {
		return nil, err
	}
	var previous state.State
	if before.state != nil {
		previous = before.state.Observed()
	}
	for {
		err := r.judge(res, before, previous, reads)
		unusable, isSource := errors.AsType[*model.SourceError](err)
		i := slices.IndexFunc(reads, func(rd *read) bool { return isSource && rd.err == nil && rd.source.Name == unusable.Source })
		if err == nil {
			break
		} else if i < 0 {
			return nil, err
		}
		reads[i] = new(*reads[i])
		reads[i].err = unusable
	}
	for _, rd := range reads {
		name := rd.source.Name
		res.sources[name] = rd.record(before.sources[name], previous.Sources[name])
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

func (r *Runner) judge(res *result, before memory, previous state.State, reads []*read) (err error) {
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
	lingering := r.lingering(previous.Sources, fresh)
	maps.Copy(fresh, lingering)
	now := res.report.Time
	observed := state.State{Sources: state.Observe(previous.Sources, fresh, now), Rules: previous.Rules}
	res.policy, res.policyError = r.loadPolicy()
	if last := r.settled.Load(); last.covers(before, res.policy, now) && maps.Equal(observed.Sources, previous.Sources) {
		res.outcome = &guard.Outcome{Accepted: before.state.Accepted, Ledger: before.state.Ledger, Closed: map[report.HoldID]report.HoldStatus{}}
		res.warnings, res.keptOut = last.warnings, before.state.KeptOut
		return nil
	}
	observed.Rules = r.observeRules(res, before, reads, observed)
	switch {
	case before.state != nil:
		res.outcome, err = r.Limits.Weigh(guard.Request{
			Accepted: before.state.Accepted, Observed: observed, Ledger: before.state.Ledger,
			Evaluated: before.evaluated, Now: now, Restate: len(res.renames) > 0,
		})
	case res.policyError == nil && len(fresh) > 0:
		res.outcome, err = guard.Baseline(observed)
		res.report.Baseline = true
	}
	if err == nil && res.outcome != nil {
		res.warnings = slices.Concat(lingeringWarnings(lingering), r.Limits.Unmatched(res.outcome.Accepted), res.warnings, res.outcome.Accepted.Gaps())
	}
	return err
}

// observeRules gives the imports' rules and the policy's, or the previous
// policy's where the present one cannot be used.
func (r *Runner) observeRules(res *result, before memory, reads []*read, observed state.State) state.Rules {
	inputs := mapping.Inputs{Sources: observed.Sources, Observed: observed.Rules, Renamed: before.renamed, ConsoleGroups: r.ConsoleGroups}
	inputs.Imported, inputs.Managed = r.imports(before, reads)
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
		res.warnings = append(res.warnings, "the policy is newer than the last read of "+strings.Join(unread, ", ")+", which may hold what it names")
	}
	return withImports(observed.Rules, inputs.Imported)
}

func (res *result) noteSource(rd *read, was store.Source) {
	name, now, r := rd.source.Name, res.sources[rd.source.Name], res.report
	status := now.Status(name)
	status.Incremental = rd.err == nil && rd.Incremental
	r.Sources = append(r.Sources, status)
	if rd.err == nil {
		if was.Error != "" {
			r.Alerts = append(r.Alerts, report.Alert{Kind: report.AlertRecovered, Text: "the source " + name + " has recovered, and can be read again"})
		}
		return
	}
	text := fmt.Sprintf("source %s: %s", name, strings.ReplaceAll(now.Error, "\n", "; "))
	if !was.LastGood.IsZero() {
		text = strings.TrimSuffix(text, ".") + fmt.Sprintf(". It is stale: its read of %s stays in force", was.LastGood.Local().Format(report.TimeLayout))
	}
	r.Errors = append(r.Errors, text)
	if was.Error == "" {
		r.Alerts = append(r.Alerts, report.Alert{Kind: report.AlertStale, Text: text})
	}
}

func (r *Runner) noteProblems(res *result, before memory) {
	run := res.report
	// Without its source, every name would be reported as unknown.
	if res.policyError != nil && (before.state != nil || len(run.Errors) == 0) {
		run.Errors = append(run.Errors, strings.Split(res.policyError.Error(), "\n")...)
		if before.state != nil {
			run.Errors = append(run.Errors, "the previous policy stays in force until this is mended")
		}
		if before.state != nil && !res.policyPutOff && before.policyError != res.policyError.Error() {
			run.Alerts = append(run.Alerts, report.Alert{Kind: report.AlertPolicy, Text: "the policy has errors, so the previous one stays in force"})
		}
	}
	for _, source := range r.Sources {
		record, wasRead := res.sources[source.Name]
		if !wasRead {
			record = before.sources[source.Name]
			if record.Error != "" {
				run.Warnings = append(run.Warnings, "source "+source.Name+" is stale: "+record.Error)
			}
		}
		for _, warning := range record.Warnings {
			run.Warnings = append(run.Warnings, "source "+source.Name+": "+warning)
		}
	}
	run.Warnings = append(run.Warnings, res.warnings...)
}
