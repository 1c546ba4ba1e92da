// Package answer puts questions to a world. Its results are what the commands
// print, the API returns and the console shows.
package answer

import (
	"cmp"
	"fmt"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/stages/ledger"
	"permsync/internal/words/explain"
	"permsync/internal/words/report"
)

// Question asks whether someone holds a permission on an object.
type Question struct {
	Who        string `json:"who"`
	Permission string `json:"permission"`
	Object     string `json:"object"`
}

// Setting is what the entries say, in the words of Azure DevOps: it is
// inherited unless it is the identity's own entry on the object itself.
type Setting string

// The settings.
const (
	Allow          Setting = "allow"
	Deny           Setting = "deny"
	InheritedAllow Setting = "inherited_allow"
	InheritedDeny  Setting = "inherited_deny"
	NotSet         Setting = "not_set"
)

var settingLabels = map[Setting]string{
	Allow:          "Allow",
	Deny:           "Deny",
	InheritedAllow: "Allow (inherited)",
	InheritedDeny:  "Deny (inherited)",
	NotSet:         "Not set",
}

// Label gives the setting as people read it.
func (s Setting) Label() string { return settingLabels[s] }

// Ground is what decided an answer.
type Ground string

// The grounds.
const (
	ByEntry   Ground = "entry"
	ByNothing Ground = "not_set"
	ByAccount Ground = "account"
	ByGate    Ground = "gate"
	ByLevel   Ground = "access_level"
)

// Verdict answers a question.
type Verdict struct {
	Allowed     bool          `json:"allowed"`
	Who         report.Person `json:"who"`
	Permission  string        `json:"permission"`
	Object      string        `json:"object"`
	Setting     Setting       `json:"setting"`
	DecidedBy   Ground        `json:"decided_by"`
	Reason      string        `json:"reason"`
	AccessLevel string        `json:"access_level"`
	// LevelAssumed says that the server has not given that level, and that another would alter the answer.
	LevelAssumed bool `json:"access_level_assumed,omitempty"`
	// Caveat says why the answer may not be for the object that was meant, may not be right, or is not the accepted state's.
	Caveat string `json:"caveat,omitempty"`
	// NotRead names what bears on the question beside the entries, and the import has never seen.
	NotRead string `json:"not_read,omitempty"`
	// AcceptedAllowed is the accepted state's answer, where that is not the server's.
	AcceptedAllowed *bool `json:"accepted_allowed,omitempty"`
	// ObservedAllowed is the answer if nothing were held, waiting or rejected, and
	// KeptOut says which of these it is. Both are there only where that answer differs.
	ObservedAllowed *bool  `json:"observed_allowed,omitempty"`
	KeptOut         string `json:"kept_out,omitempty"`
	Warned
}

// Entry is an access control entry that bears on a question.
type Entry struct {
	Object   string `json:"object"`
	Identity string `json:"identity"`
	// Setting is allow or deny.
	Setting    Setting `json:"setting"`
	FromParent bool    `json:"from_parent"`
	// Role is what the portal calls the whole entry, on a resource of pipelines.
	Role string `json:"role,omitempty"`
	// Chain leads from the person through each group to Identity.
	Chain []report.Person `json:"chain"`
	// OtherChains lead there too, so that ending one membership may change nothing. MoreChains says that some are left out.
	OtherChains [][]report.Person `json:"other_chains,omitempty"`
	MoreChains  bool              `json:"more_chains,omitempty"`

	path []evaluator.Identity
}

// Explanation is a verdict with its grounds.
type Explanation struct {
	Verdict
	// PlainSetting is the result of the entries alone, as Azure DevOps reports it.
	PlainSetting Setting `json:"plain_setting"`
	Winner       *Entry  `json:"winner"`
	Agreeing     []Entry `json:"agreeing"`
	Beaten       []Entry `json:"beaten"`
	// Skipped are Deny entries that do not bind an administrator.
	Skipped         []Entry `json:"skipped"`
	InheritanceEnds string  `json:"inheritance_ends,omitempty"`
	// Gate explains the "View ... information" permission that is lacking.
	Gate *Explanation `json:"gate,omitempty"`
	// LevelChain leads from the person to the level that hides the permission.
	LevelChain []report.Person `json:"level_chain,omitempty"`
	// BranchPolicies is there for a push to a protected branch that is allowed.
	BranchPolicies *BranchPolicies `json:"branch_policies,omitempty"`
}

var levelNames = map[evaluator.Level]string{
	evaluator.Stakeholder: "Stakeholder",
	evaluator.Basic:       "Basic",
	evaluator.TestPlans:   "Basic + Test Plans",
}

func resolve(w *model.World, permission, object string) (model.Permission, model.Target, error) {
	target, err := w.FindObject(object)
	if err != nil {
		return model.Permission{}, target, err
	}
	found, err := target.Kind.Find(permission)
	return found, target, err
}

// Check answers a question.
func Check(v ledger.View, q Question) (*Verdict, error) {
	x, err := decide(v, q)
	if err != nil {
		return nil, err
	}
	return &x.Verdict, nil
}

// Why answers a question and explains the answer.
func Why(v ledger.View, q Question) (*Explanation, error) {
	x, err := decide(v, q)
	if err == nil {
		x.addOtherChains(v.OfObject(q.Object))
	}
	return x, err
}

func decide(v ledger.View, q Question) (*Explanation, error) {
	w, permission, target, badTarget := findTarget(v, q.Permission, q.Object)
	who, badName := findIdentity(v, []*model.World{w}, q.Who, (*model.World).FindIdentity)
	if err := cmp.Or(badName, badTarget); err != nil {
		return nil, err
	}
	x := Explain(w, who, permission, target)
	x.Caveat = withCaveat(
		x.Caveat, doubtOfVerdict(w, who, x.Allowed, permission, target), doubtOfOrphans(w, only(who)),
		targetCaveat(w, target), serverCaveatOf(v, w, target),
	)
	if len(x.Skipped) > 0 || !x.Allowed && x.Winner != nil && x.Winner.Setting == Allow {
		x.Caveat = withCaveat(x.Caveat, doubtOfRules(w, ability{[]*model.Object{target.Object}, permission.Bit}, only(who)))
	}
	if x.Allowed {
		x.BranchPolicies = branchPolicies(w, who, permission, target)
	}
	x.NotRead, x.Warned = notRead(w, permission, target), WarningsOf(v)
	return x, x.noteOtherStates(v, q, who)
}

// Explain gives the grounds of an answer, without its caveats.
func Explain(w *model.World, who evaluator.Identity, permission model.Permission, target model.Target) *Explanation {
	object := w.ObjectID(target.Object)
	found := w.Model.Explain(who, permission.Bit, object)
	describe := func(matches ...evaluator.Match) []Entry {
		entries := []Entry{}
		for _, m := range matches {
			e := Entry{
				Object:     w.ObjectAt(m.Object).Name,
				Identity:   w.Name(m.Identity),
				Setting:    Allow,
				FromParent: !target.Exact || m.Object != object,
				Chain:      chain(w, m.Path),
				path:       m.Path,
			}
			if m.Setting == evaluator.Deny {
				e.Setting = Deny
			} else {
				e.Role = roleOfEntry(w, w.ObjectAt(m.Object), m.Identity)
			}
			entries = append(entries, e)
		}
		return entries
	}
	x := &Explanation{
		Verdict: Verdict{
			Allowed: found.Allowed, Who: explain.Person(w, who), Permission: permission.Name, Object: target.Asked.String(),
			Setting: NotSet, AccessLevel: levelNames[w.LevelIn(who, w.Scopes[target.Scope])],
		},
		PlainSetting: NotSet, Agreeing: describe(found.Agreeing...), Beaten: describe(found.Beaten...), Skipped: describe(found.Skipped...),
	}
	if found.Winner.Setting != evaluator.NotSet {
		x.Winner = &describe(found.Winner)[0]
		x.Setting = x.Winner.inherited()
	}
	if _, deny := w.Model.Plain(who, object); deny&permission.Bit != 0 && len(x.Skipped) > 0 {
		x.PlainSetting = x.Skipped[0].inherited()
	} else {
		x.PlainSetting = x.Setting
	}
	if found.InheritanceEnds != 0 {
		x.InheritanceEnds = w.ObjectAt(found.InheritanceEnds).Name
	}
	x.findGround(w, who, found, permission, target)
	x.noteLevel(w, who, permission, w.Scopes[target.Scope])
	return x
}

func (e Entry) inherited() Setting {
	if e.FromParent || len(e.Chain) > 1 {
		return "inherited_" + e.Setting
	}
	return e.Setting
}

func chain(w *model.World, path []evaluator.Identity) []report.Person {
	steps := make([]report.Person, len(path))
	for i, id := range path {
		steps[i] = explain.Person(w, id)
	}
	return steps
}

func (x *Explanation) findGround(
	w *model.World, who evaluator.Identity, found evaluator.Explanation, permission model.Permission, target model.Target,
) {
	var gate *model.Scope
	if found.ClosedGate != 0 {
		gate = w.ScopeAt(found.ClosedGate)
	}
	switch {
	case found.Inactive && w.Node(who).Group:
		x.DecidedBy, x.Reason = ByAccount, "this is a "+x.Who.Status+" group, which passes nothing on"
	case found.Inactive:
		x.DecidedBy, x.Reason = ByAccount, "the account is "+x.Who.Status
	case gate != nil && w.Model.Contains(w.GroupIdentity(state.BarredGroup(gate.Key)), who):
		x.DecidedBy, x.Reason = ByAccount, "their entitlement in "+gate.Name+" is disabled, so they cannot sign in there"
	case gate != nil && (gate.Gate != target.Key || gate.View != permission.Bit) && found.Winner.Setting != evaluator.Deny:
		x.explainGate(w, who, gate)
	case x.Winner == nil:
		x.DecidedBy, x.Reason = ByNothing, "Not set: no entry here or above gives it to "+x.Who.Name+" or their groups"
	case found.HiddenByLevel && x.Winner.Setting == Allow:
		x.DecidedBy, x.Reason = ByLevel, "it is allowed, but the access level "+x.AccessLevel+" hides the feature"
		x.LevelChain = chain(w, w.Model.Path(who, w.LevelsIn(w.Scopes[target.Scope]).Stakeholder))
	default:
		x.DecidedBy, x.Reason = ByEntry, fmt.Sprintf("%s, by the entry for %s on %s", x.Setting.Label(), x.Winner.Identity, x.Winner.Object)
	}
}

func (x *Explanation) explainGate(w *model.World, who evaluator.Identity, gate *model.Scope) {
	object := w.Objects[gate.Gate]
	view := object.Kind.First(gate.View)
	x.Gate = Explain(w, who, view, w.TargetOf(object))
	x.DecidedBy = ByGate
	if w.IsInASecurityGroup(who) {
		x.Reason = fmt.Sprintf("%s lacks %s on %s, and so has no access to anything in it", x.Who.Name, view.Display, object.Name)
	} else {
		x.Reason = fmt.Sprintf("%s is in no security group, so is no Valid User and lacks %s", x.Who.Name, view.Display)
	}
}
