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

func (d definition) remark(p parameter) string {
	switch {
	case p.needed:
		return "required"
	case d.action != enter || p == inNetwork:
		return ""
	case variableDefaults[p.name] != "":
		return "default " + variableDefaults[p.name]
	default:
		return "default " + format(config.DefaultsFor(d.blank).ProtoReflect(), p.field)
	}
}
