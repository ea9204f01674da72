package node_test

import (
	"fmt"
	"log"
	"log/slog"
	"net"
	"os"
	"path/filepath"

	"github.com/stpd/stpd/mtp3"
	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/node"
)

// reporter is a user part that describes each indication on a channel.
type reporter chan string

func (r reporter) Transfer(m mtp3.Message) {
	r <- fmt.Sprintf("%.20q from %d with SLS %d", m.Data, m.OPC, m.SLS)
}
func (r reporter) Pause(pc msu.PointCode)  { r <- fmt.Sprint("pause ", pc) }
func (r reporter) Resume(pc msu.PointCode) { r <- fmt.Sprint("resume ", pc) }
func (r reporter) Status(pc msu.PointCode, cause mtp3.StatusCause) {
	r <- fmt.Sprint("status ", pc, " ", cause)
}

// Two points exchange a message over loopback.
func Example() {
	dir, err := os.MkdirTemp("", "points")
	check(err)
	defer func() { check(os.RemoveAll(dir)) }()
	a, b := startPair(dir)
	defer func() { check(a.Stop()); check(b.Stop()) }()

	atA, atB := make(reporter, 8), make(reporter, 8)
	sender, err := a.Attach("nat", msu.ISUP, atA)
	check(err)
	_, err = b.Attach("nat", msu.ISUP, atB)
	check(err)

	fmt.Println("A:", <-atA)
	fmt.Println("B:", <-atB)
	check(sender.Send(mtp3.Message{DPC: 2, SLS: 7, Data: []byte("hello")}))
	fmt.Println("B:", <-atB)
	// Output:
	// A: resume 2
	// B: resume 1
	// B: "hello" from 1 with SLS 7
}

// startPair starts points 1 and 2, with a link between them.
func startPair(dir string) (a, b *node.Node) {
	free, err := net.Listen("tcp", "127.0.0.1:0")
	check(err)
	port := free.Addr().(*net.TCPAddr).Port
	check(free.Close())
	return start(filepath.Join(dir, "a"), 1, 2, fmt.Sprint("role=server:lport=", port)),
		start(filepath.Join(dir, "b"), 2, 1, fmt.Sprint("role=client:rport=", port))
}

func start(data string, own, adjacent msu.PointCode, role string) *node.Node {
	check(os.WriteFile(data+".mml", fmt.Appendf(nil, `
		ent-net:net=nat:pc=%d:stp=no
		ent-ls:lsn=peer:apc=%d:maxsif=4091
		ent-slk:lsn=peer:slc=0:transport=tcp:proving=none:lhost=127.0.0.1:rhost=127.0.0.1:%s
		act-slk:lsn=peer:slc=0`, own, adjacent, role), 0o600))
	n, err := node.Start(node.Options{Data: data, Config: data + ".mml", API: "unix:" + data + ".sock", Logger: slog.New(slog.DiscardHandler)})
	check(err)
	return n
}

func check(err error) {
	if err != nil {
		log.Panic(err)
	}
}
