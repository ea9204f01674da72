package mml_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stpd/stpd/internal/conf/mml"
)

func TestEndlessInputIsRefused(t *testing.T) {
	if _, err := mml.Read("stdin", rand.NewChaCha8([32]byte{})); err == nil || err.Error() != "stdin is larger than the limit of 64 MiB" {
		t.Errorf("got %v", err)
	}
}

func TestFaultsAreBounded(t *testing.T) {
	for _, line := range []string{"nonsense\n", "dlt-net:net=n\n", "rtrv-net\n"} {
		_, err := mml.ParseScript("f", []byte(strings.Repeat(line, 5000))).Build()
		if faults := strings.Split(fmt.Sprint(err), "\n"); len(faults) != 101 || faults[100] != "f:101: there are more faults from here on" {
			t.Errorf("%q drew %d faults, ending with %q", line, len(faults), faults[len(faults)-1])
		}
	}
}

func TestOneObjectTooManyIsRefused(t *testing.T) {
	const linksets = 1300
	for objects, c := range map[string]struct {
		most int
		line func(i int) string
	}{
		"networks": {64, func(i int) string { return fmt.Sprintf("ent-net:net=m%d:pc=1", i) }},
		"linksets": {10_000, func(i int) string { return fmt.Sprintf("ent-ls:lsn=m%d:apc=%d", i, 5000+i) }},
		"links":    {20_000, func(i int) string { return fmt.Sprintf("ent-slk:lsn=l%d:slc=%d:rhost=127.0.0.1", i/16, i%16) }},
		"routes":   {250_000, func(i int) string { return fmt.Sprintf("ent-rte:lsn=l0:dpc=%d", 5000+i) }},
		"screening rules": {10_000, func(i int) string {
			return fmt.Sprintf("ent-scr:lsn=l%d:seq=%d:action=deny", i/100, 1+i%100)
		}},
	} {
		lines := []string{"ent-net:net=n:pc=1:variant=ansi"}
		for i := range linksets {
			lines = append(lines, fmt.Sprintf("ent-ls:lsn=l%d:apc=%d", i, 2+i))
		}
		already := map[string]int{"networks": 1, "linksets": linksets, "routes": linksets}[objects]
		for i := range c.most - already + 3 {
			lines = append(lines, c.line(i))
		}
		_, err := mml.ParseScript("f", []byte(strings.Join(lines, "\n"))).Build()
		name, _, _ := strings.Cut(c.line(0), ":")
		if want := fmt.Sprintf("f:%d: %s: there are already %d %s, which is the limit", len(lines)-2, name, c.most, objects); fmt.Sprint(err) != want {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
