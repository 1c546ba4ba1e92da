//go:build unix

package faults_test

import (
	"bytes"
	"database/sql"
	"math/rand/v2"
	"os"
	"os/exec"
	"strings"
	"testing"

	"permsync/testenv/daemon"
	"permsync/testenv/needs"
	"permsync/testenv/site"
)

func wantText(t *testing.T, output, text string) {
	t.Helper()
	if !strings.Contains(output, text) {
		t.Fatalf("%q is not in: %s", text, output)
	}
}

func TestAFullDisk(t *testing.T) {
	needs.Root(t, "a small disk is mounted")
	s := site.New(t, site.Source+"state: disk/permsync.db")
	s.Must(os.Mkdir(s.Path("disk"), 0o700))
	if err := exec.Command("mount", "-t", "tmpfs", "-o", "size=4m", "tmpfs", s.Path("disk")).Run(); err != nil {
		needs.Missing(t, "a small disk cannot be mounted, as in most containers: "+err.Error())
	}
	defer daemon.Run(t, exec.Command("umount", s.Path("disk")))
	s.Resync(0)
	s.SetDisabled("dev1", true)
	s.Group("Unmapped", site.Names("person", 3000)...)
	s.Publish()
	for _, free := range []int64{0, 100 << 10} {
		if os.WriteFile(s.Path("disk/filler"), make([]byte, 4<<20), 0o600) == nil {
			t.Fatal("the disk is not full")
		}
		filler, err := os.Stat(s.Path("disk/filler"))
		s.Must(err)
		s.Must(os.Truncate(s.Path("disk/filler"), filler.Size()-free))
		wantText(t, s.Run(1, "resync"), "The disk is full")
	}
	s.Must(os.Remove(s.Path("disk/filler")))
	if !allowed(t, s, "dev1", "Read", site.Branch) || s.Resync(0).PeopleLost != 1 {
		t.Fatal("the failed runs left a mark")
	}
}

func TestADamagedStateNeverGivesAWrongAnswer(t *testing.T) {
	s := site.New(t, site.Source)
	s.Resync(0)
	s.SetDisabled("dev1", true)
	s.Resync(0)
	good, err := os.ReadFile(s.Path("permsync.db"))
	s.Must(err)
	want := s.Run(0, "who", "Read", site.Branch)
	for _, damaged := range [][]byte{{}, []byte("not a database at all, but long enough"), good[:len(good)/2], good[:100]} {
		s.Write("permsync.db", string(damaged))
		wantText(t, s.Run(1, "resync"), "damaged")
		if after, _ := os.ReadFile(s.Path("permsync.db")); !bytes.Equal(after, damaged) {
			t.Fatal("the damaged file was written to")
		}
	}
	random, noticed := rand.New(rand.NewPCG(7, 7)), 0
	for range map[bool]int{true: 40, false: 400}[testing.Short()] {
		damaged, at := bytes.Clone(good), random.IntN(len(good))
		for good[at] == 0 { // most of the file is free space
			at = random.IntN(len(good))
		}
		damaged[at] ^= 1 << random.IntN(8)
		s.Write("permsync.db", string(damaged))
		if code, got, _ := s.Try("who", "Read", site.Branch); code == 1 {
			noticed++
		} else if got != want {
			t.Fatalf("with byte %d changed:\n%s", at, got)
		}
	}
	if noticed == 0 {
		t.Fatal("no damage was noticed")
	}
}

func TestAStateFromANewerVersion(t *testing.T) {
	s := site.New(t, site.Source)
	s.Resync(0)
	db, err := sql.Open("sqlite", s.Path("permsync.db"))
	s.Must(err)
	_, err = db.Exec(`INSERT INTO format_version (version_id, is_applied) VALUES (99, 1)`)
	s.Must(err)
	s.Must(db.Close())
	for _, command := range []string{"resync", "status", "plan", "serve"} {
		wantText(t, s.Run(1, command), "newer permsync")
	}
}

func TestABackupWhileTheServiceRunsRestores(t *testing.T) {
	s := site.New(t, site.Source)
	s.Serve()
	s.Await("/readyz", "ready")
	s.Group("Release", "Staff")
	s.Publish()
	s.Await("/metrics", "permsync_open_holds 1")
	restored := site.New(t, site.Source)
	s.Run(0, "backup", restored.Path("permsync.db"))
	wantText(t, s.Run(1, "backup", restored.Path("permsync.db")), "never overwritten")
	restored.Run(0, "approve", "1")
	if !allowed(t, restored, "staff1", "ForcePush", site.Branch) || allowed(t, s, "staff1", "ForcePush", site.Branch) {
		t.Fatal("the copy is not a state of its own")
	}
}
