package store_test

import (
	"testing"

	"permsync/testenv/site"
)

func TestACheckFollowsAGroupThatAHostOnlyNames(t *testing.T) {
	s := site.New(t, site.Source+"  - {name: host, type: file, paths: [host.csv]}")
	s.Write("policy.yaml", `collections: {Main: {projects: {Web: {groups: {Contributors: "corp:Devs", Readers: "host:Guests"},
  permissions: [{object: "git:site", deny: {"host:Builders": GenericContribute}}]}}}}`)
	s.Group("Temps", "dev1")
	s.Write("host.csv", "group,member\nBuilders,CORP\\Temps\nBuilders,CORP\\Unborn\nBuilders,CORP\\dev2\nGuests,CORP\\Staff\n")
	s.Resync(0)
	for who, want := range map[string]int{"dev1": 2, "dev2": 2, "dev3": 0} {
		s.Run(want, "check", "corp:"+who, "GenericContribute", "git:Main/Web/site")
	}
	s.Run(0, "check", "corp:staff1", "GenericRead", "git:Main/Web/site")

	s.Group("Unborn", "dev3")
	s.Resync(0)
	s.Run(2, "check", "corp:dev3", "GenericContribute", "git:Main/Web/site")
}
