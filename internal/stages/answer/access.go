package answer

import (
	"cmp"
	"slices"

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
	KeptOut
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
	id, err := findIdentity(v, who, (*model.World).FindIdentity)
	if err != nil {
		return nil, err
	}
	objects := objectsOf(v.World, id)
	access := &Access{Who: explain.Person(v.World, id), AccessLevel: levelNames[v.HighestLevel(id)], Total: len(objects), Objects: objects}
	access.LevelAssumed, access.Warned = isLevelAssumed(v.World, id), WarningsOf(v)
	caveat, err := itemsOnServer(v, id, func(w *model.World) []string { return grantsOn(w, id, objectNames(w, w)) })
	if err != nil {
		return nil, err
	}
	access.Caveat = withCaveat(
		gatedCaveat(access.Who.Name, objects), doubtOfPerson(v.World, id), doubtOfOwnLevel(v.World, id), caveat, publicCaveat(v.AllScopes()...),
	)
	observed, err := v.Observed()
	if err != nil || observed == v.World {
		return access, err
	}
	// An object that only one world knows is asked about in both.
	names := objectNames(v.World, observed)
	grants := func(w *model.World) []string { return grantsOn(w, counterpart(w, who, id), names) }
	total := func(w *model.World) int { return len(objectsOf(w, counterpart(w, who, id))) }
	access.KeptOut, err = itemsKeptOut(v, grants, total)
	return access, err
}

func objectsOf(w *model.World, id evaluator.Identity) []ObjectAccess {
	objects := []ObjectAccess{}
	for _, object := range w.AllObjects() {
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
	slices.SortStableFunc(objects, func(a, b ObjectAccess) int {
		return cmp.Or(cmp.Compare(a.Scope, b.Scope), cmp.Compare(a.Object, b.Object))
	})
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

// objectNames lists the objects of two worlds, those of most interest first.
func objectNames(a, b *model.World) (names []string) {
	for _, object := range a.AllObjects() {
		names = append(names, object.Name)
	}
	for _, object := range b.AllObjects() {
		if a.Objects[object.Key] == nil {
			names = append(names, object.Name)
		}
	}
	return names
}

// grantsOn gives "ForcePush on git:Main/Web" for all that an identity holds on some objects.
func grantsOn(w *model.World, id evaluator.Identity, objects []string) (grants []string) {
	for _, name := range objects {
		target, err := w.FindObject(name)
		if err != nil {
			continue
		}
		held, _ := heldOn(w, id, target.Object)
		for _, permission := range target.Kind.Names(held) {
			grants = append(grants, permission+" on "+name)
		}
	}
	return grants
}
