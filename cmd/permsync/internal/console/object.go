package console

import (
	"cmp"
	"errors"
	"slices"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/names"
	"permsync/internal/stages/answer"
	"permsync/internal/stages/ledger"
	"permsync/internal/words/explain"
	"permsync/internal/words/report"
)

type objectView struct {
	Name, Caveat, KeptOut string
	// Parent is what it inherits from, or would with inheritance on.
	Parent    string
	NoInherit bool
	Policies  []string
	Tabs      []tab
	View      string

	Permissions []permissionView
	Entries     paged[entryView]
	Below       paged[string]

	// Verdicts are for the one Permission that is chosen, or else for the one Who.
	Verdicts   paged[verdictView]
	Permission *model.Permission
	Who        *report.Person
	Asked      string
	Problem    string
}

type permissionView struct {
	model.Permission
	Holders, Refused int
}

type entryView struct {
	Who         report.Person
	Allow, Deny []string
	Role        string
	// From is the parent whose entry it is.
	From string
}

type verdictView struct {
	*answer.Explanation
	Display string
}

// standing gives the active people who hold a permission, and those who do not although an entry sets it for them.
func standing(w *model.World, target model.Target, p model.Permission) (holders, refused evaluator.People) {
	for _, o := range w.Lineage(target.Object) {
		for _, e := range w.Entries(o) {
			if (e.Allow|e.Deny)&p.Bit != 0 {
				refused = refused.Union(w.Model.Members(e.Identity))
			}
		}
	}
	holders = w.Model.Holders(p.Bit, w.ObjectID(target.Object))
	return holders, refused.Intersection(w.Model.Active()).Without(holders)
}

func objectPage(v *visit) error {
	view, err := v.view()
	if err != nil {
		return err
	}
	w := view.World
	target, err := w.FindObject(v.query("name"))
	if err != nil {
		return err
	}
	page := &objectView{Name: target.Asked.String(), NoInherit: target.Exact && target.NoInherit, Asked: v.query("who")}
	if !target.Exact {
		page.Parent = target.Name
	} else if parent := w.Objects[target.Parent]; parent != nil {
		page.Parent = parent.Name
	}
	for _, protection := range w.ProtectionsOf(target.Asked) {
		page.Policies = append(page.Policies, answer.DescribeProtection(protection))
	}
	if name := v.query("permission"); name != "" {
		err = page.listPeople(v, w, target, name)
	} else {
		err = page.listAll(v, w, target)
	}
	if err != nil {
		return err
	}
	page.Caveat, err = answer.ObjectCaveat(view, target)
	if err != nil {
		return err
	}
	page.KeptOut, err = page.keptOut(view, target)
	if err != nil {
		return err
	}
	return render(v, "object", page.Name, page)
}

// keptOut says how the page would differ but for what is held, waiting or rejected.
func (page *objectView) keptOut(view ledger.View, target model.Target) (string, error) {
	if page.Permission == nil {
		return answer.ObjectKeptOut(view, target)
	}
	holders, err := answer.Who(view, page.Permission.Name, page.Name, answer.Window{Limit: 1})
	if err != nil {
		return "", err
	}
	return holders.Note, nil
}

// entriesOn lists the entries that count for a target, the nearest object's first.
func entriesOn(w *model.World, target model.Target) (entries []entryView) {
	for _, o := range w.Lineage(target.Object) {
		var from string
		if o != target.Object || !target.Exact {
			from = o.Name
		}
		var own []entryView
		for _, e := range w.Entries(o) {
			who := explain.Person(w, e.Identity)
			own = append(own, entryView{who, o.Kind.Names(e.Allow), o.Kind.Names(e.Deny), o.Kind.Role(e.Allow), from})
		}
		slices.SortFunc(own, func(a, b entryView) int { return cmp.Compare(a.Who.Name, b.Who.Name) })
		entries = append(entries, own...)
	}
	return entries
}

func (page *objectView) listAll(v *visit, w *model.World, target model.Target) error {
	entries := entriesOn(w, target)
	below := w.NamesBelow(target.Asked)
	page.Tabs, page.View = v.tabs(
		choice{"permissions", "Who holds what"},
		choice{"entries", counted("Entries", len(entries))},
		choice{"below", counted("Below it", len(below))},
	)
	page.Entries = pageThrough(v, "page", entries, pageSize)
	page.Below = pageThrough(v, "page", below, pageSize)
	if page.View != "permissions" {
		return nil
	}
	if page.Asked != "" {
		who, err := w.FindIdentity(page.Asked)
		if err == nil {
			page.listVerdicts(w, target, who)
			return nil
		}
		if !errors.Is(err, names.ErrBad) {
			return err
		}
		page.Problem = err.Error()
	}
	for _, p := range target.Kind.Permissions {
		holders, refused := standing(w, target, p)
		page.Permissions = append(page.Permissions, permissionView{p, holders.Len(), refused.Len()})
	}
	return nil
}

func (page *objectView) listVerdicts(w *model.World, target model.Target, who evaluator.Identity) {
	page.Who = new(explain.Person(w, who))
	page.Asked = w.Name(who)
	for _, p := range target.Kind.Permissions {
		page.Verdicts.Items = append(page.Verdicts.Items, verdictView{answer.Explain(w, who, p, target), p.Short()})
	}
}

func (page *objectView) listPeople(v *visit, w *model.World, target model.Target, permission string) error {
	p, err := target.Kind.Find(permission)
	if err != nil {
		return err
	}
	holders, refused := standing(w, target, p)
	unset := w.Model.Active().Without(holders).Without(refused)
	page.Permission = &p
	page.Tabs, page.View = v.tabs(
		choice{"holders", counted("Hold it", holders.Len())},
		choice{"refused", counted("Denied or blocked", refused.Len())},
		choice{"unset", counted("Not set", unset.Len())},
	)
	people := holders
	switch page.View {
	case "refused":
		people = refused
	case "unset":
		people = unset
	}
	shown := pageThrough(v, "page", w.ByName(people), pageSize)
	page.Verdicts = described(shown, func(who evaluator.Identity) verdictView {
		return verdictView{Explanation: answer.Explain(w, who, p, target)}
	})
	return nil
}
