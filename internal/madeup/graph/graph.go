// Package graph is an in-process Entra ID tenant: the token endpoint, sendMail, and
// the delta queries of Microsoft Graph with their documented quirks and faults.
package graph

import (
	"cmp"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"io"
	"log"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"
)

// What the made-up app signs in with.
const (
	TenantID = "00000000-0000-4000-8000-0000000000aa"
	ClientID = "00000000-0000-4000-8000-0000000000bb"
	Secret   = "made-up-client-secret"
	Token    = "made-up-access-token"

	pageSize, membersPerItem = 7, 3
)

// Faults are ways to go wrong.
type Faults struct {
	// LostToken refuses delta links: "gone", "syncStateNotFound" or "30 days".
	LostToken string
	// Throttle answers this many requests with 429, and again each that comes too soon.
	Throttle int
	// Endless repeats a round's pages for ever.
	Endless bool
	// NoLink leaves the link out of a round's last page.
	NoLink bool
	// LinkRoot is put in links in place of the server's own.
	LinkRoot string
	// NoHiddenMembers makes groups with hidden membership look empty.
	NoHiddenMembers bool
	// Forbidden answers 403.
	Forbidden bool
}

type item = map[string]Text

type round struct {
	items   []item
	version int
}

// Server is a running tenant.
type Server struct {
	*httptest.Server

	mu        sync.Mutex
	entities  []*entity
	byName    map[string]*entity
	version   int
	rounds    []round
	selected  map[string][]string
	faults    Faults
	notBefore time.Time
	tooSoon   int
	scopes    []string
	sent      [][]byte
}

// Start serves HTTPS on loopback until Close.
func Start() *Server {
	s := &Server{byName: map[string]*entity{}, selected: map[string][]string{}}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /"+TenantID+"/v2.0/.well-known/openid-configuration", func(w http.ResponseWriter, r *http.Request) {
		root := "https://" + r.Host + "/" + TenantID
		reply(w, http.StatusOK, item{"issuer": Quote(root + "/v2.0"), "token_endpoint": Quote(root + "/oauth2/v2.0/token"), "authorization_endpoint": Quote(root + "/oauth2/v2.0/authorize")})
	})
	mux.HandleFunc("POST /"+TenantID+"/oauth2/v2.0/token", s.noteScope)
	mux.HandleFunc("POST /v1.0/users/{mailbox}/sendMail", s.sendMail)
	mux.HandleFunc("GET /managed-identity", token)
	mux.HandleFunc("GET /v1.0/{feed}/{function}", s.delta)
	s.Server = httptest.NewUnstartedServer(mux)
	s.Config.ErrorLog = log.New(io.Discard, "", 0)
	s.StartTLS()
	return s
}

// CertPEM gives the certificate to trust.
func (s *Server) CertPEM() []byte {
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: s.Certificate().Raw})
}

// SetFaults replaces the faults.
func (s *Server) SetFaults(f Faults) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.faults = f
}

// TooSoon counts the requests that did not wait for Retry-After.
func (s *Server) TooSoon() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.tooSoon
}

func encode[T any](value T) Text {
	text, _ := json.Marshal(value) // only maps and lists of JSON are passed
	return text
}

func reply(w http.ResponseWriter, status int, body item) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_, _ = w.Write(encode(body))
}

func refuse(w http.ResponseWriter, status int, code, message string) {
	reply(w, status, item{"error": encode(item{"code": Quote(code), "message": Quote(message)})})
}

func token(w http.ResponseWriter, r *http.Request) {
	proven := r.FormValue("client_secret") == Secret || r.FormValue("client_assertion") != ""
	if r.Header.Get("X-Identity-Header") != Secret && (!proven || r.FormValue("client_id") != ClientID) {
		reply(w, http.StatusUnauthorized, item{"error": Quote("invalid_client"), "error_description": Quote("AADSTS7000215: Invalid client secret provided.\r\nTrace ID: 0")})
		return
	}
	reply(w, http.StatusOK, item{"access_token": Quote(Token), "token_type": Quote("Bearer"), "expires_in": Text(`3600`)})
}

// refused answers with a fault, if one applies.
func (s *Server) refused(w http.ResponseWriter, r *http.Request) bool {
	lost := ""
	if r.URL.Query().Has("$deltatoken") {
		lost = s.faults.LostToken
	}
	switch early := time.Now().Before(s.notBefore); {
	case r.Header.Get("Authorization") != "Bearer "+Token:
		refuse(w, http.StatusUnauthorized, "InvalidAuthenticationToken", "Access token is empty.")
	case strings.TrimSuffix(r.PathValue("function"), "()") != "delta" || r.URL.Query().Has("$top") || r.URL.Query().Has("$expand"):
		refuse(w, http.StatusBadRequest, "Request_UnsupportedQuery", "Unsupported query.")
	case s.faults.Forbidden:
		refuse(w, http.StatusForbidden, "Authorization_RequestDenied", "Insufficient privileges to complete the operation.")
	case early || s.faults.Throttle > 0:
		s.faults.Throttle--
		if early {
			s.tooSoon++
		}
		s.notBefore = time.Now().Add(128 * time.Millisecond)
		w.Header().Set("Retry-After", "0.128")
		refuse(w, http.StatusTooManyRequests, "TooManyRequests", "Please retry again later.")
	case lost == "gone":
		w.Header().Set("Location", "https://"+r.Host+r.URL.Path+"?$deltatoken=")
		refuse(w, http.StatusGone, "", "")
	case lost == "30 days":
		refuse(w, http.StatusBadRequest, "Request_UnsupportedQuery", "DeltaLink older than 30 days is not supported.")
	case lost != "":
		refuse(w, http.StatusBadRequest, lost, "The sync state is not found.")
	default:
		return false
	}
	return true
}

func (s *Server) delta(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.refused(w, r) {
		return
	}
	feed, query := r.PathValue("feed"), r.URL.Query()
	number, from := len(s.rounds), 0
	if _, err := fmt.Sscanf(query.Get("$skiptoken"), "%d-%d", &number, &from); err != nil {
		since, _ := strconv.Atoi(query.Get("$deltatoken"))
		if since == 0 {
			s.selected[feed] = strings.Split(query.Get("$select"), ",")
		}
		s.rounds = append(s.rounds, round{s.changes(feed, since), s.version})
	}
	items := s.rounds[number].items
	// Each round starts with an empty page, which does not mean that it is over.
	page := items[max(from-pageSize, 0):min(from, len(items))]
	body, link := item{"value": encode(append([]item{}, page...))}, cmp.Or(s.faults.LinkRoot, "https://"+r.Host)+"/v1.0/"+feed+"/delta?"
	switch {
	case from < len(items):
		body["@odata.nextLink"] = Quote(fmt.Sprintf("%s$skiptoken=%d-%d", link, number, from+pageSize))
	case s.faults.Endless:
		body["@odata.nextLink"] = Quote(fmt.Sprintf("%s$skiptoken=%d-0", link, number))
	case !s.faults.NoLink:
		body["@odata.deltaLink"] = Quote(fmt.Sprint(link, "$deltatoken=", s.rounds[number].version))
	}
	reply(w, http.StatusOK, body)
}

// changes lists a round in no order, with only the properties that are selected
// and changed, and with each group's members spread over several items.
func (s *Server) changes(feed string, since int) (items []item) {
	for _, e := range s.entities {
		if e.kind+"s" != feed {
			continue
		}
		if e.removed.value != "" {
			if e.removed.version > since {
				items = append(items, item{"id": Quote(e.id), "@removed": encode(item{"reason": Quote(e.removed.value)})})
			}
			continue
		}
		describe := func() item {
			described := item{"id": Quote(e.id)}
			for name, property := range e.properties {
				if slices.Contains(s.selected[feed], name) && max(property.version, e.whole) > since {
					described[name] = property.value
				}
			}
			return described
		}
		members := s.memberChanges(e, feed, since)
		if len(members) == 0 && len(describe()) > 1 {
			items = append(items, describe())
		}
		for some := range slices.Chunk(members, membersPerItem) {
			items = append(items, describe())
			items[len(items)-1]["members@delta"] = encode(some)
		}
	}
	rand.New(rand.NewPCG(uint64(s.version), 0)).Shuffle(len(items), func(i, j int) { items[i], items[j] = items[j], items[i] })
	return items
}

func (s *Server) memberChanges(group *entity, feed string, since int) (members []item) {
	if !slices.Contains(s.selected[feed], "members") || s.faults.NoHiddenMembers && strings.Contains(string(group.properties["visibility"].value), "Hidden") {
		return nil
	}
	for _, member := range s.entities {
		state, known := group.members[member]
		if !known || state.version <= since || member.removed.value == "deleted" {
			continue
		}
		members = append(members, item{"id": Quote(member.id), "@odata.type": Quote("#microsoft.graph." + member.kind)})
		if !state.value {
			members[len(members)-1]["@removed"] = Text(`{"reason":"deleted"}`)
		}
	}
	return members
}
