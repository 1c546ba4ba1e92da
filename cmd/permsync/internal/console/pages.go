package console

import (
	"net/url"
	"slices"

	"permsync/cmd/permsync/internal/app"
	"permsync/cmd/permsync/internal/signin"
)

// page is all that the console needs to know of one address.
type page struct {
	pattern string
	sort    pageSort
	show    func(*visit) error
	// leadsSomewhere, if set, tells whether a link with some parameters has an answer. A report can name what is gone, or is held.
	leadsSomewhere func(*app.Known, url.Values) bool
}

type pageSort int

const (
	// public pages are for signing in. All others need that.
	public pageSort = iota
	// ofRecords show what has been stored, such as a run.
	ofRecords
	// ofThePresent answer for now, and withAPast take the parameter at too.
	ofThePresent
	withAPast
)

func pages() []page {
	return []page{
		{"GET /sign-in", public, signInPage, nil},
		{"POST /sign-in", public, signInByToken, nil},
		{"GET /sign-in/oidc", public, beginOIDC, nil},
		{"GET " + signin.CallbackPath, public, finishOIDC, nil},
		{"POST /sign-out", ofRecords, signOut, nil},
		{"GET /{$}", ofRecords, overviewPage, nil},
		{"GET /runs", ofRecords, runsPage, nil},
		{"GET /runs/{id}", ofRecords, runPage, nil},
		{"GET /holds", ofRecords, holdsPage, nil},
		{"GET /holds/{id}", ofRecords, holdPage, nil},
		{"POST /holds/{id}", ofRecords, decide, nil},
		{"GET /what-if", ofThePresent, whatIfPage, offersStep},
		{"GET /evidence", ofThePresent, evidencePage, nil},
		{"GET /person", withAPast, personPage, knowsPerson},
		{"GET /group", withAPast, groupPage, knowsGroup},
		{"GET /object", withAPast, objectPage, knowsNamedObject},
		{"GET /why", withAPast, whyPage, knowsQuestion},
		{"GET /below", withAPast, belowPage, knowsObject},
		{"GET /could", withAPast, couldPage, knowsObject},
		{"GET /projects", withAPast, projectsPage, nil},
		{"GET /project", withAPast, projectPage, knowsPlace},
		{"GET /findings", withAPast, findingsPage, nil},
		{"GET /search", withAPast, searchPage, nil},
		{"/", ofRecords, func(*visit) error { return errNoPage }, nil},
	}
}

// pageAt gives the page that a link's path leads to.
func pageAt(path string) page {
	all := pages()
	return all[slices.IndexFunc(all, func(p page) bool { return p.pattern == "GET "+path || p.pattern == "/" })]
}

func (p page) offers(known *app.Known, values url.Values) bool {
	return p.leadsSomewhere == nil || p.leadsSomewhere(known, values)
}

func knowsPerson(k *app.Known, values url.Values) bool {
	_, err := k.Person(values.Get("who"))
	return err == nil
}

func knowsGroup(k *app.Known, values url.Values) bool { return k.Group(values.Get("who")) }

func knowsNamedObject(k *app.Known, values url.Values) bool {
	return k.Object(values.Get("name"), values.Get("permission"))
}

func knowsObject(k *app.Known, values url.Values) bool {
	return k.Object(values.Get("object"), values.Get("permission"))
}

func knowsQuestion(k *app.Known, values url.Values) bool {
	return k.Identity(values.Get("who")) && knowsObject(k, values)
}

func knowsPlace(k *app.Known, values url.Values) bool { return k.Place(placeIn(values)) }

// offersStep offers no what-if from the past, since that is always about the present.
func offersStep(k *app.Known, values url.Values) bool {
	return k.At.IsZero() && (!values.Has("do") || k.Step(proposalIn(values).step()))
}
