package cycle

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"permsync/directory"
	"permsync/internal/base/phrase"
	"permsync/internal/core/could"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/library/control"
	"permsync/internal/words/report"
)

// mostRounds bounds how far a chain of groups that control groups is followed.
const mostRounds = 12

// surveyed are the controls of one source, as rules.
type surveyed struct {
	rules state.Rules
	// isWhole says that all were read anew, and differs that they are not the stored ones.
	isWhole, differs bool
}

func (rd *read) changesControls() bool { return rd.controls != nil && rd.controls.differs }

func (rd *read) controlReader() (control.Reader, bool) {
	reader, can := rd.source.Source.(control.Reader)
	return reader, can && rd.err == nil && rd.source.ControlsEvery > 0
}

// withControls reads who can change the groups that, after these reads, lead to a permission.
func (r *Runner) withControls(ctx context.Context, reads []*read, options Options) ([]*read, error) {
	var before memory
	var w *model.World
	reads = slices.Clone(reads)
	for i, rd := range reads {
		reader, wanted := rd.controlReader()
		if !wanted {
			continue
		}
		if w == nil {
			var err error
			before, err = r.peek(ctx, true)
			if err != nil {
				return nil, err
			}
			w = r.foresee(before, reads)
		}
		if w == nil { // the run will say what is wrong
			return reads, nil
		}

		// No feed tells of a changed descriptor, so all are read again when it is time, or when a person asks.
		age := rd.started.Sub(rd.from.ControlsRead)
		isDue := !options.Gather || !rd.Incremental || age < 0 || age >= rd.source.ControlsEvery
		withOwn := *rd // the read may be shared with other runs
		withOwn.controls = survey(ctx, reader, rd.source, w, isDue)
		reads[i] = &withOwn
	}
	return reads, ctx.Err()
}

// foresee gives the observed world as the run is about to have it, or nil if there will be none.
func (r *Runner) foresee(before memory, reads []*read) *model.World {
	res := &result{report: &report.Report{}}
	before, err := r.followRenames(res, before, reads)
	if err != nil {
		return nil
	}
	var previous state.State
	if before.state != nil {
		previous = before.state.Observed()
	}
	observed := state.State{Rules: previous.Rules}
	observed.Sources, _ = r.observeSources(previous, reads, r.Now())
	res.policy, res.policyError = r.loadPolicy()
	if !r.settled.Load().covers(before, res.policy, r.Now()) || !maps.Equal(observed.Sources, previous.Sources) {
		observed.Rules = r.withControlRules(r.observeRules(res, before, reads, observed), previous.Rules, nil)
	}

	var w *model.World
	if before.state == nil {
		w, err = model.Compile(observed)
	} else {
		w, err = before.state.Accepted.Apply(state.Diff(before.state.Accepted.State, observed))
	}
	if err != nil {
		return nil
	}
	return w
}

// surveyor reads the controls of one source.
type surveyor struct {
	source string
	rules  state.Rules
	marker state.SurveyRule
}

// survey reads the wanted groups that are new or, if it is due, all. What it reads can make more groups wanted.
func survey(ctx context.Context, reader control.Reader, source Source, w *model.World, isDue bool) *surveyed {
	ctx, cancel := context.WithTimeout(ctx, source.TimeLimit)
	defer cancel()
	stored := controlsOf(w.Rules, source.Name)
	s := &surveyor{source: source.Name, rules: maps.Clone(stored), marker: w.Controls.Surveys[source.Name]}
	isDue = isDue || !s.marker.ListsRead
	if isDue {
		s.marker.Gap = ""
	}

	asked := map[directory.ID]bool{}
	var wanted []*directory.Principal
	var err error
	for round := 0; round < mostRounds && err == nil; round++ {
		wanted = could.In(w).Wanted(source.Name)
		missing := slices.DeleteFunc(slices.Clone(wanted), func(p *directory.Principal) bool {
			return asked[p.ID] || !isDue && s.rules[state.ControlKey(s.ref(p))] != nil
		})
		if len(missing) == 0 {
			break
		}
		for _, p := range missing {
			asked[p.ID] = true
		}
		err = s.read(ctx, reader, missing)
		if err == nil {
			w, err = w.Apply(state.Diff(state.State{Rules: controlsOf(w.Rules, source.Name)}, state.State{Rules: s.rules}))
		}
	}
	if err != nil {
		// A part would pass for the whole, so the last good read stays.
		s.rules, s.marker = maps.Clone(stored), storedMarker(stored, source.Name)
		s.marker.Gap = "they could not be read: " + strings.ReplaceAll(err.Error(), "\n", "; ")
	} else {
		s.keepOnly(wanted)
	}
	s.rules[state.SurveyKey(source.Name)] = s.marker
	return &surveyed{rules: s.rules, isWhole: isDue && err == nil, differs: !maps.Equal(s.rules, stored)}
}

func storedMarker(rules state.Rules, source string) state.SurveyRule {
	marker, _ := rules[state.SurveyKey(source)].(state.SurveyRule)
	return marker
}

func (s *surveyor) ref(p *directory.Principal) state.Ref {
	return state.Ref{Source: s.source, ID: p.ID}
}

func (s *surveyor) read(ctx context.Context, reader control.Reader, groups []*directory.Principal) error {
	reading, err := reader.ReadControls(ctx, groups)
	if err != nil {
		return err
	}
	if reading.EligibilityGap != "" {
		s.marker.Gap = "eligibilities in PIM could not be read: " + reading.EligibilityGap
	} else {
		s.marker.EligibilitiesRead = true
		maps.DeleteFunc(s.rules, func(key state.RuleKey, _ state.Rule) bool {
			_, isRead := reading.Groups[key.Controlled().ID]
			return key.Kind == state.KindEligible && isRead
		})
	}

	for _, p := range groups {
		group, isRead := reading.Groups[p.ID]
		rule, _ := s.rules[state.ControlKey(s.ref(p))].(state.ControlRule)
		rule.Unread = !isRead
		if isRead && reading.EligibilityGap != "" {
			group.List = append(slices.DeleteFunc(group.List, isOfPIM), slices.DeleteFunc(rule.List.List(), isNotOfPIM)...)
		}
		if isRead {
			rule.List, s.marker.ListsRead = group.List.Store(), true
		}
		s.rules[state.ControlKey(s.ref(p))] = rule
		for _, member := range group.Eligible {
			s.rules[state.EligibleKey(s.ref(p), member)] = state.EligibleRule{}
		}
	}
	return nil
}

func isOfPIM(e control.Entry) bool    { return e.Powers == control.EligibleOwner }
func isNotOfPIM(e control.Entry) bool { return !isOfPIM(e) }

func (s *surveyor) keepOnly(wanted []*directory.Principal) {
	isWanted := map[directory.ID]bool{}
	for _, p := range wanted {
		isWanted[p.ID] = true
	}
	maps.DeleteFunc(s.rules, func(key state.RuleKey, _ state.Rule) bool { return !isWanted[key.Controlled().ID] })
	// With nothing to read, all has been read, and whatever appears later is new.
	if len(wanted) == 0 {
		s.marker = state.SurveyRule{ListsRead: true, EligibilitiesRead: true}
	}
}

func controlsOf(rules state.Rules, source string) state.Rules {
	own := state.Rules{}
	for key, rule := range rules {
		if state.ClassOf(rule) == state.Control && key.Controlled().Source == source {
			own[key] = rule
		}
	}
	return own
}

// withControlRules gives some rules the newest controls of each source that has them turned on, and no others.
func (r *Runner) withControlRules(rules, previous state.Rules, reads []*read) state.Rules {
	controls := state.Rules{}
	for _, source := range r.Sources {
		if fresh := goodRead(reads, source.Name); fresh != nil && fresh.controls != nil {
			maps.Copy(controls, fresh.controls.rules)
		} else if source.ControlsEvery > 0 {
			maps.Copy(controls, controlsOf(previous, source.Name))
		}
	}
	if len(controls) == 0 || rules == nil {
		return rules
	}
	for key, rule := range rules {
		if state.ClassOf(rule) != state.Control {
			controls[key] = rule
		}
	}
	return controls
}

func controlWarnings(w *model.World) (warnings []string) {
	unread := map[string][]string{}
	for ref, rule := range w.Controls.Lists {
		if rule.Unread && w.Identity(ref) != 0 {
			unread[ref.Source] = append(unread[ref.Source], w.Name(w.Identity(ref)))
		}
	}
	for _, source := range slices.Sorted(maps.Keys(w.Controls.Surveys)) {
		if gap := w.Controls.Surveys[source].Gap; gap != "" {
			warnings = append(warnings, "source "+source+": controls: "+gap)
		}
		if groups := unread[source]; groups != nil {
			slices.Sort(groups)
			const warning = "source %s: controls: who can change %s could not be read; let the account read their permissions"
			warnings = append(warnings, fmt.Sprintf(warning, source, phrase.Few(groups, 3)))
		}
	}
	return warnings
}
