//go:build linux

package e2e

// A scripted neighbour. It handles its own bytes, from RFC 4165, Q.704 and
// Q.707, and so cannot share a mistake with the daemon.

import (
	"bufio"
	"encoding/binary"
	"io"
	"net"
	"slices"
	"sync"
	"time"
)

const (
	typeUserData, typeLinkStatus = 1, 2

	statusAlignment, statusReady, statusOutOfService = 1, 4, 9
	statusProcessorOutage, statusProcessorRecovered  = 5, 6
	statusProvingEmergency                           = 3

	m2paHeaderLen = 16
	sequenceMask  = 1<<24 - 1

	// These are service information octets of a national network.
	sioManagement, sioTest, sioISUP = 0x80, 0x81, 0x85

	headingSLTM, headingSLTA = 0x11, 0x21
	headingCBD, headingCBA   = 0x51, 0x61
	headingTRA               = 0x17

	// headingOffset is the length of the SIO and the routing label.
	headingOffset = 5
)

type label struct{ dpc, opc, sls uint32 }

func labelOf(msg []byte) label {
	bits := binary.LittleEndian.Uint32(msg[1:])
	return label{dpc: bits & 0x3fff, opc: bits >> 14 & 0x3fff, sls: bits >> 28}
}

func (l label) message(sio byte, rest ...byte) []byte {
	return append(binary.LittleEndian.AppendUint32([]byte{sio}, l.dpc|l.opc<<14|l.sls<<28), rest...)
}

type peer struct {
	// point has only its name and code.
	*point
	links []*peerLink
	// arrived takes the user parts' messages from all links.
	arrived chan []byte
}

type peerLink struct {
	peer *peer
	conn net.Conn

	mu       sync.Mutex
	fsn, bsn uint32
}

// startPeer provisions a linkset in a running STP, and aligns with it.
func (r *rig) startPeer(stp *point, identity *point, links int) *peer {
	r.Helper()
	p := &peer{point: identity, arrived: make(chan []byte, 1024)}
	stp.proving = "none"
	for slc := range links {
		address := r.freeAddress(r.host)
		stp.planLink(identity, slc, server(address))
		stp.do("apply", stp.writePlan())
		l := &peerLink{peer: p, conn: r.connect(r.host, address), fsn: sequenceMask, bsn: sequenceMask}
		p.links = append(p.links, l)
		l.sendStatus(statusOutOfService)
		l.sendStatus(statusAlignment)
		go l.serve()
		stp.awaitAvailable(identity, slc, true)
	}
	return p
}

// startPeers starts an STP between points 1 and 2.
func (r *rig) startPeers(links int) (stp *point, one, two *peer) {
	r.Helper()
	stp = r.planSTP("a", 10)
	r.start()
	one = r.startPeer(stp, &point{rig: r, name: "one", code: 1}, links)
	two = r.startPeer(stp, &point{rig: r, name: "two", code: 2}, links)
	r.awaitNoAlarms()
	return stp, one, two
}

func (p *peer) send(msg []byte) { p.links[int(labelOf(msg).sls)%len(p.links)].sendData(msg) }

func (p *peer) receive() []byte {
	p.rig.Helper()
	select {
	case msg := <-p.arrived:
		return msg
	case <-time.After(patience):
		p.rig.Fatalf("gave up waiting for a message at point %d", p.code)
		return nil
	}
}

// isupTo makes a message with a SIF of a given length.
func (p *peer) isupTo(to *peer, sifLen int) []byte {
	msg := label{dpc: uint32(to.code), opc: uint32(p.code)}.message(sioISUP)
	for len(msg) < 1+sifLen {
		msg = append(msg, byte(len(msg)%251))
	}
	return msg
}

func (p *peer) expectCrossing(to *peer, msg []byte) {
	p.rig.Helper()
	p.send(msg)
	if got := to.receive(); !slices.Equal(got, msg) {
		p.rig.Fatalf("sent %x\nreceived %x", msg, got)
	}
}

func (l *peerLink) write(messageType byte, body []byte) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if messageType == typeUserData && len(body) > 0 {
		l.fsn = (l.fsn + 1) & sequenceMask
	}
	frame := []byte{1, 0, 11, messageType}
	for _, field := range []uint32{uint32(m2paHeaderLen + len(body)), l.bsn, l.fsn} {
		frame = binary.BigEndian.AppendUint32(frame, field)
	}
	_, _ = l.conn.Write(append(frame, body...)) // a failure shows as messages that do not arrive
}

func (l *peerLink) sendStatus(status byte) { l.write(typeLinkStatus, []byte{0, 0, 0, status}) }

func (l *peerLink) sendData(msg []byte) { l.write(typeUserData, append([]byte{0}, msg...)) }

func (l *peerLink) serve() {
	in := bufio.NewReader(l.conn)
	for ready := false; ; {
		header := make([]byte, m2paHeaderLen)
		if _, err := io.ReadFull(in, header); err != nil {
			return
		}
		body := make([]byte, binary.BigEndian.Uint32(header[4:])-m2paHeaderLen)
		if _, err := io.ReadFull(in, body); err != nil {
			return
		}
		switch {
		case header[3] == typeLinkStatus && body[3] == statusAlignment && !ready:
			ready = true
			l.sendStatus(statusReady)
		case header[3] == typeUserData && len(body) > 0:
			l.accept(binary.BigEndian.Uint32(header[12:]), body[1:])
		}
	}
}

// accept leaves a message that is out of sequence unacknowledged, which fails
// the link.
func (l *peerLink) accept(fsn uint32, msg []byte) {
	l.mu.Lock()
	inSequence := fsn == (l.bsn+1)&sequenceMask
	if inSequence {
		l.bsn = fsn
	}
	l.mu.Unlock()
	if !inSequence {
		return
	}
	l.write(typeUserData, nil)
	from := labelOf(msg)
	back := label{dpc: from.opc, opc: from.dpc, sls: from.sls}
	switch sio, rest := msg[0], msg[headingOffset:]; {
	case sio == sioTest && rest[0] == headingSLTM:
		l.sendData(append(back.message(sioTest, headingSLTA), rest[1:]...))
		if back.sls == 0 {
			l.sendData(back.message(sioManagement, headingTRA))
		}
	case sio == sioManagement && rest[0] == headingCBD:
		l.sendData(back.message(sioManagement, headingCBA, rest[1]))
	case sio != sioTest && sio != sioManagement:
		l.peer.arrived <- msg
	}
}
