package cycle_test

import (
	"context"
	"strings"
	"testing"

	"permsync/directory"
	"permsync/internal/words/report"
	"permsync/testenv/site"
)

// meddling does something in the middle of its next read.
type meddling struct {
	directory.Source
	meanwhile func()
}

func (m *meddling) Read(ctx context.Context, request directory.Request) (directory.Reading, error) {
	m.meanwhile()
	return m.Source.Read(ctx, request)
}

func TestARunUsesThePolicyAsItIsWhenTheRunIsStored(t *testing.T) {
	w := newWatched(t)
	source := &w.runner.Sources[0]
	source.Source = &meddling{source.Source, func() {
		w.Write("policy.yaml", strings.Replace(site.Policy, `Contributors: "corp:Writers"`, `Contributors: "corp:Release"`, 1))
	}}
	w.run("schedule", report.Applied)
	w.Run(0, "check", "rel", "GenericContribute", "git:Main/Docs")
}
