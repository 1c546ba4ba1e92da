package doors_test

import (
	"net/url"
	"regexp"
	"slices"

	"permsync/testenv/site"
)

// question is one question as each door takes it.
type question struct {
	command []string
	// route and page are addresses with their queries.
	route, page string
	// listed gives the names that the page must list, and no others. told gives texts that it must have.
	listed, told func(answer) []string
	// names finds the names on the page.
	names *regexp.Regexp
}

func address(path string, namesAndValues ...string) string {
	query := url.Values{}
	for pair := range slices.Chunk(namesAndValues, 2) {
		query.Add(pair[0], pair[1])
	}
	return path + "?" + query.Encode()
}

// at puts the question about another time, or about now for "".
func (q question) at(moment string) question {
	if moment != "" {
		q.command = append(slices.Clone(q.command), "--at", moment)
		q.route += "&at=" + url.QueryEscape(moment)
		q.page += "&at=" + url.QueryEscape(moment)
	}
	return q
}

// These find the first name in each row of a table, or in each item of a list.
var (
	rowNames  = regexp.MustCompile(`<tr><td[^>]*>\s*(?:<a [^>]*>)?([^<]+)`)
	itemNames = regexp.MustCompile(`<li>(?:<span>)?(?:<a [^>]*>|<span class="object">)([^<]+)`)
)

func verdictQuestions(who, permission, object string) (questions []question) {
	query := []string{"who", who, "permission", permission, "object", object}
	for _, name := range []string{"check", "why"} {
		questions = append(questions, question{
			command: []string{name, who, permission, object}, route: address("/"+name, query...), page: address("/why", query...),
			told: answer.verdict,
		})
	}
	return questions
}

func objectQuestions(permission, object string) []question {
	query := []string{"permission", permission, "object", object}
	questions := []question{{
		command: []string{"who", permission, object}, route: address("/who", query...),
		page: address("/object", "permission", permission, "name", object), listed: answer.people, names: rowNames,
	}}
	for option, names := range map[string]*regexp.Regexp{"below": rowNames, "could": itemNames} {
		questions = append(questions, question{
			command: []string{"who", permission, object, "--" + option}, route: address("/who", append(query, option, "true")...),
			page: address("/"+option, query...), listed: answer.people, names: names,
		})
	}
	return questions
}

func personQuestions(who string) []question {
	return []question{
		{
			command: []string{"access", who}, route: address("/access", "who", who),
			page: address("/person", "who", who, "view", "access"), listed: answer.objectsUnlikeTheirParent, names: rowNames,
		},
		{
			command: []string{"groups", who}, route: address("/groups", "who", who),
			page: address("/person", "who", who, "view", "groups"), listed: answer.groups, names: rowNames,
		},
		{
			command: []string{"history", "--who", who}, route: address("/history", "who", who),
			page: address("/person", "who", who, "view", "history"), listed: answer.runsOfEvents,
			names: regexp.MustCompile(`<a href="/runs/(\d+)">Run`),
		},
	}
}

func groupQuestions(group string) []question {
	return []question{
		{
			command: []string{"members", group}, route: address("/members", "group", group),
			page: address("/group", "who", group, "view", "people"), listed: answer.people, names: itemNames,
		},
		{
			command: []string{"members", group, "--all"}, route: address("/members", "group", group, "all", "true"),
			page: address("/group", "who", group, "view", "accounts"), listed: answer.people, names: itemNames,
		},
		{
			command: []string{"access", group}, route: address("/access", "who", group),
			page: address("/group", "who", group, "view", "access"), listed: answer.objectsUnlikeTheirParent, names: rowNames,
		},
	}
}

func searchQuestion(text string) question {
	return question{
		command: []string{"search", text}, route: address("/search", "q", text), page: address("/search", "q", text),
		listed: answer.found, names: itemNames,
	}
}

var auditQuestion = question{
	command: []string{"audit"}, route: "/audit?format=json", page: "/findings?view=all", told: answer.checksThatFound,
}

// recordQuestions are about what has been stored, and take no time. Hold 1 may be any, and so may run 2.
var recordQuestions = []question{
	{command: []string{"status"}, route: "/status", page: "/", told: answer.headlinesOfHolds},
	{command: []string{"report", "2"}, route: "/runs/2", page: "/runs/2", told: answer.summariesOfCauses},
	{command: []string{"report", "--hold", "1"}, route: "/holds/1", page: "/holds/1", told: answer.summariesOfCauses},
	{
		command: []string{"history"}, route: "/runs", page: "/runs?view=all",
		listed: answer.runs, names: regexp.MustCompile(`<a href="/runs/(\d+)">Run`),
	},
}

// Some of these are wrong on purpose, since the doors must also refuse alike.
var (
	objects = []string{
		site.Branch, "git:Main/Web/site", "git:Main/Web", "git:Main/Docs", "git:Main/Web/never-seen", "git:Main/Web/*", "git:Main/Nowhere",
	}
	permissions = []string{"ForcePush", "GenericContribute", "Read", "ManagePermissions", "ForcePash"}
	groups      = []string{"corp:Release", "corp:Devs", "Web/Contributors", "Web/Release Managers", "Web/Project Valid Users", "corp:Nobody"}
)

// questions gives those that meet each kind of trouble, and some at random.
func (s *story) questions() []question {
	questions := slices.Concat(
		[]question{auditQuestion, searchQuestion("dev"), searchQuestion("site")},
		objectQuestions("ForcePush", site.Branch),
		verdictQuestions("staff6", "ForcePush", site.Branch),
		personQuestions("staff6"), personQuestions("corp:dev8"), groupQuestions("corp:Release"),
	)
	for range 3 {
		who, permission, object := pick(s.random, s.people...), pick(s.random, permissions...), pick(s.random, objects...)
		questions = slices.Concat(questions, verdictQuestions(who, permission, object), objectQuestions(permission, object),
			personQuestions(who), groupQuestions(pick(s.random, groups...)))
	}
	return questions
}
