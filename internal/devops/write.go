package devops

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"permsync/internal/writes"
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

// writeLimit keeps a write that gets no answer from holding up the others for long.
const writeLimit = 20 * time.Second

// ErrNotAMember is the server's answer to a removal. Only a read can tell whether that is true.
var ErrNotAMember = errors.New("the server finds no such membership")

// Writer changes the members of groups on one server.
type Writer struct {
	*Connection
	route string
}

// Writer gives a writer, which remembers what it learns of the server.
func (im *Importer) Writer() *Writer { return &Writer{Connection: im.connection} }

// IsAnswer reports whether a write failed by the server's answer to that very
// request, so that others may yet succeed.
func IsAnswer(err error) bool {
	r, answered := errors.AsType[refusal](err)
	return answered && r.status != http.StatusUnauthorized
}

// Write makes a record's queued write, and gives the member's handle. It is safe to repeat.
func (w *Writer) Write(ctx context.Context, record writes.Record) (handle string, err error) {
	request := call{
		method: http.MethodPut, host: identityHost, path: "_apis/graph/memberships/" + record.Handle + "/" + record.GroupHandle,
		preview: preview1, limit: writeLimit,
	}
	if record.DueAction() == writes.Remove {
		request.method = http.MethodDelete
	}
	switch {
	case !writes.UsesGraph(record.GroupHandle):
		if record.Handle, request.path, err = w.serverRoute(ctx, record); err != nil {
			return "", err
		}
	case record.Handle == "":
		return w.bringIn(ctx, record)
	}
	_, err = w.do(ctx, request)
	if request.method == http.MethodDelete && refusedWith(err, http.StatusNotFound) {
		err = ErrNotAMember
	}
	return record.Handle, err
}

// bringIn makes an Entra ID object known to Services, and puts it in the group.
func (w *Writer) bringIn(ctx context.Context, record writes.Record) (string, error) {
	body, err := json.Marshal(map[string]string{"originId": record.Origin})
	if err != nil {
		return "", err
	}
	kind := map[string]string{"user": "users", "group": "groups", "service": "serviceprincipals"}[record.Kind]
	made, err := ask[graphSubject](ctx, w.Connection, call{
		method: http.MethodPost, host: identityHost, path: "_apis/graph/" + kind, query: url.Values{"groupDescriptors": {record.GroupHandle}}, preview: preview1, body: body, limit: writeLimit,
	})
	if err == nil {
		// For an object that the server knew already, it is not promised that the group was heeded.
		_, err = w.do(ctx, call{method: http.MethodPut, host: identityHost, path: "_apis/graph/memberships/" + made.Descriptor + "/" + record.GroupHandle, preview: preview1, limit: writeLimit})
	}
	return made.Descriptor, err
}

func (w *Writer) serverRoute(ctx context.Context, record writes.Record) (handle, path string, err error) {
	if w.route == "" {
		locations, err := ask[list[location]](ctx, w.Connection, call{method: http.MethodOptions, path: "_apis"})
		if err != nil && !refusedWith(err, http.StatusNotFound) && !refusedWith(err, http.StatusMethodNotAllowed) {
			return "", "", err
		}
		i := slices.IndexFunc(locations.Value, func(l location) bool {
			return strings.EqualFold(l.ID, membersLocation) && strings.HasPrefix(l.Template, "_apis/") && strings.Contains(l.Template, "{containerId}") && strings.Contains(l.Template, "{memberId}")
		})
		if i < 0 {
			return "", "", errors.New("this server does not offer a route for changing members, and none is guessed; make these changes with TFSSecurity, or set apply to false" + suffix(err))
		}
		found := locations.Value[i]
		w.route = strings.NewReplacer("{area}", found.Area, "{resource}", found.Resource).Replace(found.Template)
	}
	handle = record.Handle
	if handle == "" {
		if handle, err = w.findOnServer(ctx, record); err != nil {
			return "", "", err
		}
	}
	return handle, strings.NewReplacer("{containerId}", url.PathEscape(record.GroupHandle), "{memberId}", url.PathEscape(handle)).Replace(w.route), nil
}

func suffix(err error) string {
	if err == nil {
		return ""
	}
	return " (" + err.Error() + ")"
}

// findOnServer accepts only an identity with the member's very SID.
func (w *Writer) findOnServer(ctx context.Context, record writes.Record) (string, error) {
	descriptor := windowsType + record.Origin
	for _, query := range []url.Values{{"descriptors": {descriptor}}, {"searchFilter": {"AccountName"}, "filterValue": {record.Account}}} {
		found, err := ask[list[identity]](ctx, w.Connection, call{path: "_apis/identities", query: query})
		if err != nil {
			return "", err
		}
		for _, i := range found.Value {
			if strings.EqualFold(i.Descriptor, descriptor) {
				return i.ID, nil
			}
		}
	}
	return "", refusal{http.StatusNotFound, "the server cannot find " + record.Account + " in its domain"}
}
