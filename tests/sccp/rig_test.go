// Package sccp tests the relay against scripted neighbours, in virtual time. Cases are named by their clause
// of Q.714.
//
// The point under test, 1, has linksets to a (2), b (3) and the STP c (4), behind which are 5 and 6. Its table
// t takes every title. A scenario is a script, with a step on each line:
//
//	mml ent-gta:...     provisions
//	a> UDT ...          a sends this, as package sccpwire writes it, or hex=..., with any of opc, dpc, sls and priority
//	b< UDT ...          this is the next message that b has received, octet for octet
//	c> TFP pc=5         MTP's TFP, TFA, TFC and UPU; of those, only a UPU is expected
//	server s dpc=1      makes the application server s, whose ASP is then active; down s and up s change that
//	user on             binds a user part to SI 3, which is then the neighbour "user"; user off
//	wait 2s, cut a, mend a
//	ported 49 rn=d1     gives a number or a range a home: rn and perhaps imsi, pc or grp
//	failures no_rule=1  these are the relay's counts so far, and no others
//
// With a second network, far, the point is 101 there, and has linksets to x (102) and y (103). Every message
// that the point sends must be expected before the next step that acts, and is afterwards read by tshark.
package sccp

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stpd/stpd/internal/core/frames"
	"github.com/stpd/stpd/mtp3"
	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/sccp"
	"github.com/stpd/stpd/tests/internal/m3uawire"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
	"github.com/stpd/stpd/tests/internal/sccpwire"
	"github.com/stpd/stpd/tests/internal/simnet"
)

// stepTime lets a step's messages go and their answers come.
const stepTime = 10 * time.Millisecond

var (
	itu, ansi, china = mtp3wire.ITU, mtp3wire.ANSI, mtp3wire.China
	everyVariant     = []mtp3wire.Dialect{itu, ansi, china}
	notANSI          = []mtp3wire.Dialect{itu, china}
)

type scenario struct {
	name string
	// in has the variants that it runs in, if not every one. far is that of a second network, if it has one.
	in     []mtp3wire.Dialect
	far    *mtp3wire.Dialect
	script string
}

func only(d mtp3wire.Dialect) []mtp3wire.Dialect { return []mtp3wire.Dialect{d} }

func runAll(t *testing.T, scenarios []scenario) {
	t.Parallel()
	var sent []reading
	for _, s := range scenarios {
		if s.in == nil {
			s.in = everyVariant
		}
		for _, dialect := range s.in {
			t.Run(dialect.Name+"/"+s.name, func(t *testing.T) {
				r := newRig(t, dialect, s.far)
				r.run(s.script)
				r.checkCounts()
				sent = append(sent, r.sent...)
			})
		}
	}
	t.Run("tshark", func(t *testing.T) { checkWithTshark(t, sent) })
}

// side is the point in one of its networks.
type side struct {
	*simnet.Network
	point *simnet.Node
	ni    uint32
}

type neighbour struct {
	*side
	code uint32
	send func(mtp3wire.Message)
	link *simnet.Link
	// inbox holds what it has received and not been asked for.
	inbox []mtp3wire.Message
	// association is a server's.
	association *simnet.Association
}

type rig struct {
	testing.TB
	*side
	sides      []*side
	neighbours map[string]*neighbour
	sent       []reading
	// lastSLS is that of the latest message to the point, which what it relays or returns must have too.
	lastSLS uint32
}

func newRig(t testing.TB, dialect mtp3wire.Dialect, far *mtp3wire.Dialect) *rig {
	r := &rig{TB: t, neighbours: map[string]*neighbour{}}
	r.side = r.addSide("sim", dialect, 1, "abc")
	r.mml("ent-rte:dpc=5:lsn=c\nent-rte:dpc=6:lsn=c")
	if far != nil {
		r.point.Unite(r.addSide("far", *far, 101, "xy").point)
	}
	return r
}

func (r *rig) addSide(name string, dialect mtp3wire.Dialect, code msu.PointCode, neighbours string) *side {
	s := &side{Network: &simnet.Network{Name: name, Dialect: dialect}, ni: simnet.NI}
	s.point = s.AddNode("point", code, true, ":sccp=yes")
	table := map[string]string{"sim": "t", "far": "f"}[name]
	s.point.MML("ent-gttset:gttsn=%s\nent-gttsel:gttsn=%[1]s", table)
	for i, name := range strings.Split(neighbours, "") {
		r.addLinkset(s, name, code+1+msu.PointCode(i))
	}
	// The far points only keep their links up.
	s.Arriving = func(at *simnet.End, msg []byte) []byte {
		m := dialect.Decode(msg)
		if at.Node == s.point || m.AboutLink() || m.Kind == "TRA" || m.Kind == "TRW" {
			return msg
		} else if m.Kind == mtp3wire.Traffic || m.Kind == "UPU" {
			r.neighbours[at.Name].inbox = append(r.neighbours[at.Name].inbox, m)
		}
		return nil
	}
	for _, node := range s.Nodes {
		node.Start()
	}
	s.Wait(10 * time.Second)
	r.sides = append(r.sides, s)
	return s
}

func (r *rig) addLinkset(s *side, name string, code msu.PointCode) {
	far := s.AddNode(name, code, true, "")
	s.Join(name, s.point, far)
	l := s.AddLink(name, name, 0, s.point, far, simnet.M2PA)
	l.Delay = time.Millisecond
	for _, end := range l.Ends {
		end.Command("act-slk", "")
	}
	r.neighbours[name] = &neighbour{side: s, code: uint32(code), link: l, send: func(m mtp3wire.Message) { l.Ends[1].Inject(s.Dialect.Encode(m)) }}
}

func (n *neighbour) Connected()          {}
func (n *neighbour) Disconnected(string) {}

func (n *neighbour) Receive(_ frames.Stream, frame []byte) {
	if d, isData := m3uawire.ReadData(frame); isData {
		n.inbox = append(n.inbox, mtp3wire.Message{Kind: mtp3wire.Traffic, SI: uint32(d.SI), NI: uint32(d.NI), Priority: uint32(d.Priority),
			OPC: d.OPC, DPC: d.DPC, SLS: uint32(d.SLS), Data: d.User})
	}
}

func (r *rig) addServer(name, parameters string) {
	context := uint32(len(r.neighbours))
	n := &neighbour{side: r.side}
	n.association, r.neighbours[name] = r.Attach(name, r.point, n), n
	r.mml(fmt.Sprintf("ent-asp:net=sim:asp=%s:rhost=127.0.1.%d\nent-as:net=sim:as=%[1]s:asps=%[1]s:rctx=%[2]d:%s", name, context, parameters))
	n.code = uint32(r.point.Sets[name].Adjacent())
	n.send = func(m mtp3wire.Message) {
		n.association.Send(1, m3uawire.AppendData(nil, context, m3uawire.Data{OPC: m.OPC, DPC: m.DPC, SI: uint8(m.SI), NI: uint8(m.NI),
			Priority: uint8(m.Priority), SLS: uint8(m.SLS), User: m.Data}))
	}
	r.wait(stepTime)
	r.activate(n)
}

func (r *rig) activate(n *neighbour) {
	n.association.Mend()
	for _, text := range []string{"ASPUP", "ASPAC"} {
		n.association.Send(0, m3uawire.Encode(text))
		r.wait(stepTime)
	}
}

// userPart is a neighbour that is within the point.
type userPart struct {
	*neighbour
	behind *bool
}

func (u userPart) Transfer(m mtp3.Message) {
	u.inbox = append(u.inbox, mtp3wire.Message{Kind: mtp3wire.Traffic, SI: uint32(m.SI), NI: u.ni, Priority: uint32(m.Priority),
		OPC: uint32(m.OPC), DPC: uint32(m.DPC), SLS: uint32(m.SLS), Data: bytes.Clone(m.Data)})
}

func (userPart) Pause(msu.PointCode)                    {}
func (userPart) Resume(msu.PointCode)                   {}
func (userPart) Status(msu.PointCode, mtp3.StatusCause) {}
func (u userPart) Behind() bool                         { return *u.behind }

func (r *rig) setUser(state string) {
	r.point.Point.Unbind(msu.SCCP)
	if state == "off" {
		return
	}
	n := &neighbour{side: r.side, code: 1, send: func(m mtp3wire.Message) {
		r.check(r.point.Point.Transfer(mtp3.Message{SI: msu.SCCP, DPC: msu.PointCode(m.DPC), SLS: msu.SLS(m.SLS), Data: m.Data}))
	}}
	r.neighbours["user"] = n
	r.check(r.point.Point.Bind(msu.SCCP, userPart{n, new(state == "behind")}))
}

func (r *rig) check(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r *rig) mml(commands string) {
	r.Helper()
	r.check(r.point.TryMML("%s", commands))
}

// wait keeps the networks' clocks in step.
func (r *rig) wait(d time.Duration) {
	for ; d > 0; d -= min(d, time.Millisecond) {
		for _, s := range r.sides {
			if len(r.sides) == 1 {
				s.Wait(d)
				return
			}
			s.Wait(min(d, time.Millisecond))
		}
	}
}

func (r *rig) run(script string) {
	r.Helper()
	var done []string
	defer func() {
		if r.Failed() {
			r.Log("after\n" + strings.Join(done, "\n"))
		}
	}()
	for line := range strings.Lines(script) {
		if line, _, _ = strings.Cut(line, " #"); strings.TrimSpace(line) != "" {
			done = append(done, strings.TrimSpace(line))
			verb, rest, _ := strings.Cut(strings.TrimSpace(line), " ")
			r.step(verb, rest)
		}
	}
	r.requireQuiet()
}

func (r *rig) step(verb, rest string) {
	r.Helper()
	if name, expects := strings.CutSuffix(verb, "<"); expects {
		r.expect(r.neighbours[name], rest)
		return
	}
	r.requireQuiet()
	switch name, parameters, _ := strings.Cut(rest, " "); verb {
	case "mml":
		r.mml(rest)
	case "wait":
		d, err := time.ParseDuration(rest)
		r.check(err)
		r.wait(d - stepTime)
	case "cut":
		r.neighbours[name].link.Cut()
		r.wait(3 * time.Second)
	case "mend":
		link := r.neighbours[name].link
		link.Mend()
		r.Until(time.Minute, func() bool { return r.point.Reaches(link.Ends[1].Node) })
	case "server":
		r.addServer(name, parameters)
	case "down":
		r.neighbours[name].association.Cut()
		r.wait(2 * time.Second) // T(r)
	case "up":
		r.activate(r.neighbours[name])
	case "user":
		r.setUser(rest)
	case "ported":
		r.port(name, parameters)
	case "failures":
		if got := r.failures(); got != rest {
			r.Fatalf("the failures are %q", got)
		}
	default:
		r.send(strings.TrimSuffix(verb, ">"), rest)
	}
	r.wait(stepTime)
}

// compose returns what a text stands for, and the SCCP message in that unless it is given in hexadecimal.
func (n *neighbour) compose(text string, opc, dpc, sls uint32) (m mtp3wire.Message, meant *sccpwire.Message) {
	kind, _, _ := strings.Cut(text, " ")
	m, isMTP := mtp3wire.New(kind)
	if m.NI, m.OPC, m.DPC, m.SLS = n.ni, opc, dpc, sls; isMTP {
		m.User, m.SLS = uint32(msu.SCCP), 0
	} else {
		m.Kind, m.SI = mtp3wire.Traffic, uint32(msu.SCCP)
	}
	numbers := map[string]*uint32{"opc": &m.OPC, "dpc": &m.DPC, "sls": &m.SLS, "priority": &m.Priority, "si": &m.SI}
	if isMTP {
		numbers["pc"], numbers["cause"], numbers["user"] = &m.Affected, &m.Cause, &m.User
	}
	for word := range strings.FieldsSeq(text) {
		name, value, _ := strings.Cut(word, "=")
		if n, err := strconv.ParseUint(value, 0, 32); numbers[name] != nil && err == nil {
			*numbers[name] = uint32(n)
		} else if name == "hex" {
			m.Data = sccpwire.Octets(value)
		}
	}
	if !isMTP && !strings.HasPrefix(kind, "hex=") {
		meant = new(sccpwire.Parse(n.Dialect, text))
		m.Data = meant.Encode(n.Dialect)
	}
	return m, meant
}

func (r *rig) send(from, text string) {
	n := r.neighbours[from]
	m, _ := n.compose(text, n.code, uint32(n.point.Code), 5)
	r.lastSLS = m.SLS
	n.send(m)
}

// arrivalOf undoes the rotation that an ANSI link gives the SLS.
func (n *neighbour) arrivalOf(m mtp3wire.Message) mtp3wire.Message {
	if n.Dialect == ansi && n.link != nil && m.Kind == mtp3wire.Traffic {
		m.SLS = m.SLS&^0x1f | m.SLS<<1&0x1f | m.SLS>>4&1
	}
	return m
}

func (r *rig) expect(n *neighbour, text string) {
	r.Helper()
	if len(n.inbox) == 0 {
		r.Fatalf("nothing has come; failures: %s", r.failures())
	}
	got := n.arrivalOf(n.inbox[0])
	n.inbox = n.inbox[1:]
	sls, kind := r.lastSLS, strings.Fields(text)[0]
	if strings.Contains(text, "sls=any") || kind == "UPU" {
		sls = got.SLS
	}
	if notice := sccpwire.Notices[kind]; notice != 0 && !strings.Contains(text, "opc=") { // which the point has made itself
		priority := 0
		if n.Dialect == ansi {
			priority = 3 - notice/sccpwire.Notices["SST"]
		}
		sls, text = got.SLS, fmt.Sprintf("%s to=ssn,ssn=1,pc=%d from=ssn,ssn=1,pc=%d priority=%d", text, got.DPC, got.OPC, priority)
	}
	want, meant := n.compose(text, uint32(n.point.Code), n.code, sls)
	if kind == "UPU" {
		want.Priority = got.Priority
	}
	if !bytes.Equal(n.Dialect.Encode(got), n.Dialect.Encode(want)) {
		r.Fatalf("got  %s\nwant %s", n.describe(got), n.describe(want))
	}
	if decoded, ok := sccpwire.Decode(n.Dialect, want.Data); meant == nil && ok {
		meant = &decoded
	}
	if meant != nil {
		r.sent = append(r.sent, reading{n.Dialect, n.Dialect.Encode(got), *meant})
	}
}

func (n *neighbour) describe(m mtp3wire.Message) string {
	decoded, _ := sccpwire.Decode(n.Dialect, m.Data)
	return fmt.Sprintf("%s %d>%d ni=%d sls=%d priority=%d%s %x\n     %.200v", m.Kind, m.OPC, m.DPC, m.NI, m.SLS, m.Priority, m.Details(), m.Data, fmt.Sprintf("%+v", decoded))
}

func (r *rig) requireQuiet() {
	r.Helper()
	for name, n := range r.neighbours {
		if len(n.inbox) > 0 {
			r.Fatalf("%s has also received %s", name, n.describe(n.inbox[0]))
		}
	}
}

// take returns the SCCP messages that a neighbour has received.
func (r *rig) take(name string) (all []sccpwire.Message) {
	n := r.neighbours[name]
	for _, m := range n.inbox {
		decoded, _ := sccpwire.Decode(n.Dialect, m.Data)
		all = append(all, decoded)
	}
	n.inbox = nil
	return all
}

func (s *side) status() *sccp.Status {
	if s.point.Relay == nil {
		return &sccp.Status{}
	}
	return s.point.Relay.Snapshot(func() {})
}

// failures lists the counts of each network in turn.
func (r *rig) failures() string {
	var all []string
	for _, s := range r.sides {
		for _, f := range s.status().Failures {
			if f.Count > 0 {
				all = append(all, fmt.Sprintf("%s%s=%d", map[string]string{"far": "far/"}[s.Name], f.Failure.Code(), f.Count))
			}
		}
	}
	slices.Sort(all)
	return cmp.Or(strings.Join(all, " "), "none")
}

// checkCounts requires every message to have been counted once, by what became of it.
func (r *rig) checkCounts() {
	for _, s := range r.sides {
		status := s.status()
		accounted := status.Relayed + status.Delivered + status.Crossed + status.Management + status.Answered
		for _, f := range status.Failures {
			if f.Failure != sccp.NoWayBack {
				accounted += f.Count
			}
		}
		// What a network without a relay sends back has both crossed and failed.
		if closed := r.sides[len(r.sides)-1].point.Relay == nil; accounted != status.Received+status.Arrived && !closed {
			r.Errorf("network %s has accounted for %d: %+v, and %s", s.Name, accounted, status.Counts, r.failures())
		}
		r.check(s.point.Point.Check())
	}
}
