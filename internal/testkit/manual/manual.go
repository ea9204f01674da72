// Package manual keeps the generated pages of the manual equal to the tables that they come from.
package manual

import (
	"flag"
	"os"
	"strings"
	"testing"
)

var update = flag.Bool("update", false, "write the generated pages")

// marker ends the comment after which a page is generated.
const marker = "-->\n"

// Require fails unless a page ends with a text, after its first comment. With -update, it writes that.
func Require(t *testing.T, path, generated string) {
	t.Helper()
	page, err := os.ReadFile(path)
	written, _, found := strings.Cut(string(page), marker)
	want := written + marker + generated
	switch {
	case err != nil || !found:
		t.Fatalf("%s has no comment to generate after (%v)", path, err)
	case *update:
		if err := os.WriteFile(path, []byte(want), 0o644); err != nil {
			t.Fatal(err)
		}
	case string(page) != want:
		t.Errorf("%s does not match the tables: run make generate", path)
	}
}
