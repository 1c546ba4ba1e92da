package store

import (
	"fmt"
	"reflect"
	"slices"
	"sync"

	"permsync/internal/core/state"
)

// A rule is stored as the names and values of those of its fields that are not zero. The names are those of the
// Go fields, and so belong to the format.

// ruleForm is added to the number of a key's kind, and says how the rules after that key are stored.
type ruleForm uint64

const (
	flatForm  ruleForm = 0
	namedForm ruleForm = 1 << 8
)

// emptyRule gives the type that a kind of key is for, or nil for a kind that this release does not know.
func emptyRule(kind state.RuleKind) state.Rule {
	switch kind {
	case state.KindScope:
		return state.ScopeRule{}
	case state.KindGroup:
		return state.GroupRule{}
	case state.KindMember:
		return state.MemberRule{}
	case state.KindObject:
		return state.ObjectRule{}
	case state.KindEntry:
		return state.EntryRule{}
	case state.KindPermission:
		return state.PermissionRule{}
	case state.KindBinding:
		return state.BindingRule{}
	case state.KindExpect:
		return state.ExpectRule{}
	case state.KindManaged:
		return state.ManagedRule{}
	case state.KindSignIn:
		return state.SignInRule{}
	case state.KindListing:
		return state.ListingRule{}
	case state.KindProtection:
		return state.ProtectionRule{}
	case state.KindLicence:
		return state.LicenceRule{}
	case state.KindSavedFile:
		return state.SavedFileRule{}
	case state.KindWaiver:
		return state.WaiverRule{}
	case state.KindControl:
		return state.ControlRule{}
	case state.KindEligible:
		return state.EligibleRule{}
	case state.KindSurvey:
		return state.SurveyRule{}
	}
	return nil
}

// ruleField is one text, number or yes-or-no value within a type of rule.
type ruleField struct {
	name  string
	index []int
}

var fieldsByType sync.Map

func fieldsOf(rule reflect.Type) []ruleField {
	known, found := fieldsByType.Load(rule)
	if !found {
		known, _ = fieldsByType.LoadOrStore(rule, listFields(rule, ruleField{}))
	}
	return known.([]ruleField)
}

// listFields names a field of an inner struct as Outer.Inner, unless that struct is embedded.
func listFields(of reflect.Type, outer ruleField) (fields []ruleField) {
	for field := range of.Fields() {
		own := ruleField{outer.name + field.Name, slices.Concat(outer.index, field.Index)}
		switch {
		case field.Type.Kind() != reflect.Struct:
			fields = append(fields, own)
		case field.Anonymous:
			fields = append(fields, listFields(field.Type, ruleField{outer.name, own.index})...)
		default:
			fields = append(fields, listFields(field.Type, ruleField{own.name + ".", own.index})...)
		}
	}
	return fields
}

func (e *encoder) ruleKey(k state.RuleKey) {
	e.uint(uint64(k.Kind) + uint64(namedForm))
	e.string(k.Of)
	e.string(string(k.Who))
}

func (d *decoder) ruleKey() (state.RuleKey, ruleForm) {
	number := d.uint()
	form := ruleForm(number) & namedForm
	return state.RuleKey{Kind: state.RuleKind(number - uint64(form)), Of: d.string(), Who: state.Subject(d.string())}, form
}

// rule ends the fields with an empty name.
func (e *encoder) rule(rule state.Rule) {
	whole := reflect.ValueOf(rule)
	for _, field := range fieldsOf(whole.Type()) {
		if value := whole.FieldByIndex(field.index); !value.IsZero() {
			e.string(field.name)
			e.value(value)
		}
	}
	e.string("")
}

func (e *encoder) value(value reflect.Value) {
	switch {
	case value.CanUint():
		e.uint(value.Uint())
	case value.CanInt():
		e.uint(uint64(value.Int()))
	case value.Kind() == reflect.Bool:
		e.bool(value.Bool())
	default:
		e.string(value.String())
	}
}

func (d *decoder) rule(kind state.RuleKind, form ruleForm) state.Rule {
	var rule state.Rule
	if form == flatForm {
		rule = d.flatRule(kind).typed(kind)
	} else if empty := emptyRule(kind); empty != nil {
		rule = d.namedRule(reflect.TypeOf(empty))
	}
	if rule == nil && d.err == nil {
		d.err = fmt.Errorf("%w: it holds a rule of the unknown kind %d", errBadBlob, kind)
	}
	return rule
}

func (d *decoder) namedRule(of reflect.Type) state.Rule {
	whole, fields := reflect.New(of).Elem(), fieldsOf(of)
	for name := d.string(); name != ""; name = d.string() {
		i := slices.IndexFunc(fields, func(field ruleField) bool { return field.name == name })
		if i < 0 {
			d.err = fmt.Errorf("%w: it holds a %s with the unknown field %q", errBadBlob, of.Name(), name)
			break
		}
		d.into(whole.FieldByIndex(fields[i].index))
	}
	return whole.Interface().(state.Rule)
}

func (d *decoder) into(value reflect.Value) {
	switch {
	case value.CanUint():
		value.SetUint(d.uint())
	case value.CanInt():
		value.SetInt(int64(d.uint()))
	case value.Kind() == reflect.Bool:
		value.SetBool(d.bool())
	default:
		value.SetString(d.string())
	}
}
