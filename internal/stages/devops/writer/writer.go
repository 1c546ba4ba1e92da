// Package writer adds members to the groups of Azure DevOps, and takes them out.
// Package writes decides which writes are due.
package writer

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"time"

	"permsync/internal/stages/devops/client"
	"permsync/internal/stages/writes"
)

// writeLimit keeps a write that gets no answer from holding up the others for long.
const writeLimit = 20 * time.Second

// Writer changes the members of groups on one server, and remembers what it learns of that server.
type Writer struct {
	client *client.Client
	// route is Server's path for one membership, once it has been asked for.
	route string
}

// New gives a writer.
func New(c *client.Client) *Writer { return &Writer{client: c} }

// Write makes a record's queued write. It is safe to repeat.
func (w *Writer) Write(ctx context.Context, record writes.Record) writes.Attempt {
	handle, err := w.write(ctx, record)
	if errors.Is(err, errNotAMember) {
		return writes.Attempt{Handle: handle, InVain: true, Answered: true}
	}
	refusal, refused := errors.AsType[client.Refusal](err)
	answered := err == nil || refused && refusal.Status != http.StatusUnauthorized
	return writes.Attempt{Handle: handle, Failure: err, Answered: answered}
}

var errNotAMember = errors.New("the server finds no such membership")

func (w *Writer) write(ctx context.Context, record writes.Record) (handle string, err error) {
	if !writes.UsesGraph(record.GroupHandle) {
		return w.writeToServer(ctx, record)
	}
	if record.Handle == "" {
		return w.bringIn(ctx, record)
	}
	return record.Handle, w.send(ctx, record.DueAction(), graphMembership(record.Handle, record.GroupHandle))
}

func graphMembership(member, group string) client.Call {
	return client.Graph("memberships/" + member + "/" + group)
}

// send adds or removes the membership that a call names.
func (w *Writer) send(ctx context.Context, action writes.Action, membership client.Call) error {
	membership.Method, membership.Limit = http.MethodPut, writeLimit
	if action == writes.Remove {
		membership.Method = http.MethodDelete
	}
	_, err := w.client.Do(ctx, membership)
	if action == writes.Remove && client.RefusedWith(err, http.StatusNotFound) {
		return errNotAMember
	}
	return err
}

// graphLists gives the list of the Graph API that holds each kind of principal.
var graphLists = map[string]string{"user": "users", "group": "groups", "service": "serviceprincipals"}

// bringIn makes an Entra ID object known to Services, and puts it in the group.
func (w *Writer) bringIn(ctx context.Context, record writes.Record) (handle string, err error) {
	call := client.Graph(graphLists[record.Kind])
	call.Method, call.Limit = http.MethodPost, writeLimit
	call.Query = url.Values{"groupDescriptors": {record.GroupHandle}}
	call.Body, err = json.Marshal(map[string]string{"originId": record.Origin})
	if err != nil {
		return "", err
	}
	made, err := client.Ask[struct{ Descriptor string }](ctx, w.client, call)
	if err != nil {
		return "", err
	}
	// For an object that the server knew already, it is not promised that the group was heeded.
	return made.Descriptor, w.send(ctx, writes.Add, graphMembership(made.Descriptor, record.GroupHandle))
}
