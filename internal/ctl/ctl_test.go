package ctl

import (
	"bytes"
	"strings"
	"testing"

	"github.com/stpd/stpd/api"
)

func TestASessionOutlivesARestart(t *testing.T) {
	b := newBench(t)
	s := &session{printer: newPrinter(&bytes.Buffer{}), address: b.address("a")}
	wantError := func(want string) {
		t.Helper()
		if err := s.runLine(t.Context(), "rtrv-net"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	stop := b.start("a")
	must(t, s.runLine(t.Context(), "rtrv-net"))
	must(t, stop())
	wantError(s.address)
	wantError("cannot reach stpd at " + s.address + " (no such file or directory)")
	b.start("a")
	must(t, s.runLine(t.Context(), "rtrv-net"))
	must(t, s.hangUp())
}

func TestColourLeavesTablesAligned(t *testing.T) {
	var out strings.Builder
	must(t, printer{out: &out, coloured: true}.table("rows", [][]string{{"STATE", "NAME"}, {"available", "major"}, {"standby", "\x1b[2J\n"}}))
	if want := "STATE      NAME\n\x1b[32mavailable\x1b[0m  major\nstandby    \\x1b[2J\\n\n"; out.String() != want {
		t.Errorf("got %q, want %q", &out, want)
	}
}

func TestALinkIsExplainedByEveryReason(t *testing.T) {
	aligning, lost := &api.Reason{Code: "aligning", Text: "aligning"}, &api.Reason{Code: "connection_lost", Text: "connection lost"}
	for want, link := range map[string]*api.LinkStatus{
		"":                                 {Active: true, Available: true, LastFailure: lost},
		"congested: 9 messages are queued": {Active: true, Available: true, Congested: true, Backlog: 9},
		"connection lost":                  {Active: true, Reason: lost, LastFailure: lost},
		"aligning; last failure: connection lost": {Active: true, Reason: aligning, LastFailure: lost},
		"inhibited here; inhibited by the peer":   {Reason: &api.Reason{Text: "inhibited here"}, LocallyInhibited: true, RemotelyInhibited: true},
	} {
		if got := explainLink(link); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
