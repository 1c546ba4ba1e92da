package answer

import (
	"fmt"
	"slices"
	"strings"

	"permsync/evaluator"
	"permsync/internal/base/phrase"
	"permsync/internal/core/model"
	"permsync/internal/stages/ledger"
	"permsync/internal/stages/writes"
	"permsync/internal/words/report"
)

// An answer comes from the accepted state where permsync is the authority, and from the enforced state where a server is. This
// file puts the same question to the other states, and words how they differ. Every answer takes that from here.

// Otherwise says how the other states would answer a list. It is empty where they agree.
type Otherwise struct {
	// AcceptedTotal is there where the accepted state has another list than the server.
	AcceptedTotal *int `json:"accepted_total,omitempty"`
	// These are there where the list would differ if nothing were held, waiting or rejected.
	ObservedTotal *int   `json:"observed_total,omitempty"`
	Note          string `json:"kept_out,omitempty"`
}

// set is an answer, as far as it can be compared with another.
type set[S any] interface {
	Len() int
	Union(S) S
	Without(S) S
	Intersection(S) S
}

// texts is a set whose items keep their order.
type texts []string

func (t texts) Len() int                { return len(t) }
func (t texts) Union(other texts) texts { return slices.Concat(t, other.Without(t)) }
func (t texts) Intersection(other texts) texts {
	return t.Without(t.Without(other))
}

func (t texts) Without(other texts) texts {
	sorted := slices.Sorted(slices.Values(other))
	return slices.DeleteFunc(slices.Clone(t), func(item string) bool {
		_, found := slices.BinarySearch(sorted, item)
		return found
	})
}

func differing[S set[S]](a, b S) S { return a.Without(b).Union(b.Without(a)) }

// query is a question that can be put to any worlds.
type query[S set[S]] struct {
	answer func(ledger.Worlds) S
	// about gives a test of whether a group's member, or an account, has to do with some of the answer's items.
	about func(S) func(evaluator.Identity) bool
}

// contrast is an answer beside those of the other states.
type contrast[S set[S]] struct {
	given, accepted, observed S
	// cause says why the server differs from the accepted state, if it does.
	cause string
	// joining and leaving are what the changes that are kept out would still do to the answer. butFor names them.
	joining, leaving S
	butFor           string
}

func (q query[S]) contrast(v ledger.View) (c contrast[S], err error) {
	observed, err := v.Observed()
	if err != nil || observed == v.Own && v.Servers == v.Own {
		return c, err
	}
	c.given = q.answer(v.Worlds)
	c.accepted = c.given
	if v.Servers != v.Own {
		c.accepted = q.answer(ledger.Alone(v.Own))
	}
	c.observed = c.accepted
	if observed != v.Own {
		c.observed = q.answer(ledger.Alone(observed))
	}
	// keeping gives the standings that keep out a change to some items.
	keeping := func(items S) ([]ledger.Standing, error) {
		return v.Altering(func(w *model.World) bool {
			return w == observed || differing(q.answer(ledger.Alone(w)), c.accepted).Intersection(items).Len() > 0
		})
	}
	if unlike := differing(c.given, c.accepted); unlike.Len() > 0 {
		var standings []ledger.Standing
		if inForce := unlike.Intersection(differing(c.observed, c.accepted)); inForce.Len() > 0 {
			standings, err = keeping(inForce)
		}
		c.cause = causeOnServer(v, standings, q.about(unlike))
	}
	c.joining, c.leaving = c.observed.Without(c.given).Without(c.accepted), c.given.Intersection(c.accepted).Without(c.observed)
	if keptOut := c.joining.Union(c.leaving); keptOut.Len() > 0 && err == nil {
		var standings []ledger.Standing
		standings, err = keeping(keptOut)
		c.butFor = butFor(standings) + ahead(v.Ahead(standings, q.about(keptOut)))
	}
	return c, err
}

// causeOnServer is given the standings whose changes the server has all the same.
func causeOnServer(v ledger.View, standings []ledger.Standing, about func(evaluator.Identity) bool) string {
	var causes []string
	if standings != nil {
		causes = append(causes, "it follows the directory, which "+stoppers(standings)+" cannot stop")
	}
	records := v.Unsettled(about)
	switch {
	case len(records) > 0 && records[0].IsUnshown():
		const unshown = "its last read does not show permsync's recent write of %s in %s, though it may only lag"
		causes = append(causes, fmt.Sprintf(unshown, records[0].Name, records[0].GroupName))
	case len(records) == 1:
		causes = append(causes, "a write has not been made: "+records[0].DescribeDue().String())
	case len(records) > 1:
		causes = append(causes, fmt.Sprintf("%s writes have not been made, such as: %s", phrase.Number(len(records)), records[0].DescribeDue()))
	case standings == nil && v.KeepsOut():
		causes = append(causes, "it has a part of what the guard keeps out; see `permsync status`")
	case standings == nil:
		causes = append(causes, "its groups do not have just the policy's members")
	}
	return "the server differs because " + strings.Join(causes, ", and because ")
}

func stoppers(standings []ledger.Standing) string {
	var names []string
	for _, standing := range standings {
		switch {
		case standing.Rejected:
			names = append(names, fmt.Sprintf("the rejection of hold %d", standing.Hold))
		case standing.IsOpen():
			names = append(names, fmt.Sprintf("hold %d", standing.Hold))
		default:
			names = append(names, "the guard")
		}
	}
	return strings.Join(names, " and ")
}

func butFor(standings []ledger.Standing) string {
	var reasons []string
	for _, standing := range standings {
		switch {
		case standing.Rejected:
			reasons = append(reasons, fmt.Sprintf("rejected in hold %d", standing.Hold))
		case standing.IsOpen():
			reasons = append(reasons, fmt.Sprintf("held in hold %d", standing.Hold))
		default:
			reasons = append(reasons, "waiting")
		}
	}
	return "but for what is " + strings.Join(reasons, ", and what is ")
}

func ahead(facts []string) string {
	if len(facts) == 0 {
		return ""
	}
	return "; in the directory already, " + strings.Join(facts, ", and ")
}

// aboutOne is for an answer about one person or group.
func aboutOne(v ledger.View, who evaluator.Identity) func(texts) func(evaluator.Identity) bool {
	return func(texts) func(evaluator.Identity) bool {
		return func(member evaluator.Identity) bool {
			return member == who || v.Servers.Model.Contains(member, who) || v.Own.Model.Contains(member, who)
		}
	}
}

func aboutPeople(v ledger.View) func(evaluator.People) func(evaluator.Identity) bool {
	return func(people evaluator.People) func(evaluator.Identity) bool {
		return func(member evaluator.Identity) bool {
			return writes.Concerns(v.Knower(member), member, people)
		}
	}
}

func (x *Verdict) noteOtherStates(v ledger.View, q Question, who evaluator.Identity) error {
	verdict := func(ws ledger.Worlds) texts {
		w := ws.OfObject(q.Object)
		permission, target, err := resolve(w, q.Permission, q.Object)
		if err == nil && w.Model.Check(counterpart(w, q.Who, who), permission.Bit, w.ObjectID(target.Object)) {
			return texts{"allowed"}
		}
		return nil
	}
	c, err := query[texts]{verdict, aboutOne(v, who)}.contrast(v)
	otherwise, verb := "allowed", "allows"
	if x.Allowed {
		otherwise, verb = "denied", "denies"
	}
	if c.cause != "" {
		x.AcceptedAllowed = new(!x.Allowed)
		x.Caveat = withCaveat(x.Caveat, fmt.Sprintf("the accepted state %s this, and %s", verb, c.cause))
	}
	if c.butFor != "" {
		x.ObservedAllowed = new(!x.Allowed)
		x.KeptOut = fmt.Sprintf("this would be %s, %s", otherwise, c.butFor)
	}
	return err
}

// peopleOtherwise contrasts a list of people. It also gives a caveat, or "".
func peopleOtherwise(v ledger.View, list func(ledger.Worlds) evaluator.People) (o Otherwise, caveat string, err error) {
	c, err := query[evaluator.People]{list, aboutPeople(v)}.contrast(v)
	if err != nil {
		return o, "", err
	}
	observed, err := v.Observed()
	describe := func(people evaluator.People, format string) string {
		if people.Len() == 0 {
			return ""
		}
		return fmt.Sprintf(format, report.People(people.Len()), fewNames(people, v.Servers, v.Own, observed))
	}
	if c.cause != "" && err == nil {
		o.AcceptedTotal = new(c.accepted.Len())
		lacks := describe(c.given.Without(c.accepted), "leaves %s off this list (%s)")
		has := describe(c.accepted.Without(c.given), "adds %s to this list (%s)")
		caveat = fmt.Sprintf("the accepted state %s, and %s", joined(" and ", lacks, has), c.cause)
	}
	if c.butFor != "" && err == nil {
		o.ObservedTotal = new(c.observed.Len())
		joining, leaving := describe(c.joining, "%s would join this list (%s)"), describe(c.leaving, "%s would leave this list (%s)")
		o.Note = joined(" and ", joining, leaving) + ", " + c.butFor
	}
	return o, caveat, err
}

// itemsOtherwise is peopleOtherwise for a list of what one person or group has.
func itemsOtherwise(
	v ledger.View, who evaluator.Identity, list func(ledger.Worlds) texts, total func(ledger.Worlds) int,
) (o Otherwise, caveat string, err error) {
	c, err := query[texts]{list, aboutOne(v, who)}.contrast(v)
	if err != nil {
		return o, "", err
	}
	describe := func(verb string, items texts) string {
		if len(items) == 0 {
			return ""
		}
		return verb + " " + phrase.Few(items, 3)
	}
	if c.cause != "" {
		o.AcceptedTotal = new(total(ledger.Alone(v.Own)))
		difference := joined(", and ", describe("lacks", c.given.Without(c.accepted)), describe("also has", c.accepted.Without(c.given)))
		caveat = fmt.Sprintf("the accepted state %s, and %s", difference, c.cause)
	}
	if c.butFor == "" {
		return o, caveat, nil
	}
	observed, err := v.Observed()
	if err == nil {
		o.ObservedTotal = new(total(ledger.Alone(observed)))
		o.Note = fmt.Sprintf("this list would %s, %s", joined(", and ", describe("gain", c.joining), describe("lose", c.leaving)), c.butFor)
	}
	return o, caveat, err
}

// joined leaves out the parts that are empty.
func joined(separator string, parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), separator)
}

func withCaveat(caveats ...string) string { return joined("; ", caveats...) }
