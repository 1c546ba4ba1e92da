package cycle_test

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"permsync/internal/core/state"
	"permsync/internal/core/whatif"
	"permsync/internal/stages/answer"
	"permsync/internal/stages/audit"
	"permsync/internal/stages/evidence"
	"permsync/internal/stages/history"
	"permsync/internal/stages/ledger"
	"permsync/internal/stages/store"
	"permsync/internal/words/report"
	"permsync/testenv/must"
)

var everyone = answer.Window{Limit: 1000}

// scene is the moment after a step.
type scene struct {
	*witness
	*report.Report
	view ledger.View
	// truth is what the naive server enforces, and accepted what the accepted state alone would answer.
	truth, accepted grants
}

func (s *scene) failf(format string, values ...any) {
	s.t.Helper()
	s.fail(&step{Report: s.Report}, "%s (careless: %t): %s", s.name, s.careless, fmt.Sprintf(format, values...))
}

func same[T comparable](s *scene, what string, got, want set[T]) {
	s.t.Helper()
	if !maps.Equal(got, want) {
		s.failf("law 9: %s has %v too many, and lacks %v", what, got.without(want), want.without(got))
	}
}

// isProbed leaves out the collection's administrator, and the permissions that the naive server does not know.
func (s *scene) isProbed(g grant) bool {
	return slices.Contains(s.users, g.who) && slices.Contains(serverProbes(), g.probe)
}

func (s *scene) usersAmong(people []report.Person) set[string] {
	users := set[string]{}
	for _, person := range people {
		users[bareName(person.Name)] = true
	}
	return users.where(func(name string) bool { return slices.Contains(s.users, name) })
}

// holdersIn asks `who` about each probe.
func (s *scene) holdersIn(view ledger.View) grants {
	all := grants{}
	for _, asked := range serverProbes() {
		for who := range s.usersAmong(must.Have(answer.Who(view, asked.permission, asked.object, everyone))(s.t).People) {
			all[grant{who, asked}] = true
		}
	}
	return all
}

// followTheWrites makes each write on the naive server. No single one may give what neither state does: law 1.
func (s *scene) followTheWrites() {
	s.t.Helper()
	s.accepted, s.truth = s.holdersIn(ledger.Whole(s.view.Own)), s.live.grants()
	either := s.accepted.with(s.live.asWished(s.wishes).grants())
	for _, change := range s.server.TakeChanges() {
		s.live.onServer.toggle(membership{change.Group, change.Member}, change.Added)
		after := s.live.grants()
		if len(after.without(s.truth)) > 0 {
			s.meet("written gain")
		}
		if invented := after.without(s.truth).without(either); len(invented) > 0 {
			s.failf("law 1: the write %+v gave %v", change, invented)
		}
		s.truth = after
	}
	// Until a baseline's writes are approved, the server gives what it gave before there was a policy.
	isUntouched := slices.ContainsFunc(s.status().Writes, func(w report.Write) bool { return w.Hold != 0 })
	invented := s.truth.without(either)
	// The one write that would help may give something that is held, and then an alert takes its place.
	if slices.ContainsFunc(s.Alerts, func(a report.Alert) bool { return strings.HasSuffix(a.Title, "more than it should") }) {
		s.alerted = s.alerted.with(invented)
	}
	if unknown := invented.without(s.alerted); s.applies() && !s.careless && !isUntouched && len(unknown) > 0 {
		s.failf("law 1: the server is left to give %v", unknown)
	}
}

func (s *scene) check() {
	s.t.Helper()
	same(s, "who", s.holdersIn(s.view), s.truth)
	s.checkWhoBelow()
	s.checkMembers()
	for _, user := range s.users {
		s.checkVerdicts(user)
		s.checkAccess(user)
		s.checkGroups(user)
	}
	s.checkHistory(s.pick(s.users))
	s.checkHeldCauses()
	s.checkAudit()
	s.checkWhatIf()
	if s.IntN(8) == 0 {
		s.checkEvidence()
	}
	at := s.clock()
	s.answered[at] = s.sampleOfAnswers(s.view)
	for _, write := range s.Writes {
		s.meet("write " + string(write.State))
	}
	for _, alert := range s.Alerts {
		s.meet(string(alert.Kind))
	}
}

func (s *scene) checkVerdicts(user string) {
	s.t.Helper()
	for _, asked := range serverProbes() {
		question, g := answer.Question{Who: "corp:" + user, Permission: asked.permission, Object: asked.object}, grant{user, asked}
		verdict, why := must.Have(answer.Check(s.view, question))(s.t), must.Have(answer.Why(s.view, question))(s.t)
		if verdict.Allowed != s.truth[g] || why.Allowed != s.truth[g] {
			s.failf("law 9: %v is %t on the server, but check gives %+v and why %t", g, s.truth[g], verdict, why.Allowed)
		}
		differs := s.accepted[g] != s.truth[g]
		if saysSo := verdict.AcceptedAllowed != nil && verdict.Caveat != ""; saysSo != differs {
			s.failf("law 9: %v is %t in the accepted state, but check gives %+v", g, s.accepted[g], verdict)
		}
		if differs {
			s.meet("the accepted state differs")
		}
	}
}

// grantsOf reads a list of access. An object that is like its parent is listed all the same, since it has an entry.
func (s *scene) grantsOf(user string, objects []answer.ObjectAccess) grants {
	all := grants{}
	for _, object := range objects {
		for _, permission := range object.Permissions {
			all[grant{user, probe{permission, object.Object}}] = true
		}
	}
	return all.where(s.isProbed)
}

func (s *scene) truthOf(user string) grants {
	return s.truth.where(func(g grant) bool { return g.who == user })
}

func (s *scene) checkAccess(user string) {
	s.t.Helper()
	same(s, "access", s.grantsOf(user, must.Have(answer.AccessOf(s.view, "corp:"+user))(s.t).Objects), s.truthOf(user))
}

func (s *scene) checkWhoBelow() {
	s.t.Helper()
	var people []report.Person
	for _, holder := range must.Have(answer.WhoBelow(s.view, "ForcePush", siteRoot, everyone))(s.t).People {
		people = append(people, holder.Person)
	}
	same(s, "who --below", s.usersAmong(people), peopleOf(s.truth.where(func(g grant) bool { return g.permission == "ForcePush" })))
}

func (s *scene) checkMembers() {
	s.t.Helper()
	for _, group := range serverGroups {
		members := must.Have(answer.Members(s.view, `[Site]\`+group, false, everyone))(s.t)
		same(s, "members of "+group, s.usersAmong(members.People), s.live.peopleIn(group))
	}
}

func (s *scene) checkGroups(user string) {
	s.t.Helper()
	if !s.live.enabled[user] {
		return
	}
	listed := set[string]{}
	for _, group := range must.Have(answer.GroupsOf(s.view, "corp:"+user))(s.t).Groups {
		listed[group.Name] = true
	}
	isListed := func(group string) bool { return listed[`[Site]\`+group] }
	identities := s.live.identitiesOf(user)
	isIn := func(group string) bool { return identities[group] }
	same(s, "groups of "+user, setOf(serverGroups).where(isListed), setOf(serverGroups).where(isIn))
}

// checkHistory plays someone's events over their first access. Each must change something, and together they must lead to the present.
func (s *scene) checkHistory(user string) {
	s.t.Helper()
	whose := must.Have(history.Find(s.view, func() (state.Sources, error) { return nil, nil }, "corp:"+user))(s.t)
	h := must.Have(store.View(s.t.Context(), s.runner.Store, func(tx *store.Tx) (*history.PersonHistory, error) {
		return history.Of(tx, whose, store.RunFilter{}, s.now)
	}))(s.t)
	has, toldIn := s.grantsOf(user, h.Initial), map[grant]report.RunID{}
	for _, event := range slices.Backward(h.Events) {
		row := report.Row{People: []report.Person{h.Who}, Gained: event.Gained, Lost: event.Lost}
		gained, lost := s.told([]report.Cause{{Rows: []report.Row{row}}})
		for g := range gained.with(lost) {
			// Two causes of one run can each be enough for the same change.
			if has[g] == gained[g] && toldIn[g] != event.Run {
				s.failf("law 9: the history of %s tells twice of %v, in %+v", user, g, event)
			}
			toldIn[g] = event.Run
		}
		has = has.without(lost).with(gained)
	}
	same(s, "the history of "+user, has, s.truthOf(user))
}

func (s *scene) told(causes []report.Cause) (gained, lost grants) {
	gained, lost = grants{}, grants{}
	note := func(into grants, row report.Row, list []report.Grant) {
		for user := range s.usersAmong(row.People) {
			for _, g := range list {
				maps.Copy(into, s.grantsOf(user, []answer.ObjectAccess{{Object: g.Object, Permissions: g.Permissions}}))
			}
		}
	}
	for _, cause := range causes {
		for _, row := range cause.Rows {
			note(gained, row, row.Gained)
			note(lost, row, row.Lost)
		}
	}
	return gained, lost
}

// checkHeldCauses wants nothing called held that the server does already.
func (s *scene) checkHeldCauses() {
	s.t.Helper()
	// A held cause is told as it would be once the writes that are due have been made.
	if len(s.status().Writes) > 0 {
		return
	}
	gained, lost := s.told(report.InState(s.Causes, report.CauseHeld))
	if inForce := gained.where(func(g grant) bool { return s.truth[g] }).with(lost.without(s.truth)); len(inForce) > 0 {
		s.failf("law 9: %v is called held", inForce)
	}
	if len(gained)+len(lost) > 0 {
		s.meet("held cause")
	}
	if slices.ContainsFunc(s.Holds, func(h report.Hold) bool { return h.IsPartlyInForce() }) {
		s.meet("partly in force")
	}
}

// checkApprovalOnServer is law 6: the writes of an approval do no more than its hold has shown.
func (s *scene) checkApprovalOnServer(shown *report.Report, before grants) {
	s.t.Helper()
	gained, lost := s.told(report.InState(shown.Causes, report.CauseHeld))
	if untold := s.truth.without(before).without(gained).with(before.without(s.truth).without(lost)); len(untold) > 0 {
		s.failf("law 6: the hold did not tell of %v", untold)
	}
	if len(s.truth.without(before)) > 0 {
		s.meet("approved gain")
	}
}

func (s *scene) checkAudit() {
	s.t.Helper()
	admins, found := len(s.live.peopleIn(projectAdmins)), 0
	for _, finding := range audit.Audit(s.view.Worlds, audit.Settings{Now: s.now}).Findings {
		if finding.Check == "many-administrators" && finding.Scope == "Ops/Site" {
			found = finding.PeopleTotal
			s.meet("finding")
		}
	}
	if found != admins && (found > 0 || admins > 6) {
		s.failf("law 9: the audit finds %d administrators of %d", found, admins)
	}
}

func (s *scene) checkEvidence() {
	s.t.Helper()
	request := evidence.Request{Now: s.clock(), Permissions: slices.Collect(maps.Keys(gitBits)), MaxRows: 1e6}
	folder := filepath.Join(s.t.TempDir(), "evidence")
	s.must(must.Have(evidence.Gather(s.t.Context(), s.runner.Store, request))(s.t).WriteFolder(s.t.Context(), folder))
	text := strings.TrimPrefix(must.Read(s.t, filepath.Join(folder, "access.csv")), "\uFEFF")
	rows := must.Have(csv.NewReader(strings.NewReader(text)).ReadAll())(s.t)
	listed := grants{}
	for _, row := range rows[1:] {
		cell := func(column string) string { return row[slices.Index(rows[0], column)] }
		listed[grant{bareName(cell("person")), probe{cell("permission"), cell("object")}}] = true
	}
	same(s, "the evidence", listed.where(s.isProbed), s.truth)
	s.meet("evidence")
}

// checkWhatIf proposes an edit of the directory. With apply, the naive server knows the outcome only while it is in step with the policy.
func (s *scene) checkWhatIf() {
	s.t.Helper()
	edit, after := membership{s.pick(directoryGroups), s.pick(s.users)}, s.live.clone()
	step := whatif.Step{Action: "add", Member: "corp:" + edit.member, Group: "corp:" + edit.group}
	if after.inDirectory[edit] {
		step.Action = "remove"
	}
	after.inDirectory.toggle(edit, step.Action == "add")
	if status := s.status(); s.applies() {
		if s.careless || s.nested || !keepsNothingOut(status) || len(status.Writes) > 0 {
			return
		}
		after = after.asWished(s.wishes)
	}
	proposal := must.Have(answer.Propose(s.view, []whatif.Step{step}))(s.t)
	gained, lost := s.told(must.Have(s.runner.Suppose(s.view, proposal.Changes, proposal.OnServers))(s.t).Causes)
	// What the server gives at once, a write may take away again.
	same(s, fmt.Sprint("the gain by ", step), gained.without(lost), after.grants().without(s.truth))
	same(s, fmt.Sprint("the loss by ", step), lost.without(gained), s.truth.without(after.grants()))
	if len(gained)+len(lost) > 0 {
		s.meet("what-if")
	}
}

// sampleOfAnswers gives some answers whole, with their caveats.
func (w *witness) sampleOfAnswers(view ledger.View) string {
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	for _, permission := range []string{"GenericContribute", "ForcePush"} {
		w.must(encoder.Encode(must.Have(answer.Who(view, permission, siteRepo, everyone))(w.t)))
		for _, user := range w.users {
			question := answer.Question{Who: "corp:" + user, Permission: permission, Object: siteRepo}
			w.must(encoder.Encode(must.Have(answer.Why(view, question))(w.t)))
		}
	}
	return text.String()
}

// checkThePast asks again about each moment.
func (w *witness) checkThePast() {
	w.t.Helper()
	for _, at := range slices.SortedFunc(maps.Keys(w.answered), time.Time.Compare) {
		view := must.Have(w.runner.Store.ViewAt(w.t.Context(), at, w.now.Add(time.Hour)))(w.t)
		then, now := strings.Split(w.answered[at], "\n"), strings.Split(w.sampleOfAnswers(view), "\n")
		for i := range then {
			if then[i] != now[i] {
				w.t.Fatalf("%s: law 9: at %s the answer was\n%s\nbut of that time it now is\n%s", w.name, at, then[i], now[i])
			}
			w.meet("past answer")
		}
	}
}
