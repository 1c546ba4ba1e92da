package console

import (
	"net/url"

	"permsync/internal/stages/answer"
	"permsync/internal/stages/browse"
)

const groupsInAGrid = 16

func projectsPage(v *visit) error {
	scopes, err := v.app.Scopes(v.Context(), v.request)
	if err != nil {
		return err
	}
	return render(v, "projects", "Projects", projectsView{pageOfList(v, "page", scopes.List, 2*pageSize), scopes.Caveat})
}

type projectsView struct {
	Scopes paged[browse.Scope]
	Caveat string
}

func placeIn(values url.Values) browse.Place {
	return browse.Place{Scope: values.Get("name"), Object: values.Get("object")}
}

type projectView struct {
	browse.Scope
	Tabs []tab
	View string
	// Grid is nil where the scope has no object.
	Grid    *browse.Grid
	Columns paged[browse.Column]
	Tree    paged[*browse.Node]
	Groups  paged[browse.GroupSize]
	// Caveat is for the sizes of the groups.
	Caveat string
}

func projectPage(v *visit) error {
	project, err := v.app.Project(v.Context(), v.request, placeIn(v.URL.Query()))
	if err != nil {
		return err
	}
	page := &projectView{Scope: project.Scope()}
	page.Tabs, page.View = v.tabs(choice{"grid", "Permissions"}, choice{"objects", "Objects"}, choice{"groups", "Groups"})
	switch page.View {
	case "groups":
		page.Groups, page.Caveat = pageOfList(v, "page", project.Groups(), pageSize), project.Caveat()
	case "objects":
		page.Tree = pageThrough(v, "page", project.Tree(), pageSize)
	default:
		page.Grid, err = project.Grid()
	}
	if err != nil {
		return err
	}
	if page.Grid != nil {
		page.Columns = pageOfList(v, "page", page.Grid.Columns, groupsInAGrid)
	}
	return render(v, "project", page.Title, page)
}

// projectNames lists the projects and the collections, for a form.
func (v *visit) projectNames() (names []string, err error) {
	scopes, err := v.app.Scopes(v.Context(), v.request)
	if err != nil {
		return nil, err
	}
	for _, scope := range scopes.Part(answer.Window{}) {
		if scope.Name != "" {
			names = append(names, scope.Name)
		}
	}
	return names, nil
}
