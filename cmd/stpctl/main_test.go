package main

import (
	"log/slog"
	"os"
	"strings"
	"testing"

	"github.com/stpd/stpd/node"
)

func TestCommandLine(t *testing.T) {
	dir := t.TempDir()
	address := "unix:" + dir + "/api"
	n, err := node.Start(node.Options{Data: dir, API: address, Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	for _, step := range []struct{ args, want string }{
		{"ent-net : net=nat : pc=1", "ok\n"},
		{"--json rtrv-net", "{\n  \"networks\": ["},
		{"apply --dry-run --allow-empty " + os.DevNull, "delete"},
		{"apply " + os.DevNull, "failed: " + os.DevNull + ": it provisions nothing"},
		{"export", "ent-net:net=nat:"},
		{"dlt-ls:lsn=b", "failed: dlt-ls: there is no linkset"},
		{"exprot", `failed: there is no command "exprot"; did you mean export?`},
		{"apply", "failed: usage: stpctl apply FILE"},
		{"export stp.mml", "failed: usage: stpctl export"},
		{"help", "stpctl runs one MML command"},
		{"help apply", "Make the configuration equal"},
		{"help ent-rte", "ent-rte"},
		{"help ent-ret", "failed: there is no command"},
	} {
		var out strings.Builder
		cmd := command()
		cmd.SetArgs(append([]string{"--api", address}, strings.Fields(step.args)...))
		cmd.SetOut(&out)
		if err := cmd.Execute(); err != nil {
			out.WriteString("failed: " + err.Error())
		}
		if !strings.HasPrefix(out.String(), step.want) {
			t.Errorf("stpctl %s: got %q, want %q", step.args, &out, step.want)
		}
	}
	if err := n.Stop(); err != nil {
		t.Error(err)
	}
}
