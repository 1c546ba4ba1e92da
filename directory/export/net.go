package export

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"permsync/directory/internal/tree"
	"permsync/internal/base/phrase"
)

type numberedLine struct {
	text   string
	number int
}

// localGroup is a group that the output of `net` has named.
type localGroup struct {
	name    string
	members []string
	// listedAt is where its members were, or "" if they are in no file.
	listedAt string
}

// block is the output of one call.
type block struct {
	heading, body []numberedLine
	// ofDomain says that the call was `net group`, not `net localgroup`.
	ofDomain bool
}

var (
	// nameLine is "Alias name     Administrators", in any language.
	nameLine    = regexp.MustCompile(`^(\S.*?)(?:\s{2,}|\t)(\S.*)$`)
	hostHeading = regexp.MustCompile(`\\\\([\w.-]*\w)`)
	// domainHeading is the sentence that /domain prints first. It ends with the domain's DNS name.
	domainHeading = regexp.MustCompile(`(?i)(?:domain|domäne|domaine|dominio|domínio|domein|ドメイン).* ([\w-]+)(?:\.[\w-]+)+\b`)
	groupLabel    = regexp.MustCompile(`(?i)^(group name|gruppenname|nom d[eu] groupe|nombre de grupo|nome gruppo|nome do grupo|グループ名)`)
	groupCommand  = regexp.MustCompile(`(?i)\bnet1?(\.exe)? +group\b`)
	// betweenColumns is what `net group` puts between the names on a line, which have at most 20 characters in 25.
	betweenColumns = regexp.MustCompile(`\s{3,}|\t`)
	netError       = regexp.MustCompile(`(?i)^(System error \d+|Systemfehler \d+|(L'e|E)rreur système \d+|Error de sistema \d+|` +
		`The command completed with one or more errors)|NET HELPMSG \d+`)
)

// readNetOutput reads one or more calls of `net localgroup` or `net group`. Its labels are translated,
// so it goes by the shape: a heading, a line of dashes, the items, and a closing sentence.
func (p *parser) readNetOutput(text *bufio.Reader) error {
	var current block
	inBody, number, blocks := false, 0, 0
	scanner := newScanner(text)
	for scanner.Scan() {
		number++
		line := numberedLine{strings.TrimSpace(tree.PlainSpaces(scanner.Text())), number}
		switch {
		case line.text == "":
		case netError.MatchString(line.text):
			return p.errorAt(number, fmt.Errorf("the command failed with %q; export it again", line.text))
		case prompt.MatchString(line.text) && inBody:
			return p.errorAt(number, errors.New("the list before this line has no closing line; export it again"))
		case prompt.MatchString(line.text):
			// Whatever stood before it, such as Windows' banner, is no part of the output.
			current = block{ofDomain: groupCommand.MatchString(line.text)}
			if host := prompt.FindStringSubmatch(line.text)[1]; host != "" && !current.ofDomain {
				p.noteHost(host)
			}
		case dashedLine.MatchString(line.text) && (inBody || len(current.heading) == 0):
			return p.errorAt(number, errors.New("the list before this one has no closing line, or this one no heading; export it again"))
		case dashedLine.MatchString(line.text):
			inBody = true
		case !inBody:
			current.heading = append(current.heading, line)
		case !isClosingSentence(line.text):
			current.body = append(current.body, line)
		default:
			if err := p.takeBlock(current); err != nil {
				return err
			}
			current, inBody = block{}, false
			blocks++
		}
	}
	if err := scanner.Err(); err != nil {
		return p.errorAt(number+1, err)
	}
	if len(current.heading) > 0 {
		return p.errorAt(number, errors.New("the closing line of `net` is missing, so the file is cut short; export it again. "+
			"If it is there, set encoding to the console's code page"))
	}
	p.note("the output of " + phrase.Count(blocks, "call", "calls") + " of net localgroup or net group")
	return nil
}

// isClosingSentence relies on a rule of Windows: no account name ends in a full stop.
func isClosingSentence(line string) bool {
	return !strings.ContainsAny(line, `\*`) && (strings.HasSuffix(line, ".") || strings.HasSuffix(line, "。"))
}

func (p *parser) takeBlock(b block) error {
	p.canListMembers = true
	// The sentence of /domain stands above all else. A comment further down may name a domain too.
	domain := domainHeading.FindStringSubmatch(b.heading[0].text)
	isOfDomain := domain != nil && !nameLine.MatchString(b.heading[0].text)
	if isOfDomain && p.tree.Domain == "" {
		p.tree.Domain = strings.ToUpper(domain[1])
	}
	if len(b.body) > 0 && strings.HasPrefix(b.body[0].text, "*") {
		p.takeGroupList(b, isOfDomain)
		return nil
	}
	for _, line := range b.heading {
		if parts := nameLine.FindStringSubmatch(line.text); parts != nil {
			b.ofDomain = b.ofDomain || groupLabel.MatchString(parts[1])
			return p.takeMembers(b, numberedLine{parts[2], line.number})
		}
	}
	return p.errorAt(b.heading[0].number, errors.New("the group's name is missing above its members; save the whole output of `net`"))
}

func (p *parser) takeGroupList(b block, isOfDomain bool) {
	host := hostHeading.FindStringSubmatch(b.heading[len(b.heading)-1].text)
	if host != nil && !isOfDomain && !b.ofDomain {
		p.noteHost(host[1])
		p.tree.OfAHost = true
		p.tree.Domain = cmp.Or(p.tree.Domain, host[1])
	}
	for _, line := range b.body {
		for _, name := range betweenColumns.Split(line.text, -1) {
			p.group(strings.TrimPrefix(name, "*"))
		}
	}
}

func (p *parser) group(name string) *localGroup {
	key := strings.ToLower(name)
	if p.localGroups[key] == nil {
		p.localGroups[key] = &localGroup{name: name}
		p.tree.List(p.tree.Group(name), 0)
	}
	return p.localGroups[key]
}

func (p *parser) takeMembers(b block, name numberedLine) error {
	var members []string
	for _, line := range b.body {
		names := betweenColumns.Split(line.text, -1)
		b.ofDomain = b.ofDomain || len(names) > 1
		members = append(members, names...)
	}
	slices.Sort(members)
	group := p.group(name.text)
	if group.listedAt != "" && !slices.Equal(group.members, members) {
		if err := p.checkHosts(); err != nil {
			return err
		}
		return p.errorAt(name.number, fmt.Errorf("%s is also at %s, with other members, so these are of two hosts or of two moments; "+
			"give each host a source of its own", group.name, group.listedAt))
	}
	group.members, group.listedAt = members, fmt.Sprintf("%s:%d", p.path, name.number)
	party := p.tree.Group(group.name)
	for _, member := range members {
		p.tree.List(party, p.tree.Member(member))
	}
	if !b.ofDomain {
		p.tree.OfAHost = true
		return nil
	}
	p.tree.MarkIncomplete(party)
	const warning = "`net group` leaves out the groups that are nested in a group, so their people are missing; " +
		"if there are any, export with Get-ADGroupMember or ldifde"
	if !slices.Contains(p.warnings, warning) {
		p.warnings = append(p.warnings, warning)
	}
	return nil
}

func (p *parser) noteHost(name string) {
	name, _, _ = strings.Cut(name, ".")
	if !slices.ContainsFunc(p.hosts, func(known string) bool { return strings.EqualFold(known, name) }) {
		p.hosts = append(p.hosts, name)
	}
}

// checkHosts refuses to take the Administrators of two machines for one group.
func (p *parser) checkHosts() error {
	if len(p.hosts) < 2 {
		return nil
	}
	return p.inFiles(fmt.Errorf("these are the groups of more than one host, %s and %s, and groups of one name would be mixed; "+
		"give each host a source of its own", p.hosts[0], p.hosts[1]))
}

// checkUnlistedGroups fails where a group that had members is still named, but
// its member list is in no file: that is a gap, not an empty group.
func (p *parser) checkUnlistedGroups() error {
	var unlisted []string
	for _, key := range slices.Sorted(maps.Keys(p.localGroups)) {
		if group := p.localGroups[key]; group.listedAt == "" {
			unlisted = append(unlisted, group.name)
			p.tree.MarkIncomplete(p.tree.Group(group.name))
		}
	}
	if len(unlisted) == 0 {
		return nil
	}
	if len(unlisted) == len(p.localGroups) {
		return p.inFiles(errors.New("this names groups but no members; add the output of `net localgroup NAME` for each group"))
	}
	for _, group := range p.tree.Previous.Principals() {
		if len(group.Members) > 0 && slices.Contains(unlisted, group.Name) {
			return p.inFiles(fmt.Errorf("the members of %s are no longer in any file; add the output of `net localgroup` for it", group.Name))
		}
	}
	p.warnf("the members of %d local groups, such as %s, are in no file, so these count as empty", len(unlisted), unlisted[0])
	return nil
}
