package configs_test

import (
	"cmp"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"permsync/cmd/permsync/testenv/program"
	"permsync/testenv/must"
)

var (
	codeBlock   = regexp.MustCompile("(?ms)^```(\\w*)\n(.*?)^```$")
	link        = regexp.MustCompile(`\]\(([^)#]*)#?([^)]*)\)`)
	heading     = regexp.MustCompile(`(?m)^#+ (.*)$`)
	notInAnchor = regexp.MustCompile(`[^a-z0-9_ -]`)
)

const readme = "../README.md"

func pages(t *testing.T) []string {
	paths, err := filepath.Glob("../docs/*.md")
	must.Succeed(t, err)
	if len(paths) == 0 {
		t.Fatal("there are no pages")
	}
	return append(paths, readme, "../CONTRIBUTING.md")
}

func prose(t *testing.T, path string) string {
	return codeBlock.ReplaceAllString(must.Read(t, path), "")
}

func anchors(t *testing.T, path string) (found []string) {
	for _, match := range heading.FindAllStringSubmatch(prose(t, path), -1) {
		found = append(found, strings.ReplaceAll(notInAnchor.ReplaceAllString(strings.ToLower(match[1]), ""), " ", "-"))
	}
	return found
}

func TestRelativeLinksResolve(t *testing.T) {
	for _, page := range pages(t) {
		for _, match := range link.FindAllStringSubmatch(prose(t, page), -1) {
			file, anchor := match[1], match[2]
			if strings.Contains(file, "://") {
				continue
			}
			target := filepath.Join(filepath.Dir(page), cmp.Or(file, filepath.Base(page)))
			if _, err := os.Stat(target); err != nil {
				t.Errorf("%s: %v", page, err)
			} else if anchor != "" && !slices.Contains(anchors(t, target), anchor) {
				t.Errorf("%s: %s has no heading #%s", page, target, anchor)
			}
		}
	}
}

func TestTheReadmeLinksEveryPage(t *testing.T) {
	for _, page := range pages(t) {
		if page != readme && !strings.Contains(must.Read(t, readme), "]("+strings.TrimPrefix(filepath.ToSlash(page), "../")+")") {
			t.Errorf("add %s to the README's table", page)
		}
	}
}

func TestYAMLInTheManualPassesASchema(t *testing.T) {
	configSchema, policySchema := configFormat.schema(t), policyFormat.schema(t)
	for _, page := range pages(t) {
		for _, block := range codeBlock.FindAllStringSubmatch(must.Read(t, page), -1) {
			if block[1] != "yaml" {
				continue
			}
			if asConfig, asPolicy := validate(t, configSchema, block[2]), validate(t, policySchema, block[2]); asConfig != nil && asPolicy != nil {
				t.Errorf("%s:\n%s%v\n%v", page, block[2], asConfig, asPolicy)
			}
		}
	}
}

const topFolders = `\.ci|bench|cmd|configs|directory|internal|mapping|packaging|sync|testenv`

var (
	quoted     = regexp.MustCompile("`([^`\n]+)`")
	sourcePath = regexp.MustCompile(`^(?:\./)?((?:` + topFolders + `)/[\w./-]+|[\w/]+\.go)$`)
	invocation = regexp.MustCompile(`(?m)^(?:sudo -u permsync )?permsync ((?:devops )?[a-z][a-z-]+)([^#|\n]*)`)
	longFlag   = regexp.MustCompile(`--[a-z-]+`)
)

// A file may be named by the end of its path, as in a paragraph about one package.
func TestTheFilesThatTheManualNamesExist(t *testing.T) {
	var paths []string
	must.Succeed(t, filepath.WalkDir("..", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Name() == ".git" {
			return filepath.SkipDir
		}
		paths = append(paths, filepath.ToSlash(path))
		return err
	}))
	for _, page := range pages(t) {
		for _, code := range quoted.FindAllStringSubmatch(prose(t, page), -1) {
			named := sourcePath.FindStringSubmatch(code[1])
			isIt := func(path string) bool { return strings.HasSuffix(path, "/"+strings.TrimRight(named[1], "/.")) }
			if named != nil && !slices.ContainsFunc(paths, isIt) {
				t.Errorf("%s names %s, which does not exist", page, code[1])
			}
		}
	}
}

func TestTheCommandsAndFlagsThatTheManualShowsExist(t *testing.T) {
	shown := 0
	for _, page := range pages(t) {
		for _, match := range invocation.FindAllStringSubmatch(commandsIn(t, page), -1) {
			var help strings.Builder
			code := program.Run(t.Context(), append(strings.Fields(match[1]), "--help"), &help, &help)
			if code != 0 || !strings.Contains(help.String(), "permsync "+match[1]) {
				t.Errorf("%s shows the command %q, which does not exist", page, match[1])
			}
			flags := longFlag.FindAllString(help.String(), -1)
			for _, flag := range longFlag.FindAllString(match[2], -1) {
				if !slices.Contains(flags, flag) {
					t.Errorf("%s gives %s the flag %s, which it does not have", page, match[1], flag)
				}
			}
			shown++
		}
	}
	if shown == 0 {
		t.Fatal("no command was found")
	}
}

// commandsIn gives a page's shell blocks and its quoted code, one a line.
func commandsIn(t *testing.T, page string) string {
	var lines []string
	for _, block := range codeBlock.FindAllStringSubmatch(must.Read(t, page), -1) {
		if block[1] == "sh" {
			lines = append(lines, block[2])
		}
	}
	for _, code := range quoted.FindAllStringSubmatch(prose(t, page), -1) {
		lines = append(lines, code[1])
	}
	return strings.Join(lines, "\n")
}
