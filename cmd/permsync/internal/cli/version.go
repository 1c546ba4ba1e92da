package cli

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"

	"permsync/directory/entra"
	"permsync/internal/words/report"
)

// version is set by the linker in a release.
var version string

// build describes this binary.
type build struct {
	Version  string `json:"version"`
	Commit   string `json:"commit,omitempty"`
	Go       string `json:"go"`
	Platform string `json:"platform"`
	Entra    bool   `json:"entra"`
}

func thisBuild() build {
	info, _ := debug.ReadBuildInfo()
	return describeBuild(version, cmp.Or(info, &debug.BuildInfo{}))
}

func describeBuild(linked string, info *debug.BuildInfo) build {
	b := build{
		Version:  cmp.Or(linked, info.Main.Version),
		Go:       runtime.Version(),
		Platform: runtime.GOOS + "/" + runtime.GOARCH,
		Entra:    entra.Available,
	}
	if b.Version == "" || b.Version == "(devel)" {
		b.Version = "devel"
	}
	for _, setting := range info.Settings {
		if setting.Key == "vcs.revision" {
			b.Commit = setting.Value
		}
	}
	return b
}

func (b build) String() string {
	text := fmt.Sprintf("permsync %s (%s, %s", b.Version, b.Go, b.Platform)
	if b.Commit != "" {
		text += fmt.Sprintf(", commit %.12s", b.Commit)
	}
	if !b.Entra {
		text += ", without Entra ID"
	}
	return text + ")"
}

func (cl *commandLine) versionCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "version",
		Short:   "Print the version, and what this binary was built with",
		Example: "  permsync version\n  permsync version --json",
		Args:    exactly(0),
		RunE: func(*cobra.Command, []string) error {
			b := thisBuild()
			return show(cl, b, func(p *report.Page) { p.Raw(b.String()) })
		},
	}
}
