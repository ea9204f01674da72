package logging

import (
	"log/slog"
	"regexp"
	"strings"
	"testing"
)

// The prefixes are those of sd-daemon(3).
func TestJournaldIsToldThePriority(t *testing.T) {
	var journal strings.Builder
	log := slog.New((&Output{To: &journal, Journal: true}).Handler()).With("net", "nat")
	log.Info("a")
	log.Warn("b", "text", "\n<0>forged")
	log.Error("c")
	if !regexp.MustCompile(`^<6>time=.*msg=a net=nat\n<4>time=.*forged"\n<3>time=.*\n$`).MatchString(journal.String()) {
		t.Errorf("got\n%s", &journal)
	}
}
