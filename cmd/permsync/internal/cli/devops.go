package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"permsync/cmd/permsync/internal/config"
	"permsync/internal/core/model"
	"permsync/internal/stages/devops/importer"
	"permsync/internal/words/report"
	"permsync/mapping"
	"permsync/sync/cycle"
)

// imports holds what the devops commands work on: the servers as they are,
// with neither the policy nor the stored state.
type imports struct {
	runner    *cycle.Runner
	importers []*importer.Importer
}

func (a *app) loadImports(collection string) (*imports, error) {
	c, err := config.Load(a.configFile())
	if err != nil {
		return nil, err
	}
	c.Policy = ""
	isAnother := func(d config.DevOps) bool { return collection != "" && !strings.EqualFold(d.Collection, collection) }
	c.DevOps = slices.DeleteFunc(c.DevOps, isAnother)
	if len(c.DevOps) == 0 {
		return nil, fmt.Errorf("%s has no such entry under devops; add one with collection, url and token_env", c.Path)
	}
	runner, err := c.Runner(nil, a.log)
	if err != nil {
		return nil, err
	}
	loaded := &imports{runner: runner}
	for _, source := range runner.Sources {
		if source.Import != nil {
			source.Import.Importer.KeepLast()
			loaded.importers = append(loaded.importers, source.Import.Importer)
		}
	}
	return loaded, nil
}

func (a *app) readImports(ctx context.Context, loaded *imports) (*model.World, error) {
	w, run, err := loaded.runner.Preview(ctx, cycle.Options{Progress: a.progress()})
	if err != nil {
		return nil, err
	}
	if len(run.Errors) > 0 {
		return nil, errors.New(strings.Join(run.Errors, "\n"))
	}
	for _, warning := range run.Warnings {
		a.warn(warning)
	}
	return w, nil
}

func (a *app) devopsCommand() *cobra.Command {
	var collection string
	cmd := &cobra.Command{
		Use:     "devops",
		Short:   "Check our answers against Azure DevOps, or save its responses",
		Example: "  permsync devops verify\n  permsync devops export saved/",
		Args:    cobra.NoArgs,
		RunE:    func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.PersistentFlags().StringVar(&collection, "collection", "", "use only the devops entry with this `name`")
	cmd.AddCommand(a.verifyCommand(&collection), a.exportCommand(&collection))
	return cmd
}

func (a *app) verifyCommand(collection *string) *cobra.Command {
	var sample uint
	cmd := &cobra.Command{
		Use:     "verify",
		Short:   "Compare our results with the server's effective permissions; exit 2 if any differ",
		Example: "  permsync devops verify --sample 25",
		Args:    exactly(0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			loaded, err := a.loadImports(*collection)
			if err != nil {
				return err
			}
			w, err := a.readImports(cmd.Context(), loaded)
			if err != nil {
				return err
			}
			result, err := loaded.verify(cmd.Context(), w, int(sample))
			return endWith(showAnswer(a, result, err), result.Agree < result.Compared, exitNo)
		},
	}
	cmd.Flags().UintVar(&sample, "sample", 10, "how many people to ask a live server about")
	return cmd
}

func (loaded *imports) verify(ctx context.Context, w *model.World, sample int) (*importer.Verification, error) {
	result := &importer.Verification{Disagreements: []importer.Disagreement{}}
	for _, one := range loaded.importers {
		if err := one.Verify(ctx, w, sample, result); err != nil {
			return result, err
		}
	}
	if result.Compared == 0 {
		return result, errors.New("there is nothing to compare; saved ACLs must have been asked for with includeExtendedInfo=true")
	}
	return result, nil
}

func (a *app) exportCommand(collection *string) *cobra.Command {
	var policy bool
	cmd := &cobra.Command{
		Use:     "export DIR",
		Short:   "Save the server's responses for export_dir, or its state as a policy",
		Example: "  permsync devops export saved/\n  permsync devops export --policy > policy.yaml",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			loaded, err := a.loadImports(*collection)
			switch {
			case err != nil:
				return err
			case policy:
				return a.exportPolicy(cmd.Context(), loaded, args)
			case len(args) == 0:
				return errors.New("usage: permsync devops export DIR, or permsync devops export --policy [FILE]")
			case len(loaded.importers) > 1:
				return errors.New("a folder holds one collection; name it with --collection")
			}
			files, err := loaded.importers[0].Export(cmd.Context(), args[0])
			if err != nil {
				return err
			}
			return show(a, map[string]string{"export_dir": args[0]}, func(p *report.Page) { p.Wrapf("", "Saved %d files in %s.", files, args[0]) })
		},
	}
	cmd.Flags().BoolVar(&policy, "policy", false, "write a policy in place of the responses: to stdout, a .yaml file, or DIR/policy.yaml")
	return cmd
}

func (a *app) exportPolicy(ctx context.Context, loaded *imports, args []string) error {
	w, err := a.readImports(ctx, loaded)
	if err != nil {
		return err
	}
	text := mapping.FromImport(w)
	if len(args) == 0 && a.json {
		return writeJSON(a.stdout, map[string]string{"text": text})
	} else if len(args) == 0 {
		_, err := io.WriteString(a.stdout, text)
		return err
	}
	path := args[0]
	if !slices.Contains([]string{".yaml", ".yml"}, filepath.Ext(path)) {
		path = filepath.Join(path, "policy.yaml")
	}
	if err := writeNew(path, []byte(text), 0o644); err != nil {
		return err
	}
	return show(a, map[string]string{"policy": path}, func(p *report.Page) { p.Wrapf("", "Wrote %s.", path) })
}

// writeNew never replaces a file.
func writeNew(path string, content []byte, mode os.FileMode) error {
	if err := os.MkdirAll(filepath.Dir(path), mode|mode>>2&0o111); err != nil {
		return err
	}
	file, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL|os.O_WRONLY, mode)
	if err != nil {
		return err
	}
	_, err = file.Write(content)
	return errors.Join(err, file.Close())
}
