package entra

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"permsync/directory"
	"permsync/internal/library/control"
)

// groupsAtOnce bounds the requests under way. Graph has no list of either kind for many groups.
const groupsAtOnce = 4

type eligibility struct {
	AccessID, PrincipalID      string
	StartDateTime, EndDateTime *time.Time
}

// controlsRead gathers the answers of several goroutines.
type controlsRead struct {
	*graph
	mu sync.Mutex
	control.Reading
	// noPIM spares asking for each group what the tenant or the app cannot have.
	noPIM atomic.Bool
}

// ReadControls reads the owners of some groups, and who is eligible for them.
func (s *source) ReadControls(ctx context.Context, groups []*directory.Principal) (control.Reading, error) {
	r := &controlsRead{graph: s.graph, Reading: control.Reading{Groups: map[directory.ID]control.Group{}}}
	running, ctx := errgroup.WithContext(ctx)
	running.SetLimit(groupsAtOnce)
	for _, group := range groups {
		running.Go(func() error { return r.read(ctx, group) })
	}
	err := running.Wait()
	return r.Reading, err
}

func (r *controlsRead) read(ctx context.Context, p *directory.Principal) error {
	if p.Traits&directory.Dynamic != 0 {
		r.keep(p, control.Group{})
		return nil
	}
	link := r.link("groups/"+url.PathEscape(string(p.ID))+"/owners", url.Values{"$select": {"id"}})
	owners, err := listAll[struct{ ID string }](ctx, r.graph, link, permissionFor[groupFeed])
	if refused, _ := errors.AsType[refusal](err); refused.status == http.StatusNotFound {
		return nil // it was deleted a moment ago
	}
	if err != nil {
		return fmt.Errorf("the owners of %s: %w", p.Name, err)
	}
	eligibilities, err := r.eligibilities(ctx, p)
	if err != nil {
		return fmt.Errorf("the eligibilities for %s: %w", p.Name, err)
	}

	var group control.Group
	allow := func(id string, powers control.Powers) {
		if trustee, err := directory.ParseGUID(id); err == nil {
			group.List = append(group.List, control.Entry{Trustee: trustee, Powers: powers})
		}
	}
	for _, owner := range owners {
		allow(owner.ID, control.Own)
	}
	for _, e := range eligibilities {
		switch {
		case e.EndDateTime != nil && e.EndDateTime.Before(time.Now()):
		case e.StartDateTime != nil && e.StartDateTime.After(time.Now()):
		case strings.EqualFold(e.AccessID, "owner"):
			allow(e.PrincipalID, control.EligibleOwner)
		default:
			group.Eligible = append(group.Eligible, directory.ID(handle(e.PrincipalID)))
		}
	}
	// Nothing here denies, so the order means nothing, and must not look like a change.
	slices.SortFunc(group.List, func(a, b control.Entry) int {
		return cmp.Or(cmp.Compare(a.Trustee, b.Trustee), cmp.Compare(a.Powers, b.Powers))
	})
	if p.Traits&directory.OpenToJoin != 0 {
		group.List = append(group.List, control.Entry{Trustee: control.Everyone, Powers: control.AddSelf})
	}
	r.keep(p, group)
	return nil
}

func (r *controlsRead) keep(p *directory.Principal, group control.Group) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.Groups[p.ID] = group
}

func (r *controlsRead) eligibilities(ctx context.Context, p *directory.Principal) ([]eligibility, error) {
	if r.noPIM.Load() || p.SyncedFrom != "" { // PIM cannot manage a synced group
		return nil, nil
	}
	const path = "identityGovernance/privilegedAccess/group/eligibilityScheduleInstances"
	link := r.link(path, url.Values{"$filter": {"groupId eq '" + string(p.ID) + "'"}})
	found, err := listAll[eligibility](ctx, r.graph, link, "PrivilegedEligibilitySchedule.Read.AzureADGroup")
	refused, isRefused := errors.AsType[refusal](err)
	switch {
	case !isRefused || refused.status >= http.StatusTooManyRequests:
		return found, err
	case strings.Contains(refused.text, "ResourceTypeNotSupported"): // a dynamic group, for one
		return nil, nil
	}
	if !r.noPIM.Swap(true) {
		r.EligibilityGap = refused.text
	}
	return nil, nil
}
