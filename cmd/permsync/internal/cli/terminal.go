package cli

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
	"golang.org/x/term"

	"permsync/internal/base/phrase"
)

func (cl *commandLine) setUpLog(service bool) error {
	usual := "warn"
	if service {
		usual = "info"
	}
	level, err := zapcore.ParseLevel(cmp.Or(cl.logLevel, usual))
	if err != nil {
		return fmt.Errorf("--log-level must be debug, info, warn or error, not %q", cl.logLevel)
	}
	settings := zap.NewProductionEncoderConfig()
	settings.EncodeTime, settings.EncodeDuration = zapcore.ISO8601TimeEncoder, zapcore.StringDurationEncoder
	encoder := zapcore.NewConsoleEncoder(settings)
	if cl.logFormat == "json" {
		encoder = zapcore.NewJSONEncoder(settings)
	} else if cl.logFormat != "text" {
		return fmt.Errorf("--log-format must be text or json, not %q", cl.logFormat)
	}
	cl.log = zap.New(zapcore.NewCore(encoder, zapcore.Lock(zapcore.AddSync(cl.stderr)), level))
	return nil
}

// statusLine gives a function that keeps one line of a terminal up to date. Where stderr is none, it does nothing.
func (cl *commandLine) statusLine() func(text string) {
	if file, isFile := cl.stderr.(*os.File); !isFile || !term.IsTerminal(int(file.Fd())) {
		return func(string) {}
	}
	const width = 79
	return func(text string) { _, _ = fmt.Fprintf(cl.stderr, "\r%-*.*s\r", width, width, text) }
}

// progress shows how far the reading of each source has got.
func (cl *commandLine) progress() func(source string, objects int) {
	show := cl.statusLine()
	var mu sync.Mutex
	reading := map[string]int{}
	return func(source string, objects int) {
		mu.Lock()
		defer mu.Unlock()
		reading[source] = objects
		if objects < 0 {
			delete(reading, source)
		}
		var parts []string
		for _, name := range slices.Sorted(maps.Keys(reading)) {
			parts = append(parts, fmt.Sprintf("%s (%s objects)", name, phrase.Number(reading[name])))
		}
		line := ""
		if parts != nil {
			line = "Reading " + strings.Join(parts, ", ")
		}
		show(line)
	}
}

// sharesTerminal reports whether stdout and stderr go to the same place.
func (cl *commandLine) sharesTerminal() bool {
	var places []os.FileInfo
	for _, stream := range []io.Writer{cl.stdout, cl.stderr} {
		if file, isFile := stream.(*os.File); isFile {
			if info, err := file.Stat(); err == nil {
				places = append(places, info)
			}
		}
	}
	return len(places) == 2 && os.SameFile(places[0], places[1])
}

// lineCounter tells, a few times a second, how many lines have passed through it.
type lineCounter struct {
	out   io.Writer
	tell  func(lines int)
	lines int
	told  time.Time
}

func (c *lineCounter) Write(p []byte) (int, error) {
	c.lines += bytes.Count(p, []byte{'\n'})
	if time.Since(c.told) > 200*time.Millisecond {
		c.told = time.Now()
		c.tell(c.lines)
	}
	return c.out.Write(p)
}
