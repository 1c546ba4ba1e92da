package answer

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"permsync/evaluator"
	"permsync/internal/base/phrase"
	"permsync/internal/core/could"
	"permsync/internal/core/model"
	"permsync/internal/stages/ledger"
	"permsync/internal/words/explain"
	"permsync/internal/words/report"
)

const notFollowed = "resetting someone's password, directory roles and apps that may edit any group, " +
	"the attributes behind a dynamic group, changing a group's type, rights over an OU, " +
	"administering a host or a server, and acting through a pipeline"

// Able are the people who lack a permission and can give it to themselves.
type Able struct {
	Permission string      `json:"permission"`
	Object     string      `json:"object"`
	Could      bool        `json:"could"`
	Total      int         `json:"total"`
	People     []Candidate `json:"people"`
	// NotFollowed names the ways that were not looked for.
	NotFollowed string `json:"not_followed"`
	Caveat      string `json:"caveat,omitempty"`
	Otherwise
	Warned
}

// Candidate is one person who can give themselves the permission, with a shortest way.
type Candidate struct {
	report.Person
	Steps []Step `json:"steps"`
}

// Step is one edit that they can make.
type Step struct {
	Action could.Action `json:"action"`
	// Group is what they join or leave, and Object what they allow themselves the permission on.
	Group  string `json:"group,omitempty"`
	Object string `json:"object,omitempty"`
	// Because says what lets them, and Text words the whole.
	Because string `json:"because"`
	Text    string `json:"text"`
	// Deed is Text without the reason.
	Deed string `json:"-"`
}

// WhoCould lists the people who lack a permission and can give it to themselves.
func WhoCould(v ledger.View, permission, object string, window Window, name report.Naming) (*Able, error) {
	w, found, target, err := findTarget(v, permission, object)
	if err != nil {
		return nil, err
	}
	searches := map[*model.World]could.Result{}
	search := func(in *model.World) could.Result {
		if _, isKnown := searches[in]; !isKnown {
			searches[in] = couldIn(in, found.Name, object)
		}
		return searches[in]
	}
	// Where a server is out of step, the ways by which permsync would write someone in are only in the accepted state.
	list := func(ws ledger.Worlds) evaluator.People {
		in := ws.OfObject(object)
		byWrites := search(ws.Own).People.Intersection(in.Model.Active()).Without(holdersIn(in, found.Name, object))
		return search(in).People.Union(byWrites)
	}
	people := list(v.Worlds)
	able := &Able{
		Permission: found.Name, Object: target.Asked.String(), Could: true, Total: people.Len(),
		People: []Candidate{}, NotFollowed: notFollowed, Warned: WarningsOf(v),
	}
	worded := map[*could.Step][]Step{}
	for _, id := range Cut(w.ByName(people), window) {
		in := w
		if !search(w).People.Contains(id) {
			in = v.Own
		}
		steps := search(in).Steps[id]
		if worded[&steps[0]] == nil {
			worded[&steps[0]] = wordSteps(in, found, steps, name)
		}
		able.People = append(able.People, Candidate{explain.Person(w, id), worded[&steps[0]]})
	}
	able.Otherwise, able.Caveat, err = peopleOtherwise(v, list)
	doubts := append(doubtsOfControls(w, search(w)), doubtOfOrphans(w, people.Contains), able.Caveat)
	able.Caveat = withCaveat(append(doubts, targetCaveat(w, target), serverCaveatOf(v, w, target))...)
	return able, err
}

// couldIn finds nobody where the object or the permission is unknown.
func couldIn(w *model.World, permission, object string) could.Result {
	found, target, err := resolve(w, permission, object)
	if err != nil {
		return could.Result{}
	}
	return could.In(w).Who(could.Ability{Permission: found, Object: target.Object})
}

func wordSteps(w *model.World, wanted model.Permission, steps []could.Step, name report.Naming) (worded []Step) {
	for _, s := range steps {
		step := Step{Action: s.Action, Group: w.Name(s.Group), Because: because(w, s, name)}
		switch s.Action {
		case could.Join:
			step.Deed = "add themselves to " + step.Group
		case could.Leave:
			step.Deed = "take themselves out of " + step.Group
		case could.Allow:
			step.Object = s.Ability.Object.Name
			step.Deed = "allow themselves " + name(step.Object, wanted.Name) + " on " + step.Object
		}
		if s.Nested != nil {
			step.Deed = "take " + explain.FewGroups(w, s.Nested) + ", which they are in, out of " + step.Group
		}
		if s.ClearsDeny {
			step.Deed += ", and clear the Deny there"
		}
		step.Text = step.Deed + ": " + step.Because
		worded = append(worded, step)
	}
	return worded
}

func because(w *model.World, s could.Step, name report.Naming) string {
	switch {
	case s.Ability.Object != nil:
		return "they have " + name(s.Ability.Object.Name, s.Ability.Permission.Name) + " on " + s.Ability.Object.Name
	case s.Power == 0:
		return "they are in " + w.Name(s.Through)
	case s.Action == could.Leave && s.Power.ReachOthers():
		return cmp.Or(w.Name(s.Through), "everyone") + " can change its members" + explain.ByMeansOf(s.Power)
	default:
		return cmp.Or(w.Name(s.Through), "everyone") + " can " + explain.CanDo(s.Power) + " it" + explain.ByMeansOf(s.Power)
	}
}

func doubtsOfControls(w *model.World, result could.Result) (doubts []string) {
	var unread []evaluator.Identity
	turnedOff := map[string]bool{}
	for _, group := range result.Unread {
		source := w.Ref(group).Source
		if _, isOn := w.Controls.Surveys[source]; isOn {
			unread = append(unread, group)
		} else {
			turnedOff[source] = true
		}
	}
	if len(turnedOff) > 0 {
		const doubt = "who can change the groups of %s is not known, so this list may be longer; " +
			"an ad or entra source reads that with controls: true"
		doubts = append(doubts, fmt.Sprintf(doubt, strings.Join(slices.Sorted(maps.Keys(turnedOff)), ", ")))
	}
	if unread != nil {
		doubts = append(doubts, "who can change "+explain.FewGroups(w, unread)+" has not been read")
	}
	for _, source := range slices.Sorted(maps.Keys(w.Controls.Surveys)) {
		if gap := w.Controls.Surveys[source].Gap; gap != "" {
			doubts = append(doubts, "the controls of "+source+" may be incomplete, since "+gap)
		}
	}
	if result.Unknown != nil {
		var ids []string
		for _, id := range result.Unknown {
			ids = append(ids, string(id))
		}
		doubts = append(doubts, "no source holds "+phrase.Few(ids, 3)+", which the permissions of a group name")
	}
	if result.CutShort {
		doubts = append(doubts, "some people's ways are too many or too long to try them all, so this list may be longer")
	}
	return doubts
}

// Route is the people who have the same steps.
type Route struct {
	People []report.Person
	Steps  []Step
}

// Routes sorts the people by their steps, the shortest ways first.
func (a *Able) Routes() (routes []Route) {
	place := map[string]int{}
	for _, candidate := range a.People {
		key := fmt.Sprint(candidate.Steps)
		if _, known := place[key]; !known {
			place[key], routes = len(routes), append(routes, Route{Steps: candidate.Steps})
		}
		routes[place[key]].People = append(routes[place[key]].People, candidate.Person)
	}
	slices.SortStableFunc(routes, func(a, b Route) int { return cmp.Or(len(a.Steps)-len(b.Steps), len(b.People)-len(a.People)) })
	return routes
}

// WriteText lists the ways, each with its people.
func (a *Able) WriteText(p *report.Page) {
	p.Wrapf("", "%s %s on %s, and can give it to themselves", phrase.Count(a.Total, "person lacks", "people lack"), a.Permission, a.Object)
	for _, route := range a.Routes() {
		p.Blank()
		p.Wrap("", report.People(len(route.People))+" can:")
		for i, step := range route.Steps {
			p.Wrap(fmt.Sprintf("  %d. ", i+1), step.Text)
		}
		WritePeople(p, route.People)
	}
	p.Blank()
	p.Wrap("", "Not followed: "+a.NotFollowed+".")
	writeCaveat(p, a.Caveat, a.Note)
}
