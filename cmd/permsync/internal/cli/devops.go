package cli

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"permsync/cmd/permsync/internal/app"
	"permsync/internal/words/report"
)

func (cl *commandLine) devopsCommand() *cobra.Command {
	var collection string
	cmd := &cobra.Command{
		Use:     "devops",
		Short:   "Check our answers against Azure DevOps, or save its responses",
		Example: "  permsync devops verify\n  permsync devops export saved/",
		Args:    cobra.NoArgs,
		RunE:    func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.PersistentFlags().StringVar(&collection, "collection", "", "use only the devops entry with this `name`")
	cmd.AddCommand(cl.verifyCommand(&collection), cl.exportCommand(&collection))
	return cmd
}

func (cl *commandLine) verifyCommand(collection *string) *cobra.Command {
	var sample uint
	cmd := &cobra.Command{
		Use:     "verify",
		Short:   "Compare our results with the server's effective permissions; exit 2 if any differ",
		Example: "  permsync devops verify --sample 25",
		Args:    exactly(0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			imports, err := app.OpenImports(cl.options(), *collection)
			if err != nil {
				return err
			}
			result, warnings, err := imports.Verify(cmd.Context(), int(sample))
			cl.warn(warnings...)
			if err != nil {
				return err
			}
			return endWith(show(cl, result, result.WriteText), result.Agree < result.Compared, exitNo)
		},
	}
	cmd.Flags().UintVar(&sample, "sample", 10, "how many people to ask a live server about")
	return cmd
}

func (cl *commandLine) exportCommand(collection *string) *cobra.Command {
	var policy bool
	cmd := &cobra.Command{
		Use:     "export DIR",
		Short:   "Save the server's responses for export_dir, or its state as a policy",
		Example: "  permsync devops export saved/\n  permsync devops export --policy > policy.yaml",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			imports, err := app.OpenImports(cl.options(), *collection)
			switch {
			case err != nil:
				return err
			case policy:
				return cl.exportPolicy(cmd.Context(), imports, args)
			case len(args) == 0:
				return errors.New("usage: permsync devops export DIR, or permsync devops export --policy [FILE]")
			}
			files, err := imports.Save(cmd.Context(), args[0])
			if err != nil {
				return err
			}
			return show(cl, map[string]string{"export_dir": args[0]}, func(p *report.Page) { p.Wrapf("", "Saved %d files in %s.", files, args[0]) })
		},
	}
	cmd.Flags().BoolVar(&policy, "policy", false, "write a policy in place of the responses: to stdout, a .yaml file, or DIR/policy.yaml")
	return cmd
}

func (cl *commandLine) exportPolicy(ctx context.Context, imports *app.Imports, args []string) error {
	text, warnings, err := imports.AsPolicy(ctx)
	cl.warn(warnings...)
	if err != nil {
		return err
	}
	if len(args) == 0 && cl.json {
		return writeJSON(cl.stdout, map[string]string{"text": text})
	} else if len(args) == 0 {
		_, err := io.WriteString(cl.stdout, text)
		return err
	}
	path := args[0]
	if !slices.Contains([]string{".yaml", ".yml"}, filepath.Ext(path)) {
		path = filepath.Join(path, "policy.yaml")
	}
	if err := writeNew(path, []byte(text), 0o644); err != nil {
		return err
	}
	return show(cl, map[string]string{"policy": path}, func(p *report.Page) { p.Wrapf("", "Wrote %s.", path) })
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
