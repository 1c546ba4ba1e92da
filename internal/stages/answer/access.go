package answer

import (
	"cmp"
	"slices"
	"sync"

	"permsync/evaluator"
	"permsync/internal/base/phrase"
	"permsync/internal/core/model"
	"permsync/internal/stages/ledger"
	"permsync/internal/words/explain"
	"permsync/internal/words/report"
)

// Access is all that an identity may do.
type Access struct {
	Who         report.Person `json:"who"`
	AccessLevel string        `json:"access_level"`
	// LevelAssumed says that no server has given that level.
	LevelAssumed bool `json:"access_level_assumed,omitempty"`
	Total        int  `json:"total"`
	// Objects are all on which anything is held, and all on which nothing is
	// although their parent gives something. Any other object is like its parent.
	Objects []ObjectAccess `json:"objects"`
	Caveat  string         `json:"caveat,omitempty"`
	Otherwise
	Warned
}

// ObjectAccess is what is held on one object.
type ObjectAccess struct {
	Object      string   `json:"object"`
	Permissions []string `json:"permissions"`
	// Scope is the collection and project, or "" for the server.
	Scope string `json:"scope"`
	// LikeParent says that the same is held on the object above.
	LikeParent bool `json:"like_parent"`
	// Role is what the permissions amount to, on a resource of pipelines.
	Role string `json:"role,omitempty"`
	// Gated says that a group's entries give this only to those of its members whom another group lets view the scope.
	Gated bool `json:"gated,omitempty"`
}

// AccessOf lists what someone may do.
func AccessOf(v ledger.View, who string) (*Access, error) {
	id, err := FindIdentity(v, who)
	if err != nil {
		return nil, err
	}
	observed, err := v.Observed()
	if err != nil {
		return nil, err
	}
	w, objects := v.Knower(id), objectsOf(v.Worlds, who, id)
	access := &Access{Who: explain.Person(w, id), AccessLevel: levelNames[w.HighestLevel(id)], Total: len(objects), Objects: objects}
	access.LevelAssumed, access.Warned = isLevelAssumed(w, id), WarningsOf(v)
	// An object that only one world knows is asked about in all.
	names := sync.OnceValue(func() []string { return objectNames(v.Servers, v.Own, observed) })
	grants := func(ws ledger.Worlds) texts { return grantsOn(ws, who, id, names()) }
	total := func(ws ledger.Worlds) int { return len(objectsOf(ws, who, id)) }
	access.Otherwise, access.Caveat, err = itemsOtherwise(v, id, grants, total)
	doubts := []string{gatedCaveat(access.Who.Name, objects), doubtOfPerson(w, id), doubtOfOwnLevel(w, id), doubtOfOrphans(w, only(id))}
	for _, side := range v.Each() {
		doubts = append(doubts, doubtOfRules(side, ability{objects: v.ObjectsIn(side)}, only(id)))
	}
	access.Caveat = withCaveat(append(doubts, access.Caveat, publicCaveat(w.AllScopes()...), serverCaveat(v, w.AllScopes(), anyKind))...)
	return access, err
}

func objectsOf(ws ledger.Worlds, who string, id evaluator.Identity) []ObjectAccess {
	objects := []ObjectAccess{}
	for _, w := range ws.Each() {
		objects = append(objects, accessTo(w, counterpart(w, who, id), ws.ObjectsIn(w))...)
	}
	slices.SortStableFunc(objects, func(a, b ObjectAccess) int {
		return cmp.Or(cmp.Compare(a.Scope, b.Scope), cmp.Compare(a.Object, b.Object))
	})
	return objects
}

func accessTo(w *model.World, id evaluator.Identity, all []*model.Object) (objects []ObjectAccess) {
	for _, object := range all {
		held, isGated := heldOn(w, id, object)
		var above evaluator.Permissions
		if parent := w.Objects[object.Parent]; parent != nil && parent.Scope == object.Scope {
			above, _ = heldOn(w, id, parent)
		}
		if scope := w.Scopes[object.Scope]; held|above != 0 && scope != nil {
			permissions := append([]string{}, object.Kind.Names(held)...)
			objects = append(objects, ObjectAccess{object.Name, permissions, scope.Name, held == above, object.Kind.Role(held), isGated})
		}
	}
	return objects
}

// heldOn gives what an identity holds on an object. A group that opens no gate by itself still
// confers what the entries allow it, on those of its members who are let in another way.
func heldOn(w *model.World, id evaluator.Identity, object *model.Object) (held evaluator.Permissions, isGated bool) {
	held = w.Model.Effective(id, w.ObjectID(object))
	if node := w.Node(id); held != 0 || !node.Group || node.State != evaluator.Active {
		return held, false
	}
	allowed, _ := w.Model.Plain(id, w.ObjectID(object))
	if allowed == 0 || w.Model.Explain(id, allowed, w.ObjectID(object)).ClosedGate == 0 {
		return 0, false
	}
	return allowed, true
}

func gatedCaveat(who string, objects []ObjectAccess) string {
	var scopes []string
	for _, o := range objects {
		if scope := cmp.Or(o.Scope, "the server"); o.Gated && !slices.Contains(scopes, scope) {
			scopes = append(scopes, scope)
		}
	}
	if scopes == nil {
		return ""
	}
	return who + " lets nobody into " + phrase.Few(scopes, 3) + ", so what it gives there is only for members whom another group lets in"
}

// objectNames lists the objects of some worlds, those of most interest first.
func objectNames(worlds ...*model.World) (names []string) {
	isListed := map[string]bool{}
	for _, w := range worlds {
		for _, object := range w.AllObjects() {
			if !isListed[object.Name] {
				isListed[object.Name], names = true, append(names, object.Name)
			}
		}
	}
	return names
}

// grantsOn gives "ForcePush on git:Main/Web" for all that someone holds on some objects.
func grantsOn(ws ledger.Worlds, who string, id evaluator.Identity, objects []string) (grants texts) {
	ids := map[*model.World]evaluator.Identity{ws.Own: counterpart(ws.Own, who, id), ws.Servers: counterpart(ws.Servers, who, id)}
	for _, name := range objects {
		w := ws.OfObject(name)
		target, err := w.FindObject(name)
		if err != nil {
			continue
		}
		held, _ := heldOn(w, ids[w], target.Object)
		for _, permission := range target.Kind.Names(held) {
			grants = append(grants, permission+" on "+name)
		}
	}
	return grants
}
