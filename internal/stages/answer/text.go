package answer

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"permsync/directory"
	"permsync/internal/base/phrase"
	"permsync/internal/words/report"
)

// Sentence gives the verdict without its reason.
func (v *Verdict) Sentence() string { return v.SentenceWith(v.Permission) }

// SentenceWith is Sentence with another name for the permission.
func (v *Verdict) SentenceWith(permission string) string {
	if v.Allowed {
		return fmt.Sprintf("Allowed: %s has %s on %s", v.Who.Name, permission, v.Object)
	}
	return fmt.Sprintf("Denied: %s does not have %s on %s", v.Who.Name, permission, v.Object)
}

// WriteText writes the verdict and its reason.
func (v *Verdict) WriteText(p *report.Page) {
	p.Wrap("", v.Sentence())
	p.Wrap("  ", report.Sentence(v.Reason)+".")
	writeCaveat(p, v.Caveat, v.KeptOut)
	writeNotRead(p, v.NotRead)
}

// Doubts words the verdict's caveat, what is kept out of it, and what was not read, as far as it has them.
func (v *Verdict) Doubts() []string {
	doubts := []string{v.Caveat, v.KeptOut}
	if v.NotRead != "" {
		doubts = append(doubts, "not read: "+v.NotRead)
	}
	return slices.DeleteFunc(doubts, func(doubt string) bool { return doubt == "" })
}

func writeNotRead(p *report.Page, what string) {
	if what != "" {
		p.Wrap("  ", "Not read: "+what+".")
	}
}

func writeCaveat(p *report.Page, caveats ...string) {
	for _, caveat := range caveats {
		if caveat != "" {
			p.Wrap("  ", "Beware: "+report.Ended(caveat))
		}
	}
}

// WriteText writes the verdict, the entry that won and those that lost.
func (x *Explanation) WriteText(p *report.Page) {
	x.Verdict.WriteText(p)
	if x.BranchPolicies != nil {
		p.Wrap("  ", report.Sentence(x.BranchPolicies.Note)+".")
	}
	x.writeEntries(p)
	if len(x.LevelChain) > 0 {
		p.Blank()
		p.Raw("The access level comes from:")
		writeChain(p, x.LevelChain)
	}
	if x.Gate != nil && x.Gate.Winner != nil {
		p.Blank()
		p.Wrapf("", "As for %s on %s:", x.Gate.Permission, x.Gate.Object)
		x.Gate.writeEntries(p)
	}
}

// WinnerHeading says what the winning entry amounts to.
func (x *Explanation) WinnerHeading() string {
	if x.DecidedBy == ByEntry {
		return "The entry that won"
	}
	return "The entries alone would say " + x.Setting.Label()
}

func (x *Explanation) writeEntries(p *report.Page) {
	section := func(heading string, entries []Entry) {
		for i, e := range entries {
			if i == 0 {
				p.Blank()
				p.Raw(heading + ":")
			}
			p.Wrap("  ", e.String())
			writeChain(p, e.Chain)
			for _, other := range e.OtherChains {
				p.Raw("    and also:")
				writeChain(p, other)
			}
			if e.MoreChains {
				p.Raw("    and in more ways, which `permsync groups` shows")
			}
		}
	}
	if x.Winner != nil {
		section(x.WinnerHeading(), []Entry{*x.Winner})
	}
	section("It beat", x.Beaten)
	section("Skipped for an administrator", x.Skipped)
	section("Also saying so", x.Agreeing)
	if x.InheritanceEnds != "" {
		p.Blank()
		p.Wrapf("", "Inheritance is off on %s, so nothing above it counts.", x.InheritanceEnds)
	}
}

func (e Entry) String() string {
	text := fmt.Sprintf("%s for %s on %s", e.Setting.Label(), e.Identity, e.Object)
	if e.FromParent {
		text += " (a parent)"
	}
	if e.Role != "" {
		text += ", as the role " + e.Role
	}
	return text
}

func writeChain(p *report.Page, chain []report.Person) {
	for i, step := range chain {
		if i == 0 {
			p.Wrap("      ", step.Name)
		} else {
			p.Wrap("      is in ", step.Name)
		}
	}
}

// WritePeople writes a line for each.
func WritePeople(p *report.Page, people []report.Person) {
	for _, person := range people {
		notes := []string{person.DisplayName}
		if person.Status != "" {
			notes = append(notes, "("+person.Status+")")
		}
		if person.Kind == directory.Service.String() {
			notes = append(notes, "(service)")
		}
		if person.Guest {
			notes = append(notes, "(guest)")
		}
		p.Raw(fmt.Sprintf("  %-32s %s", person.Name, strings.TrimSpace(strings.Join(notes, " "))))
	}
}

// WriteText lists the holders.
func (h *Holders) WriteText(p *report.Page) {
	p.Wrapf("", "%s %s on %s", phrase.Count(h.Total, "person has", "people have"), h.Permission, h.Object)
	WritePeople(p, h.People)
	writeCaveat(p, h.Caveat, h.Note)
	writeNotRead(p, h.NotRead)
}

// WriteText lists the members.
func (m *Membership) WriteText(p *report.Page) {
	defer writeCaveat(p, m.Caveat, m.Note)
	if isDistribution(m.Group) {
		p.Wrap("", m.Group.Name+" is a distribution group, so nobody gets access through it")
		return
	}
	p.Wrapf("", "%s in %s", phrase.Count(m.Total, "person is", "people are"), m.Group.Name)
	WritePeople(p, m.People)
}

// WriteText lists the access, leaving out objects that are like their parent.
func (a *Access) WriteText(p *report.Page) {
	defer writeCaveat(p, a.Caveat, a.Note)
	if a.Total == 0 {
		p.Wrapf("", "%s has no access (%s)", a.Who.Name, cmp.Or(a.Who.Status, "active, but without a permission anywhere"))
		return
	}
	has := "has"
	if a.LevelAssumed {
		has = "is assumed to have"
	}
	p.Wrapf("", "%s %s the access level %s. An object that is not listed is like its parent.", a.Who.Name, has, a.AccessLevel)
	for i, o := range a.Objects {
		if i == 0 || o.Scope != a.Objects[i-1].Scope {
			p.Blank()
			p.Raw(cmp.Or(o.Scope, "The server"))
		}
		switch held := strings.Join(o.Permissions, ", "); {
		case held == "":
			p.Grant("  ", o.Object, "(nothing)")
		case o.LikeParent:
		case o.Role != "":
			p.Grant("  ", o.Object, o.Role+" ("+held+")")
		default:
			p.Grant("  ", o.Object, held)
		}
	}
}

// WriteText lists the groups.
func (g *Groups) WriteText(p *report.Page) {
	defer writeCaveat(p, g.Caveat, g.Note)
	who := g.Who.Name
	if g.Who.Status != "" {
		who += " (" + g.Who.Status + ")"
	}
	p.Wrapf("", "%s is in %s", who, phrase.Count(g.Total, "group", "groups"))
	for _, group := range g.Groups {
		if group.Via == "" {
			p.Raw("  " + group.Name)
		} else {
			p.Columns("  ", group.Name, 34, "via "+group.Via)
		}
	}
}
