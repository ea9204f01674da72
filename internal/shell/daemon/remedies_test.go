package daemon

import (
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/stpd/stpd/internal/core/event"
)

var update = flag.Bool("update", false, "write the table of causes")

func TestReferenceHasARemedyForEveryCause(t *testing.T) {
	const path, marker = "../../../docs/troubleshooting.md", "-->\n"
	page, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	text, _, _ := strings.Cut(string(page), marker)
	text += marker + "\n| Code | Cause | Remedy |\n|---|---|---|\n"
	for cause := event.NoCause + 1; cause <= event.RemoteInhibit; cause++ {
		if cause == event.Deactivated {
			continue // which is no alarm
		} else if remedies[cause] == "" {
			t.Errorf("%s has no remedy", cause.Code())
		}
		text += fmt.Sprintf("| `%s` | %v | %s |\n", cause.Code(), cause, remedies[cause])
	}
	if *update {
		err = os.WriteFile(path, []byte(text), 0o644)
	} else if text != string(page) {
		t.Errorf("%s does not match the tables: run make generate", path)
	}
	if err != nil {
		t.Error(err)
	}
}
