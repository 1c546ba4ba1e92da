package console

import (
	"permsync/cmd/permsync/internal/app"
	"permsync/internal/stages/answer"
	"permsync/internal/words/report"
)

type couldView struct {
	*answer.Able
	Shown paged[routeView]
}

type routeView struct {
	People paged[report.Person]
	Steps  []answer.Step
	// All leads to the rest of the people.
	All string
}

func couldPage(v *visit) error {
	able, err := v.app.WhoCould(v.Context(), v.request, v.whoQuestion(), app.PortalNames)
	if err != nil {
		return err
	}

	page, routes := couldView{Able: able}, able.Routes()
	if chosen := v.number("way"); chosen >= 1 && chosen <= len(routes) {
		route := routes[chosen-1]
		page.Shown.Items = []routeView{{People: pageThrough(v, "page", route.People, 4*pageSize), Steps: route.Steps}}
		return render(v, "could", "Who could", page)
	}
	page.Shown = described(pageThrough(v, "page", numbers(len(routes)), causesPerPage), func(n int) routeView {
		route := routeView{People: brief(routes[n-1].People, peopleInBrief), Steps: routes[n-1].Steps}
		if route.People.Total > peopleInBrief {
			route.All = v.with(numbered("way", n), without("page"))
		}
		return route
	})
	return render(v, "could", "Who could", page)
}
