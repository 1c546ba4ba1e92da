package api_test

import (
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"go.yaml.in/yaml/v3"

	"permsync/testenv/daemon"
	"permsync/testenv/site"
)

type api struct {
	*site.Site
	t       *testing.T
	schemas *jsonschema.Compiler
	// uncalled holds the operations of the OpenAPI file that no test has tried.
	uncalled map[string]bool
}

// want checks a reply's status, a part of its text, and that it fits the OpenAPI file.
func (a *api) want(token, method, path, body string, status int, text string) {
	a.t.Helper()
	got, reply := a.Call(token, method, "/api/v1"+path, body)
	if got != status || !strings.Contains(reply, text) {
		a.t.Fatalf("%s %s: %d %s\nwant %d and %s", method, path, got, reply, status, text)
	}
	route, _, _ := strings.Cut(strings.NewReplacer("/1", "/{id}", "/2", "/{id}").Replace(path), "?")
	delete(a.uncalled, method+" "+route)
	if !strings.HasPrefix(reply, "{") {
		return
	}
	location := "api.json#/components/schemas/Error"
	if status == http.StatusOK {
		escaped := strings.NewReplacer("/", "~1", "{", "%7B", "}", "%7D").Replace(route)
		location = "api.json#/paths/" + escaped + "/" + strings.ToLower(method) + "/responses/200/content/application~1json/schema"
	}
	schema, err := a.schemas.Compile(location)
	a.Must(err)
	value, err := jsonschema.UnmarshalJSON(strings.NewReader(reply))
	a.Must(err)
	a.Must(schema.Validate(value))
}

func TestAPI(t *testing.T) {
	daily := strings.Replace(site.Source, "@every 1s", "@daily", 1)
	a := &api{Site: site.New(t, daily), t: t, schemas: jsonschema.NewCompiler(), uncalled: map[string]bool{}}
	a.Serve()
	a.Await("/readyz", "ready")
	const reader, approver, get, post = site.ReaderToken, site.ApproverToken, http.MethodGet, http.MethodPost
	_, file := a.Call(reader, get, "/api/v1/openapi.yaml", "")
	var document map[string]any
	var outline struct {
		Paths map[string]map[string]yaml.Node
	}
	a.Must(yaml.Unmarshal([]byte(file), &document))
	a.Must(yaml.Unmarshal([]byte(file), &outline))
	a.Must(a.schemas.AddResource("api.json", document))
	for path, operations := range outline.Paths {
		for method := range operations {
			for _, token := range []string{"", "wrong"} {
				a.want(token, strings.ToUpper(method), strings.Replace(path, "{id}", "1", 1), "", 401, "Bearer")
			}
			a.uncalled[strings.ToUpper(method)+" "+path] = true
		}
	}
	a.want("", http.MethodDelete, "/nothing", "", 401, "Bearer")

	const question = "?permission=ForcePush&object=" + site.Branch
	a.want(reader, get, "/openapi.yaml", "", 200, "openapi")
	a.want(reader, get, "/check"+question+"&who=rel", "", 200, `"allowed":true`)
	a.want(reader, get, "/check"+question+"&who=nobody", "", 404, "nobody")
	a.want(reader, get, "/check"+question, "", 400, "who is missing")
	a.want(reader, get, "/check"+question+"&who=rel&at=2001-01-01", "", 404, "history begins")
	a.want(reader, get, "/why"+question+"&who=rel", "", 200, `Release Managers`)
	a.want(reader, get, "/who"+question, "", 200, `"name":"corp:rel"`)
	a.want(reader, get, "/who?permission=ForcePush&object=collection:Main&below=true", "", 200, `"objects":["`+site.Branch+`"]`)
	a.want(reader, get, "/audit", "", 200, `"check":"lone-administrator","severity":"medium"`)
	a.want(reader, get, "/audit?format=markdown", "", 200, "| medium | lone-administrator |")
	a.want(reader, get, "/evidence?project=Web", "", 200, "manifest.json")
	a.want(reader, get, "/evidence?project=Wbe", "", 404, "Docs, Web")
	a.want(reader, get, "/evidence?since=2999-01-01", "", 400, "after it ends")
	a.want(reader, get, "/members?group=corp:Staff&limit=1&offset=1", "", 200, `"total":40,"people":[{`)
	a.want(reader, get, "/members?group=corp:Staff&limit=1001", "", 400, "limit")
	for _, unclear := range []string{
		"/check" + question + "&who=rel&at=%zz", "/check" + question + "&who=rel;at=2001-01-01", "/check" + question + "&who=rel&who=root",
		"/check" + question + "&who=rel&at=", "/check" + question + "&who=rel&At=2001-01-01",
		"/holds?all=perhaps", "/runs?limit=ten", "/runs/1?format=xml",
	} {
		a.want(reader, get, unclear, "", 400, `{"error":`)
	}
	a.want(reader, get, "/nothing", "", 404, `{"error":`)
	a.want(reader, http.MethodDelete, "/status", "", 405, `{"error":`)
	a.want(reader, get, "/access?who=rel", "", 200, "ForcePush")
	a.want(reader, get, "/groups?who=rel", "", 200, "corp:Release")
	a.want(reader, get, "/search?q=staff1&limit=2", "", 200, `"people_total":11`)
	a.want(reader, get, "/history?who=rel", "", 200, `"initial":[{`)
	a.want(reader, get, "/lint", "", 200, "empty-administrators")
	const denial = `{"action":"deny","who":"corp:Release","permission":"ForcePush","object":"` + site.Branch + `"}`
	a.want(reader, post, "/what-if", `{"steps":[`+denial+`]}`, 200, `"deny_set":["ForcePush"]`)
	a.want(reader, post, "/what-if", `{"steps":[{"action":"add","who":"rel","group":"Devs"}]}`, 400, "give the member and the group")
	one := `{"who":"dev1","permission":"Read","object":"git:Main/Web"}`
	a.want(reader, post, "/check", `{"checks":[`+one+`,{"who":"nobody"}]}`, 200, `},{"error":`)
	a.want(reader, post, "/check", `{"checks":[`+strings.Repeat(one+",", 1000)+one+`]}`, 400, "1000")
	a.want(reader, post, "/check", `{"checks":"`+strings.Repeat("x", 1<<20), 413, "1 MiB")

	a.Group("Release", "Staff")
	a.Publish()
	a.want(reader, post, "/resync", "", 403, "approver")
	a.want(approver, post, "/resync", `{"sources":[]}`, 400, "nothing would be read")
	a.want(approver, post, "/resync", `{"sources":["nope"]}`, 404, "nope")
	a.want(approver, post, "/resync", "", 200, `"status":"held"`)
	a.want(reader, get, "/holds", "", 200, "40 people would gain Force push")
	a.want(reader, get, "/holds/1", "", 200, "corp:staff1")
	a.want(reader, get, "/status", "", 200, `"stale":false`)
	a.want(reader, post, "/holds/1/approve", "", 403, "approver")
	a.want(approver, post, "/holds/1/approve", `{"reason":"as planned"}`, 200, `"by":"token:boss"`)
	a.want(approver, post, "/holds/1/reject", "", 409, "as planned")
	a.want(approver, post, "/holds/2/reject", "", 404, "no hold 2")
	a.Group("Admins", "dev1")
	administrator := a.Resync(3).Holds[0]
	a.want(approver, post, "/holds/2/reject", "", 200, `"status":"rejected"`)
	a.want(reader, get, "/status", "", 200, `"rejected":[{"hold":2,`)
	a.want(reader, get, "/check?who=dev1&permission=GENERIC_WRITE&object=collection:Main", "", 200, `"observed_allowed":true`)
	a.want(reader, get, "/members?group=corp:Admins", "", 200, `"observed_total":2`)
	a.want(reader, get, "/runs?limit=1", "", 200, `"trigger":"reject"`)
	a.want(reader, get, "/runs/2", "", 200, "group_nested")
	a.want(reader, get, "/runs/2?format=csv", "", 200, "corp:staff40")
	a.want(reader, get, "/runs/2?format=csv&by=person", "", 200, "objects_gained")

	a.want(reader, post, "/holds/2/reopen", "", 403, "approver")
	a.want(approver, post, "/holds/1/reopen", "", 409, "only a rejected hold")
	a.want(approver, post, "/holds/2/reopen", `{"match":""}`, 400, "match")
	a.want(approver, post, "/holds/2/reopen", `{"match":"0123456789"}`, 409, "is not the one")
	a.want(approver, post, "/holds/2/reopen?match=0123456789", "", 409, "is not the one")
	a.want(approver, post, "/holds/2/reopen", `{"match":"`+administrator.Match+`"}`, 200, `"hold":3`)
	a.want(reader, get, "/holds?all=true&before=3&limit=1", "", 200, `"replaced_by":3`)
	if len(a.uncalled) > 0 {
		t.Errorf("never called: %v", a.uncalled)
	}
}

func TestJSONEscapesControls(t *testing.T) {
	s := site.New(t, site.Source)
	s.Entry("rel").DisplayName = "a\u009b31m\u202eb\x7f"
	s.Resync(0)
	s.Serve()
	_, reply := s.Call(site.ReaderToken, http.MethodGet, "/api/v1/members?group=corp:Release", "")
	for _, output := range []string{reply, s.Run(0, "members", "corp:Release", "--json")} {
		if !strings.Contains(output, `a\u009b31m\u202eb\u007f`) {
			t.Errorf("%q", output)
		}
	}
}

func TestATokenFollowsItsFileWhileAReloadIsRefused(t *testing.T) {
	s := site.New(t, site.Source)
	log := s.Serve()
	s.Await("/readyz", "ready")
	s.Write("permsync.yaml", "sources: [")
	log.Await(t, "permsync.yaml")
	answers := func(token string, want int) {
		t.Helper()
		daemon.Await(t, token, func() bool {
			status, _ := s.Call(token, http.MethodGet, "/api/v1/status", "")
			return status == want
		})
	}
	s.Must(os.Remove(s.Path("reader")))
	answers(site.ReaderToken, http.StatusUnauthorized)
	answers(site.ApproverToken, http.StatusOK)
	s.Write("approver", "another-made-up-token")
	answers(site.ApproverToken, http.StatusUnauthorized)
	answers("another-made-up-token", http.StatusOK)
}
