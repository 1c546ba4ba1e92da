package notify

import (
	"context"
	"encoding/json"
	"errors"
	"regexp"
	"slices"
	"strings"

	"permsync/internal/stages/store"
)

// recipientError says that the server has refused an address.
type recipientError struct{ error }

func (e recipientError) Unwrap() error { return e.error }

// audience gives the recipients whom the config now has for a project, or for everything.
func (e *Email) audience(project string) []string {
	if project == "" {
		return e.To
	}
	for name, addresses := range e.Projects {
		if strings.EqualFold(name, project) {
			return without(addresses, e.To)
		}
	}
	return nil
}

func without(addresses, others []string) []string {
	return slices.DeleteFunc(slices.Clone(addresses), func(address string) bool { return slices.Contains(others, address) })
}

// projectInFormat1 finds the project of a mail that did not record it.
var projectInFormat1 = regexp.MustCompile(`^[^\n]*(?:\n[^\n]*)??,\s+as\s+it\s+concerns\s+([^\n]+)\n`)

func unseal(payload []byte) (sealed envelope, err error) {
	err = json.Unmarshal(payload, &sealed)
	if match := projectInFormat1.FindStringSubmatch(sealed.Text); sealed.Served == nil && match != nil {
		sealed.Project = match[1]
	}
	return sealed, err
}

// owed gives the recipients who are yet to get a mail, by the config as it is now. So a
// corrected address gets what is waiting, and one that was taken out does not.
func (e *Email) owed(sealed envelope) []string {
	audience := e.audience(sealed.Project)
	// Format 1 kept only who was left.
	if sealed.Served == nil && len(without(sealed.To, audience)) == 0 {
		return sealed.To
	}
	return without(audience, sealed.Served)
}

// mailPass keeps the order for each recipient.
type mailPass struct {
	*Email
	down bool
	// behind are the recipients who have missed an earlier mail.
	behind []string
}

func (e *Email) begin() pass { return &mailPass{Email: e} }

func (p *mailPass) send(ctx context.Context, m *store.Message) error {
	if p.down {
		return errBehind
	}
	sealed, err := unseal(m.Payload)
	if err != nil {
		return refusedError{err}
	}
	owed := p.owed(sealed)
	if sealed.Served == nil {
		sealed.Served = append([]string{}, without(p.audience(sealed.Project), owed)...)
	}
	served, failure := p.sendTo(ctx, m.ID, sealed, without(owed, p.behind))
	sealed.Served = append(sealed.Served, served...)
	sealed.To = without(owed, served)
	if len(sealed.To) == 0 {
		return nil
	}
	m.Payload, err = json.Marshal(sealed)
	if err != nil {
		return err
	}
	if failure == nil {
		return errBehind
	}
	return failure
}

// sendTo gives the recipients who have got the mail.
func (p *mailPass) sendTo(ctx context.Context, id string, sealed envelope, to []string) (served []string, failure error) {
	if len(to) == 0 || p.down {
		return nil, nil
	}
	sealed.To = to
	err := p.transmit(ctx, id, sealed)
	switch {
	case err == nil:
		return to, nil
	case errors.As(err, new(refusedError)):
		return nil, err
	case !errors.As(err, new(recipientError)):
		p.down = true
		return nil, err
	case len(to) == 1:
		p.behind = append(p.behind, to...)
		return nil, err
	}
	// One bad address must not keep the mail from everyone else.
	for _, address := range to {
		got, err := p.sendTo(ctx, id, sealed, []string{address})
		served = append(served, got...)
		failure = errors.Join(failure, err)
	}
	return served, failure
}
