package cycle_test

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/stages/answer"
	"permsync/internal/stages/history"
	"permsync/internal/stages/ledger"
	"permsync/internal/stages/store"
	"permsync/internal/words/report"
)

// memory is what the checks keep from step to step.
type memory struct {
	// seen is the input as the product has last been given it.
	seen         company
	seenPolicy   policy
	seenOps      []string
	seenEligible set[membership]

	// accepted are the answers after the last step, and past those after each.
	accepted grants
	world    *model.World
	past     map[time.Time]grants
	// versions are the policies that have been observed.
	versions set[string]
	// dates are the expiry dates that a run has seen before they came.
	dates    map[string]time.Time
	messages map[report.HoldID]message
	// letThrough are the losses beside the open holds.
	letThrough grants
	passings   []passing
	// refused are the rejected additions to groups that the directory has not undone, with their hold.
	refused map[membership]report.HoldID
}

// message is what the alert about a new hold said.
type message struct {
	gained, lost grants
	match        string
}

type membership struct{ group, member string }

func newMemory() memory {
	return memory{
		past: map[time.Time]grants{}, versions: set[string]{}, dates: map[string]time.Time{},
		messages: map[report.HoldID]message{}, refused: map[membership]report.HoldID{},
	}
}

// step is a run or a decision, as it looks from outside.
type step struct {
	*report.Report
	// previous is the time of the step before it.
	previous time.Time
	// before are the answers just before it, with those who have expired since the last.
	before, after, gained, lost grants
	observed                    grants
	seenBefore                  company
	statusBefore, status        *history.Status
	worldBefore                 *model.World
	stateBefore, state          *store.Revision
	view                        ledger.View
}

func (m *machine) seenAt(now time.Time) grants { return m.seenPolicy.grants(m.seen, m.seenOps, now) }

func (m *machine) grantsAt(now time.Time) grants {
	w, err := m.runner.Store.ViewAt(m.t.Context(), time.Time{}, now)
	m.must(err)
	return m.grantsIn(w.Own)
}

func (m *machine) grantsIn(w *model.World) grants {
	all := grants{}
	for _, p := range append(slices.Clone(mainProbes), contributesToOps) {
		if p == contributesToOps && m.server == nil {
			continue
		}
		found, err := answer.Who(ledger.Whole(w), p.permission, p.object, answer.Window{})
		m.must(err)
		for _, person := range found.People {
			all[grant{accountName(person.Name), p}] = true
		}
	}
	return all
}

func accountName(name string) string { return name[strings.IndexByte(name, ':')+1:] }

func (m *machine) storedState() *store.Revision {
	state, err := store.View(m.t.Context(), m.runner.Store, func(tx *store.Tx) (*store.Revision, error) { return tx.State(), nil })
	m.must(err)
	return state
}

func (m *machine) beginAfter(pause time.Duration) *step {
	s := &step{previous: m.now, seenBefore: m.seen, statusBefore: m.status(), stateBefore: m.storedState()}
	m.now = m.now.Add(pause)
	if m.accepted != nil {
		view, err := m.runner.Store.ViewAt(m.t.Context(), time.Time{}, m.now)
		m.must(err)
		s.worldBefore = view.Own
		s.before = m.grantsIn(s.worldBefore)
		m.checkTheClock(s.before)
	}
	return s
}

// end makes the checks that hold after any step.
func (m *machine) end(s *step, r *report.Report) {
	m.t.Helper()
	var err error
	s.view, err = m.runner.Store.ViewAt(m.t.Context(), time.Time{}, m.now)
	m.must(err)
	s.Report, s.status, s.state = r, m.status(), m.storedState()
	s.after, s.observed = m.grantsIn(s.view.Own), m.seenAt(m.now)
	s.gained, s.lost = s.after.without(s.before), s.before.without(s.after)
	m.versions[policyIn(s.state.Observed().Rules)] = true
	if !r.Baseline {
		m.checkNothingIsInvented(s)
		m.checkTheReport(s)
		m.checkDangersAreAlerted(s)
		m.checkRejectedGainsStayOut(s)
	}
	m.checkThePolicyIsWhole(s)
	m.checkNothingIsSilent(s)
}

func (m *machine) fail(s *step, format string, args ...any) {
	m.t.Helper()
	var text strings.Builder
	m.must(s.Letter(report.Short).WriteText(&text))
	m.t.Fatalf("%s\n%s", fmt.Sprintf(format, args...), &text)
}

// Law 1.
func (m *machine) checkNothingIsInvented(s *step) {
	m.t.Helper()
	if invented := inMain(s.gained).without(s.observed); len(invented) > 0 {
		m.fail(s, "law 1: the observed state does not give %v", invented)
	}
}

// limitsPassed names the limit that some gains or losses pass, or gives "". Only
// a limit that the judged ones add to counts.
func (m *machine) limitsPassed(all, judged grants) string {
	type limit struct {
		most   int
		counts func(grant) bool
	}
	limits := map[string]limit{"max_people": {maxPeople, func(grant) bool { return true }}}
	if m.tighter {
		limits["Other"] = limit{maxInOther, func(g grant) bool { return g.project() == "Other" }}
		limits["force"] = limit{maxForcing, func(g grant) bool { return g.permission == "force" }}
	}
	for name, l := range limits {
		if len(judged.where(l.counts)) > 0 && len(peopleOf(all.where(l.counts))) > l.most {
			return name
		}
	}
	return ""
}

// Laws 2 and 3, for a run or a reopening.
func (m *machine) checkJudgement(s *step) {
	m.t.Helper()
	activators := m.activators(s)
	isJudged := func(g grant) bool { return !activators[g.who] }
	gained, lost := inMain(s.gained).where(isJudged), inMain(s.lost).where(isJudged)
	removed := lost.where(func(g grant) bool { return m.seen.isActive(g.who, m.now) })
	earlier := grants{}
	if s.keepsAHoldOpen() {
		earlier = m.letThrough
	}
	allGained := gained
	if s.Decision == nil && len(s.Errors) == 0 {
		gainedLately, lostLately := m.recently()
		if len(gainedLately) > 0 && len(gained) > 0 {
			m.meet("added up in an interval")
		}
		allGained, earlier = gained.with(gainedLately), earlier.with(lostLately)
		m.passings = append(m.passings, passing{m.now, gained, lost})
	}
	if limit := m.limitsPassed(allGained, gained) + m.limitsPassed(lost.with(earlier), removed); limit != "" {
		m.fail(s, "law 2: %v gained and %v lost, after %v, which passes %s", peopleOf(allGained), peopleOf(lost), peopleOf(earlier), limit)
	}
	if len(earlier) > 0 && len(removed) > 0 {
		m.meet("losses added up")
	}
	stillActive := func(g grant) bool { return m.seen.isActive(g.who, m.now) }
	if dangers := m.dangers(s.worldBefore, s.view.Own, s.before.where(stillActive), s.after); len(dangers) > 0 {
		delete(dangers, "new expectation")
		if len(holders(gained, administers)) == 0 {
			delete(dangers, report.AlertAdministrator) // their disabling is held
		}
		if len(dangers) > 0 && len(activators) == 0 {
			m.fail(s, "law 2: the run let through %v", dangers)
		}
	}
	m.checkEligibilities(s)
	m.checkNothingIsHeldNeedlessly(s)
}

func (s *step) keepsAHoldOpen() bool {
	return slices.ContainsFunc(s.statusBefore.Holds, func(before store.HoldOutline) bool {
		return slices.ContainsFunc(s.status.Holds, func(after store.HoldOutline) bool { return after.ID == before.ID })
	})
}

// dangers lists the kinds of danger between two states.
func (m *machine) dangers(was, is *model.World, before, after grants) set[report.AlertKind] {
	found := set[report.AlertKind]{}
	were, are := holders(before, administers), holders(after, administers)
	if len(are.without(were)) > 0 {
		found[report.AlertAdministrator] = true
	}
	if len(were) > 0 && len(are) == 0 || !isLockedOut(was) && isLockedOut(is) {
		found[report.AlertDanger] = true
	}
	barred, wasBarred := is.Expectations[0].Who, was.Expectations[0].Who
	breakers := func(w *model.World, g grants) set[string] {
		members := set[string]{}
		for id := range w.ActiveMembers(w.Subject(w.Expectations[0].Who)).All() {
			members[accountName(w.Name(id))] = true
		}
		return holders(g, forces).where(func(who string) bool { return members[who] })
	}
	sameGroup := accountName(string(barred)[2:]) == accountName(string(wasBarred)[2:])
	switch {
	case !sameGroup && len(breakers(is, after)) > 0:
		found["new expectation"] = true
	case len(breakers(is, after).without(breakers(was, m.grantsIn(was)))) > 0:
		found[report.AlertExpectation] = true
	}
	return found
}

func isLockedOut(w *model.World) bool {
	question := answer.Question{Who: "Other/Project Valid Users", Permission: viewsOther.permission, Object: viewsOther.object}
	x, err := answer.Why(ledger.Whole(w), question)
	return err == nil && !x.Allowed
}

// Law 3, at its simplest: a night that may pass whole does.
func (m *machine) checkNothingIsHeldNeedlessly(s *step) {
	m.t.Helper()
	if !keepsNothingOut(s.statusBefore) || keepsNothingOut(s.status) {
		return
	}
	observed, err := s.view.Observed()
	m.must(err)
	gained, lost := s.observed.without(s.before), s.before.without(s.observed)
	rebinds := slices.ContainsFunc(s.state.Ledger.Pending, func(p ledger.Pending) bool { return p.IsRebinding() })
	dangers := m.dangers(s.worldBefore, observed, s.before, s.observed)
	if m.watched || m.passesOnceActivated(s.worldBefore, observed) != "" {
		return
	}
	// The naive model knows too little of the server's permissions to count who gains there.
	if m.server == nil && !rebinds && len(dangers) == 0 && m.limitsPassed(gained, gained)+m.limitsPassed(lost, lost) == "" {
		m.fail(s, "law 3: the whole run could have passed")
	}
}

// Law 4.
func (m *machine) checkEndedAccounts(s *step) {
	m.t.Helper()
	hasEnded := func(who string) bool { return !m.seen.isActive(who, m.now) }
	endedAnew := peopleOf(s.before).where(func(who string) bool {
		was, existed := s.seenBefore.accounts[who]
		is, exists := m.seen.accounts[who]
		return hasEnded(who) && (s.seenBefore.isActive(who, s.previous) || existed && !exists || !was.disabled && is.disabled)
	})
	stillIn := peopleOf(s.after).where(hasEnded)
	// An account that ends anew in some other way counts towards the number too.
	endedSomehow := peopleOf(s.before).where(func(who string) bool {
		return hasEnded(who) && s.seenBefore.accounts[who] != m.seen.accounts[who]
	})
	kept := endedAnew.where(func(who string) bool { return stillIn[who] })
	// Under a watch, so do the losses of one interval, but nothing holds a single account.
	_, lostLately := m.recently()
	counted := func(ended set[string]) int {
		if len(ended) == 1 {
			return 1
		}
		return len(ended.with(peopleOf(lostLately)))
	}
	if len(kept) > 0 && counted(endedAnew.with(endedSomehow)) <= maxPeople {
		m.fail(s, "law 4: %v have ended and are still in", kept)
	}
	if len(stillIn) == 0 {
		return
	}
	m.meet("mass ending held")
	if len(peopleOf(s.before).where(hasEnded)) <= maxPeople && !m.watched {
		m.fail(s, "law 4: %v are too few to be held", stillIn)
	}
}

// Law 4, for dates.
func (m *machine) checkTheClock(answers grants) {
	m.t.Helper()
	people := peopleOf(answers)
	for who, date := range m.dates {
		if date.After(m.now) {
			continue
		}
		if people[who] {
			m.t.Fatalf("law 4: %s expired at %s, and is still in", who, date)
		}
		m.meet("expired on time")
	}
}

// policyIn gives the policy's rules as text, without the names of sources or what each name is bound to.
func policyIn(rules state.Rules) string {
	var lines []string
	for key, rule := range rules {
		if rule.Source() == "" && key.Kind != state.KindPermission && state.ClassOf(rule) != state.Control {
			entry, _ := rule.(state.EntryRule)
			lines = append(lines, fmt.Sprint(key.Kind, key.Of, key.Who[strings.LastIndexByte(string(key.Who), ':')+1:], entry.Allow, entry.Deny))
		}
	}
	slices.Sort(lines)
	return strings.Join(lines, "\n")
}

// Law 5.
func (m *machine) checkThePolicyIsWhole(s *step) {
	m.t.Helper()
	if !m.versions[policyIn(s.state.Accepted.Rules)] {
		m.fail(s, "law 5: the accepted policy is no version of the file")
	}
	isNew := s.stateBefore != nil && policyIn(s.stateBefore.Observed().Rules) != policyIn(s.state.Observed().Rules)
	for _, p := range s.state.Ledger.Pending {
		if p.Facet != state.RuleFacet || p.IsRebinding() || p.AddsEligibility() {
			continue
		}
		m.meet("held policy")
		if isNew && p.Rejected {
			m.fail(s, "law 5: hold %d was rejected before this version was written", p.RejectedIn)
		}
	}
}

// Law 6.
func (m *machine) checkApproval(s *step, shown message) {
	m.t.Helper()
	if gained, lost := s.gained.without(shown.gained), s.lost.without(shown.lost); len(inMain(gained.with(lost))) > 0 {
		m.fail(s, "law 6: the message did not say that approval would give %v or take %v", gained, lost)
	}
}

// listed gives what some causes say. What they say of the repository they may
// mean of its branch too, which they leave out while it has no entries.
func listed(causes []report.Cause, fits func(report.Cause) bool) (gained, lost grants) {
	gained, lost = grants{}, grants{}
	note := func(into grants, people []report.Person, list []report.Grant) {
		for _, g := range list {
			for _, permission := range g.Permissions {
				for _, person := range people {
					into[grant{accountName(person.Name), probe{permission, g.Object}}] = true
					if g.Object == webRepo {
						into[grant{accountName(person.Name), probe{permission, webBranch}}] = true
					}
					if g.Object == "git:Ops/Site" || g.Object == "git:Ops" {
						into[grant{accountName(person.Name), probe{permission, contributesToOps.object}}] = true
					}
				}
			}
		}
	}
	for _, cause := range causes {
		for _, row := range cause.Rows {
			if fits(cause) {
				note(gained, row.People, row.Gained)
				note(lost, row.People, row.Lost)
			}
		}
	}
	return gained, lost
}

// checkTheReport holds what a report says against what became of the answers.
func (m *machine) checkTheReport(s *step) {
	m.t.Helper()
	gained, lost := s.gained, s.lost.with(m.accepted.without(s.before))
	toldGained, toldLost := listed(s.Causes, report.Cause.Happened)
	// What a report says of a server is about the enforced state, which has a machine of its own.
	if untold := inMain(gained.without(toldGained).with(lost.without(toldLost))); len(untold) > 0 {
		m.fail(s, "the report does not tell of %v", untold)
	}
	exact := func(g grant) bool { return g.object != webBranch && slices.Contains(mainProbes, g.probe) }
	if untrue := toldGained.without(gained).with(toldLost.without(lost)).where(exact); len(untrue) > 0 {
		m.fail(s, "the report tells of %v, which did not happen", untrue)
	}
}

// Law 7: what is kept out shows.
func (m *machine) checkNothingIsSilent(s *step) {
	m.t.Helper()
	differing := s.after.without(s.observed).with(s.observed.without(s.after))
	if len(differing) > 0 && keepsNothingOut(s.status) {
		m.fail(s, "law 7: status shows nothing, but the answers differ from the directory in %v", differing)
	}
	if len(s.Rejected) != len(s.status.Rejected) || s.Waiting != s.status.Waiting {
		m.fail(s, "law 7: the report and the status differ: %+v", s.status)
	}
	asked := slices.SortedFunc(maps.Keys(differing), func(a, b grant) int { return strings.Compare(fmt.Sprint(a), fmt.Sprint(b)) })
	asked = append(asked[:min(len(asked), 3)], grant{"floor1", mainProbes[m.IntN(len(mainProbes))]})
	for _, g := range asked {
		x, err := answer.Why(s.view, answer.Question{Who: g.who, Permission: g.permission, Object: g.object})
		if err != nil && strings.Contains(err.Error(), "It could be looked up") {
			continue
		}
		m.must(err)
		// A server that follows the directory has the observed answer already, and then it is the accepted one that is told.
		isTold, asObserved := x.ObservedAllowed != nil || x.AcceptedAllowed != nil, *cmp.Or(x.ObservedAllowed, &x.Allowed)
		if isTold != differing[g] || isTold && asObserved != s.observed[g] {
			m.fail(s, "law 7: the answer about %v is %+v, and the directory gives it: %t", g, x.Verdict, s.observed[g])
		}
		if x.ObservedAllowed != nil {
			m.meet("observed_allowed")
		}
	}
	// Where the server follows the directory by itself, nothing but an account's state can be held.
	for g := range differing {
		id, err := s.view.Own.FindIdentity(g.who)
		if g.probe == contributesToOps && err == nil && s.view.Own.Status(id) == 0 && m.seen.isActive(g.who, m.now) {
			m.fail(s, "the answer about %v is not the server's", g)
		}
	}
}

// Law 7: every danger that comes true is alerted.
func (m *machine) checkDangersAreAlerted(s *step) {
	m.t.Helper()
	for kind := range m.dangers(m.world, s.view.Own, m.accepted, s.after) {
		if kind == "new expectation" {
			kind = report.AlertExpectation
		}
		if !slices.ContainsFunc(s.Alerts, func(a report.Alert) bool { return a.Kind == kind }) {
			m.fail(s, "law 7: there is no alert of the kind %s", kind)
		}
	}
}

// Law 7: a rejected gain never comes in without a person.
func (m *machine) checkRejectedGainsStayOut(s *step) {
	m.t.Helper()
	for added, hold := range m.refused {
		undone := !slices.Contains(m.seen.groups[added.group], added.member)
		if undone || s.Decision != nil && s.Decision.Hold == hold {
			delete(m.refused, added)
			continue
		}
		group, _ := s.view.Own.FindIdentity(added.group)
		member, _ := s.view.Own.FindIdentity(added.member)
		if member != 0 && slices.Contains(s.view.Own.Node(group).Members, member) && len(holdersAmong(s.gained, added.member)) > 0 {
			m.fail(s, "law 7: %v was rejected in hold %d, and has come in", added, hold)
		}
	}
}

func holdersAmong(g grants, who string) grants {
	return g.where(func(item grant) bool { return item.who == who })
}

// remember notes what later checks need of a step.
func (m *machine) remember(s *step) {
	m.accepted, m.world, m.past[m.now] = s.after, s.view.Own, s.after
	for _, hold := range s.Holds {
		if s.Opens(hold.ID) {
			gained, lost := listed(s.Causes, func(c report.Cause) bool { return c.Hold == hold.ID })
			m.messages[hold.ID] = message{gained, lost, hold.Match}
			m.meet("hold")
		}
	}
	m.rememberLosses(s)
	if s.Decision == nil {
		m.rememberDates(s)
	} else if s.Decision.Status == report.Rejected {
		m.rememberRefusals(s)
	}
	m.count(s)
}

func (m *machine) rememberLosses(s *step) {
	if !s.keepsAHoldOpen() {
		m.letThrough = nil
	}
	if len(s.status.Holds) > 0 && (s.Decision == nil || s.Decision.Status == report.Reopened) {
		m.letThrough = m.letThrough.with(inMain(s.lost))
	}
}

func (m *machine) rememberDates(s *step) {
	for who, a := range m.seen.accounts {
		if a.expires.After(m.now) {
			m.dates[who] = a.expires
		} else if !a.expires.Equal(m.dates[who]) {
			delete(m.dates, who)
		}
	}
	for who := range m.dates {
		if _, err := s.view.Own.FindIdentity(who); err != nil {
			delete(m.dates, who)
		}
	}
}

func (m *machine) rememberRefusals(s *step) {
	shown := peopleOf(m.messages[s.Decision.Hold].gained)
	observed, err := s.view.Observed()
	m.must(err)
	for c := range s.state.Ledger.Under(ledger.Standing{Hold: s.Decision.Hold, Rejected: true}) {
		if c.Facet != state.MemberFacet || !c.Added {
			continue
		}
		groupName := accountName(observed.Name(observed.Identity(c.Ref())))
		memberName := accountName(observed.Name(observed.Member(c.Source, c.Member)))
		added := membership{groupName, memberName}
		if shown[added.member] {
			m.refused[added] = s.Decision.Hold
		}
	}
}

func (m *machine) count(s *step) {
	for _, closed := range s.Closed {
		m.meet(string(closed.Status))
	}
	for _, alert := range s.Alerts {
		m.meet(string(alert.Kind))
	}
	for _, cause := range s.Causes {
		m.meet(string(cause.Kind))
		m.meet(string(cause.State))
	}
	if s.Waiting > 0 {
		m.meet("waiting")
	}
	if len(s.status.Holds) > 1 {
		m.meet("several holds")
	}
}
