package entra

import (
	"cmp"
	"context"
	"net/url"
	"strings"
	"time"

	"permsync/internal/library/trail"
)

// auditEntry is one of directoryAudits.
type auditEntry struct {
	ID          string
	Result      string
	Activity    string    `json:"activityDisplayName"`
	At          time.Time `json:"activityDateTime"`
	InitiatedBy struct {
		// A user's displayName can be that of the client which they used, so it is left out.
		User struct{ ID, UserPrincipalName string }
		App  struct{ AppID, ServicePrincipalID, DisplayName string }
	}
	Targets []auditTarget `json:"targetResources"`
}

type auditTarget struct {
	ID, Type, UserPrincipalName string
	ModifiedProperties          []struct{ DisplayName, OldValue, NewValue string }
}

var auditActions = map[string]trail.Action{
	"add member to group": trail.Joined, "remove member from group": trail.Left,
	"disable account": trail.Disabled, "enable account": trail.Enabled,
	"add user": trail.Created, "add group": trail.Created, "delete user": trail.Deleted, "delete group": trail.Deleted,
}

// Follow reads the tenant's audit log.
func (s *source) Follow(ctx context.Context, place string, since time.Time) trail.Batch {
	return trail.Pager(s.auditPage).Follow(ctx, place, since)
}

func (s *source) auditPage(ctx context.Context, from time.Time, link string) (events []trail.Event, next string, err error) {
	first := s.graph.link("auditLogs/directoryAudits", url.Values{"$filter": {"activityDateTime ge " + from.UTC().Format(time.RFC3339)}})
	entries, next, err := listPage[auditEntry](ctx, s.graph, cmp.Or(link, first), "AuditLog.Read.All")
	for _, entry := range entries {
		if event, isOfUse := entry.event(); isOfUse {
			events = append(events, event)
		}
	}
	return events, next, err
}

func (e auditEntry) event() (event trail.Event, isOfUse bool) {
	user, app := e.InitiatedBy.User, e.InitiatedBy.App
	event = trail.Event{ID: e.ID, At: e.At.UTC(), Action: auditActions[strings.ToLower(strings.TrimSuffix(e.Activity, "."))]}
	event.Actor.ID = handle(cmp.Or(user.ID, app.ServicePrincipalID, app.AppID))
	event.Actor.Name = cmp.Or(user.UserPrincipalName, app.DisplayName)
	if event.Action == "" || len(e.Targets) == 0 || !strings.EqualFold(e.Result, "success") {
		return event, false
	}

	subject := e.Targets[0]
	if event.Action == trail.Joined || event.Action == trail.Left {
		subject, event.Container = e.membership()
	}
	event.Subject, event.SubjectName = handle(subject.ID), subject.UserPrincipalName
	return event, event.Subject != ""
}

// membership tells the member from the group. Real entries name the group among the member's
// properties. The documented example does not, and serves only where just one target is a group.
func (e auditEntry) membership() (member auditTarget, group trail.Handle) {
	var groups, others []auditTarget
	for _, target := range e.Targets {
		for _, property := range target.ModifiedProperties {
			id := cmp.Or(strings.Trim(property.NewValue, `"`), strings.Trim(property.OldValue, `"`))
			if property.DisplayName == "Group.ObjectID" && id != "" && !strings.EqualFold(id, target.ID) {
				return target, handle(id)
			}
		}
		if strings.EqualFold(target.Type, "group") {
			groups = append(groups, target)
		} else {
			others = append(others, target)
		}
	}
	if len(groups) == 1 && len(others) == 1 {
		return others[0], handle(groups[0].ID)
	}
	return auditTarget{}, ""
}

func handle(id string) trail.Handle { return trail.Handle(strings.ToLower(id)) }
