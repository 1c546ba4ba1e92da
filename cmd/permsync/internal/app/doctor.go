package app

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"permsync/cmd/permsync/internal/config"
	"permsync/cmd/permsync/internal/signin"
	"permsync/internal/base/phrase"
	"permsync/internal/base/suggest"
	"permsync/internal/stages/history"
	"permsync/internal/stages/store"
	"permsync/internal/words/report"
	"permsync/sync/cycle"
)

type health string

const (
	healthy health = "ok"
	doubt   health = "warn"
	broken  health = "fail"
)

type diagnosis struct {
	Name   string `json:"name"`
	Status health `json:"status"`
	Detail string `json:"detail"`
}

// Checkup is what [Doctor] has found.
type Checkup struct {
	OK     bool        `json:"ok"`
	Checks []diagnosis `json:"checks"`
}

// note records a check, and reports whether it passed.
func (c *Checkup) note(name, detail string, err error) bool {
	if err == nil {
		c.Checks = append(c.Checks, diagnosis{name, healthy, detail})
		return true
	}
	for line := range strings.SplitSeq(err.Error(), "\n") {
		c.Checks = append(c.Checks, diagnosis{name, broken, line})
	}
	return false
}

// warn records something that works, but may not be what is wanted.
func (c *Checkup) warn(name, detail string) {
	c.Checks = append(c.Checks, diagnosis{name, doubt, detail})
}

// WriteText writes a line for each check.
func (c *Checkup) WriteText(p *report.Page) {
	for _, check := range c.Checks {
		p.Wrap(fmt.Sprintf("%-5s ", check.Status), check.Name+": "+check.Detail)
	}
}

// Doctor tests the config, the state and each connection. With sendMail, it sends a mail to the recipients too.
// What is wrong is in the checkup, so it needs no state that opens.
func Doctor(ctx context.Context, options Options, sendMail bool) (*Checkup, error) {
	result := &Checkup{}
	c, err := config.Load(options.ConfigFile)
	if err != nil {
		result.note("config", "", err)
	} else {
		options.examine(ctx, c, result)
		options.examineService(ctx, c, result, sendMail)
	}
	result.OK = !slices.ContainsFunc(result.Checks, func(d diagnosis) bool { return d.Status == broken })
	return result, ctx.Err()
}

func (o Options) examineService(ctx context.Context, c *config.Config, result *Checkup, sendMail bool) {
	tokens, badTokens := c.Tokens()
	_, badCertificate := c.Certificate()
	err := errors.Join(badTokens, badCertificate)
	if err == nil && len(tokens) == 0 && c.HTTP.OIDC == nil {
		result.warn("http", "nobody can use the console or the API until http.tokens or http.oidc is set")
	} else {
		result.note("http", c.LocalURL()+", "+phrase.Count(len(tokens), "token", "tokens"), err)
	}
	provider, err := c.SignIn()
	if err != nil || provider != nil {
		if err == nil {
			_, err = provider.Begin(ctx, signin.NewAttempt())
		}
		result.note("oidc", "the provider answers; its redirect address must be "+c.ConsoleURL()+signin.CallbackPath, err)
	}
	notifier, err := c.Notifier(o.Log)
	switch {
	case err != nil:
		result.note("email", "", err)
		return
	case notifier.Email != nil && sendMail:
		result.note("email", "a test mail went to "+strings.Join(notifier.Email.To, ", "), notifier.Email.Test(ctx, true))
	case notifier.Email != nil && notifier.Email.Graph != nil:
		result.note("email", "Entra ID gives us a token; only --send-test-mail shows that it may send", notifier.Email.Test(ctx, false))
	case notifier.Email != nil:
		result.note("email", "the server accepts us; --send-test-mail sends one", notifier.Email.Test(ctx, false))
	case sendMail:
		result.note("email", "", errors.New("there is no email section in the config"))
	case len(notifier.Webhooks) == 0:
		result.warn("email", "not set up, so nobody is told of a held change")
	}
	for _, hook := range notifier.Webhooks {
		_, _, err := hook.Check()
		result.note("webhook "+hook.Name, "its address and secret can be read; it was not called", err)
	}
}

func (o Options) examine(ctx context.Context, c *config.Config, result *Checkup) {
	runner, err := c.Runner(nil, o.Log)
	result.note("config", c.Path, err)
	if err != nil {
		return
	}
	runner.Now = o.Now
	state, err := store.Open(ctx, c.State, store.Existing)
	switch {
	case err == nil:
		defer state.Close()
		sound := result.note("state", state.Name(), state.Verify(ctx))
		if sound {
			runner.Store = state
			examineHolds(ctx, state, result)
			examineVerifications(ctx, runner, result)
		}
	case errors.Is(err, store.ErrNoState):
		result.note("state", "none yet; the first resync makes it", nil)
	default:
		result.note("state", "", err)
	}
	o.examineSources(ctx, runner, result)
	if c.Email != nil && len(c.Email.Projects) > 0 {
		examineProjects(ctx, runner, c.Email, result)
	}
}

// examineProjects finds the recipients who would never get a mail.
func examineProjects(ctx context.Context, runner *cycle.Runner, email *config.Email, result *Checkup) {
	w, _, err := runner.Preview(ctx, cycle.Options{})
	if err != nil {
		return // the policy's own check has told of this
	}
	var names []string
	for _, scope := range w.AllScopes() {
		names = append(names, scope.Name, scope.Name[strings.IndexByte(scope.Name, '/')+1:])
	}
	for _, project := range email.Projects {
		name := project.Key.Value
		if !slices.ContainsFunc(names, func(scope string) bool { return strings.EqualFold(scope, name) }) {
			hint := suggest.Hint(name, slices.Values(names))
			result.note("email", "", fmt.Errorf("projects: there is no project %q, so its recipients get nothing%s", name, hint))
		}
	}
}

// examineHolds tells of all that the guard keeps out of the answers.
func examineHolds(ctx context.Context, state *store.Store, result *Checkup) {
	status, err := store.View(ctx, state, func(tx *store.Tx) (*history.Status, error) { return history.StatusOf(tx, nil), nil })
	if err != nil {
		result.note("guard", "", err)
		return
	}
	var doubts []string
	for _, hold := range status.Holds {
		const held = "hold %d is held until someone decides it: %s. See `permsync report --hold %[1]d`"
		doubts = append(doubts, fmt.Sprintf(held, hold.ID, hold.Headline))
	}
	for _, rejection := range status.Rejected {
		doubts = append(doubts, fmt.Sprintf("%s. Undo that where it was made, or run `permsync reopen %d`", rejection, rejection.Hold))
	}
	if status.Waiting > 0 {
		doubts = append(doubts, report.DescribeWaiting(status.Waiting, status.FirstWaiting))
	}
	for _, text := range doubts {
		result.warn("guard", text)
	}
	if doubts == nil {
		result.note("guard", "it keeps nothing out", nil)
	}
	if text := status.DescribeWrites(); text != "" {
		health := doubt
		if status.WritesFailed > 0 {
			health = broken
		}
		result.Checks = append(result.Checks, diagnosis{"writes", health, fmt.Sprintf("%s. The first: %s", text, status.Writes[0])})
	}
	if status.Unsent > 0 {
		text := phrase.Count(status.Unsent, "message is", "messages are") + " unsent; `permsync outbox` lists them. " + status.UnsentError
		result.warn("outbox", strings.TrimSpace(text))
	}
}

// examineVerifications says, for each live server, how many of our results it has agreed with.
func examineVerifications(ctx context.Context, runner *cycle.Runner, result *Checkup) {
	records, err := store.View(ctx, runner.Store, func(tx *store.Tx) (map[string]store.Source, error) { return tx.Sources(), nil })
	for _, source := range runner.Sources {
		if source.Import == nil || !source.Import.IsVerified {
			continue
		}
		name, verified := "verify "+source.Import.Collection(), records[source.Name].Verified
		switch {
		case verified.Tried.IsZero():
			result.note(name, verified.String()+", which it does each day", err)
		case verified.IsSound():
			result.note(name, verified.String(), nil)
		default:
			result.warn(name, verified.String())
		}
	}
}

func (o Options) examineSources(ctx context.Context, runner *cycle.Runner, result *Checkup) {
	run, err := runner.Plan(ctx, cycle.Options{Full: true, Progress: o.Progress})
	if err != nil {
		result.note("sources", "", err)
		return
	}
	failed := 0
	for _, source := range run.Sources {
		if source.Stale {
			failed++
			result.note("source "+source.Name, "", errors.New(source.Error))
		} else {
			accounts, groups := phrase.Count(source.Accounts, "account", "accounts"), phrase.Count(source.Groups, "group", "groups")
			result.note("source "+source.Name, accounts+", "+groups, nil)
		}
		for _, how := range source.Understood {
			result.note("source "+source.Name, how, nil)
		}
	}
	switch {
	case len(run.PolicyErrors) > 0:
		result.note("policy", "", errors.New(strings.Join(run.PolicyErrors, "\n")))
	case failed > 0:
		result.warn("policy", "its names can be checked once every source is read")
	default:
		result.note("policy", "every name resolves", nil)
	}
	for _, warning := range run.Warnings {
		result.warn("data", warning)
	}
}
