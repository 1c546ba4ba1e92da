package app

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"permsync/cmd/permsync/internal/config"
	"permsync/internal/core/model"
	"permsync/internal/stages/devops/importer"
	"permsync/mapping"
	"permsync/sync/cycle"
)

// Imports are the servers of Azure DevOps as they are, with neither the policy nor the stored state.
type Imports struct {
	runner    *cycle.Runner
	importers []*importer.Importer
	progress  func(source string, objects int)
}

// OpenImports picks the config's entries for one collection, or all of them for "".
func OpenImports(options Options, collection string) (*Imports, error) {
	c, err := config.Load(options.ConfigFile)
	if err != nil {
		return nil, err
	}
	c.Policy = ""
	isAnother := func(d config.DevOps) bool { return collection != "" && !strings.EqualFold(d.Collection, collection) }
	c.DevOps = slices.DeleteFunc(c.DevOps, isAnother)
	if len(c.DevOps) == 0 {
		return nil, fmt.Errorf("%s has no such entry under devops; add one with collection, url and token_env", c.Path)
	}
	runner, err := c.Runner(nil, options.Log)
	if err != nil {
		return nil, err
	}
	loaded := &Imports{runner: runner, progress: options.Progress}
	runner.Now = options.Now
	for _, source := range runner.Sources {
		if source.Import != nil {
			source.Import.Importer.KeepLast()
			loaded.importers = append(loaded.importers, source.Import.Importer)
		}
	}
	return loaded, nil
}

func (im *Imports) read(ctx context.Context) (w *model.World, warnings []string, err error) {
	w, run, err := im.runner.Preview(ctx, cycle.Options{Progress: im.progress})
	if err != nil {
		return nil, nil, err
	}
	if len(run.Errors) > 0 {
		return nil, nil, errors.New(strings.Join(run.Errors, "\n"))
	}
	return w, run.Warnings, nil
}

// Verify compares our results with the servers' own. A live server is asked about a sample of so many people.
func (im *Imports) Verify(ctx context.Context, sample int) (result *importer.Verification, warnings []string, err error) {
	w, warnings, err := im.read(ctx)
	if err != nil {
		return nil, nil, err
	}
	result = &importer.Verification{Disagreements: []importer.Disagreement{}}
	for _, one := range im.importers {
		if err := one.Verify(ctx, w, sample, result); err != nil {
			return nil, warnings, err
		}
	}
	if result.Compared == 0 {
		return nil, warnings, errors.New("there is nothing to compare; saved ACLs must have been asked for with includeExtendedInfo=true")
	}
	return result, warnings, nil
}

// Save writes one server's responses into a folder, and counts the files.
func (im *Imports) Save(ctx context.Context, folder string) (files int, err error) {
	if len(im.importers) > 1 {
		return 0, errors.New("a folder holds one collection; name it with --collection")
	}
	return im.importers[0].Export(ctx, folder)
}

// AsPolicy writes the servers' groups and entries as the text of a policy.
func (im *Imports) AsPolicy(ctx context.Context) (text string, warnings []string, err error) {
	w, warnings, err := im.read(ctx)
	if err != nil {
		return "", nil, err
	}
	return mapping.FromImport(w), warnings, nil
}
