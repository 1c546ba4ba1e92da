package cycle

import (
	"context"
	"errors"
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

func (rd *read) wantsControls() bool {
	_, can := rd.source.Source.(control.Reader)
	return can && rd.err == nil && rd.source.ControlsEvery > 0
}

// withControls reads who can change the groups that lead to a permission, in the state that some inputs make.
func withControls(ctx context.Context, in inputs, seen observation) (reads, error) {
	w, err := seen.world()
	if _, isOfASource := errors.AsType[*model.SourceError](err); isOfASource {
		return in.reads, nil // The run takes that source's read for a failed one.
	}
	if err != nil {
		return nil, err
	}
	all := slices.Clone(in.reads)
	for i, rd := range all {
		if !rd.wantsControls() {
			continue
		}
		// No feed tells of a changed descriptor, so all are read again when it is time, or when a person asks.
		age := rd.started.Sub(rd.from.ControlsRead)
		isDue := !in.options.Gather || !rd.Incremental || age < 0 || age >= rd.source.ControlsEvery
		withOwn := *rd // The read may be shared with other runs.
		withOwn.controls = survey(ctx, rd.source.Source.(control.Reader), rd.source, w, isDue)
		all[i] = &withOwn
	}
	return all, ctx.Err()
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
func (all sources) withControlRules(rules, previous state.Rules, reads reads) state.Rules {
	controls := state.Rules{}
	for _, source := range all {
		if fresh := reads.good(source.Name); fresh != nil && fresh.controls != nil {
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
