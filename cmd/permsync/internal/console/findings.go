package console

import (
	"weak"

	"permsync/internal/model"
	"permsync/mapping"
)

// linted keeps one world's findings, without keeping that world alive.
type linted struct {
	world    weak.Pointer[model.World]
	findings []mapping.Finding
}

func findingsPage(v *visit) error {
	w, err := v.world()
	if err != nil {
		return err
	}
	last := v.console.linted.Load()
	if last == nil || last.world.Value() != w {
		last = &linted{weak.Make(w), mapping.Lint(w)}
		v.console.linted.Store(last)
	}
	return render(v, "findings", "Findings", pageThrough(v, "page", last.findings, pageSize))
}
