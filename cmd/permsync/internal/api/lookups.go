package api

import (
	"cmp"
	"fmt"
	"time"

	"permsync/cmd/permsync/internal/signin"
	"permsync/internal/stages/answer"
	"permsync/internal/stages/ledger"
	"permsync/internal/words/report"
)

// inquiry is a call that asks the accepted state.
type inquiry struct {
	call
	accepted ledger.View
	// part is the piece of a long list that is wanted.
	part answer.Window
}

// lookup makes a route that asks the accepted state, and needs the named parameters.
func lookup[T any](s *server, pattern string, ask func(inquiry) (T, error), needed ...string) route {
	handle := func(c call) (none T, err error) {
		if err := c.need(needed...); err != nil {
			return none, err
		}
		window, err := c.window()
		if err != nil {
			return none, err
		}
		view, err := s.view(c)
		if err != nil {
			return none, err
		}
		return ask(inquiry{call: c, accepted: view, part: window})
	}
	return answering(pattern, signin.Reader, handle).lookingBack()
}

func (s *server) view(c call) (ledger.View, error) {
	at, err := answer.ParseTime(c.query("at"))
	if err != nil {
		return ledger.View{}, badRequest(err.Error())
	}
	return s.Store().ViewAt(c.Context(), at, time.Now())
}

func (in inquiry) question() answer.Question {
	return answer.Question{Who: in.query("who"), Permission: in.query("permission"), Object: in.query("object")}
}

func lookUpVerdict(in inquiry) (answer.Verdict, error) { return verdict(in.accepted, in.question()) }

func lookUpWhy(in inquiry) (*answer.Explanation, error) {
	return answer.Why(in.accepted, in.question())
}

// holders is one of the lists that GET /who gives.
type holders interface{ WriteText(*report.Page) }

func lookUpHolders(in inquiry) (holders, error) {
	below, badBelow := in.flag("below")
	could, badCould := in.flag("could")
	permission, object := in.query("permission"), in.query("object")
	switch {
	case badBelow != nil || badCould != nil:
		return nil, cmp.Or(badBelow, badCould)
	case below && could:
		return nil, badRequest("give below or could, not both")
	case below:
		return answer.WhoBelow(in.accepted, permission, object, in.part)
	case could:
		return answer.WhoCould(in.accepted, permission, object, in.part)
	default:
		return answer.Who(in.accepted, permission, object, in.part)
	}
}

func lookUpMembers(in inquiry) (*answer.Membership, error) {
	all, err := in.flag("all")
	if err != nil {
		return nil, err
	}
	return answer.Members(in.accepted, in.query("group"), all, in.part)
}

func lookUpAccess(in inquiry) (*answer.Access, error) {
	access, err := answer.AccessOf(in.accepted, in.query("who"))
	if err != nil {
		return nil, err
	}
	access.Objects = answer.Cut(access.Objects, in.part)
	return access, nil
}

func lookUpGroups(in inquiry) (*answer.Groups, error) {
	groups, err := answer.GroupsOf(in.accepted, in.query("who"))
	if err != nil {
		return nil, err
	}
	groups.Groups = answer.Cut(groups.Groups, in.part)
	return groups, nil
}

func verdict(w ledger.View, q answer.Question) (answer.Verdict, error) {
	explanation, err := answer.Why(w, q)
	if err != nil {
		return answer.Verdict{}, err
	}
	return explanation.Verdict, nil
}

// checkBatch is the body of POST /check. It is an alias, since the decoder's messages would show a type's name.
type checkBatch = struct {
	Checks []answer.Question `json:"checks"`
}

// checked has no "allowed" where the question was bad, so that an error is never read as a no.
type checked struct {
	*answer.Verdict
	Error string `json:"error,omitempty"`
}

func (s *server) checkMany(c call) (map[string][]checked, error) {
	batch, err := body[checkBatch](c)
	if err != nil {
		return nil, err
	}
	if len(batch.Checks) == 0 || len(batch.Checks) > maxBatch {
		return nil, badRequest(fmt.Sprintf("checks must hold from 1 to %d questions", maxBatch))
	}
	w, err := s.view(c)
	if err != nil {
		return nil, err
	}
	results := make([]checked, len(batch.Checks))
	for i, q := range batch.Checks {
		results[i] = checkOne(w, q)
		if err := c.Context().Err(); err != nil {
			return nil, err
		}
	}
	return map[string][]checked{"results": results}, nil
}

func checkOne(w ledger.View, q answer.Question) checked {
	v, err := verdict(w, q)
	if err != nil {
		return checked{Error: err.Error()}
	}
	return checked{Verdict: &v}
}
