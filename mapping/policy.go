// Package mapping turns a policy file into rules: built-in groups and their
// default grants, the groups and entries that the policy adds, and the binding
// of each name to a directory object. It also lints the result.
package mapping

import (
	"fmt"
	"strings"

	"permsync/internal/base/yamlfile"
	"permsync/internal/core/state"
)

type (
	text        = yamlfile.Text
	listsByName = []yamlfile.Pair[[]text]
)

// Policy is a parsed policy file. The zero Policy adds nothing to an import.
type Policy struct {
	file string
	doc  document
}

type document struct {
	Profile         profile                         `yaml:"profile"`
	SignIn          state.SignIn                    `yaml:"sign_in"`
	Namespaces      []yamlfile.Pair[namespace]      `yaml:"namespaces"`
	DefaultGrants   *bool                           `yaml:"default_grants"`
	Defaults        []yamlfile.Pair[listsByName]    `yaml:"defaults"`
	AdminException  listsByName                     `yaml:"admin_exception"`
	Server          *section                        `yaml:"server"`
	Collections     []yamlfile.Pair[collectionPart] `yaml:"collections"`
	AccessLevels    levels                          `yaml:"access_levels"`
	ServiceAccounts []text                          `yaml:"service_accounts"`
	Expect          []expectation                   `yaml:"expect"`
	Waivers         []waiver                        `yaml:"waivers"`
}

type namespace struct {
	Permissions []text `yaml:"permissions"`
	Sensitive   []text `yaml:"sensitive"`
}

type section struct {
	Groups      listsByName `yaml:"groups"`
	Permissions []acl       `yaml:"permissions"`
}

type collectionPart struct {
	section
	Projects []yamlfile.Pair[projectPart] `yaml:"projects"`
}

type projectPart struct {
	section
	Teams listsByName `yaml:"teams"`
}

type acl struct {
	Line    yamlfile.Line
	Object  text        `yaml:"object"`
	Inherit *bool       `yaml:"inherit"`
	Allow   listsByName `yaml:"allow"`
	Deny    listsByName `yaml:"deny"`
	Unset   listsByName `yaml:"unset"`
}

type levels struct {
	Stakeholder []text `yaml:"stakeholder"`
	Basic       []text `yaml:"basic"`
	TestPlans   []text `yaml:"basic_test_plans"`
}

type profile string

const (
	classic profile = "classic"
	current profile = "current"
)

func (p *profile) UnmarshalText(value []byte) error {
	*p = profile(strings.ToLower(string(value)))
	if *p != classic && *p != current {
		return fmt.Errorf("must be classic or current, not %q", value)
	}
	return nil
}

// Parse reads a policy from UTF-8 text. The file's name is for messages.
func Parse(file string, content []byte) (*Policy, error) {
	p := &Policy{file: file}
	if err := yamlfile.Decode(file, content, &p.doc); err != nil {
		return nil, err
	}
	return p, nil
}
