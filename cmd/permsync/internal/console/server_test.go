package console_test

import (
	"fmt"
	"net/http"
	"net/url"
	"testing"

	"permsync/testenv/azdo"
	"permsync/testenv/site"
)

func TestThePagesShowWhatTheServerDoes(t *testing.T) {
	s, server := site.New(t, ""), azdo.Start(t, true)
	server.AddProject("Shop")
	server.SetMember(server.Group("", "Project Collection Administrators"), server.Known("root", string(s.SID("root")), false), true)
	server.SetMember(server.Group("Shop", "Contributors"), server.Known("Devs", string(s.SID("Devs")), true), true)
	s.Write("token", azdo.Token)
	s.Configure(fmt.Sprintf("%sdevops: [{collection: Ops, url: %q, token_file: token, verify: false}]", site.Source, server.URL))
	s.Resync(0)
	s.Group("Devs", "Staff")
	s.Resync(3)
	s.Serve()

	c := s.Visit().SignIn(site.ReaderToken)
	question := url.Values{"who": {"corp:staff1"}, "permission": {"GenericContribute"}, "object": {"git:Ops/Shop"}}
	c.Expect(c.Get("/why?"+question.Encode()), http.StatusOK, "Allowed", "the accepted state denies this", "hold 1 cannot stop")
	question.Set("object", "git:Main/Web")
	c.Expect(c.Get("/why?"+question.Encode()), http.StatusOK, "Denied", "in the directory already, corp:Staff is in corp:Devs")
	c.Expect(c.Get("/projects"), http.StatusOK, "the accepted state differs from that for 40 people")
	c.Expect(c.Get("/findings"), http.StatusOK, "the accepted state differs from that for 40 people")
	c.Expect(c.Get("/holds/1"), http.StatusOK, "in force", "held")
}
