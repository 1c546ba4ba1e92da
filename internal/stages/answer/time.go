package answer

import (
	"fmt"
	"time"
)

// ParseTime reads the time of a question about the past; empty gives zero. A
// time without a zone is local, and a date alone means the end of that day.
func ParseTime(text string) (time.Time, error) {
	if text == "" {
		return time.Time{}, nil
	}
	if day, err := time.ParseInLocation(time.DateOnly, text, time.Local); err == nil {
		return day.AddDate(0, 0, 1).Add(-time.Millisecond), nil
	}
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateTime, "2006-01-02 15:04"} {
		if when, err := time.ParseInLocation(layout, text, time.Local); err == nil && !when.IsZero() {
			return when, nil
		}
	}
	return time.Time{}, fmt.Errorf(`%q is not a time; write 2026-03-03, "2026-03-03 14:00" or 2026-03-03T14:00:00Z`, text)
}

// ParseStart is ParseTime for the start of a period, where a date alone means the start of that day.
func ParseStart(text string) (time.Time, error) {
	if day, err := time.ParseInLocation(time.DateOnly, text, time.Local); err == nil {
		return day, nil
	}
	return ParseTime(text)
}
