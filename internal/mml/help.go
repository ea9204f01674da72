package mml

import (
	"fmt"
	"strings"

	"github.com/stpd/stpd/internal/config"
)

// Summary lists every command.
func Summary() string {
	var text strings.Builder
	for _, d := range definitions {
		text.WriteString(d.heading())
	}
	return text.String()
}

// Help describes the command that topic names or, failing that, those whose
// names contain it. No topic gives the Summary.
func Help(topic string) (string, error) {
	name, _, _ := split(topic)
	if name == "" {
		return Summary(), nil
	}
	exact, err := lookUp(name)
	if err == nil {
		return exact.help(), nil
	}
	var text strings.Builder
	for _, d := range definitions {
		if strings.Contains(d.name, name) {
			text.WriteString(d.help())
		}
	}
	if text.Len() == 0 {
		return "", err
	}
	return text.String(), nil
}

func (d definition) heading() string { return fmt.Sprintf("%-15s %s\n", d.name, d.summary) }

func (d definition) help() string {
	var text strings.Builder
	text.WriteString(d.heading())
	for _, p := range d.parameters {
		usage := p.name + "=" + describe(fieldOf(d.blank.ProtoReflect(), p.field))
		fmt.Fprintf(&text, "  %s\n", strings.TrimSpace(fmt.Sprintf("%-36s %s", usage, d.remark(p))))
	}
	if d.timers != "" {
		fmt.Fprintf(&text, "  %-36s %s lists the timers\n", "TIMER=SECONDS|default", strings.Replace(d.name, "chg", "rtrv", 1))
	}
	return text.String()
}

// variableDefaults are those that a constant does not describe.
var variableDefaults = map[string]string{
	"lhost": "any",
	"lport": "3565 for a server, 0 (any) for a client",
	"rport": "3565 for a client, 0 (any) for a server",
	"abate": "half of onset",
}

// notes are for the parameters that only some networks or links have.
var notes = map[string]string{
	"pcformat": "default: the variant's", "priorities": "default yes in ANSI, otherwise no", "tfr": "default yes in ANSI, otherwise no",
	"cpc": "capability codes, or none", "exceptions": "ANSI; default 2000", "damping": "ANSI; default holdoff",
	"lst": "default a", "slsbits": "ANSI; 5 or, by default, 8", "slsconv": "ANSI; default no",
	"rotate": "ANSI; default yes unless lst=c", "sltsi": "ANSI; 1 or, by default, 2",
	"transport": "default sctp, or dahdi for mtp2", "rhost": "required for sctp, tcp and udp",
	"channel": "required for dahdi", "buffers": "dahdi; default 8", "rate": "mtp2; default 64",
	"extended": "mtp2; default yes for t1 and e1", "ecm": "mtp2; default basic", "n2": "mtp2; default 0 (no limit)",
	"lpath": "for a Unix socket", "rpath": "for a Unix socket",
	"onset2": withPriorities, "onset3": withPriorities, "abate2": withPriorities, "abate3": withPriorities,
	"discard1": withPriorities, "discard2": withPriorities, "discard3": withPriorities,
}

const withPriorities = "with priorities; default: a multiple of onset"

func (d definition) remark(p parameter) string {
	switch {
	case p.needed:
		return "required"
	case d.action != enter || p == inNetwork:
		return ""
	case notes[p.name] != "":
		return notes[p.name]
	case variableDefaults[p.name] != "":
		return "default " + variableDefaults[p.name]
	default:
		return "default " + format(config.DefaultsFor(d.blank).ProtoReflect(), p.field)
	}
}
