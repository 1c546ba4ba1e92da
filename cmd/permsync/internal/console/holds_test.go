package console_test

import (
	"net/http"
	"net/url"
	"slices"
	"testing"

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
