package spelling

import (
	"slices"
	"strings"
	"testing"
)

func TestHint(t *testing.T) {
	known := []string{"rport", "lport", "lsn", "transport", "ent-ls", "ent-slk"}
	for name, nearest := range map[string]string{
		"lns": "lsn", "tranport": "transport", "ent-skl": "ent-slk", "ent-lss": "ent-ls",
		"port":   "lport", // a tie goes to the first in the alphabet
		"banana": "", "": "", strings.Repeat("lsn", 1000): "",
	} {
		want := ""
		if nearest != "" {
			want = "; did you mean " + nearest + "?"
		}
		if got := Hint(name, slices.Values(known)); got != want {
			t.Errorf("%.20q: got %q, want %q", name, got, want)
		}
	}
}
