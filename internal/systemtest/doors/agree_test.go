package doors_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"html"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"permsync/testenv/site"
)

func TestTheDoorsAgree(t *testing.T) {
	t.Parallel()
	seeds, days := uint64(3), 5
	if testing.Short() {
		seeds, days = 1, 1
	}
	for seed := range seeds {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			s := newStory(t, seed, "")
			holders := map[string][]string{}
			for range days {
				s.passADay()
				holders[s.Moment()] = s.holdersAt("")
			}
			s.getIntoTrouble()
			s.open()

			moments := []string{"", s.Now().Add(10 * 24 * time.Hour).Format(time.RFC3339), "2001-01-01", "last night"}
			for moment, then := range holders {
				if now := s.holdersAt(moment); !slices.Equal(now, then) {
					t.Errorf("at %s the holders were %v, and now they are said to have been %v", moment, then, now)
				}
				moments = append(moments, moment)
			}
			slices.Sort(moments)
			for _, q := range recordQuestions {
				s.ask(q)
			}
			var met strings.Builder
			for _, moment := range moments {
				for _, q := range s.questions() {
					fmt.Fprintln(&met, s.ask(q.at(moment)))
				}
			}
			for _, trouble := range []string{"not all members", "is stale", "held in hold", "rejected in hold", "history begins", "did you mean"} {
				if !says(met.String(), trouble) {
					t.Errorf("no answer said %q, so that was not compared", trouble)
				}
			}
		})
	}
}

func (s *story) holdersAt(moment string) []string {
	q := objectQuestions("GenericContribute", site.Branch)[0].at(moment)
	var given answer
	s.Must(json.NewDecoder(strings.NewReader(s.Run(0, append(q.command, "--json")...))).Decode(&given))
	return given.people()
}

// ask puts a question to every door. It gives what they say beside the answer.
func (s *story) ask(q question) []string {
	s.t.Helper()
	status, reply := s.Call(site.ReaderToken, http.MethodGet, "/api/v1"+q.route, "")
	var given answer
	s.Must(json.Unmarshal([]byte(reply), &given))
	if status != http.StatusOK {
		s.expectRefusal(q, status, given.Error)
		return []string{given.Error}
	}
	s.expectOfTheCommand(q.command, reply, given)
	for way, visitor := range s.visitors {
		if fault := q.faultOfPages(pagesFrom(visitor, q.page), given); fault != "" {
			s.t.Errorf("%s, signed in by %s: %s", q.page, way, fault)
		}
	}
	return given.caveats()
}

// madeAt is the time in a reply that depends on when it was asked for.
var madeAt = regexp.MustCompile(`"time":"[^"]*"`)

func (s *story) expectOfTheCommand(command []string, reply string, given answer) {
	s.t.Helper()
	_, printed, stderr := s.Try(append(slices.Clone(command), "--json")...)
	if s.compact(printed) != s.compact(reply) {
		s.t.Errorf("%q gives\n%s%s\nand the API gives\n%s", command, s.compact(printed), stderr, reply)
	}
	_, stdout, stderr := s.Try(command...)
	for _, caveat := range given.caveats() {
		if !says(stdout+stderr, caveat) {
			s.t.Errorf("%q does not say %q:\n%s%s", command, caveat, stdout, stderr)
		}
	}
}

func (s *story) compact(text string) string {
	var compact bytes.Buffer
	if json.Compact(&compact, []byte(text)) != nil {
		return text
	}
	escapes := strings.NewReplacer(`\u003e`, ">", `\u003c`, "<", `\u0026`, "&")
	return madeAt.ReplaceAllString(escapes.Replace(compact.String()), "")
}

func (s *story) expectRefusal(q question, status int, problem string) {
	s.t.Helper()
	if code, _, stderr := s.Try(q.command...); code != 1 || !says(stderr, problem) {
		s.t.Errorf("the API refuses %s with %q, and the command ends with %d: %s", q.route, problem, code, stderr)
	}
	problem, _, _ = strings.Cut(problem, "; ") // The next step can differ with the door.
	for way, visitor := range s.visitors {
		page := visitor.Get(q.page)
		// The page of an account that is not there shows its history, which says that.
		isLeaver := page.Status == http.StatusOK && strings.HasPrefix(q.page, "/person") && !strings.Contains(page.Body, `class="tabs"`)
		if !isLeaver && (page.Status != status || !says(page.Text(), problem)) {
			s.t.Errorf("the API refuses %s with %q, and by %s the console gives %d: %s", q.route, problem, way, page.Status, page.Text())
		}
	}
}

var (
	nextPage = regexp.MustCompile(`rel="next" href="([^"]*)"`)
	warning  = regexp.MustCompile(`<p class="notice warn"[^>]*>(?:Beware: )?([^<]*)\.`)
)

func pagesFrom(visitor *site.Visitor, address string) []site.Page {
	page := visitor.Get(address)
	if next := nextPage.FindStringSubmatch(page.Body); next != nil {
		return append([]site.Page{page}, pagesFrom(visitor, html.UnescapeString(next[1]))...)
	}
	return []site.Page{page}
}

// faultOfPages says how the pages of a list differ from an answer, or gives "".
func (q question) faultOfPages(pages []site.Page, given answer) string {
	var names []string
	var text string
	for _, page := range pages {
		if page.Status != http.StatusOK {
			return page.Text()
		}
		names = append(names, q.namesOn(page)...)
		text += page.Text()
	}
	wanted := given.caveats()
	for _, shown := range warning.FindAllStringSubmatch(pages[0].Body, -1) {
		if !says(strings.Join(wanted, ""), html.UnescapeString(shown[1])) {
			return fmt.Sprintf("it warns that %s, and the answer has only %q", shown[1], wanted)
		}
	}
	if q.told != nil {
		wanted = append(wanted, q.told(given)...)
	}
	if i := slices.IndexFunc(wanted, func(part string) bool { return !says(text, part) }); i >= 0 {
		return fmt.Sprintf("it does not say %q: %s", wanted[i], text)
	}
	if q.listed != nil && !slices.Equal(slices.Sorted(slices.Values(names)), slices.Sorted(slices.Values(q.listed(given)))) {
		return fmt.Sprintf("it lists %q in place of %q", names, q.listed(given))
	}
	return ""
}

func (q question) namesOn(page site.Page) (names []string) {
	if q.listed == nil {
		return nil
	}
	for _, match := range q.names.FindAllStringSubmatch(page.Body, -1) {
		names = append(names, html.UnescapeString(match[1]))
	}
	return names
}
