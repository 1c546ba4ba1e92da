package api

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"
)

func TestTheOpenAPIFileDeclaresWhatTheRoutesDo(t *testing.T) {
	var file struct {
		Paths map[string]map[string]struct {
			Parameters []struct {
				Name, In string
				Required bool
			}
		}
	}
	if err := yaml.Unmarshal(openAPI, &file); err != nil {
		t.Fatal(err)
	}
	var documented, declared []string
	for path, operations := range file.Paths {
		for method, operation := range operations {
			pattern := strings.ToUpper(method) + " " + path
			documented = append(documented, pattern)
			for _, p := range operation.Parameters {
				if p.In == "query" {
					documented = append(documented, fmt.Sprintf("%s takes %s (required: %t)", pattern, p.Name, p.Required))
				}
			}
		}
	}
	for _, r := range routes {
		declared = append(declared, r.pattern)
		for _, p := range r.parameters {
			declared = append(declared, fmt.Sprintf("%s takes %s (required: %t)", r.pattern, p.name, p.isRequired))
		}
	}
	for _, line := range declared {
		if !slices.Contains(documented, line) {
			t.Errorf("openapi.yaml lacks: %s", line)
		}
	}
	for _, line := range documented {
		if !slices.Contains(declared, line) {
			t.Errorf("only openapi.yaml has: %s", line)
		}
	}
}

func TestEveryParameterIsUnderstoodOrRefused(t *testing.T) {
	for _, r := range routes {
		var needed []string
		for _, p := range r.parameters {
			if p.isRequired {
				needed = append(needed, p.name+"=x")
			}
		}
		parse := func(more string) error {
			_, err := r.parse(strings.Join(append(slices.Clip(needed), more), "&"))
			return err
		}
		if err := parse("_=1234"); err != nil {
			t.Errorf("%s refuses a parameter that means nothing: %v", r.pattern, err)
		}
		for _, p := range r.parameters {
			unclear := []string{strings.ToUpper(p.name) + "=x", p.name + "="}
			if !p.mayRepeat {
				unclear = append(unclear, p.name+"=true&"+p.name+"=false")
			}
			for _, more := range unclear {
				if parse(more) == nil {
					t.Errorf("%s passes over %s", r.pattern, more)
				}
			}
		}
		for _, p := range []parameter{at, below, could, all} {
			if isRefused := parse(p.name+"=true") != nil; isRefused == slices.Contains(r.parameters, p) {
				t.Errorf("%s with %s: refused is %t", r.pattern, p.name, isRefused)
			}
		}
	}
}

func TestAMisspeltParameterIsRefused(t *testing.T) {
	r := routes[slices.IndexFunc(routes, func(r route) bool { return r.pattern == "GET /who" })]
	if _, err := r.parse("permission=x&object=x&belw=true"); err == nil || !strings.Contains(err.Error(), "did you mean below") {
		t.Errorf("got %v", err)
	}
}
