package node_test

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stpd/stpd/mtp3"
	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/node"
)

// hearer notes a user part's indications, with the network that they came in.
type hearer struct {
	network string
	heard   chan string
}

func (h hearer) Transfer(m mtp3.Message)                { h.heard <- fmt.Sprintf("%s got %s", h.network, m.Data) }
func (h hearer) Pause(msu.PointCode)                    { h.heard <- h.network + " paused" }
func (h hearer) Resume(msu.PointCode)                   { h.heard <- h.network + " resumed" }
func (h hearer) Status(msu.PointCode, mtp3.StatusCause) {}

// Every network has the same point codes and linkset name. In the last, the link
// is not activated.
func TestNetworksShareNothing(t *testing.T) {
	t.Parallel()
	var names []string
	var files [2]strings.Builder
	var ports []net.Listener
	for _, network := range []string{"intl:variant=itu:ni=0", "nat:variant=itu:ni=2", "us:variant=ansi:ni=2", "idle:variant=itu:ni=2"} {
		name, _, _ := strings.Cut(network, ":")
		port, err := net.Listen("tcp", "127.0.0.1:0")
		must(t, err)
		names, ports = append(names, name), append(ports, port)
		for i, role := range []string{"server:lhost=127.0.0.1:lport", "client:rport"} {
			fmt.Fprintf(&files[i], "ent-net:net=%s:pc=%d\nent-ls:net=%s:lsn=x:apc=%d\n", network, 1+i, name, 2-i)
			fmt.Fprintf(&files[i], "ent-slk:net=%s:lsn=x:slc=0:transport=tcp:rhost=127.0.0.1:role=%s=%d\n", name, role, port.Addr().(*net.TCPAddr).Port)
			if name != "idle" {
				fmt.Fprintf(&files[i], "act-slk:net=%s:lsn=x:slc=0\n", name)
			}
		}
	}
	for _, port := range ports {
		must(t, port.Close())
	}
	var heard [2]chan string
	senders := map[string]*node.Attachment{}
	for i := range files {
		dir := t.TempDir()
		must(t, os.WriteFile(filepath.Join(dir, "mml"), []byte(files[i].String()), 0o600))
		n, err := node.Start(node.Options{Data: dir, Config: filepath.Join(dir, "mml"), Logger: slog.New(slog.DiscardHandler)})
		must(t, err)
		t.Cleanup(func() { must(t, n.Stop()) })
		heard[i] = make(chan string, 100)
		for _, name := range names {
			senders[name], err = n.Attach(name, msu.ISUP, hearer{name, heard[i]})
			must(t, err)
		}
	}
	expect := func(at int, format string) {
		t.Helper()
		want := map[string]bool{}
		for _, name := range names[:3] {
			want[strings.ReplaceAll(format, "NET", name)] = true
		}
		for len(want) > 0 {
			select {
			case got := <-heard[at]:
				if !want[got] {
					t.Fatalf("heard %q, want one of %v", got, want)
				}
				delete(want, got)
			case <-time.After(time.Minute):
				t.Fatalf("did not hear %v", want)
			}
		}
	}
	expect(0, "NET resumed")
	expect(1, "NET resumed")
	if err := senders["idle"].Send(mtp3.Message{DPC: 1, Data: []byte("idle")}); !errors.Is(err, mtp3.ErrInaccessible) {
		t.Errorf("the network without a link gave %v", err)
	}
	for _, name := range names[:3] {
		must(t, senders[name].Send(mtp3.Message{DPC: 1, Data: []byte(name)}))
	}
	expect(0, "NET got NET")
}
