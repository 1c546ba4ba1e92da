package console

import (
	"strings"

	"permsync/internal/words/report"
)

const resultsPerPage = 20

type searchView struct {
	People, Groups, Leavers paged[report.Person]
	Objects, Projects       paged[string]
}

func searchPage(v *visit) error {
	if strings.TrimSpace(v.query("q")) == "" {
		return render(v, "search", "Search", searchView{})
	}
	found, err := v.app.Search(v.Context(), v.request, v.query("q"))
	if err != nil {
		return err
	}
	return render(v, "search", "Search", searchView{
		People:   pageOfList(v, "people", found.People, resultsPerPage),
		Groups:   pageOfList(v, "groups", found.Groups, resultsPerPage),
		Leavers:  pageOfList(v, "leavers", found.Deleted, resultsPerPage),
		Projects: pageThrough(v, "projects", found.Projects, resultsPerPage),
		Objects:  pageThrough(v, "objects", found.Objects, resultsPerPage),
	})
}
