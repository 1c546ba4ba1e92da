package importer

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/url"
	"slices"
	"strings"

	"permsync/directory"
	"permsync/evaluator"
	"permsync/internal/base/phrase"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/stages/devops/client"
	"permsync/internal/words/report"
)

// Verification compares our plain ACL results with a server's.
type Verification struct {
	Compared      int            `json:"compared"`
	Agree         int            `json:"agree"`
	Disagreements []Disagreement `json:"disagreements"`
}

// Disagreement is one identity on one object.
type Disagreement struct {
	Identity    string   `json:"identity"`
	Object      string   `json:"object"`
	Token       string   `json:"token"`
	Ours        Settings `json:"ours"`
	Server      Settings `json:"server"`
	Explanation string   `json:"explanation"`

	// Kind is the object's, and Descriptor what the server calls the identity.
	Kind       string `json:"-"`
	Descriptor string `json:"-"`
}

// Settings are the effective permissions of one side.
type Settings struct {
	Allow []string `json:"allow"`
	Deny  []string `json:"deny"`
}

// Verify adds the comparisons for the read that KeepLast kept, which w must be
// made from. A live server is asked about a sample of people.
func (im *Importer) Verify(ctx context.Context, w *model.World, sample int, result *Verification) error {
	return im.last.Load().verify(ctx, w, sample, nil, result)
}

// VerifyAfresh is Verify with a read of its own, over some snapshots of the directories. It asks about some people beside the sample.
func (im *Importer) VerifyAfresh(ctx context.Context, known state.State, sample int, descriptors []string) (*Verification, error) {
	m, snapshot, err := im.readWhole(ctx, func(int) {}, known.Rules)
	if err != nil {
		return nil, err
	}
	sources := maps.Clone(known.Sources)
	sources[im.Source()] = snapshot
	w, err := model.Compile(state.State{Sources: sources, Rules: m.rules})
	if err != nil {
		return nil, err
	}
	result := &Verification{}
	return result, m.verify(ctx, w, sample, descriptors, result)
}

func (m *reading) verify(ctx context.Context, w *model.World, sample int, descriptors []string, result *Verification) error {
	for _, id := range slices.Sorted(maps.Keys(m.acls)) {
		n := m.namespaces[id]
		if !m.wants(m.kinds[id]) || n.mask() == 0 {
			continue
		}
		for _, a := range m.acls[id] {
			m.compare(w, n, a, result)
		}
	}
	if m.Client == nil {
		return nil
	}
	people, err := m.sample(ctx, w, sample)
	if err != nil {
		return err
	}
	people = append(people, descriptors...)
	slices.Sort(people)
	for _, descriptor := range slices.Compact(people) {
		for _, id := range slices.Sorted(maps.Keys(m.acls)) {
			if len(m.acls[id]) == 0 || !isCore(m.kinds[id]) {
				continue
			}
			query := url.Values{"descriptors": {descriptor}, "includeExtendedInfo": {"true"}}
			acls, err := client.Ask[client.List[acl]](ctx, m.Client, client.Call{Path: "_apis/accesscontrollists/" + id, Query: query})
			if err != nil {
				return err
			}
			for _, a := range acls.Value {
				m.compare(w, m.namespaces[id], a, result)
			}
		}
	}
	return nil
}

// sample picks people at random. Server does not list those who come through a
// Windows group, so they are taken from the directories if it knows them.
func (m *reading) sample(ctx context.Context, w *model.World, size int) (sample []string, err error) {
	var candidates []string
	for _, p := range m.parties.all {
		if !p.group && !p.service && strings.Contains(p.descriptor, ";") {
			candidates = append(candidates, p.descriptor)
		}
	}
	for id := range w.WithAnyAccess().All() {
		if _, p := w.Origin(id); len(m.subjects) == 0 && p.SID.IsGlobal() && m.parties.find(windowsType+string(p.SID)) == nil {
			candidates = append(candidates, windowsType+string(p.SID))
		}
	}
	rand.Shuffle(len(candidates), func(i, j int) { candidates[i], candidates[j] = candidates[j], candidates[i] })
	for _, descriptor := range candidates[:min(len(candidates), 10*size)] {
		if len(sample) == size {
			break
		}
		if m.parties.find(descriptor) == nil {
			lookUp := client.Call{Path: "_apis/identities", Query: url.Values{"descriptors": {descriptor}}}
			found, err := client.Ask[client.List[identity]](ctx, m.Client, lookUp)
			if err != nil {
				return nil, err
			} else if len(found.Value) == 0 || found.Value[0].ID == "" {
				continue
			}
		}
		sample = append(sample, descriptor)
	}
	return sample, nil
}

func (m *reading) compare(w *model.World, n namespace, a acl, result *Verification) {
	object := w.Objects[m.keyOfToken(n, a.Token)]
	for _, descriptor := range slices.Sorted(maps.Keys(a.Entries)) {
		theirs := a.Entries[descriptor].Extended
		if theirs == nil || object == nil || m.parties.ensure(descriptor).deleted {
			continue
		}
		who := w.Subject(m.subject(m.parties.ensure(descriptor)))
		if sid, isWindows := cutPrefixFold(descriptor, windowsType); who == 0 && isWindows {
			who = w.Member(m.Source(), directory.ID(sid))
		}
		allow, deny := w.Model.Plain(who, w.ObjectID(object))
		theirDeny := n.visible(theirs.Deny)
		theirAllow := n.visible(theirs.Allow) &^ theirDeny
		result.Compared++
		if allow == theirAllow && deny == theirDeny {
			result.Agree++
			continue
		}
		settings := func(allow, deny evaluator.Permissions) Settings {
			return Settings{append([]string{}, object.Kind.Names(allow)...), append([]string{}, object.Kind.Names(deny)...)}
		}
		result.Disagreements = append(result.Disagreements, Disagreement{
			Identity: cmp.Or(w.Name(who), descriptor), Object: object.Name, Token: a.Token, Kind: object.Kind.Name, Descriptor: descriptor,
			Ours: settings(allow, deny), Server: settings(theirAllow, theirDeny),
			Explanation: explain(w, who, object, (allow^theirAllow)|(deny^theirDeny), theirAllow&^allow, theirDeny&^deny),
		})
	}
}

// explain gives our grounds for the first permission that differs, and the
// membership that would account for what only the server has.
func explain(w *model.World, who evaluator.Identity, object *model.Object, differing, moreAllow, moreDeny evaluator.Permissions) string {
	first := differing & -differing
	text := fmt.Sprintf("We differ on %s. ", phrase.Few(object.Kind.Names(differing), 4))
	if winner := w.Model.Explain(who, first, w.ObjectID(object)).Winner; winner.Setting == evaluator.NotSet {
		text += fmt.Sprintf("No entry that we know sets %s for them or their groups.", object.Kind.Names(first)[0])
	} else {
		text += fmt.Sprintf("For us, the entry for %s on %s decides %s.",
			w.Name(winner.Identity), w.ObjectAt(winner.Object).Name, object.Kind.Names(first)[0])
	}
	var groups []string
	for _, group := range w.AllGroups() {
		allow, deny := w.Model.Plain(w.GroupIdentity(group.Key), w.ObjectID(object))
		if moreAllow|moreDeny != 0 && moreAllow&^allow == 0 && moreDeny&^deny == 0 {
			groups = append(groups, group.FullName)
		}
	}
	if groups != nil {
		text += " A membership that we do not know of would explain it: " + phrase.Few(groups, 3) + "."
	}
	return text
}

// WriteText writes the disagreements and the count.
func (v *Verification) WriteText(p *report.Page) {
	for _, d := range v.Disagreements {
		p.Wrapf("", "%s on %s", d.Identity, d.Object)
		p.Wrap("  ", d.Explanation)
		p.Blank()
	}
	p.Wrapf("", "%s of %s effective values agree with the server's.", phrase.Number(v.Agree), phrase.Number(v.Compared))
}
