package cycle

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"permsync/internal/core/state"
	"permsync/internal/stages/devops"
	"permsync/internal/stages/devops/importer"
	"permsync/internal/stages/store"
	"permsync/internal/words/report"
)

const (
	// dailySample is how many people a server is asked about.
	dailySample = 10
	// A comparison that has failed or disagreed is made again sooner, since a server follows its directory only once an hour.
	verifyEvery, verifyAgainAfter = 24 * time.Hour, time.Hour
	// mostAskedAgain bounds the people of one disagreement who are asked about until it ends.
	mostAskedAgain = 5
)

// VerifyDue compares a sample of results with those of each server that is due for it. It alerts a disagreement
// about a kind of object once, and stores the outcome for the answers.
func (r *Runner) VerifyDue(ctx context.Context) (err error) {
	for _, server := range sources(r.Sources).servers() {
		if server.IsVerified {
			err = errors.Join(err, r.verifyIfDue(ctx, server))
		}
	}
	return err
}

func (r *Runner) verifyIfDue(ctx context.Context, server *devops.Server) error {
	before, err := peek(ctx, r.Store, recallForReading)
	record := before.sources[server.Source()]
	if err != nil || before.state == nil || record.LastGood.IsZero() || !isDue(record.Verified, r.Now()) {
		return err
	}
	// What a stale source lacks would pass for a disagreement.
	for _, source := range before.sources {
		if source.Error != "" {
			return nil
		}
	}
	var again []string
	for _, dispute := range record.Verified.Disputes {
		again = append(again, dispute.Descriptors...)
	}
	known := state.State{Sources: before.observed().Sources, Rules: before.imported(server.Source())}
	result, failure := server.Importer.VerifyAfresh(ctx, known, dailySample, again)
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return errors.Join(failure, r.Store.Write(ctx, func(tx *store.Tx) error {
		verified := record.Verified
		verified.Collection, verified.Tried, verified.Error = server.Collection(), r.Now().UTC().Truncate(time.Millisecond), ""
		var alerts []report.Alert
		if failure != nil {
			verified.Error = failure.Error()
		} else {
			verified, alerts = withResult(verified, result)
		}
		tx.SaveVerification(server.Source(), verified)
		if alerts == nil || r.Announce == nil {
			return nil
		}
		told := &report.Report{Status: report.Unchanged, Time: verified.At, Trigger: report.VerifyTrigger, Causes: []report.Cause{}}
		told.Alerts = alerts
		return r.Announce(tx, told)
	}))
}

// dropDisputes ends the caveats of the servers that are no longer compared with, since nothing else would.
func (all sources) dropDisputes(tx *store.Tx, before memory, now time.Time) {
	for _, server := range all.servers() {
		if verified := before.sources[server.Source()].Verified; !server.IsVerified && verified.Disputes != nil {
			verified.Tried, verified.Disputes = now, nil
			tx.SaveVerification(server.Source(), verified)
		}
	}
}

func isDue(last report.Verification, now time.Time) bool {
	interval := verifyEvery
	if last.Error != "" || len(last.Disputes) > 0 {
		interval = verifyAgainAfter
	}
	return last.Tried.IsZero() || now.Sub(last.Tried).Abs() >= interval
}

// withResult also gives an alert for each kind of object that the server has not disagreed about until now.
func withResult(last report.Verification, result *importer.Verification) (next report.Verification, alerts []report.Alert) {
	next = last
	next.At, next.Compared, next.Agree, next.Disputes = last.Tried, result.Compared, result.Agree, nil
	for _, d := range result.Disagreements {
		i := slices.IndexFunc(next.Disputes, func(dispute report.Dispute) bool { return dispute.Kind == d.Kind })
		if i < 0 {
			earlier, isKnown := last.DisputeOf(d.Kind)
			i = len(next.Disputes)
			dispute := report.Dispute{Kind: d.Kind, Since: cmp.Or(earlier.Since, next.At), Example: d.Identity + " on " + d.Object}
			next.Disputes = append(next.Disputes, dispute)
			if !isKnown {
				alerts = append(alerts, disagreement(next.Collection, dispute, d.Explanation))
			}
		}
		dispute := &next.Disputes[i]
		dispute.Results++
		if len(dispute.Descriptors) < mostAskedAgain && !slices.Contains(dispute.Descriptors, d.Descriptor) {
			dispute.Descriptors = append(dispute.Descriptors, d.Descriptor)
		}
	}
	return next, alerts
}

func disagreement(collection string, d report.Dispute, explanation string) report.Alert {
	const text = "the server of %s disagrees with permsync about %s. %s Answers about %s say so until it agrees again. " +
		"The service asks it each hour"
	return report.Alert{
		Kind: report.AlertDisagreement, Title: "the server disagrees with permsync about " + d.Kind,
		Text: fmt.Sprintf(text, collection, d.Example, explanation, d.Kind),
	}
}
