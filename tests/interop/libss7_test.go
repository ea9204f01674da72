// Package interop tests stpd against other people's SS7 stacks.
package interop

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/shell/apiaddr"
	"github.com/stpd/stpd/internal/testkit/testneed"
	"github.com/stpd/stpd/node"
)

const (
	stpCode  = 10
	patience = time.Minute
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func await(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(25 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// exchange is a running testdata/exchange.c.
type exchange struct {
	*testing.T
	orders io.Writer
	events *bufio.Scanner
}

func buildExchange(t *testing.T, dir string) string {
	probe := exec.Command("gcc", "-E", "-x", "c", "-")
	probe.Stdin = strings.NewReader("#include <libss7.h>")
	if err := probe.Run(); err != nil {
		testneed.Lack(t, fmt.Errorf("gcc or Debian's libss7-dev is missing: %w", err))
	}
	program := filepath.Join(dir, "exchange")
	if out, err := exec.Command("gcc", "-o", program, "testdata/exchange.c", "-lss7").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	return program
}

func startExchange(t *testing.T, program, socket string, own, peer int) exchange {
	await(t, socket, func() bool {
		_, err := os.Stat(socket)
		return err == nil
	})
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	cmd := exec.CommandContext(ctx, program, socket, fmt.Sprint(own), fmt.Sprint(stpCode), fmt.Sprint(peer))
	cmd.Stderr = t.Output()
	orders, err := cmd.StdinPipe()
	must(t, err)
	events, err := cmd.StdoutPipe()
	must(t, err)
	must(t, cmd.Start())
	t.Cleanup(func() {
		cancel()
		_ = cmd.Wait() // it has been killed
	})
	return exchange{t, orders, bufio.NewScanner(events)}
}

func (e exchange) expect(format string, args ...any) {
	e.Helper()
	if want := fmt.Sprintf(format, args...); !e.events.Scan() || e.events.Text() != want {
		e.Fatalf("libss7 reports %q, want %q", e.events.Text(), want)
	}
}

func TestLibss7CallsCrossTheSTP(t *testing.T) {
	dir, err := os.MkdirTemp("", "stpd-") // short enough for a socket's path
	must(t, err)
	t.Cleanup(func() { must(t, os.RemoveAll(dir)) })
	program := buildExchange(t, dir)

	mml := fmt.Sprintf("ent-net:net=nat:pc=%d\n", stpCode)
	for pc := 1; pc <= 2; pc++ {
		mml += fmt.Sprintf("ent-ls:lsn=%d:apc=%[1]d\nent-slk:lsn=%[1]d:slc=0:type=mtp2:transport=unixpacket:role=server:lpath=%s/%[1]d\n"+
			"act-slk:lsn=%[1]d:slc=0\n", pc, dir)
	}
	options := node.Options{Data: dir, Config: dir + "/mml", API: "unix:" + dir + "/api", Logger: slog.New(slog.NewTextHandler(t.Output(), nil))}
	must(t, os.WriteFile(options.Config, []byte(mml), 0o600))
	stp, err := node.Start(options)
	must(t, err)
	t.Cleanup(func() { must(t, stp.Stop()) })
	conn, err := apiaddr.Dial(options.API)
	must(t, err)
	t.Cleanup(func() { must(t, conn.Close()) })
	client := api.NewStpClient(conn)

	exchanges := []exchange{startExchange(t, program, dir+"/1", 1, 2), startExchange(t, program, dir+"/2", 2, 1)}
	for i, e := range exchanges {
		e.expect("up") // which follows libss7's own link test, and our TRA
		_, err := client.TestLink(t.Context(), &api.LinkRequest{Linkset: fmt.Sprint(i + 1)})
		must(t, err)
	}
	await(t, "the alarms to clear", func() bool {
		response, err := client.ListAlarms(t.Context(), &api.ListAlarmsRequest{})
		must(t, err)
		return len(response.GetAlarms()) == 0
	})
	// Enough calls for the sequence numbers to wrap, from each end in turn.
	for cic := 1; cic <= 64; cic++ {
		caller, called := exchanges[cic%2], exchanges[1-cic%2]
		_, err := fmt.Fprintln(caller.orders, cic)
		must(t, err)
		called.expect("IAM %d 5550100#", cic) // libss7 adds the end of pulsing
		caller.expect("ACM %d", cic)
		caller.expect("ANM %d", cic)
		called.expect("REL %d 16", cic)
		caller.expect("RLC %d", cic)
	}
}
