package site

import (
	"encoding/json"
	"os"
	"time"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/stages/answer"
	"permsync/internal/stages/ledger"
	"permsync/internal/stages/store"
)

// The commands check and why load only a part of the state. Whenever a test asks
// one of them, the answer from that part is compared with the answer from the whole.

// sweeping has each resync followed by many such comparisons.
var sweeping = os.Getenv("PERMSYNC_SWEEP") != ""

func (s *Site) compareLoads(questions func(*model.World) []answer.Question) {
	s.t.Helper()
	ctx, now := s.t.Context(), time.Now()
	kept, err := store.Open(ctx, s.Path("permsync.db"), store.Existing)
	if err != nil {
		return // the test is of another store, or of a damaged one
	}
	defer kept.Close()
	whole, err := kept.ViewAt(ctx, time.Time{}, now)
	if err != nil {
		return
	}
	for _, q := range questions(whole.World) {
		part, isSure, err := kept.ViewFor(ctx, q.Who, q.Object, now)
		if err != nil || !isSure {
			continue
		}
		got, isAnswered := answerIn(part, q)
		want, _ := answerIn(whole, q)
		if isAnswered && got != want && !s.serving {
			s.t.Fatalf("%+v: a part of the state answers\n%s\nand the whole\n%s", q, got, want)
		}
	}
}

func answerIn(v ledger.View, q answer.Question) (text string, isAnswered bool) {
	x, err := answer.Why(v, q)
	if err != nil {
		return err.Error(), false
	}
	encoded, err := json.Marshal(x)
	return string(encoded), err == nil
}

// manyQuestions asks of each identity about a few objects, each time other ones.
func manyQuestions(w *model.World) (questions []answer.Question) {
	const each, stride = 2, 7
	objects, next := w.AllObjects(), 0
	for id := range evaluator.Identity(min(w.IdentityIDs(), 150)) {
		for range each {
			next += stride
			object := objects[next%len(objects)]
			if permissions := object.Kind.Permissions; len(permissions) > 0 && w.Name(id) != "" {
				permission := permissions[next/len(objects)%min(len(permissions), 4)]
				questions = append(questions, answer.Question{Who: w.Name(id), Permission: permission.Name, Object: object.Name})
			}
		}
	}
	return questions
}
