package writer

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"permsync/internal/stages/devops/client"
	"permsync/internal/stages/writes"
)

// membersLocation is Server's route for a group's members. The REST reference
// lacks it, so its template is asked of the server.
const membersLocation = "8ba35978-138e-41f8-8963-7b1ea2c5f775"

type location struct {
	ID       string `json:"id"`
	Area     string `json:"area"`
	Resource string `json:"resourceName"`
	Template string `json:"routeTemplate"`
}

func (l location) isOfMembers() bool {
	return strings.EqualFold(l.ID, membersLocation) && strings.HasPrefix(l.Template, "_apis/") &&
		strings.Contains(l.Template, "{containerId}") && strings.Contains(l.Template, "{memberId}")
}

var errNoRoute = errors.New("this server does not offer a route for changing members, and none is guessed; " +
	"make these changes with TFSSecurity, or set apply to false")

// writeToServer goes through the identities API, since Server has no Graph API.
func (w *Writer) writeToServer(ctx context.Context, record writes.Record) (handle string, err error) {
	if err := w.findRoute(ctx); err != nil {
		return "", err
	}
	handle, err = w.findMember(ctx, record)
	if err != nil {
		return "", err
	}
	ids := strings.NewReplacer("{containerId}", url.PathEscape(record.GroupHandle), "{memberId}", url.PathEscape(handle))
	membership := client.Call{Host: client.IdentityHost, Path: ids.Replace(w.route), Preview: "-preview.1"}
	return handle, w.send(ctx, record.DueAction(), membership)
}

func (w *Writer) findRoute(ctx context.Context) error {
	if w.route != "" {
		return nil
	}
	locations, err := client.Ask[client.List[location]](ctx, w.client, client.Call{Method: http.MethodOptions, Path: "_apis"})
	if client.RefusedWith(err, http.StatusNotFound, http.StatusMethodNotAllowed) {
		// Only its text is kept: it says nothing of one membership.
		return fmt.Errorf("%w (%s)", errNoRoute, err.Error())
	}
	if err != nil {
		return err
	}
	i := slices.IndexFunc(locations.Value, location.isOfMembers)
	if i < 0 {
		return errNoRoute
	}
	found := locations.Value[i]
	w.route = strings.NewReplacer("{area}", found.Area, "{resource}", found.Resource).Replace(found.Template)
	return nil
}

// findMember gives the server's id for a member. It accepts only an identity with the member's very SID.
func (w *Writer) findMember(ctx context.Context, record writes.Record) (string, error) {
	if record.Handle != "" {
		return record.Handle, nil
	}
	type identity struct{ ID, Descriptor string }
	descriptor := client.WindowsType + record.Origin
	bySID := url.Values{"descriptors": {descriptor}}
	byName := url.Values{"searchFilter": {"AccountName"}, "filterValue": {record.Account}}
	for _, query := range []url.Values{bySID, byName} {
		found, err := client.Ask[client.List[identity]](ctx, w.client, client.Call{Path: "_apis/identities", Query: query})
		if err != nil {
			return "", err
		}
		for _, i := range found.Value {
			if strings.EqualFold(i.Descriptor, descriptor) {
				return i.ID, nil
			}
		}
	}
	return "", client.Refusal{Status: http.StatusNotFound, Text: "the server cannot find " + record.Account + " in its domain"}
}
