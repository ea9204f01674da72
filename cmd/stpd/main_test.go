package main

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestCommandLine(t *testing.T) {
	dir := t.TempDir()
	bad, serve := filepath.Join(dir, "bad.mml"), "--http= --api=unix:"+dir+"/api --data="+dir
	if err := os.WriteFile(bad, []byte("ent-net:net=nat:pc=1\nent-ls:lns=b\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	// A daemon that starts finds that it has been told to stop.
	stopped, stop := context.WithCancel(t.Context())
	stop()
	for args, want := range map[string]string{
		"check ../../deploy/examples/loopback-a.mml": "ok: networks 1, linksets 1, links 1, routes 1",
		"check " + bad:              "failed: " + bad + `:2: ent-ls: there is no parameter "lns"; did you mean lsn?`,
		"check":                     "failed: usage: stpd check FILE",
		"":                          "failed: --data DIR is required",
		serve:                       "level=INFO msg=stopped",
		serve + " --log-json":       `"msg":"started"`,
		serve + " --config=" + bad:  "failed: " + bad + ":2:",
		serve + " --log-level=loud": "failed: invalid argument",
	} {
		var out strings.Builder
		cmd := command()
		cmd.SetArgs(strings.Fields(args))
		cmd.SetOut(&out)
		cmd.SetErr(&out)
		if err := cmd.ExecuteContext(stopped); err != nil {
			out.WriteString("failed: " + err.Error())
		}
		if got := out.String(); !strings.Contains(got, want) || strings.Contains(got, "failed") != strings.Contains(want, "failed") {
			t.Errorf("stpd %s: got %q, want %q", args, got, want)
		}
	}
}

func TestManualCoversTheFlags(t *testing.T) {
	manual, err := os.ReadFile("../../docs/api.md")
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(command().Flags().FlagUsages()) {
		if flag, _, _ := strings.Cut(strings.Fields(line)[0], "["); !strings.Contains(string(manual), "| `"+flag) {
			t.Errorf("docs/api.md lacks %s", flag)
		}
	}
}
