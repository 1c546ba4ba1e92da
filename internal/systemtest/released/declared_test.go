package released_test

import (
	"io/fs"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"permsync/testenv/must"
	"permsync/testenv/needs"
)

// leaves gives the path to every key and value of a YAML or JSON document. The
// items of a list share one path, but for those that have a name.
func leaves(node *yaml.Node, path string, skip map[string]bool) (lines []string) {
	switch node.Kind {
	case yaml.AliasNode:
		return leaves(node.Alias, path, skip)
	case yaml.ScalarNode:
		return []string{path + " = " + node.Value}
	case yaml.MappingNode:
		for i := 0; i < len(node.Content); i += 2 {
			key, value := node.Content[i].Value, node.Content[i+1]
			isProperty := strings.HasSuffix(path, "/properties")
			if isProperty || !skip[key] {
				lines = append(lines, path+"/"+key)
				lines = append(lines, leaves(value, path+"/"+key, skip)...)
			}
		}
	default:
		for _, item := range node.Content {
			lines = append(lines, leaves(item, path, skip)...)
		}
	}
	return lines
}

// describedIn lists what a schema declares, without its prose.
func describedIn(t *testing.T, label, file string, skip ...string) []string {
	skipped := map[string]bool{"description": true, "summary": true, "title": true, "example": true, "examples": true}
	for _, key := range skip {
		skipped[key] = true
	}
	var document yaml.Node
	must.Succeed(t, yaml.Unmarshal([]byte(must.Read(t, file)), &document))
	return leaves(&document, label+" ", skipped)
}

// fileKeys lists the keys and values of the config and the policy. The tests in
// configs hold the schemas to the code.
func fileKeys(t *testing.T) []string {
	folder := filepath.Join(needs.Checkout(), "configs")
	mayLoosen := []string{"required", "oneOf", "anyOf", "allOf", "pattern"}
	config := describedIn(t, "config", filepath.Join(folder, "permsync.schema.json"), mayLoosen...)
	policy := describedIn(t, "policy", filepath.Join(folder, "policy.schema.json"), mayLoosen...)
	return append(config, policy...)
}

// apiDescription lists the routes, parameters and fields of the API. The server's
// tests hold the description to the replies.
func apiDescription(t *testing.T) (lines []string) {
	for _, path := range programFiles(t) {
		if filepath.Base(path) == "openapi.yaml" {
			lines = append(lines, describedIn(t, "api", path)...)
		}
	}
	return lines
}

// namesInSource lists the routes, the metrics, and each field that has a JSON name.
func namesInSource(t *testing.T) (lines []string) {
	patterns := map[string]*regexp.Regexp{
		"route ":      regexp.MustCompile(`"((?:GET|POST) /[^"]*)"`),
		"metric ":     regexp.MustCompile(`(?:gauge\("|Name: +"permsync_)(\w+)"`),
		"json field ": regexp.MustCompile("`json:\"(\\w+)"),
	}
	for _, path := range programFiles(t) {
		if filepath.Ext(path) != ".go" {
			continue
		}
		text := must.Read(t, path)
		for label, pattern := range patterns {
			if label == "json field " && isClient(path) {
				continue
			}
			for _, match := range pattern.FindAllStringSubmatch(text, -1) {
				lines = append(lines, label+match[1])
			}
		}
	}
	return lines
}

// isClient tells the code whose JSON is another product's.
func isClient(path string) bool {
	path = filepath.ToSlash(path)
	return strings.Contains(path, "/directory/") || strings.Contains(path, "/internal/stages/devops/")
}

func programFiles(t *testing.T) (paths []string) {
	must.Succeed(t, filepath.WalkDir(needs.Checkout(), func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		switch name := entry.Name(); {
		case entry.IsDir() && (name == "testenv" || name == "testdata" || name == "bench" || name == ".git"):
			return filepath.SkipDir
		case !entry.IsDir() && !strings.HasSuffix(name, "_test.go"):
			paths = append(paths, path)
		}
		return nil
	}))
	return paths
}
