package mml

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/schema"
)

// Summary lists every command.
func Summary() string {
	var text strings.Builder
	for _, s := range sections {
		for _, d := range s.commands {
			brief, _, _ := strings.Cut(d.summary, ";")
			fmt.Fprintf(&text, "%-15s %s\n", d.name, brief)
		}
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
	for _, other := range commandNames {
		if strings.Contains(other, name) {
			text.WriteString(definitions[other].help())
		}
	}
	if text.Len() == 0 {
		return "", err
	}
	return text.String(), nil
}

func (d *definition) help() string {
	var text strings.Builder
	fmt.Fprintf(&text, "%-15s %s\n", d.name, d.summary)
	for _, p := range d.parameters {
		remark := ""
		if usually := d.usually(p); p.Required {
			remark = " (required)"
		} else if usually != "" {
			remark = " (default " + usually + ")"
		}
		if p.Change == schema.Fixed {
			remark = "; it cannot be changed" + remark
		}
		fmt.Fprintf(&text, "  %-28s %s%s\n", p.Name+"="+p.Admits(), p.Meaning(), remark)
	}
	if d.timers != nil {
		fmt.Fprintf(&text, "  %-28s %s lists the timers\n", "TIMER=SECONDS|default", strings.Replace(d.name, "chg", "rtrv", 1))
	}
	return markup.ReplaceAllString(text.String(), "$1")
}

// usually returns a parameter's default, if it has one in this command.
func (d *definition) usually(p *row) string {
	if p.Field == "" || d.action == api.Action_ACTION_UNSPECIFIED || d.action == config.Enter {
		return p.Usually()
	}
	return ""
}

// markup is what only the reference page can show: quoting, and links around their text.
var markup = regexp.MustCompile("`|\\[([^][]*)\\]\\([^)]*\\)")
