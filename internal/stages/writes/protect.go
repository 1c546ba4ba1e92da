package writes

import (
	"cmp"
	"slices"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/stages/enforced"
)

// A server follows some directory groups by itself, and waits for permsync about others. A hold can therefore leave
// it with a mix of the two states that gives more than either, as when people lose a Deny and keep an Allow.

// Protection is a membership that follows the observed state, since the server would otherwise give what neither state does.
type Protection struct {
	Group, Member evaluator.Identity
	Joins         bool
}

// protect makes a membership follow the observed state, unless the states agree about it again. It gives the world that knows the member.
func (p *planner) protect(m *membership) *model.World {
	id, isWanted := p.observed.wanted(m.Group).identity[m.Who]
	id = cmp.Or(id, m.id, p.servers.Member(m.Who))
	m.Protects = p.observed.managed(m.Group) != nil && p.observed.wants(m.Key, id) != m.wanted
	if !m.Protects {
		return p.Accepted
	}
	m.id, m.wanted = id, !m.wanted
	p.Protections = append(p.Protections, Protection{p.Accepted.GroupIdentity(m.Group), id, m.wanted})
	if isWanted {
		return p.Observed
	}
	return p.Accepted
}

// findProtections picks, from the writes that the observed state alone calls for, as few as keep the servers from giving too much.
func (p *planner) findProtections() (Records, error) {
	keptOut := Needed(p.Accepted, p.Observed, p.servers, nil).Where(func(r Record) bool {
		return p.manages(r.Group) && !p.Input.Records[r.Key].Protects
	})
	if len(keptOut) == 0 {
		return nil, nil
	}
	var agreed []enforced.Write
	for _, m := range p.due {
		if m.Waits != statesDisagree {
			agreed = append(agreed, m.write(m.Action))
		}
	}
	inventedWith := func(more Records) (evaluator.People, error) {
		return p.invented(slices.Concat(agreed, more.Due()))
	}
	harmed, err := inventedWith(nil)
	if err != nil || harmed.Len() == 0 {
		return nil, err
	}
	chosen := keptOut.Where(func(r Record) bool { return Concerns(p.Observed, p.servers.Member(r.Who), harmed) })
	if err := p.dropThoseThatGive(chosen, agreed); err != nil {
		return nil, err
	}
	beyondHelp, err := inventedWith(chosen)
	if err != nil {
		return nil, err
	}
	// Each wave is left out for all who can do without it. Those that give are tried first.
	waves := Waves(chosen.InOrder())
	influence := model.Influences(p.Observed)
	slices.SortStableFunc(waves, func(a, b []Record) int {
		return restraintOf(a[0], p.Observed, influence) - restraintOf(b[0], p.Observed, influence)
	})
	for _, wave := range waves {
		for _, record := range wave {
			delete(chosen, record.Key)
		}
		harmed, err = inventedWith(chosen)
		if err != nil {
			return nil, err
		}
		harmed = harmed.Without(beyondHelp)
		for _, record := range wave {
			if Concerns(p.Observed, p.servers.Member(record.Who), harmed) {
				chosen[record.Key] = record
			}
		}
	}
	return chosen, nil
}

// dropThoseThatGive leaves out the writes that would themselves give what is kept out, as into a group that both allows and denies.
// permsync would rather tell of what a server gives by itself than write a gain that nobody has approved.
func (p *planner) dropThoseThatGive(chosen Records, agreed []enforced.Write) error {
	without, err := listedAfter(p.servers, agreed)
	if err != nil {
		return err
	}
	for _, wave := range Waves(chosen.InOrder()) {
		with, err := listedAfter(p.servers, slices.Concat(agreed, writesOf(wave)))
		if err != nil {
			return err
		}
		gainers := gainersBeyond(without, with, p.Accepted)
		for _, record := range wave {
			if Concerns(p.Observed, p.servers.Member(record.Who), gainers) {
				delete(chosen, record.Key)
			}
		}
	}
	return nil
}

// Exposed gives the people who have gained, since a world that the servers listed, what neither state gives, and
// who keep it after every write that the guard allows.
func Exposed(since, accepted, observed *model.World, servers *enforced.State, records Records) (evaluator.People, error) {
	isAllowed := func(r Record) bool { return r.Hold == 0 && r.Waits != statesDisagree }
	expected, err := listedAfter(servers, records.Where(isAllowed).Due())
	if err != nil {
		return evaluator.People{}, err
	}
	return gainersBeyond(since, expected, observed).Intersection(gainersBeyond(accepted, expected, observed)), nil
}

// restraintOf is 1 for a write that can take a permission away, and otherwise 0.
func restraintOf(r Record, w *model.World, influence func(evaluator.Identity) model.Influence) int {
	if r.DueAction() == Remove || influence(w.GroupIdentity(r.Group))&model.Takes != 0 {
		return 1
	}
	return 0
}

// invented gives the people to whom the servers would give, after some writes, what the observed state does not, nor the accepted one.
// The accepted state counts only as far as it gave the same before the directories changed.
func (p *planner) invented(writes []enforced.Write) (people evaluator.People, err error) {
	server, err := listedAfter(p.servers, writes)
	if err != nil {
		return people, err
	}
	people = gainersBeyond(p.Accepted, server, p.Observed)
	if p.Unmoved == nil {
		return people, nil
	}
	unmoved, err := p.Unmoved()
	if err != nil {
		return people, err
	}
	return people.Union(gainersBeyond(unmoved, server, p.Observed)), nil
}

// gainersBeyond gives the people who gain, from one world to another, what a third does not give them.
func gainersBeyond(from, to, bound *model.World) evaluator.People {
	return evaluator.Beyond(evaluator.Step{Before: from.Model, After: to.Model}, evaluator.Step{Before: from.Model, After: bound.Model}).Gained
}

// Concerns reports whether a member is one of some people, or has one in it.
func Concerns(w *model.World, member evaluator.Identity, people evaluator.People) bool {
	return people.Contains(member) || w.Node(member).Group && w.Model.CountIn(member, people) > 0
}
