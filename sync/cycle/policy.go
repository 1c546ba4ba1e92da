package cycle

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync"
	"time"

	"permsync/internal/base/textfile"
	"permsync/internal/base/yamlfile"
	"permsync/mapping"
)

// policyFile reads the policy, and parses each text once. It is safe for concurrent use.
type policyFile struct {
	mu sync.Mutex
	// last is the last version that could be parsed.
	last     *policyVersion
	lookedAt time.Time
}

// policyVersion is the policy file as one read has found it. Policy is the same value for as long as the text is the same.
type policyVersion struct {
	*mapping.Policy
	err        error
	path, text string
	// file is nil if there was none. rested is nil too if it had only just been written.
	file, rested os.FileInfo
	// written is about when this text was written.
	written time.Time
}

// noPolicy is the policy where an import supplies the rules.
var noPolicy = &policyVersion{Policy: &mapping.Policy{}}

func (f *policyFile) read(path string, now time.Time) *policyVersion {
	if path == "" {
		return noPolicy
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	defer func() { f.lookedAt = now }()
	file, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) {
		return &policyVersion{path: path, err: fmt.Errorf("the policy %s does not exist; `permsync init` writes one to start from", path)}
	}
	if err == nil && f.last != nil && textfile.Unchanged(f.last.rested, file) {
		return f.last
	}
	next := &policyVersion{path: path, file: file, rested: textfile.Rested(file, time.Now()), written: now}
	// A file that was copied or moved here keeps an older time, and one from another machine may have a later.
	if err == nil {
		next.written = later(earlier(file.ModTime(), now), f.lookedAt)
	}
	text, err := textfile.Read(path, yamlfile.MaxSize)
	next.text, next.err = string(text), err
	switch {
	case err != nil:
	case f.last != nil && f.last.text == next.text:
		next.Policy, next.written = f.last.Policy, f.last.written
	default:
		next.Policy, next.err = mapping.Parse(path, text)
	}
	if next.err == nil {
		f.last = next
	}
	return next
}

// isOutdated reports whether the file has been written, made or removed since it was read. It reads no content.
func (v *policyVersion) isOutdated() bool {
	if v.path == "" {
		return false
	}
	file, err := os.Stat(v.path)
	if err != nil {
		return v.file != nil
	}
	return !textfile.Unchanged(v.file, file)
}
