package explain

import (
	"fmt"
	"math"

	"permsync/evaluator"
	"permsync/internal/base/phrase"
	"permsync/internal/words/report"
)

const (
	// stepsPerIdentity keeps the search for causes in proportion to the cost of
	// reading the directory, and leastSteps lets a small one have all its causes.
	stepsPerIdentity = 6000
	leastSteps       = 200_000_000
	// mostCausesApart is where trying to keep all causes apart is not worth beginning.
	mostCausesApart = 20_000
	// fewCauses is how many of one kind stay apart while others are merged.
	fewCauses = 8
)

// compare finds what each cause did. Where that would cost too much, the causes
// of one kind and source are merged. Who gained and who lost is exact either way.
func (im *Impact) compare(options evaluator.CompareOptions) evaluator.Diff {
	options.Label = func(edit evaluator.Edit) evaluator.Label { return im.merged(im.label(edit)) }
	options.Budget = max(leastSteps, stepsPerIdentity*im.After.IdentityIDs())
	attempts := []int{math.MaxInt, fewCauses}
	if len(im.causes) > mostCausesApart || len(im.Changes) > mostCausesApart*2 {
		attempts = attempts[1:]
	}
	for _, mostApart := range attempts {
		if !im.mergeKindsOfMoreThan(mostApart) {
			break
		}
		diff := evaluator.Compare(im.Before.Model, im.After.Model, options)
		if !diff.OverBudget {
			return diff
		}
	}
	im.mergeKindsOfMoreThan(1)
	options.Budget = 0
	return evaluator.Compare(im.Before.Model, im.After.Model, options)
}

// mergeKindsOfMoreThan reports whether it has left any causes apart that could be merged.
func (im *Impact) mergeKindsOfMoreThan(most int) (someApart bool) {
	byKind := map[Cause][]*cause{}
	var order []Cause
	for _, c := range im.causes {
		if c.mergedInto != evaluator.NoLabel || c.parts != nil || c.summary != "" {
			continue
		}
		key := Cause{Kind: c.Kind, Source: c.Source, merged: true}
		if byKind[key] == nil {
			order = append(order, key)
		}
		byKind[key] = append(byKind[key], c)
	}
	for _, key := range order {
		if len(byKind[key]) <= most {
			someApart = someApart || len(byKind[key]) > 1
			continue
		}
		label := im.labelOf(key, -1)
		im.causes[label].parts = append(im.causes[label].parts, byKind[key]...)
		for _, part := range byKind[key] {
			part.mergedInto = label
		}
	}
	return someApart
}

// merged gives the label under which a cause is reported.
func (im *Impact) merged(label evaluator.Label) evaluator.Label {
	if label == evaluator.NoLabel || im.causes[label].mergedInto == evaluator.NoLabel {
		return label
	}
	return im.causes[label].mergedInto
}

// mergedSummary words many causes of one kind as one.
func mergedSummary(c *cause) string {
	changes := 0
	groups, members, objects := map[evaluator.Identity]bool{}, map[evaluator.Identity]bool{}, map[string]bool{}
	for _, part := range c.parts {
		changes += part.changes
		groups[part.Group], members[part.Member], objects[part.of] = true, true, true
	}
	parts, inGroups := phrase.Number(len(c.parts)), phrase.Count(len(groups), "group", "groups")
	nested := phrase.Count(len(members), "group was", "groups were")
	switch c.Kind {
	case report.MemberAdded:
		return fmt.Sprintf("%s memberships were added to %s", phrase.Number(changes), inGroups)
	case report.MemberRemoved:
		return fmt.Sprintf("%s memberships were removed from %s", phrase.Number(changes), inGroups)
	case report.GroupNested:
		return nested + " nested in " + inGroups
	case report.GroupUnnested:
		return nested + " removed from " + inGroups
	case report.GroupCreated:
		return parts + " groups appeared"
	case report.GroupDeleted:
		return parts + " groups were deleted"
	case report.GroupRecreated:
		return parts + " groups were deleted and recreated under their names"
	case report.GroupDisabled:
		return parts + " groups became distribution groups"
	case report.GroupEnabled:
		return parts + " groups are security groups again"
	case report.EntryChanged:
		return fmt.Sprintf("%s entries were edited on %s", parts, phrase.Count(len(objects), "object", "objects"))
	case report.InheritanceChanged:
		return parts + " objects were added or removed, or had inheritance turned on or off"
	case report.NameRebound:
		return parts + " names in the policy were taken by new objects"
	case report.ScopeAdded:
		return parts + " projects or collections were added"
	case report.ScopeRemoved:
		return parts + " projects or collections were removed"
	case report.VisibilityChanged:
		return parts + " projects became public or private"
	case report.ManagementChanged:
		return "the policy began or ceased to decide the members of " + inGroups
	default:
		return phrase.Number(changes) + " accounts or groups were matched anew across sources"
	}
}
