package importer

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"strings"
	"sync"

	"permsync/internal/base/httpretry"
	"permsync/internal/stages/devops/client"
)

const maxPages = 100_000

// job is one list to fetch, with all its pages.
type job struct {
	// what names the saved files.
	what  string
	call  client.Call
	hints hints
	// trim, if set, takes out of a response what must be neither kept nor saved.
	trim func(body []byte) ([]byte, error)
	// putUpWith, if set, is asked about a failure of the first page, and gives nil to go on without the list.
	putUpWith func(error) error
}

type outcome struct {
	pages [][]byte
	err   error
}

// run fetches side by side, and takes the responses in the order of the jobs, so that every read of one server gives the same.
func (f *fetcher) run(jobs ...job) error {
	ctx, stop := context.WithCancel(f.ctx)
	var running sync.WaitGroup
	defer running.Wait()
	defer stop()
	queue, outcomes := make(chan int, len(jobs)), make([]chan outcome, len(jobs))
	for i := range jobs {
		outcomes[i] = make(chan outcome, 1)
		queue <- i
	}
	close(queue)
	for range min(len(jobs), client.MostAtOnce) {
		running.Go(func() {
			for i := range queue {
				pages, err := f.pages(ctx, jobs[i])
				outcomes[i] <- outcome{pages, err}
			}
		})
	}
	for i, j := range jobs {
		if err := f.finish(j, <-outcomes[i]); err != nil {
			return err
		}
	}
	return nil
}

func (f *fetcher) finish(j job, o outcome) error {
	if o.err != nil && j.putUpWith != nil {
		return j.putUpWith(o.err)
	}
	for _, body := range o.pages {
		if err := errors.Join(f.take(body), f.save(j.what, body)); err != nil {
			return fmt.Errorf("%s: %w", j.call.Path, err)
		}
		f.calls++
		f.progress(f.calls)
	}
	return o.err
}

func (f *fetcher) pages(ctx context.Context, j job) (pages [][]byte, err error) {
	call := j.call
	call.Query = url.Values{}
	maps.Copy(call.Query, j.call.Query)
	seen := map[string]bool{}
	for range maxPages {
		reply, err := f.Client.Do(ctx, call)
		if err != nil && pages != nil {
			return nil, errors.New(err.Error()) // no longer a refusal that could be put up with: the list is cut
		}
		if err != nil {
			return nil, err
		}
		body := reply.Body
		if j.trim != nil {
			body, err = j.trim(body)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", call.Path, err)
		}
		pages = append(pages, withHints(body, j.hints))
		token := continuation(call, reply)
		if token == "" {
			return pages, nil
		}
		if seen[token] {
			break
		}
		seen[token] = true
		call.Query.Set("continuationToken", token)
	}
	return nil, fmt.Errorf("%s: the list does not end", call.Path)
}

// continuation gives the token of the next page, or "" after the last.
func continuation(request client.Call, reply *httpretry.Reply) string {
	token := reply.Header.Get("X-MS-ContinuationToken")
	if token != "" || request.Host != client.EntitlementHost {
		return token
	}
	var page struct{ ContinuationToken string }
	_ = json.Unmarshal(reply.Body, &page) // null means the end
	return page.ContinuationToken
}

func withHints(body []byte, h hints) []byte {
	text, _ := json.Marshal(h) // only strings and a flag
	rest, isObject := strings.CutPrefix(strings.TrimSpace(string(body)), "{")
	if h == (hints{}) || !isObject || strings.TrimSpace(rest) == "}" {
		return body
	}
	return append(append(text[:len(text)-1], ','), rest...)
}
