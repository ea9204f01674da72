package mml

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stpd/stpd/internal/variant"
)

func TestManualCoversTheLanguage(t *testing.T) {
	manual, err := os.ReadFile("../../docs/mml.md")
	if err != nil {
		t.Fatal(err)
	}
	var wanted []string
	for _, d := range definitions {
		wanted = append(wanted, "`"+d.name+"`")
		for _, name := range d.parameterNames() {
			wanted = append(wanted, "| `"+name+"` |")
		}
	}
	for _, timer := range slices.Concat(variant.ITU.Level2Timers, variant.ITU.Level3Timers, variant.ANSI.Level2Timers, variant.ANSI.Level3Timers) {
		wanted = append(wanted, fmt.Sprintf("| `%s` | %.4g | %.4g to %.4g | %s |",
			timer.Name, timer.Default.Seconds(), timer.Min.Seconds(), timer.Max.Seconds(), timer.Meaning))
	}
	for _, text := range wanted {
		if !strings.Contains(string(manual), text) {
			t.Errorf("docs/mml.md lacks %s", text)
		}
	}
}
