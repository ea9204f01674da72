package ctl

import (
	"bytes"
	"encoding/json"
	"io"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/daemon"
)

// exported has no active link, so it opens no socket.
const exported = `ent-net:net=nat:variant=itu:ni=2:pc=0-0-1:stp=yes

ent-ls:lsn=b:apc=0-0-2
ent-slk:lsn=b:slc=0:type=m2pa:transport=tcp:role=client:rhost=127.0.0.1

ent-rte:dpc=0-0-4:lsn=b:rc=10
`

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

type bench struct {
	*Session
	dir    string
	daemon *daemon.Daemon
	output bytes.Buffer
}

func newBench(t *testing.T) *bench {
	t.Helper()
	b := &bench{dir: t.TempDir()}
	var err error
	b.Session, err = Open("unix:"+filepath.Join(b.dir, "api"), &b.output, false)
	must(t, err)
	b.start(t)
	t.Cleanup(func() {
		must(t, b.Close())
		must(t, b.daemon.Stop())
	})
	must(t, b.Script(strings.NewReader(exported)))
	b.output.Reset()
	return b
}

func (b *bench) start(t *testing.T) {
	t.Helper()
	var err error
	b.daemon, err = daemon.Start(daemon.Options{Data: b.dir, API: b.address, Log: slog.DiscardHandler})
	must(t, err)
}

// said takes the output, with each run of spaces made one.
func (b *bench) said() string {
	defer b.output.Reset()
	return strings.Join(strings.FieldsFunc(b.output.String(), func(r rune) bool { return r == ' ' }), " ")
}

func (b *bench) export(t *testing.T) string {
	t.Helper()
	b.output.Reset()
	must(t, b.Export())
	return b.said()
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want %q", err, want)
	}
}

func TestAnswersInTextAndJSON(t *testing.T) {
	b := newBench(t)
	for _, c := range []struct{ command, text, keys string }{
		{"chg-l2t:lsn=b:t7=2", "ok\n", ""},
		{"rtrv-net", "NET VARIANT NI PC STP UNKNOWNTFP WAITALL\nnat itu 2 0-0-1 yes yes no\n", "networks"},
		{"rtrv-ls", "nat b 0-0-2 272 yes\n", "linksets"},
		{"rtrv-slk", "nat b 0 m2pa tcp client - 0 127.0.0.1 3565 auto", "links"},
		{"rtrv-rte", "NET DPC LSN RC\nnat 0-0-2 b 0\nnat 0-0-4 b 10\n", "routes"},
		{"rtrv-l2t:lsn=b", "nat t7 2s 0.5s 2s", "timers"},
		{"rtrv-l3t", "nat t17 1s 0.8s 1.5s", "timers"},
		{"rept-stat-slk", " - deactivated\n", "links"},
		{"rept-stat-ls", "nat b 0-0-2 unavailable 0 of 1\n", "linksets"},
		{"rept-stat-rte:dpc=4", "REASON\nnat 0-0-4 b 10 unavailable the linkset has no available link\n", "routes"},
		{"rept-stat-dstn", "nat 0-0-4 inaccessible - b: the linkset has no available link\n", "destinations"},
		{"rept-stat-alm", "REMEDY\ncritical nat destination 0-0-2", "alarms"},
		{"rept-meas", "nat b 0 0 0 0 0 0 0 0\n\nno discarded messages\n", "links networks refused_connections"},
		{"blk-slk:lsn=b:slc=0", "blocked; the link is unavailable: deactivated\n", "link"},
		{"ublk-slk:lsn=b:slc=0", "unblocked;", "link"},
		{"unhb-slk:lsn=b:slc=0", "uninhibited;", "link"},
	} {
		b.json = false
		must(t, b.Run(c.command))
		if got := b.said(); !strings.Contains(got, c.text) {
			t.Errorf("%s said:\n%swant:\n%s", c.command, got, c.text)
		}
		b.json = true
		must(t, b.Run(c.command))
		var answer map[string]any
		must(t, json.Unmarshal([]byte(b.said()), &answer))
		if keys := strings.Join(slices.Sorted(maps.Keys(answer)), " "); keys != c.keys {
			t.Errorf("%s has the JSON keys %q, want %q", c.command, keys, c.keys)
		}
	}
}

func TestJSONSpellsOutZeros(t *testing.T) {
	b := newBench(t)
	b.json = true
	must(t, b.Script(strings.NewReader("rept-stat-slk\nent-net:net=bare:pc=1\nrtrv-rte:net=bare")))
	said := b.said()
	for _, want := range []string{`"slc": 0`, `"locally_blocked": false`, `"code": "deactivated"`, `"routes": []`} {
		if !strings.Contains(said, want) {
			t.Errorf("there is no %s in:\n%s", want, said)
		}
	}
}

func TestFailedCommandsPrintNothing(t *testing.T) {
	b := newBench(t)
	for line, want := range map[string]string{
		"# nothing":           "there is no command to run",
		"dlt-ls:lsn=b":        "dlt-ls: linkset b still has link b/0",
		"rtrv-slk:lsn=bb":     `rtrv-slk: there is no linkset "bb"; did you mean b?`,
		"tst-slk:lsn=b:slc=0": "tst-slk: denied",
		"inh-slk:lsn=b:slc=0": "inh-slk: denied",
	} {
		wantError(t, b.Run(line), want)
	}
	if said := b.said(); said != "" {
		t.Errorf("said %q", said)
	}
}

func TestAFaultyScriptDoesNothing(t *testing.T) {
	b := newBench(t)
	for _, last := range []string{"ent-rte:dpc=5:lsn=b", "ent-ret", "rept-stat-slk:lsn=bb", "blk-slk:lsn=b:slc=1"} {
		wantError(t, b.Script(strings.NewReader("ent-rte:dpc=5:lsn=b\nrtrv-rte\n\n"+last)), "stdin:4: ")
		if got := b.export(t); got != exported {
			t.Errorf("a script ending in %s left:\n%s", last, got)
		}
	}
}

func TestAScriptSaysHowFarItGot(t *testing.T) {
	b := newBench(t)
	err := b.Script(strings.NewReader("ent-rte:dpc=5:lsn=b\ntst-slk:lsn=b:slc=0\nent-rte:dpc=6:lsn=b"))
	wantError(t, err, "stdin:2: tst-slk: denied")
	wantError(t, err, "the commands before line 2 were carried out")
	if got := b.export(t); got != exported+"ent-rte:dpc=0-0-5:lsn=b:rc=10\n" {
		t.Errorf("it left:\n%s", got)
	}
}

func TestApply(t *testing.T) {
	b := newBench(t)
	path, dearer := filepath.Join(b.dir, "stp.mml"), strings.Replace(exported, "rc=10", "rc=20", 1)
	const change = "change rte:net=nat:dpc=0-0-4:lsn=b:rc=20\n"
	for _, step := range []struct {
		file         string
		options      ApplyOptions
		said, leaves string
	}{
		{exported, ApplyOptions{}, "no changes\n", exported},
		{dearer, ApplyOptions{DryRun: true}, change + "changes that would be made: 1\n", exported},
		{dearer + "ent-rte:dpc=1:lsn=b", ApplyOptions{}, "failed: " + path + ":7: ent-rte: dpc", exported},
		{dearer, ApplyOptions{}, change + "changes made: 1\n", dearer},
		{"", ApplyOptions{}, "failed: " + path + ": it provisions nothing", dearer},
		{"", ApplyOptions{AllowEmpty: true}, "delete net:net=nat", ""},
		{"", ApplyOptions{}, "no changes\n", ""},
	} {
		must(t, os.WriteFile(path, []byte(step.file), 0o600))
		if err := b.Apply(path, step.options); err != nil {
			b.output.WriteString("failed: " + err.Error())
		}
		if said, left := b.said(), b.export(t); !strings.HasPrefix(said, step.said) || left != step.leaves {
			t.Errorf("said %q, want %q; left:\n%s", said, step.said, left)
		}
	}
}

func TestASessionOutlivesARestart(t *testing.T) {
	b := newBench(t)
	must(t, b.daemon.Stop())
	wantError(t, b.Run("rtrv-net"), b.address)
	wantError(t, b.Run("rtrv-net"), "cannot reach stpd at "+b.address+" (no such file or directory)")
	b.start(t)
	must(t, b.Run("rtrv-net"))
}

func TestShellCarriesOnAfterFaults(t *testing.T) {
	b := newBench(t)
	lines := []string{"", "rtrv-nte", "apply stp.mml", "HELP dlt-net", " export; ", "Exit;", "dlt-rte:dpc=4:lsn=b"}
	must(t, b.converse(func() (line string, err error) {
		if len(lines) == 0 {
			return "", io.EOF
		}
		line, lines = lines[0], lines[1:]
		return line, nil
	}, &b.output))
	said := b.said()
	for _, want := range []string{"did you mean rtrv-net?", "run stpctl apply outside it", "dlt-net delete a network", exported} {
		if !strings.Contains(said, want) {
			t.Errorf("there is no %q in:\n%s", want, said)
		}
	}
	if len(lines) != 1 {
		t.Error("exit did not end the shell")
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
