package console_test

import (
	"net/http"
	"net/url"
	"os"
	"slices"
	"testing"
	"time"

	"permsync/testenv/expect"
	"permsync/testenv/site"
)

func TestRejectingAndReopening(t *testing.T) {
	s, _ := heldSite(t, "")
	match := s.Resync(3).Holds[0].Match
	s.Serve()
	c := s.Visit().SignIn(site.ApproverToken)
	decide := func(decision, code string) site.Page {
		form := url.Values{"decision": {decision}, "reason": {"too wide"}, "csrf": {c.CSRF()}, "match": {code}}
		return c.Send(http.MethodPost, "/holds/1", form)
	}

	c.Expect(c.Get("/holds/1?match="+match), http.StatusOK, "Approve and apply")
	c.Expect(c.Get("/holds/1?match=0123456789"), http.StatusConflict, "made for another hold")
	c.Expect(decide("approved", "0123456789"), http.StatusConflict, "is not the one")
	c.Expect(decide("rejected", match), http.StatusOK, "Hold 1 rejected")

	for _, page := range []string{"/", "/holds", "/holds/1"} {
		c.Expect(c.Get(page), http.StatusOK, "keeps out 1 change, by which 40 people would gain")
	}
	for _, page := range []string{
		"/why?who=staff1&permission=ForcePush&object=" + site.Branch,
		"/person?who=staff1", "/person?who=staff1&view=groups", "/group?who=corp:Release",
		"/object?name=" + site.Branch, "/object?permission=ForcePush&name=" + site.Branch,
	} {
		c.Expect(c.Get(page), http.StatusOK, "but for what is rejected in hold 1")
	}

	c.Expect(decide("reopened", match), http.StatusOK, "Hold 2 waits for a decision")
	for _, page := range []string{"/holds", "/holds/1"} {
		r := c.Get(page)
		c.Expect(r, http.StatusOK, "Hold 1 was reopened by token:boss", "Its changes went to hold 2")
		if !slices.Contains(r.Links(), "/holds/2") {
			t.Errorf("%s does not link to the new hold", page)
		}
	}
}

func decision(c *site.Visitor, verdict, reason string) url.Values {
	return url.Values{"decision": {verdict}, "reason": {reason}, "csrf": {c.CSRF()}}
}

func TestASecondClickIsNoSecondDecision(t *testing.T) {
	s, _ := heldSite(t, "")
	s.Serve()
	c := s.Visit().SignIn(site.ApproverToken)
	form := decision(c, "approved", "one line\r\nand another")
	c.Expect(c.Send(http.MethodPost, "/holds/1", form), http.StatusOK, "Hold 1 approved")
	c.Expect(c.Send(http.MethodPost, "/holds/1", form), http.StatusOK, "Hold 1 was approved by token:boss: one line and another.")
	c.Expect(c.Get("/holds"), http.StatusOK, s.Now().Format(time.DateOnly), ": Hold 1 was approved")
	c.Expect(c.Send(http.MethodPost, "/holds/1", decision(c, "rejected", "")), http.StatusConflict, "Nothing was decided", "Back to hold 1")
	s.Pass(time.Minute)
	c.Expect(c.Send(http.MethodPost, "/holds/1", form), http.StatusConflict, "Nothing was decided")
}

func TestARefusalLeadsToTheHoldThatHasTheChanges(t *testing.T) {
	s, _ := heldSite(t, "")
	s.Run(0, "reject", "1")
	s.Run(0, "reopen", "1")
	s.Serve()
	c := s.Visit().SignIn(site.ApproverToken)
	refusal := c.Send(http.MethodPost, "/holds/1", decision(c, "approved", ""))
	c.Expect(refusal, http.StatusConflict, "Review hold 2, which has its changes")
	expect.Equal(t, "the link", slices.Contains(refusal.Links(), "/holds/2"), true)
}

func TestAFormThatComesAfterItsSignIn(t *testing.T) {
	s, _ := heldSite(t, "")
	s.Serve()
	c := s.Visit().SignIn(site.ApproverToken)
	approval, signOut := decision(c, "approved", ""), url.Values{"csrf": {c.CSRF()}}
	c.Send(http.MethodPost, "/sign-out", signOut)
	expect.Equal(t, "after signing out twice", c.Send(http.MethodPost, "/sign-out", signOut).At, "/sign-in")
	lost := c.Send(http.MethodPost, "/holds/1", approval)
	c.Expect(lost, http.StatusOK, "nothing was decided")
	expect.Text(t, lost.Body, `name="next" value="/holds/1"`)
	s.Resync(3)
}

func TestTwoApproversAreToldOfBeforehand(t *testing.T) {
	s, _ := heldSite(t, "guard: {approval: {approvers: 2}}")
	s.Serve()
	c := s.Visit().SignIn(site.ApproverToken)
	c.Expect(c.Get("/holds/1"), http.StatusOK, "once two people have approved it", "Give the first approval")
	for range 2 {
		c.Expect(c.Send(http.MethodPost, "/holds/1", decision(c, "approved", "")), http.StatusOK, "Approve and apply")
	}
	for _, page := range []string{"/", "/holds", "/holds/1"} {
		c.Expect(c.Get(page), http.StatusOK, "token:boss has approved it. It needs one more person.")
	}
}

func TestAWhatIfSaysThatItWouldNotBeHeld(t *testing.T) {
	s, _ := heldSite(t, "")
	s.Serve()
	c := s.Visit().SignIn(site.ReaderToken)
	c.Expect(c.Get("/what-if?do=add&who=staff1&group=corp:Devs"), http.StatusOK, "It would not be held.")
	expect.NoText(t, c.Get("/what-if?do=add&who=staff1&group=corp:Admins").Text(), "would not be held")
}

func TestBeforeTheBaselineNothingEarlierIsSpokenOf(t *testing.T) {
	s := site.New(t, site.Source)
	s.Must(os.Remove(s.Path("corp.ldif")))
	s.Write("policy.yaml", "collections: [")
	s.Run(1, "resync")
	s.Serve()
	c := s.Visit().SignIn(site.ReaderToken)
	overview := c.Get("/")
	c.Expect(overview, http.StatusOK, "There are no answers until", "so there is no baseline yet")
	expect.NoText(t, overview.Text(), "last good read", "previous policy")
}
