package demo

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"

	"google.golang.org/grpc"

	"github.com/stpd/stpd/internal/shell/apiaddr"
	"github.com/stpd/stpd/internal/shell/cable"
	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/node"
)

const picture = `
         +== stp1 (pc 10) ==+
  west ==+        |         +== east        == is a linkset of two M2PA links
 (pc 1)  +== stp2 (pc 11) ==+  (pc 2)        | is one link; all are on loopback TCP
`

type point struct {
	name string
	code msu.PointCode
	stp  bool
	// title is an end point's.
	title string

	mml    strings.Builder
	api    string
	node   *node.Node
	client *grpc.ClientConn
}

type network struct {
	dir                    string
	stp1, stp2, west, east *point
	// cable carries link 0 between west and stp1.
	cable *cable.Cable
}

func (n *network) points() []*point { return []*point{n.stp1, n.stp2, n.west, n.east} }

func (p *point) say(format string, args ...any) { fmt.Fprintf(&p.mml, format+"\n", args...) }

func start(api string) (_ *network, err error) {
	n := &network{
		stp1: &point{name: "stp1", code: 10, stp: true, api: api}, stp2: &point{name: "stp2", code: 11, stp: true},
		west: &point{name: "west", code: 1, title: "12025550100"}, east: &point{name: "east", code: 2, title: "447700900100"},
	}
	if n.dir, err = os.MkdirTemp("", "stpd-demo-"); err != nil {
		return nil, err
	}
	if err = n.plan(); err == nil {
		for _, p := range n.points() {
			if err = p.start(n.dir); err != nil {
				break
			}
		}
	}
	if err != nil {
		return nil, errors.Join(err, n.stop())
	}
	return n, nil
}

// plan writes each point's MML.
func (n *network) plan() error {
	for _, p := range n.points() {
		p.say("ent-net:net=demo:pc=%d:stp=%t", p.code, p.stp)
	}
	// The ports are held until all are chosen, so that they differ.
	var ports []net.Listener
	defer func() {
		for _, l := range ports {
			_ = l.Close() // it was never used
		}
	}()
	for _, set := range []struct {
		client, server *point
		links          int
	}{{n.west, n.stp1, 2}, {n.west, n.stp2, 2}, {n.east, n.stp1, 2}, {n.east, n.stp2, 2}, {n.stp2, n.stp1, 1}} {
		set.client.say("ent-ls:lsn=%s:apc=%d", set.server.name, set.server.code)
		set.server.say("ent-ls:lsn=%s:apc=%d", set.client.name, set.client.code)
		for slc := range set.links {
			port, err := net.Listen("tcp", "127.0.0.1:0")
			if err != nil {
				return err
			}
			ports = append(ports, port)
			dialled := port
			if n.cable == nil {
				if dialled, err = net.Listen("tcp", "127.0.0.1:0"); err != nil {
					return err
				}
				n.cable = cable.New(dialled, func() (net.Conn, error) { return net.Dial("tcp", port.Addr().String()) })
			}
			set.server.link(set.client, slc, "role=server:lhost=127.0.0.1:lport", port)
			set.client.link(set.server, slc, "role=client:rport", dialled)
		}
	}
	for _, pair := range [][2]*point{{n.west, n.east}, {n.east, n.west}} {
		for _, mates := range [][2]*point{{n.stp1, n.stp2}, {n.stp2, n.stp1}} {
			pair[0].say("ent-rte:dpc=%d:lsn=%s", pair[1].code, mates[0].name)
			pair[0].say("ent-rte:dpc=%d:lsn=%s", mates[0].code, mates[1].name)
			mates[0].say("ent-rte:dpc=%d:lsn=%s", pair[0].code, mates[1].name)
		}
	}
	n.planTitles()
	return nil
}

// link uses the short proving period, so that there is less to wait for.
func (p *point) link(to *point, slc int, portParameter string, port net.Listener) {
	p.say("ent-slk:lsn=%s:slc=%d:transport=tcp:proving=emergency:rhost=127.0.0.1:%s=%d",
		to.name, slc, portParameter, port.Addr().(*net.TCPAddr).Port)
	p.say("act-slk:lsn=%s:slc=%d", to.name, slc)
}

func (p *point) start(dir string) (err error) {
	options := node.Options{Data: filepath.Join(dir, p.name), Config: filepath.Join(dir, p.name+".mml"),
		Logger: slog.New(slog.DiscardHandler)}
	if err := os.WriteFile(options.Config, []byte(p.mml.String()), 0o600); err != nil {
		return err
	}
	own := "unix:" + filepath.Join(dir, p.name+".sock")
	if p.api == "" {
		p.api = own
	}
	options.API = p.api
	if p.node, err = node.Start(options); err != nil && p.api == apiaddr.Default() {
		p.api, options.API = own, own // a real daemon may have the default
		p.node, err = node.Start(options)
	}
	if err == nil {
		p.client, err = apiaddr.Dial(p.api)
	}
	return err
}

func (n *network) stop() error {
	var errs []error
	for _, p := range n.points() {
		if p.client != nil {
			errs = append(errs, p.client.Close())
		}
		if p.node != nil {
			errs = append(errs, p.node.Stop())
		}
	}
	if n.cable != nil {
		errs = append(errs, n.cable.Close())
	}
	return errors.Join(append(errs, os.RemoveAll(n.dir))...)
}
