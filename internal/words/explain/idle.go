package explain

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/words/report"
)

// IdleCauses words changes that move no permission, for a hold that has nothing else to show.
func (im *Impact) IdleCauses(as report.CauseState) []report.Cause {
	const most = 50
	deeds := map[evaluator.Label][]state.Deed{}
	for i, f := range im.filed {
		if f.label != evaluator.NoLabel && im.Traced && slices.Contains(actionsOf[im.causes[f.label].Kind], im.Changes[i].Deed().Action) {
			deeds[f.label] = append(deeds[f.label], im.Changes[i].Deed())
		}
	}
	causes := []report.Cause{}
	for i, c := range im.causes[:min(len(im.causes), most)] {
		if c.merged || c.changes == 0 || c.Kind == report.EligibilityAdded {
			continue
		}
		label := evaluator.Label(i)
		causes = append(causes, report.Cause{
			Kind: c.Kind, State: as, Source: c.Source, Summary: im.summary(im.withItsPeople(label)), Entry: im.entryEdit(c),
			Deeds: deeds[label], Rows: []report.Row{},
		})
	}
	return causes
}

// SafeguardEdits words the changes to the policy's expectations and waivers, which move no permission.
func (im *Impact) SafeguardEdits() (edits []string) {
	var gone, come []string
	for c := range state.Each(im.Changes) {
		if state.ClassChanged(c) == state.Safeguard {
			gone, come = append(gone, safeguard(im.Before, c.Rule, c.WasRule)), append(come, safeguard(im.After, c.Rule, c.IsRule))
		}
	}
	// One that has only moved within the file has another key.
	for _, text := range gone {
		if text != "" && !slices.Contains(come, text) {
			edits = append(edits, "the policy drops "+text)
		}
	}
	for _, text := range come {
		if text != "" && !slices.Contains(gone, text) {
			edits = append(edits, "the policy adds "+text)
		}
	}
	return edits
}

func safeguard(w *model.World, key state.RuleKey, rule state.Rule) string {
	if e, isExpectation := rule.(state.ExpectRule); isExpectation {
		expected, _ := expectation(w.Breach(model.Expectation{Who: key.Who, ExpectRule: e}, evaluator.People{}))
		return fmt.Sprintf(`the expectation "%s"`, expected)
	}
	waiver, isWaiver := rule.(state.WaiverRule)
	if !isWaiver {
		return ""
	}
	about := strings.Fields(strings.Join([]string{w.Name(w.Subject(key.Who)), waiver.Project, waiver.Object}, " "))
	return fmt.Sprintf("a waiver of %s for %s until %s", waiver.Check, cmp.Or(strings.Join(about, " "), "everything"), waiver.Until)
}
