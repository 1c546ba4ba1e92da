package trail

import (
	"context"
	"encoding/json"
	"time"
)

// overlap is how far each request to a service reaches back, since its log lags.
const overlap = 30 * time.Minute

// Pager fetches one page of a service's log. next is empty for the first page, and after the last.
type Pager func(ctx context.Context, from time.Time, next string) (events []Event, after string, err error)

// pagedPlace is where following a service's log goes on.
type pagedPlace struct {
	From time.Time `json:"from"`
	// Next and Began are of a round that is not finished.
	Next  string    `json:"next,omitempty"`
	Began time.Time `json:"began,omitzero"`
}

// Follow makes a Log of a Pager.
func (fetch Pager) Follow(ctx context.Context, place string, since time.Time) (batch Batch) {
	var at pagedPlace
	_ = json.Unmarshal([]byte(place), &at) // without a place, it starts from since
	if at.Next == "" {
		at.Began = time.Now()
		if at.From.Before(since) || at.From.After(at.Began) {
			at.From = since
		}
	}
	for len(batch.Events) < MostEvents {
		events, after, err := fetch(ctx, at.From, at.Next)
		if err != nil {
			batch.Warnings = []string{"its audit log cannot be read, so changes may have no author: " + err.Error()}
			if ctx.Err() == nil {
				at.Next = "" // it may be what was refused
			}
			break
		}
		batch.Events = append(batch.Events, events...)
		if after == "" || after == at.Next {
			at = pagedPlace{From: at.Began.Add(-overlap)}
			break
		}
		at.Next = after
	}
	text, _ := json.Marshal(at) // it holds only text and times
	batch.Place = string(text)
	return batch
}
