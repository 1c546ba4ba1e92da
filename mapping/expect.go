package mapping

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"permsync/internal/base/yamlfile"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
)

type expectation struct {
	Line yamlfile.Line
	Who  text    `yaml:"who"`
	Only *[]text `yaml:"only"`
	ability
	Cannot []text    `yaml:"cannot"`
	Apart  []ability `yaml:"apart"`
}

type ability struct {
	Can    []text `yaml:"can"`
	Object text   `yaml:"object"`
	Below  bool   `yaml:"below"`
}

func (c *compiler) addExpectations() {
	if len(c.doc.Expect)+len(c.doc.Waivers) == 0 {
		return
	}
	c.whole = model.NewCatalog(c.rules)
	for _, e := range c.doc.Expect {
		isOfSubject := e.Who.Value != "" || e.Cannot != nil
		isWhole := e.Object.Value != "" && len(e.Can)+len(e.Cannot) > 0
		switch {
		case e.Apart != nil && (isOfSubject || e.Only != nil || e.Can != nil || e.Object.Value != "" || e.Below):
			c.fail(int(e.Line), errors.New("apart stands alone; put can, object and below into each of its items"))
		case e.Apart != nil:
			c.addApart(e)
		case e.Only != nil && (isOfSubject || !isWhole):
			c.fail(int(e.Line), errors.New("only needs can and object, and takes neither who nor cannot"))
		case e.Only != nil:
			c.addOnly(e)
		case e.Who.Value == "" || !isWhole:
			c.fail(int(e.Line), errors.New("an expectation needs who, object, and can or cannot; or only, or apart"))
		case e.Below && e.Can != nil:
			c.fail(int(e.Line), errors.New("below goes with cannot, only and apart; for can, name each object"))
		default:
			c.addOfSubject(e)
		}
	}
	for _, w := range c.doc.Waivers {
		c.addWaiver(w)
	}
}

// abilities resolves some permissions on an object, and gives the key of its scope.
func (c *compiler) abilities(permissions []text, on ability) (found []state.Ability, scope string) {
	if on.Below {
		for _, permission := range permissions {
			tree, err := c.whole.FindSubtree(permission.Value, on.Object.Value)
			if err != nil {
				c.fail(on.Object.Line, err)
				continue
			}
			c.warnIfUnknown(on.Object, tree.Target)
			found = append(found, state.Ability{Permission: tree.Permission.Name, Object: tree.Name.String(), Below: true})
			scope = state.ScopeKey(tree.Name.ScopeName())
		}
		return found, scope
	}
	target, err := c.whole.FindObject(on.Object.Value)
	if err != nil {
		c.fail(on.Object.Line, err)
		return nil, ""
	}
	c.warnIfUnknown(on.Object, target)
	for _, permission := range target.Kind.Names(c.mask(target.Kind, permissions)) {
		found = append(found, state.Ability{Permission: permission, Object: target.Asked.String()})
	}
	return found, target.Scope
}

func (c *compiler) warnIfUnknown(written text, target model.Target) {
	caveat := target.Caveat()
	if !target.Exact && strings.Contains(written.Value, "*") && target.Object != nil {
		caveat = "* is no wildcard in " + written.Value + "; name what is above it, and add below: true"
	}
	if caveat != "" && !slices.Contains(c.warnings, c.at(written.Line, caveat)) {
		c.warn(written.Line, caveat)
	}
}

func ruleFor(a state.Ability, form state.ExpectForm) state.ExpectRule {
	return state.ExpectRule{Form: form, Permission: a.Permission, Object: a.Object, Below: a.Below}
}

func (c *compiler) addOfSubject(e expectation) {
	can, _ := c.abilities(e.Can, e.ability)
	cannot, scope := c.abilities(e.Cannot, e.ability)
	if can == nil && cannot == nil {
		return
	}
	subject, found := c.subject(scope, e.Who, nil)
	if !found {
		return
	}
	for i, a := range append(can, cannot...) {
		rule := ruleFor(a, state.OfSubject)
		rule.Cannot = i >= len(can)
		c.putOfSubject(subject, rule, e.Object.Value)
	}
}

// putOfSubject keeps one that is stored under the name as written, so that it is not new when its object gets another name.
func (c *compiler) putOfSubject(subject state.Subject, rule state.ExpectRule, written string) {
	key, stored := expectationKey(rule.Object, rule), state.RuleKey{Kind: state.KindExpect, Of: expectationKey(written, rule), Who: subject}
	if earlier := c.Observed[stored]; earlier != nil && stored.Of != key {
		c.rules[stored] = earlier
		return
	}
	c.rules.PutExpectation(key, subject, rule)
}

// expectationKey is stored, so another form would make every expectation look new.
func expectationKey(object string, rule state.ExpectRule) string {
	key := model.ObjectKey(object) + " " + rule.Permission
	switch {
	case rule.Below:
		return key + " below"
	case rule.Cannot:
		return key + " 2048"
	default:
		return key + " 0"
	}
}

func (c *compiler) addOnly(e expectation) {
	abilities, scope := c.abilities(e.Can, e.ability)
	var allowed []state.Subject
	for _, name := range *e.Only {
		if subject, found := c.subject(scope, name, nil); found {
			allowed = append(allowed, subject)
		}
	}
	for _, a := range abilities {
		rule := ruleFor(a, state.Only)
		rule.Allowed = state.ListOf(allowed)
		key := state.RuleKey{Kind: state.KindExpect, Of: "only " + state.Fold(a.String())}
		for c.rules[key] != nil {
			key.Of += " again"
		}
		c.rules[key] = rule
	}
}

// addApart keeps each item apart from each of the others.
func (c *compiler) addApart(e expectation) {
	isIncomplete := func(a ability) bool { return a.Object.Value == "" || len(a.Can) == 0 }
	if len(e.Apart) < 2 || slices.ContainsFunc(e.Apart, isIncomplete) {
		c.fail(int(e.Line), errors.New("apart needs two items or more, each with can and object"))
		return
	}
	var earlier []state.Ability
	for _, item := range e.Apart {
		abilities, _ := c.abilities(item.Can, item)
		for _, other := range abilities {
			for _, one := range earlier {
				rule := ruleFor(one, state.Apart)
				rule.Other = other
				c.rules.PutExpectation(fmt.Sprintf("apart %s %s", one, other), "", rule)
			}
		}
		earlier = append(earlier, abilities...)
	}
}
