package store

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"strconv"
	"strings"
	"testing"

	"permsync/internal/core/state"
)

var anImport = state.Origin{Import: "an import"}

const allTraits = state.AdminExempt | state.NeedsBasic | state.NeedsTestPlans | state.Sensitive | state.ServiceOnly

// fullRules set every field, and no two of a rule alike, so that a dropped or swapped one shows.
var fullRules = []struct {
	kind state.RuleKind
	rule state.Rule
}{
	{state.KindScope, state.ScopeRule{
		Origin: anImport, Name: "name", Parent: "parent", Gate: "gate", View: 1 << 63,
		Mentioned: true, Visibility: state.OpenToAll, PoliciesRead: true, RepositoriesRead: true, ResourcesRead: true,
		UnreadKinds: state.ListOf([]string{"build", "release"}),
	}},
	{state.KindGroup, groupWith(state.Administrators)},
	{state.KindGroup, groupWith(state.ValidUsers)},
	{state.KindGroup, groupWith(state.Internal)},
	{state.KindMember, state.MemberRule{Origin: anImport, ServerID: "id", Managed: true, Expanded: true}},
	{state.KindObject, state.ObjectRule{Origin: anImport, Name: "name", Parent: "parent", Scope: "scope", NoInherit: true, Unnamed: true}},
	{state.KindEntry, state.EntryRule{Origin: anImport, Allow: 1<<63 | 1, Deny: 6, Customised: true}},
	{state.KindPermission, state.PermissionRule{Origin: anImport, Name: "name", Display: "display", Bit: 8, Traits: allTraits}},
	{state.KindBinding, state.BindingRule{Origin: anImport, Name: "name", Target: state.Ref{Source: "corp", ID: "id:with a colon"}}},
	{state.KindExpect, state.ExpectRule{
		Origin: anImport, Form: state.Apart, Permission: "permission", Object: "object", Below: true, Cannot: true, Allowed: "allowed",
		Other: state.Ability{Permission: "other", Object: "elsewhere", Below: true},
	}},
	{state.KindWaiver, state.WaiverRule{Origin: anImport, Check: "check", Project: "project", Object: "object", Reason: "why", Until: "day"}},
	{state.KindManaged, state.ManagedRule{Origin: anImport, Management: state.Management{Expanded: true, Exclusive: true}}},
	{state.KindSignIn, state.SignInRule{Origin: anImport, Through: state.ThroughEntra}},
	{state.KindListing, state.ListingRule{
		Origin: anImport, Name: "name", Scope: "scope", Type: state.Stage, Answerer: "answerer", Aliases: "one\ntwo",
		Namesake: "namesake", DefaultBranch: "branch", Pipelines: state.Restricted,
	}},
	{state.KindProtection, state.ProtectionRule{
		Origin: anImport, Type: "type", Title: "title", Repository: "repository", Match: state.RefFolder, Ref: "ref",
		Enabled: true, Blocking: true, Reviewers: 3, Leniency: state.VotesSurvivePush, Paths: "paths", Demands: "demands", Approvers: "who",
	}},
	{state.KindLicence, state.LicenceRule{
		Origin: anImport, Licence: state.Subscription, Unsure: true, Disabled: true, ByRule: true, Since: "2026-01-02", LastAccess: state.Never,
	}},
	{state.KindControl, state.ControlRule{Origin: anImport, List: "list", Unread: true}},
	{state.KindEligible, state.EligibleRule{Origin: anImport}},
	{state.KindSurvey, state.SurveyRule{Origin: anImport, ListsRead: true, EligibilitiesRead: true, Gap: "gap"}},
	{state.KindSavedFile, state.SavedFileRule{Origin: anImport}},
}

func groupWith(role state.GroupRole) state.GroupRule {
	return state.GroupRule{Origin: anImport, Name: "name", Scope: "scope", ServerID: "id", Role: role, MembersUnknown: true}
}

func TestEveryRuleSurvivesTheCodec(t *testing.T) {
	for _, c := range fullRules {
		t.Run(fmt.Sprintf("%T", c.rule), func(t *testing.T) {
			wantSurvival(t, c.kind, c.rule)
			// With all flags set, two that were swapped would look right. So each field is also left out in turn.
			full := reflect.ValueOf(c.rule)
			for _, field := range reflect.VisibleFields(full.Type()) {
				if full.FieldByIndex(field.Index).IsZero() {
					t.Errorf("the table does not set %s", field.Name)
				}
				partial := reflect.New(full.Type()).Elem()
				partial.Set(full)
				partial.FieldByIndex(field.Index).SetZero()
				wantSurvival(t, c.kind, partial.Interface().(state.Rule))
			}
		})
	}
}

func wantSurvival(t *testing.T, kind state.RuleKind, rule state.Rule) {
	t.Helper()
	key := state.RuleKey{Kind: kind, Of: "of", Who: "who"}
	encoded, _ := encodeState(state.State{Rules: state.Rules{key: rule}})
	blob, _ := io.ReadAll(encoded)
	decoded, err := decodeState(blob)
	if err != nil {
		t.Fatal(err)
	}
	if got := decoded.Rules[key]; got != rule {
		t.Errorf("%+v came back as %+v", rule, got)
	}
}

func TestTheTableHasEveryKindThatTheCodecKnows(t *testing.T) {
	listed := map[state.RuleKind]bool{}
	for _, c := range fullRules {
		listed[c.kind] = true
	}
	for number := range 256 {
		kind := state.RuleKind(number)
		rule := emptyRule(kind)
		if rule != nil && !listed[kind] {
			t.Errorf("fullRules has no %T", rule)
		}
	}
}

// The files hold fullRules as each form was first written, under keys that are their places in the table.
// They are never written again, so a field that is renamed or retyped shows here.
func TestRulesThatWereStoredEarlierAreReadWhole(t *testing.T) {
	for _, file := range []string{"flat-rules.bin", "named-rules.bin"} {
		blob, err := os.ReadFile(filepath.Join("testdata", file))
		if err != nil {
			t.Fatal(err)
		}
		decoded, err := decodeState(blob)
		if err != nil || len(decoded.Rules) != 20 {
			t.Fatalf("%s gives %d rules: %v", file, len(decoded.Rules), err)
		}
		for key, rule := range decoded.Rules {
			place, _ := strconv.Atoi(key.Of)
			if want := fullRules[place]; key.Kind != want.kind || rule != want.rule {
				t.Errorf("%s: %+v was read as %+v", file, want.rule, rule)
			}
		}
	}
}

func TestAnUnknownFieldOrKindIsRefused(t *testing.T) {
	for want, kind := range map[string]state.RuleKind{`unknown field "Colour"`: state.KindEntry, "unknown kind 200": 200} {
		e := newEncoder()
		e.int(0) // sources
		e.int(1) // rules
		e.ruleKey(state.RuleKey{Kind: kind})
		e.string("Colour")
		if _, err := decodeState(e.blob()); !errors.Is(err, errBadBlob) || !strings.Contains(err.Error(), want) {
			t.Errorf("want an error about an %s, got %v", want, err)
		}
	}
}
