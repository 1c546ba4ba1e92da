package console_test

import (
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"permsync/testenv/expect"
	"permsync/testenv/site"
)

const hostile = `<script>alert("x")<script> & 'co' #1?`

// TestEveryLinkWorks follows each kind of link, through names that look like markup.
func TestEveryLinkWorks(t *testing.T) {
	t.Parallel()
	s, _ := heldSite(t, "")
	s.Group(hostile, "<img src=x>", "Devs")
	s.Group("Devs", hostile, "leaver")
	s.Resync(3)
	s.Delete("leaver")
	s.Group("Gone", "dev1")
	s.Group("Writers", "Gone")
	s.Resync(3)
	earlier := url.QueryEscape(time.Now().Format(time.RFC3339Nano))
	s.Delete("Gone")
	s.Group("Admins", "newcomer")
	s.Write("policy.yaml", strings.Replace(site.Policy, "Docs:", "Manuals:", 1))
	s.Resync(3)
	s.Serve()
	c := s.Visit().SignIn(site.ApproverToken)
	values, seen, kinds, named := regexp.MustCompile(`\b(who|name|object|permission|group)=[^&]*`), map[string]bool{}, map[string]int{}, 0
	starts := []string{"/", "/search?q=script", "/search", "/search?q=" + url.QueryEscape(hostile), "/group?who=Gone&at=" + earlier}
	for queue := starts; len(queue) > 0; queue = queue[1:] {
		kind := values.ReplaceAllString(queue[0], "$1")
		if seen[queue[0]] || kinds[kind] == 12 {
			continue
		}
		seen[queue[0]] = true
		kinds[kind]++
		r := c.Get(queue[0])
		c.Expect(r, http.StatusOK)
		if r.Header.Get("Content-Disposition") == "" && (strings.Contains(r.Body, "<script") || strings.Contains(r.Body, "<img src=x")) {
			t.Fatalf("%s has a name as markup", r.At)
		}
		if strings.Contains(r.Text(), hostile) {
			named++
		}
		queue = append(queue, r.Links()...)
	}
	t.Log(len(seen), "pages of", len(kinds), "kinds")
	if named < 10 || len(kinds) < 30 {
		t.Errorf("only %d pages had the name", named)
	}
	deleted := regexp.MustCompile(`href="([^"]*)">corp:leaver`).FindStringSubmatch(c.Get("/runs/4").Body)[1]
	c.Expect(c.Get(deleted), http.StatusOK, "corp:leaver deleted", "Lost", "Gained")
	c.Expect(c.Get("/search?q=leav"), http.StatusOK, "1 deleted account corp:leaver")
	c.Expect(c.Get("/person?who=corp:leaver"), http.StatusOK, "corp:leaver deleted", "Lost")
	c.Expect(c.Get("/person?who=dev1&view=groups&at="+earlier), http.StatusOK, "This is the past", "corp:Gone")
	c.Expect(c.Get("/projects?at=2001-01-01"), http.StatusNotFound, "history begins")
}

func TestTheAnswersOnThePages(t *testing.T) {
	t.Parallel()
	s := site.New(t, site.Source)
	s.Group("Staff", site.Names("temp", 80)...)
	s.Group("Release", "dev1", "dev2")
	s.Write("policy.yaml", strings.Replace(site.Policy, "ForcePush}}", `ForcePush}, deny: {"corp:dev2": ForcePush}}`, 1))
	s.Resync(0)
	s.Serve()
	c := s.Visit().SignIn(site.ReaderToken)
	const object = "/object?name=" + site.Branch
	for path, texts := range map[string][]string{
		object: {"Inherits from git:Main/Web", "Force push 2 people 1 person"},
		object + "&view=entries": {
			"corp:dev2 set here Deny Force push",
			`[Web]\Contributors inherited from git:Main/Web Allow`,
		},
		object + "&who=dev2":                          {"Force push Deny ✕", "Read Allow (inherited) ✓", "Manage permissions Not set ✕"},
		object + "&who=dev99":                         {"did you mean"},
		object + "&permission=ForcePush":              {"Hold it (2) Denied or blocked (1) Not set (127)", "corp:dev1 Allow (inherited) ✓"},
		object + "&permission=ForcePush&view=refused": {"corp:dev2 Deny ✕"},
		object + "/x&view=entries":                    {"corp:dev2 inherited from " + site.Branch},
		"/why?who=dev2&permission=ForcePush&object=" + site.Branch: {
			"Denied", `Entries that lost`,
			`corp:dev2 is in the directory group corp:Release is in the security group [Web]\Release Managers which has Allow`,
		},
		"/person?who=dev1":                          {"Main/Web", "Force push", "View project-level information"},
		"/person?who=dev1&view=groups":              {`[Web]\Contributors security group through corp:Devs`},
		"/person?who=Devs":                          {"Directory group corp:Devs"},
		"/group?who=Web/Readers":                    {"corp:Staff 120 people"},
		"/group?who=Release&view=access":            {site.Branch + " Force push"},
		"/group?who=Staff&page=999":                 {"101 to 120 of 120"},
		"/what-if?do=add&who=Staff&group=Release":   {"Would be held: 120 people would gain Force push", "and 108 more"},
		"/what-if?do=remove&who=dev1&group=Release": {"1 person would lose"},
		"/search?q=DEV":                             {"8 people", "1 group"},
		"/search?q=" + string(s.SID("rel")):         {"1 person corp:rel"},
		"/search?q=" + site.Branch + "/hotfix":      {"1 object"},
		"/findings":                                 {`[Web]\Project Administrators is empty`},
		"/findings?view=medium":                     {"corp:root is the only person in"},
		"/findings?view=checks":                     {"public-project Not checked"},
		"/projects":                                 {"Main/Web project 130 people 0 people"},
		"/project?name=Main/Web&view=objects":       {"git:Main/Web", "site refs/heads/main 2 entries"},
		"/project?object=" + site.Branch:            {"corp:dev2", "Force push · · · · · · ✓ · · · ✕"},
		"/evidence?download=zip&project=Web":        {"manifest.json"},
		"/":                                         {"Nothing is held", "healthy", "No recent run"},
		"/what-if?do=unset&who=dev2&permission=ForcePush&object=" + site.Branch: {"1 person would gain"},
	} {
		c.Expect(c.Get(path), http.StatusOK, texts...)
	}
	c.Expect(c.Get("/what-if?do=add&who=Staf&group=Release"), http.StatusBadRequest, "did you mean")
	for _, path := range []string{"/runs/99", "/holds/x", "/person?who=nobody", "/object?name=git:Main/Nowhere", "/nothing"} {
		c.Expect(c.Get(path), http.StatusNotFound, "Not found")
	}
	var listed []string
	for _, page := range []string{"1", "2", "3"} {
		text := c.Get("/group?who=Staff&view=people&page=" + page).Text()
		listed = append(listed, regexp.MustCompile(`corp:(staff|temp)\d+`).FindAllString(text, -1)...)
	}
	if len(listed) != 120 || !slices.IsSorted(listed) || len(slices.Compact(listed)) != 120 {
		t.Errorf("paging gave %v", listed)
	}
	if csv := c.Get("/what-if?do=add&who=Staff&group=Release&format=csv").Body; !strings.Contains(csv, "corp:temp80") {
		t.Error(csv)
	}
	s.Run(2, "check", "temp1", "ForcePush", site.Branch)

	s.Write("corp.ldif", "")
	s.Run(1, "resync")
	c.Expect(c.Get("/person?who=dev1"), http.StatusOK, "Source corp is stale", "Force push")
}

func TestBeforeTheBaseline(t *testing.T) {
	t.Parallel()
	s := site.New(t, site.Source)
	s.Write("corp.ldif", "")
	s.Serve()
	c := s.Visit().SignIn(site.ReaderToken)
	c.Expect(c.Get("/search?q=dev"), http.StatusServiceUnavailable, "No baseline yet")
}

func TestFindingsCanBeFiltered(t *testing.T) {
	s := site.New(t, site.Source)
	s.Resync(0)
	s.Serve()
	c := s.Visit().SignIn(site.ReaderToken)
	c.Expect(c.Get("/findings?check=lone-administrator&project=Main/Web"), http.StatusOK, "The audit has 1 finding")
	c.Expect(c.Get("/findings?check=public-project"), http.StatusOK, "The audit has 0 findings", "the filter leaves out 1 more")
	c.Expect(c.Get("/findings?check=nothing"), http.StatusBadRequest, "There is no check")
	_, reply := s.Call(site.ReaderToken, http.MethodGet, "/api/v1/audit?severity=high&severity=low", "")
	expect.Text(t, reply, `"left_out"`)
}
