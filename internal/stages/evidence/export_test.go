package evidence

import "testing"

// SetRowsPerSheet makes sheets short for one test.
func SetRowsPerSheet(t *testing.T, rows int) {
	usual := rowsPerSheet
	rowsPerSheet = rows
	t.Cleanup(func() { rowsPerSheet = usual })
}
