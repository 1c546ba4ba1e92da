// Package doors_test puts each question to the command line, the API and the console, and demands the same answer from all.
package doors_test

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"strings"
	"testing"
	"time"

	"permsync/testenv/daemon"
	"permsync/testenv/oidc"
	"permsync/testenv/site"
)

// Nothing is scheduled, so that only the test makes runs.
const config = `  oidc: {issuer: %q, client_id: %s, client_secret_file: secret, readers: 'corp:Devs', approvers: 'corp:Admins'}
sources:
  - {name: corp, type: file, paths: [corp.ldif], schedule: '0 0 29 2 *'}
  - {name: partner, type: file, paths: [partner.csv], schedule: '0 0 29 2 *'}
%s`

const policy = `collections:
  Main:
    groups: {Project Collection Administrators: "corp:Admins"}
    projects:
      Web:
        groups:
          Project Administrators: "corp:Leads"
          Contributors: ["corp:Devs", "partner:Vendors"]
          Readers: "corp:Staff"
          Release Managers: ["corp:Release", "partner:Agency"]
        permissions:
          - object: git:site/refs/heads/main
            allow: {Release Managers: ForcePush}
            deny: {"corp:Interns": [ForcePush, GenericContribute]}
      Docs:
        groups: {Contributors: "corp:Writers"}
`

// vendors names the group Agency and none of its members, so they are not known.
const vendors = "group,member,objectClass\nVendors,vic,user\nVendors,val,user\nVendors,Agency,group\n"

// story is a site with a past, and the ways into it.
type story struct {
	*site.Site
	t        *testing.T
	random   *rand.Rand
	provider *oidc.Provider
	// people are all the accounts that there have been.
	people []string
	// visitors have signed in by a token and by OpenID Connect.
	visitors map[string]*site.Visitor
}

func newStory(t *testing.T, seed uint64, moreConfig string) *story {
	provider := oidc.Start(t)
	s := &story{
		Site: site.New(t, fmt.Sprintf(config, provider.URL, oidc.ClientID, moreConfig)),
		t:    t, random: rand.New(rand.NewPCG(seed, 0)), provider: provider,
		people: append(site.Names("dev", 8), site.Names("staff", 4)...),
	}
	s.Write("secret", oidc.Secret)
	s.Write("policy.yaml", policy)
	s.Write("partner.csv", vendors)
	s.Group("Leads", "dev2")
	s.Group("Interns", "dev3")
	s.Resync(0)
	return s
}

// open starts the service, and signs in as an approver in both ways.
func (s *story) open() {
	s.Serve()
	daemon.Await(s.t, "the first read of each source", func() bool {
		_, runs := s.Call(site.ReaderToken, http.MethodGet, "/api/v1/runs", "")
		return strings.Count(runs, `"trigger":"schedule"`) == 2
	})
	s.signIn()
}

func (s *story) signIn() {
	s.provider.Vouch(`{"upn": "root@corp.example.com"}`, false)
	byProvider := s.Visit()
	byProvider.Expect(byProvider.Get("/sign-in/oidc"), http.StatusOK, "corp:root , approver")
	s.visitors = map[string]*site.Visitor{"token": s.Visit().SignIn(site.ApproverToken), "OpenID Connect": byProvider}
}

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

// passADay makes some small changes, and runs.
func (s *story) passADay() {
	for range 3 {
		person := pick(s.random, s.people...)
		if s.Entry(person) != nil {
			s.change(person)
		}
	}
	s.Pass(24 * time.Hour)
	s.run()
}

func (s *story) change(person string) {
	group := pick(s.random, "Devs", "Release", "Writers", "Interns", "Leads")
	switch s.random.IntN(6) {
	case 0:
		s.SetDisabled(person, !s.Entry(person).Disabled)
	case 1:
		s.Entry(person).Expires = s.Now().Add(time.Duration(1+s.random.IntN(9)) * 25 * time.Hour)
	case 2:
		joiner := fmt.Sprint("joiner", len(s.people))
		s.people = append(s.people, joiner)
		s.Group(group, joiner)
	default:
		s.SetMember(group, person, s.random.IntN(3) > 0)
	}
}

// run takes any outcome but a crash.
func (s *story) run() {
	s.t.Helper()
	s.Publish()
	if _, stdout, stderr := s.Try("resync", "--json"); !strings.Contains(stdout, `"run"`) {
		s.t.Fatal(stderr)
	}
}

// getIntoTrouble leaves a rejected change, an open hold, a deleted account and a stale source.
func (s *story) getIntoTrouble() {
	s.Group("Admins", "staff5")
	s.Run(0, "reject", fmt.Sprint(s.Resync(3).Holds[0].ID))
	s.Group("Release", "Staff")
	s.Delete("dev8")
	s.Resync(3)
	s.Write("partner.csv", "")
	s.run()
}
