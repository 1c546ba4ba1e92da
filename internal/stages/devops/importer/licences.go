package importer

import (
	"cmp"
	"strings"
	"time"

	"permsync/internal/core/state"
)

// entitlement is the licence of a user or a service principal.
type entitlement struct {
	User       graphSubject `json:"user"`
	Service    graphSubject `json:"servicePrincipal"`
	Level      accessLevel  `json:"accessLevel"`
	Created    string       `json:"dateCreated"`
	LastAccess string       `json:"lastAccessedDate"`
}

// groupRule gives the members of a group an access level.
type groupRule struct {
	Group graphSubject `json:"group"`
	Level accessLevel  `json:"licenseRule"`
}

type accessLevel struct {
	Licence      string `json:"accountLicenseType"`
	Source       string `json:"licensingSource"`
	Edition      string `json:"msdnLicenseType"`
	Status       string `json:"status"`
	AssignedFrom string `json:"assignmentSource"`
}

// meaning is what a licence comes to. Without a group, the level is not known.
type meaning struct {
	licence state.Licence
	group   string
}

var (
	accountLicences = map[string]meaning{
		"stakeholder":  {state.StakeholderLicence, state.StakeholderGroup},
		"express":      {state.BasicLicence, state.BasicGroup},
		"professional": {state.BasicLicence, state.BasicGroup},
		"advanced":     {state.TestPlansLicence, state.TestPlansGroup},
	}
	// A subscriber who is only "eligible" has no subscription that the server could confirm.
	editionsOfVisualStudio = map[string]string{
		"professional":     state.BasicGroup,
		"enterprise":       state.TestPlansGroup,
		"testprofessional": state.TestPlansGroup,
		"platforms":        state.TestPlansGroup,
		"premium":          state.TestPlansGroup,
		"ultimate":         state.TestPlansGroup,
	}
)

func (l accessLevel) meaning() meaning {
	if strings.EqualFold(l.Source, "msdn") {
		return meaning{state.Subscription, editionsOfVisualStudio[strings.ToLower(l.Edition)]}
	}
	return cmp.Or(accountLicences[strings.ToLower(l.Licence)], meaning{licence: state.OtherLicence})
}

func (l accessLevel) barsSignIn() bool {
	status := strings.ToLower(l.Status)
	return status == "disabled" || status == "pendingdisabled" || status == "deleted"
}

// dayOf keeps only the day, so that a sign-in changes the state at most once in it.
func dayOf(timestamp string) string {
	when, err := time.Parse(time.DateOnly, timestamp[:min(len(timestamp), len(time.DateOnly))])
	switch {
	case err != nil:
		return ""
	case when.IsZero():
		return state.Never
	default:
		return when.Format(time.DateOnly)
	}
}

var levelNames = map[string]state.Licence{
	state.StakeholderGroup: state.StakeholderLicence, state.BasicGroup: state.BasicLicence, state.TestPlansGroup: state.TestPlansLicence,
}

func (m *reading) levelGroup(level string) string {
	if m.OwnLevels {
		return state.OwnLevelGroup(level, m.scopeKey)
	}
	return level
}

func (m *reading) addLevels() {
	internal := func(key, name string) {
		m.rules.PutGroup(key, state.GroupRule{Origin: m.origin, Name: name, Role: state.Internal})
	}
	if m.OwnLevels {
		for level, name := range levelNames {
			internal(m.levelGroup(level), "the "+string(name)+" level of "+m.Collection)
		}
	}
	if len(m.entitlements) > 0 {
		internal(state.BarredGroup(m.scopeKey), "the disabled users of "+m.Collection)
	}
	for _, e := range m.entitlements {
		if account := cmp.Or(e.User, e.Service); account.Descriptor != "" {
			m.addEntitlement(m.subject(m.parties.takeSubject(account)), e)
		}
	}
	for _, rule := range m.groupRules {
		if rule.Group.Descriptor == "" || rule.Level.meaning().group == "" {
			continue
		}
		group := m.parties.find(rule.Group.Descriptor)
		if group == nil {
			group = m.parties.takeSubject(rule.Group)
		}
		if !group.deleted {
			m.rules.PutMember(m.levelGroup(rule.Level.meaning().group), m.subject(group), state.MemberRule{Origin: m.origin})
		}
	}
}

func (m *reading) addEntitlement(who state.Subject, e entitlement) {
	meaning := e.Level.meaning()
	if meaning.group != "" {
		m.rules.PutMember(m.levelGroup(meaning.group), who, state.MemberRule{Origin: m.origin})
	}
	if e.Level.barsSignIn() {
		m.rules.PutMember(state.BarredGroup(m.scopeKey), who, state.MemberRule{Origin: m.origin})
	}
	m.rules.PutLicence(m.scopeKey, who, state.LicenceRule{
		Origin: m.origin, Licence: meaning.licence, Disabled: e.Level.barsSignIn(),
		Unsure: meaning.group == "" || strings.EqualFold(e.Level.Status, "expired"),
		ByRule: strings.EqualFold(e.Level.AssignedFrom, "groupRule"),
		Since:  strings.TrimPrefix(dayOf(e.Created), state.Never), LastAccess: dayOf(e.LastAccess),
	})
}
