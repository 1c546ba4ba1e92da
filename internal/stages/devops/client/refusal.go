package client

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"

	"permsync/internal/base/httpretry"
)

// Refusal is an answer that is no success.
type Refusal struct {
	Status int
	Text   string
}

func (r Refusal) Error() string { return r.Text }

// RefusedWith reports whether an error is a refusal with one of the statuses.
func RefusedWith(err error, statuses ...int) bool {
	refusal, refused := errors.AsType[Refusal](err)
	return refused && slices.Contains(statuses, refusal.Status)
}

// judge gives nil only for a success. A failed sign-in can look like one.
func judge(reply *httpretry.Reply, call Call) error {
	const advice = "the token or password is wrong or has expired, or lacks a scope"
	reply.Body = bytes.TrimPrefix(reply.Body, []byte("\ufeff"))
	class := reply.Status / 100
	emptyAnswerToWrite := len(reply.Body) == 0 && call.Method != ""
	switch {
	case reply.Status == http.StatusNonAuthoritativeInfo || class == 3:
		return fmt.Errorf("%s: the server answered %d with a sign-in page; %s", call.Path, reply.Status, advice)
	case class == 2 && (emptyAnswerToWrite || json.Valid(reply.Body)):
		return nil
	case class == 2:
		return fmt.Errorf("%s: the answer is not JSON, and may be a sign-in page; check url and the token", call.Path)
	case reply.Status == http.StatusUnauthorized:
		return refusal(call, reply.Status, advice)
	}
	var problem struct{ Message string }
	_ = json.Unmarshal(reply.Body, &problem) // the status alone says enough
	return refusal(call, reply.Status, problem.Message)
}

func refusal(call Call, status int, message string) Refusal {
	text := fmt.Sprintf("%s: the server answered %d %s", call.Path, status, http.StatusText(status))
	if message != "" {
		text += fmt.Sprintf(": %.300s", message)
	}
	return Refusal{status, text}
}
