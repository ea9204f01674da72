package mml

// The reference pages of the manual are written from the tables:
//
//	go test ./internal/conf/mml -run Reference -update

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/schema"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/internal/testkit/manual"
)

func TestReferenceIsCurrent(t *testing.T) {
	manual.Require(t, "../../../docs/commands.md", commandReference())
	manual.Require(t, "../../../docs/timers.md", timerReference())
}

var effects = map[schema.Effect]string{schema.Interrupts: "interrupts", schema.WhileInactive: "links inactive", schema.Fixed: "refused"}

func commandReference() string {
	var text strings.Builder
	text.WriteString("\n[MML](mml.md) has the syntax. `ent-` enters an object, `chg-` changes the parameters that it is given, `dlt-` deletes,\n" +
		"and `rtrv-` lists. A parameter in **bold** is required.\n\n" +
		"A parameter changes while traffic runs, unless its row says that a change *interrupts* the object's service, needs its *links inactive*,\n" +
		"or is *refused*. `apply` can make any change, and `--dry-run` shows what that would interrupt.\n")
	for _, s := range sections {
		fmt.Fprintf(&text, "\n## %s\n\n%s", s.title, strings.TrimLeft(s.about+"\n\n", "\n"))
		text.WriteString("| Command | Parameters | |\n|---|---|---|\n")
		var rows, described []string
		for _, d := range s.commands {
			var names []string
			for _, p := range d.parameters {
				if p.Required {
					names = append(names, "**`"+p.Name+"`**")
				} else if d.action != config.Enter && d.action != config.Change || p.Field == "" || p.Name == "net" || d.timers != nil {
					names = append(names, "`"+p.Name+"`")
				} else if !slices.Contains(names, "…") {
					names = append(names, "…")
				}
				if !slices.Contains(described, p.Name) {
					described = append(described, p.Name)
					rows = append(rows, fmt.Sprintf("| `%s` | %s | %s | %s | %s |\n", p.Name, strings.ReplaceAll(p.Admits(), "|", ", "), d.usually(p), effects[p.Change], p.Meaning()))
				}
			}
			fmt.Fprintf(&text, "| `%s` | %s | %s |\n", d.name, strings.Join(names, " "), d.summary)
		}
		text.WriteString("\n| Parameter | Values | Default | A change | Meaning |\n|---|---|---|---|---|\n" + strings.Join(rows, ""))
	}
	return text.String()
}

func timerReference() string {
	var text strings.Builder
	text.WriteString("\n`chg-l2t` and `chg-l3t` set them. Times are in seconds. China has ITU's timers.\n")
	for _, v := range []*variant.Variant{variant.ITU, variant.ANSI} {
		for i, table := range [][]variant.TimerSpec{v.Level2Timers, v.Level3Timers} {
			fmt.Fprintf(&text, "\n## %s level %d\n\n| Timer | Default | Range | Meaning |\n|---|---|---|---|\n", strings.ToUpper(v.Name), 2+i)
			for _, t := range table {
				fmt.Fprintf(&text, "| `%s` | %.4g | %.4g to %.4g | %s |\n", t.Name, t.Default.Seconds(), t.Min.Seconds(), t.Max.Seconds(), t.Meaning)
			}
		}
	}
	return text.String()
}

func TestEveryParameterIsExplained(t *testing.T) {
	for _, d := range definitions {
		for _, p := range d.parameters {
			if p.Help == "" || p.Admits() == "" {
				t.Errorf("%s of %s lacks a meaning or values", p.Name, d.name)
			}
		}
	}
}
