package evidence_test

import (
	"crypto/sha256"
	"encoding/csv"
	"encoding/hex"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"permsync/internal/stages/answer"
	"permsync/internal/stages/evidence"
	"permsync/internal/words/report"
	"permsync/testenv/must"
	"permsync/testenv/site"
)

type folder struct {
	t        *testing.T
	path     string
	manifest evidence.Manifest
}

func take(t *testing.T, s *site.Site, flags ...string) *folder {
	t.Helper()
	f := &folder{t: t, path: filepath.Join(t.TempDir(), "out")}
	s.Run(0, append([]string{"evidence", f.path}, flags...)...)
	must.Succeed(t, json.Unmarshal([]byte(f.read("manifest.json")), &f.manifest))
	return f
}

func (f *folder) read(name string) string { return must.Read(f.t, filepath.Join(f.path, name)) }

// rows leaves out the header.
func (f *folder) rows(name string) [][]string {
	rows, err := csv.NewReader(strings.NewReader(f.read(name))).ReadAll()
	must.Succeed(f.t, err)
	return rows[1:]
}

func (f *folder) want(name string, isThere bool, texts ...string) {
	f.t.Helper()
	for _, text := range texts {
		if strings.Contains(f.read(name), text) != isThere {
			f.t.Errorf("%s has %q: want %t", name, text, isThere)
		}
	}
}

func TestAccessAgreesWithWho(t *testing.T) {
	s := site.New(t, site.Source)
	s.Group("Release", "Devs")
	s.SetDisabled("dev3", true)
	s.Write("policy.yaml", strings.Replace(site.Policy, "ForcePush}}", `ForcePush}, deny: {"corp:dev2": ForcePush}}`, 1))
	s.Resync(0)
	f := take(t, s)
	listed := map[[2]string][]string{}
	for _, row := range f.rows("access.csv") {
		listed[[2]string{row[1], row[2]}] = append(listed[[2]string{row[1], row[2]}], row[0])
	}
	for _, row := range f.rows("objects.csv") {
		var who answer.Holders
		must.Succeed(t, json.Unmarshal([]byte(s.Run(0, "who", row[1], row[0], "--json")), &who))
		var want []string
		for _, person := range who.People {
			want = append(want, person.Name)
		}
		if got := listed[[2]string{row[0], row[1]}]; !slices.Equal(got, want) || row[3] != strconv.Itoa(len(want)) {
			t.Errorf("%v: %v, want %v", row, got, want)
		}
	}
	f.want("access.csv", true, "\ufeffperson,object,permission,through\r\n",
		"corp:dev1,"+site.Branch+`,ForcePush,corp:Devs > corp:Release > [Web]\Release Managers > Allow on `+site.Branch)
	f.want("administrators.csv", true, `corp:root,,user,corp:Admins > [Main]\Project Collection Administrators`)
	f.want("members.csv", false, "corp:dev3")
	f.want("findings.csv", true, "corp:Devs still lists corp:dev3", "not checked,public-project")
}

func TestTheFilesFitTheManifestAndNamesStayText(t *testing.T) {
	evidence.SetRowsPerSheet(t, 100)
	const formula = "=HYPERLINK(\"x\")"
	s := site.New(t, site.Source)
	s.Entry("root").DisplayName = formula
	s.Resync(0)
	f := take(t, s)
	book, err := excelize.OpenFile(filepath.Join(f.path, "evidence.xlsx"))
	must.Succeed(t, err)
	for _, file := range f.manifest.Files {
		if sum := sha256.Sum256([]byte(f.read(file.Name))); hex.EncodeToString(sum[:]) != file.SHA256 {
			t.Errorf("the sum of %s differs", file.Name)
		}
		name, isCSV := strings.CutSuffix(file.Name, ".csv")
		inBook := 0
		for _, sheet := range book.GetSheetList() {
			if rows, _ := book.GetRows(sheet); strings.HasPrefix(sheet, name) {
				inBook += len(rows) - 1
			}
		}
		if isCSV && (len(f.rows(file.Name)) != file.Rows || inBook != file.Rows) {
			t.Errorf("%+v, but %d rows in the file and %d in the workbook", file, len(f.rows(file.Name)), inBook)
		}
	}
	value, _ := book.GetCellValue("administrators", "D2")
	computed, _ := book.GetCellFormula("administrators", "D2")
	if value != formula || computed != "" || f.rows("administrators.csv")[0][3] != "'"+formula {
		t.Errorf("the name is %q, with the formula %q", value, computed)
	}
	filtered := len(book.GetDefinedName())
	if sheets := book.GetSheetList(); !slices.Contains(sheets, "members 2") || filtered != len(sheets)-1 {
		t.Errorf("%d filters for %q", filtered, sheets)
	}
}

func TestAPeriod(t *testing.T) {
	s := site.New(t, site.Source)
	s.Resync(0)
	s.Group("Writers", "early")
	s.Resync(0)
	since := s.Moment()
	s.Group("Release", "Staff")
	s.Resync(3)
	s.Write("corp.ldif", "")
	s.Run(1, "resync")
	whileHeld := s.Moment()
	s.Run(0, "approve", "1", "--reason", "agreed")
	s.Resync(0)

	past := take(t, s, "--at", whileHeld)
	past.want("access.csv", false, "corp:staff1,")
	past.want("changes.csv", true, "corp:early")
	past.want("decisions.csv", false, "agreed")
	m := past.manifest
	if len(m.Held) != 1 || m.Held[0].Status != report.Open || !m.Sources[0].Stale || m.Sources[0].Read == nil {
		t.Errorf("%+v", m)
	}

	now := take(t, s, "--since", since, "--permission", "force push")
	now.want("changes.csv", true, "corp:staff1,1,0,ForcePush on "+site.Branch+",,", ",agreed")
	now.want("changes.csv", false, "corp:early")
	now.want("manifest.json", true, `"held": []`, "1 read failed in the period")
	now.want("access.csv", false, "ManagePermissions")

	docs := take(t, s, "--project", "docs", "--since", "2001-01-01")
	docs.want("manifest.json", true, "the history begins at")
	docs.want("administrators.csv", true, "corp:root")
	for _, name := range []string{"members.csv", "access.csv", "changes.csv"} {
		docs.want(name, false, "Main/Web")
	}
}

func TestARefusalWritesNothing(t *testing.T) {
	s := site.New(t, site.Source)
	s.Resync(0)
	for flags, want := range map[string]string{
		"--max-rows 10": "Narrow it", "--project Wbe": "there is Main, Docs, Web", "--permission ForcePsuh": "did you mean",
		"--at 2001-01-01": "the history begins", "--since 2999-01-01": "after it ends",
	} {
		said := s.Run(1, append([]string{"evidence", s.Path("out")}, strings.Fields(flags)...)...)
		if _, err := os.Stat(s.Path("out")); err == nil || !strings.Contains(said, want) {
			t.Errorf("%s: %s", flags, said)
		}
	}
	if said := s.Run(1, "evidence", s.Path("")); !strings.Contains(said, "is not empty") {
		t.Error(said)
	}
}
