package textfile

import (
	"os"
	"time"
)

// settleTime covers the coarsest clock of a file system.
const settleTime = 2 * time.Second

// Rested gives the description of a file that is about to be read, or nil if it
// was written so lately that another write might leave the same time on it.
func Rested(file os.FileInfo, now time.Time) os.FileInfo {
	if file == nil || now.Sub(file.ModTime()) < settleTime {
		return nil
	}
	return file
}

// Unchanged reports whether two descriptions are of the same file, with the same size and time.
func Unchanged(a, b os.FileInfo) bool {
	return a != nil && b != nil && os.SameFile(a, b) && a.Size() == b.Size() && a.ModTime().Equal(b.ModTime())
}
