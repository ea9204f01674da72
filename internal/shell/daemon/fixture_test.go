package daemon_test

import (
	"context"
	"fmt"
	"log/slog"
	"path/filepath"
	"regexp"
	"sync"
	"testing"
	"time"

	"google.golang.org/grpc"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/mml"
	"github.com/stpd/stpd/internal/shell/apiaddr"
	"github.com/stpd/stpd/internal/shell/daemon"
	"github.com/stpd/stpd/internal/shell/engine"
	"github.com/stpd/stpd/internal/testkit/testport"
	"github.com/stpd/stpd/mtp3"
	"github.com/stpd/stpd/mtp3/msu"
)

// provisioned has no active link, so it opens no socket.
const provisioned = `
ent-net:net=nat:pc=1
ent-ls:lsn=b:apc=2
ent-slk:lsn=b:slc=0:rhost=127.0.0.1
ent-slk:lsn=b:slc=1:rhost=127.0.0.1
ent-ls:lsn=c:apc=3
ent-slk:lsn=c:slc=0:rhost=127.0.0.1
ent-rte:dpc=9:lsn=b
ent-rte:dpc=9:lsn=c:rc=20
`

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// fixture is a daemon and a client of it.
type fixture struct {
	api.StpClient
	daemon  *daemon.Daemon
	options daemon.Options
	conn    *grpc.ClientConn
	log     *journal
}

func launch(t *testing.T, text string) *fixture {
	t.Helper()
	f := launchOn(t, t.TempDir())
	f.provision(t, text)
	return f
}

func launchOn(t *testing.T, dir string, adjust ...func(*daemon.Options)) *fixture {
	t.Helper()
	f := &fixture{log: &journal{grew: make(chan struct{}, 1)}}
	f.options = daemon.Options{Data: dir, API: "unix:" + filepath.Join(dir, "api"), HTTP: "127.0.0.1:0", Log: slog.NewTextHandler(f.log, nil)}
	for _, change := range adjust {
		change(&f.options)
	}
	var err error
	f.daemon, err = daemon.Start(f.options)
	must(t, err)
	t.Cleanup(func() { must(t, f.daemon.Stop()) })
	f.conn, err = apiaddr.Dial(f.options.API)
	must(t, err)
	t.Cleanup(func() { must(t, f.conn.Close()) })
	f.StpClient = api.NewStpClient(f.conn)
	return f
}

func editsOf(t *testing.T, text string) []*api.Edit {
	t.Helper()
	script := mml.ParseScript("test", []byte(text))
	must(t, script.Err())
	return mml.Edits(script.Commands)
}

func (f *fixture) provision(t *testing.T, text string) {
	t.Helper()
	_, err := f.Provision(t.Context(), &api.ProvisionRequest{Edits: editsOf(t, text)})
	must(t, err)
}

func (f *fixture) config(t *testing.T) *api.Config {
	t.Helper()
	response, err := f.GetConfig(t.Context(), &api.GetConfigRequest{})
	must(t, err)
	return response.GetConfig()
}

// endOfPair is the configuration of point 1 or 2, with a link on each port.
func endOfPair(pc int, ports []int) string {
	text := fmt.Sprintf("ent-net:net=nat:pc=%d:stp=no\nent-ls:lsn=peer:apc=%d\n", pc, 3-pc)
	role := map[int]string{1: "server:lport", 2: "client:rport"}[pc]
	for slc, port := range ports {
		text += fmt.Sprintf("ent-slk:lsn=peer:slc=%d:transport=tcp:proving=none:lhost=127.0.0.1:rhost=127.0.0.1:role=%s=%d\n", slc, role, port)
		text += fmt.Sprintf("act-slk:lsn=peer:slc=%d\n", slc)
	}
	return text
}

// launchPair returns point 1 once both its links to point 2 are in use.
func launchPair(t *testing.T) (first *fixture, ports []int) {
	t.Helper()
	first, _, ports = launchBoth(t)
	return first, ports
}

// launchLoaded returns both points, with timers that a busy machine cannot overrun.
func launchLoaded(t *testing.T) (first, second *fixture) {
	t.Helper()
	first, second, _ = launchBoth(t)
	for _, f := range []*fixture{first, second} {
		f.provision(t, "chg-l2t:t7=2:t6=6")
	}
	return first, second
}

// deaf is a user part that only sends.
type deaf struct{}

func (deaf) Transfer(mtp3.Message)                  {}
func (deaf) Pause(msu.PointCode)                    {}
func (deaf) Resume(msu.PointCode)                   {}
func (deaf) Status(msu.PointCode, mtp3.StatusCause) {}

func (f *fixture) attach(t *testing.T, si msu.SI) *engine.Attachment {
	t.Helper()
	a, err := f.daemon.Attach("", si, deaf{})
	must(t, err)
	return a
}

func launchBoth(t *testing.T) (first, second *fixture, ports []int) {
	t.Helper()
	first, second = launchOn(t, t.TempDir()), launchOn(t, t.TempDir())
	ports = []int{testport.Free(t), testport.Free(t)}
	first.provision(t, endOfPair(1, ports))
	second.provision(t, endOfPair(2, ports))
	for _, f := range []*fixture{first, second} {
		f.log.await(t, `"link available" net=nat lsn=peer slc=0`)
		f.log.await(t, `"link available" net=nat lsn=peer slc=1`)
		f.log.await(t, `"destination accessible"`)
	}
	return first, second, ports
}

// journal is a log that a test can wait on.
type journal struct {
	mu   sync.Mutex
	text []byte
	grew chan struct{}
}

func (j *journal) Write(line []byte) (int, error) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.text = append(j.text, line...)
	select {
	case j.grew <- struct{}{}:
	default:
	}
	return len(line), nil
}

func (j *journal) String() string {
	j.mu.Lock()
	defer j.mu.Unlock()
	return string(j.text)
}

// await returns the groups of a pattern, once the log matches it.
func (j *journal) await(t *testing.T, pattern string) []string {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	for {
		if groups := regexp.MustCompile(pattern).FindStringSubmatch(j.String()); groups != nil {
			return groups
		}
		select {
		case <-j.grew:
		case <-ctx.Done():
			t.Fatalf("the log never matched %s:\n%s", pattern, j)
		}
	}
}
