package importer

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"net/url"
	"strings"
	"time"

	"permsync/internal/library/trail"
	"permsync/internal/stages/devops/client"
)

// glossary turns the audit log's ids and descriptors into the handles by which a run knows its changes.
type glossary struct {
	// reading has only what makes keys.
	*reading
	// subjects go by ids and descriptors in lower case.
	subjects map[string]trail.Handle
}

func (m *reading) newGlossary() *glossary {
	keys := &reading{scopeKey: m.scopeKey, kinds: m.kinds, organisation: &organisation{namespaces: m.namespaces}}
	keys.parties = &parties{collectionSID: m.parties.collectionSID}
	g := &glossary{reading: keys, subjects: map[string]trail.Handle{}}
	for descriptor, p := range m.parties.byDescriptor {
		if subject, known := m.subjectOf[p]; known {
			g.subjects[descriptor] = trail.Handle(subject)
			g.subjects[strings.ToLower(p.id)] = trail.Handle(subject)
		}
	}
	delete(g.subjects, "")
	// One that has just left the server is no longer in its lists.
	if last := m.glossary.Load(); last != nil {
		for id, subject := range last.subjects {
			g.subjects[id] = cmp.Or(g.subjects[id], subject)
		}
	}
	return g
}

type auditPage struct {
	Entries           *[]auditEntry `json:"decoratedAuditLogEntries"`
	ContinuationToken string
	HasMore           bool
	// Value holds all the above in Microsoft's example, though not in its schema.
	Value *auditPage
}

type auditEntry struct {
	ID, ActionID                                           string
	Timestamp                                              time.Time
	ActorUserID, ActorClientID, ActorUPN, ActorDisplayName string
	// Data has other types in other actions.
	Data json.RawMessage
}

type auditData struct {
	GroupID, MemberID, MemberDisplayName  string
	NamespaceID, Token, SubjectDescriptor string
	PermissionModifiedTo                  string
	Permissions                           []auditMasks
	EventSummary                          []struct{ SubjectDescriptor string }
}

type auditMasks struct {
	Descriptor  string
	Allow, Deny *int64
}

var auditActions = map[string]trail.Action{
	"Group.UpdateGroupMembership.Add": trail.Joined, "Group.UpdateGroupMembership.Remove": trail.Left,
	"Security.ModifyPermission": trail.Edited, "Security.ModifyAccessControlLists": trail.Edited,
	"Security.RemovePermission": trail.Edited, "Security.ResetPermission": trail.Edited,
}

// Follow reads the organisation's audit log.
func (im *Importer) Follow(ctx context.Context, place string, since time.Time) trail.Batch {
	g := im.glossary.Load()
	if g == nil { // the read has failed, and says so itself
		return trail.Batch{Place: place}
	}
	log := &auditLog{glossary: g, client: im.Client, lookedUp: map[string]trail.Handle{}}
	return trail.Pager(log.page).Follow(ctx, place, since)
}

type auditLog struct {
	*glossary
	client   *client.Client
	lookedUp map[string]trail.Handle
}

func (l *auditLog) page(ctx context.Context, from time.Time, token string) (events []trail.Event, next string, err error) {
	query := url.Values{"startTime": {from.UTC().Format(time.RFC3339)}, "batchSize": {"1000"}, "skipAggregation": {"true"}}
	if token != "" {
		query.Set("continuationToken", token)
	}
	call := client.Call{Host: client.AuditHost, Path: "_apis/audit/auditlog", Preview: "-preview.1", Query: query}
	page, err := client.Ask[auditPage](ctx, l.client, call)
	if page.Value != nil {
		page = *page.Value
	}
	if err == nil && page.Entries == nil {
		err = errors.New("the answer holds no entries")
	}
	if err != nil {
		const advice = `Only Azure DevOps Services has one; turn it on, and allow "View audit log" with the scope vso.auditlog`
		return nil, "", fmt.Errorf("%w. %s", err, advice)
	}

	for _, entry := range *page.Entries {
		events = append(events, l.eventsOf(ctx, entry)...)
	}
	if page.HasMore { // the last page has a token too
		next = page.ContinuationToken
	}
	return events, next, ctx.Err()
}

func (l *auditLog) eventsOf(ctx context.Context, entry auditEntry) (events []trail.Event) {
	event := trail.Event{ID: entry.ID, At: entry.Timestamp.UTC(), Action: auditActions[entry.ActionID]}
	if event.Action == "" {
		return nil
	}
	var data auditData
	_ = json.Unmarshal(entry.Data, &data) // what does not fit stays empty, and matches nothing
	actor := entry.ActorUserID
	if strings.Trim(actor, "0-") == "" {
		actor = entry.ActorClientID
	}
	event.Actor = trail.Actor{ID: l.byID(ctx, actor), Name: cmp.Or(entry.ActorUPN, entry.ActorDisplayName)}

	if event.Action != trail.Edited {
		event.Container, event.Subject, event.SubjectName = l.byID(ctx, data.GroupID), l.byID(ctx, data.MemberID), data.MemberDisplayName
		return []trail.Event{event}
	}
	n, isKnown := l.namespaces[strings.ToLower(data.NamespaceID)]
	if !isKnown || data.Token == "" {
		return nil
	}
	event.Container = trail.Handle(l.keyOfToken(n, data.Token))
	for _, descriptor := range data.descriptors() {
		event.Subject = cmp.Or(l.subjects[l.parties.key(descriptor)], trail.Handle(strings.ToLower(descriptor)))
		event.ID, event.Sets = entry.ID+" "+string(event.Subject), data.settingsOf(entry.ActionID, descriptor)
		events = append(events, event)
	}
	return events
}

// settingsOf gives what an edit has set for one identity, or nil if the log does not say.
func (d auditData) settingsOf(action, descriptor string) *trail.Settings {
	const someOrAll = math.MaxUint64
	for _, masks := range d.Permissions {
		if strings.EqualFold(masks.Descriptor, descriptor) && masks.Allow != nil && masks.Deny != nil {
			return &trail.Settings{Allow: uint64(uint32(*masks.Allow)), Deny: uint64(uint32(*masks.Deny))}
		}
	}
	switch {
	case strings.EqualFold(d.PermissionModifiedTo, "allow"):
		return &trail.Settings{Allow: someOrAll}
	case strings.EqualFold(d.PermissionModifiedTo, "deny"):
		return &trail.Settings{Deny: someOrAll}
	case d.PermissionModifiedTo != "" || !strings.HasPrefix(action, "Security.Modify"):
		return &trail.Settings{}
	default:
		return nil
	}
}

// descriptors prefers the summary, which names only those whose entries have changed.
func (d auditData) descriptors() (descriptors []string) {
	for _, change := range d.EventSummary {
		descriptors = append(descriptors, change.SubjectDescriptor)
	}
	if descriptors != nil {
		return descriptors
	}
	for _, entry := range d.Permissions {
		descriptors = append(descriptors, entry.Descriptor)
	}
	return append(descriptors, d.SubjectDescriptor)
}

// byID asks the server about an id that no list has given. Where that fails, the id stands for itself.
func (l *auditLog) byID(ctx context.Context, id string) trail.Handle {
	id = strings.ToLower(id)
	if known := cmp.Or(l.subjects[id], l.lookedUp[id]); known != "" || id == "" {
		return known
	}
	l.lookedUp[id] = trail.Handle(id)
	call := client.Call{Host: client.IdentityHost, Path: "_apis/identities", Query: url.Values{"identityIds": {id}}}
	found, _ := client.Ask[client.List[identity]](ctx, l.client, call)
	for _, i := range found.Value {
		if strings.EqualFold(i.ID, id) {
			known := cmp.Or(l.subjects[l.parties.key(i.Descriptor)], l.subjects[l.parties.key(i.SubjectDescriptor)])
			l.lookedUp[id] = cmp.Or(known, trail.Handle(strings.ToLower(cmp.Or(i.SubjectDescriptor, id))))
		}
	}
	return l.lookedUp[id]
}
