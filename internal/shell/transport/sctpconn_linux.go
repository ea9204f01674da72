package transport

// Reading and writing an SCTP association, many messages to a system call.

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"net/netip"
	"sync"
	"time"
	"unsafe"

	"github.com/ishidawataru/sctp"
	"golang.org/x/sys/unix"

	"github.com/stpd/stpd/internal/core/frames"
)

type sctpConn struct {
	socket
	// partial collects a message that is longer than one buffer.
	partial []byte

	streams   []streamInfo
	space     *writeSpace
	unwritten []mmsghdr

	// offered is the most streams to use.
	offered uint16
	paths
	losses
}

func newSCTPConn(fd int, payload Payload, peer netip.AddrPort) *sctpConn {
	return &sctpConn{socket: socket{fd: fd, payload: payload, address: peer}, offered: payloads[payload].streams,
		paths: paths{began: time.Now(), news: make(chan struct{}, 1)}}
}

// enoughStreams holds for an association that has ended, as its first read says more.
func (c *sctpConn) enoughStreams() bool {
	status, err := statusOf(c.fd)
	return err != nil || min(status.Inbound, status.Outbound) >= 2
}

type mmsghdr struct {
	unix.Msghdr
	length uint32
}

// Close aborts the association. A graceful shutdown would keep retransmitting
// messages that a changeover has already sent another way.
func (c *sctpConn) Close() error {
	return c.closeAfter(func() {
		_ = unix.SetsockoptLinger(c.fd, unix.SOL_SOCKET, unix.SO_LINGER, &unix.Linger{Onoff: 1}) // any open socket takes it
	})
}

// streamInfo is the control message that names a message's stream.
type streamInfo struct {
	unix.Cmsghdr
	sctp.SndRcvInfo
}

// chooseStreams shares the payload's streams among those that the peer granted.
// Stream 0 stays apart, and each of the others keeps its order.
func (c *sctpConn) chooseStreams() error {
	status, err := statusOf(c.fd)
	granted := min(status.Outbound, c.offered)
	if err != nil {
		return errClosed // only an association that has ended has no status
	} else if granted < 2 {
		return fmt.Errorf("the peer does not offer the two streams that %v needs", c.payload)
	}
	payload := payloads[c.payload]
	c.streams = make([]streamInfo, payload.streams)
	for stream := range payload.streams {
		info := &c.streams[stream]
		info.Level, info.Type = unix.IPPROTO_SCTP, sctp.SCTP_CMSG_SNDRCV
		info.SetLen(int(unsafe.Sizeof(*info)))
		// The kernel copies the PPID to the wire as it is.
		info.PPID = binary.NativeEndian.Uint32([]byte{0, 0, 0, payload.ppid})
		if stream > 0 {
			info.Stream = 1 + (stream-1)%(granted-1)
		}
	}
	return nil
}

// writeSpace is held only while a batch is being written.
type writeSpace struct {
	headers []mmsghdr
	vectors []unix.Iovec
}

var writeSpaces = sync.Pool{New: func() any { return new(writeSpace) }}

func (c *sctpConn) write(batch *frames.Batch) (done bool, err error) {
	if c.streams == nil {
		if err := c.chooseStreams(); err != nil {
			return false, err
		}
	}
	if c.space == nil {
		c.describe(batch)
	}
	for len(c.unwritten) > 0 {
		if err := c.writeSome(); err != nil {
			return false, unlessBlocked(err)
		}
	}
	writeSpaces.Put(c.space)
	c.space, c.unwritten = nil, nil
	return true, nil
}

func (c *sctpConn) describe(batch *frames.Batch) {
	s := writeSpaces.Get().(*writeSpace)
	if len(s.headers) < batch.Len() {
		s.headers, s.vectors = make([]mmsghdr, 2*batch.Len()), make([]unix.Iovec, 2*batch.Len())
	}
	c.space, c.unwritten = s, s.headers[:0]
	for stream, frame := range batch.All() {
		c.noteWritten(frame)
		vector := &s.vectors[len(c.unwritten)]
		vector.Base = &frame[0]
		vector.SetLen(len(frame))
		header := unix.Msghdr{Iov: vector, Iovlen: 1, Control: (*byte)(unsafe.Pointer(&c.streams[stream]))}
		header.SetControllen(int(unsafe.Sizeof(streamInfo{})))
		c.unwritten = append(c.unwritten, mmsghdr{Msghdr: header})
	}
}

// perBundle is the most messages that wait for a packet to fill. They count against
// the socket's buffer at about 1 KB each, and if they could fill it, nothing would
// ever be sent to make room.
const perBundle = 64

// writeSome says of all but a bundle's last message that more are coming.
// SCTP_NODELAY would otherwise give each a packet of its own.
func (c *sctpConn) writeSome() error {
	some, flags := c.unwritten[:1], uintptr(unix.MSG_NOSIGNAL)
	if leading := (len(c.unwritten) - 1) % perBundle; leading > 0 {
		some, flags = c.unwritten[:leading], flags|unix.MSG_MORE
	}
	sent, err := multiple(unix.SYS_SENDMMSG, c.fd, some, flags)
	c.unwritten = c.unwritten[sent:]
	return err
}

// perRead is how many messages, or parts of long ones, are read at a time.
const perRead = 256

// readSpace is held only while there is something to read, so that thousands
// of idle links need few of them.
type readSpace struct {
	headers [perRead]mmsghdr
	vectors [perRead]unix.Iovec
	buffers [perRead][512]byte
	streams [perRead]streamInfo
	batch   frames.Batch
}

// rearm undoes what the kernel wrote to the first n headers.
func (s *readSpace) rearm(n int) {
	for i := range n {
		s.headers[i].SetControllen(int(unsafe.Sizeof(streamInfo{})))
	}
}

func (s *readSpace) stream(i int) frames.Stream {
	if s.headers[i].Controllen == 0 {
		return frames.UnknownStream
	}
	return frames.Stream(s.streams[i].Stream)
}

var readSpaces = sync.Pool{New: func() any {
	s := &readSpace{}
	for i := range s.headers {
		s.vectors[i].Base = &s.buffers[i][0]
		s.vectors[i].SetLen(len(s.buffers[i]))
		s.headers[i].Msghdr = unix.Msghdr{Iov: &s.vectors[i], Iovlen: 1, Control: (*byte)(unsafe.Pointer(&s.streams[i]))}
	}
	s.rearm(len(s.headers))
	return s
}}

func (c *sctpConn) read(h Handler) (load int, err error) {
	space := readSpaces.Get().(*readSpace)
	defer readSpaces.Put(space)
	var failure error
	for err == nil {
		var n int
		switch n, err = multiple(unix.SYS_RECVMMSG, c.fd, space.headers[:], 0); {
		case err == nil:
			err = c.deliver(h, space, n)
			space.rearm(n)
			if failure == nil {
				return space.batch.Load(), err
			}
		case failure == nil && unlessBlocked(err) != nil:
			// recvmmsg reports an abort ahead of the messages that came before it.
			failure, err = err, nil
		}
	}
	return 0, failure
}

func (c *sctpConn) deliver(h Handler, space *readSpace, n int) (err error) {
	space.batch.Reset()
	for i := range n {
		header := &space.headers[i]
		part := space.buffers[i][:header.length]
		switch {
		case header.Flags&sctp.MSG_NOTIFICATION != 0:
			err = cmp.Or(err, c.notified(part, header.Flags&unix.MSG_EOR != 0))
		case err != nil:
		case len(part) == 0:
			err = errClosed
		case header.Flags&unix.MSG_EOR == 0:
			c.partial = append(c.partial, c.fitting(part)...)
		default:
			space.batch.Bytes = append(append(space.batch.Bytes, c.partial...), c.fitting(part)...)
			space.batch.End(space.stream(i))
			if !c.heard && header.Controllen > 0 {
				c.notePPID(space.streams[i].PPID)
			}
			c.partial = c.partial[:0]
		}
	}
	space.batch.More = n == perRead
	if space.batch.Len() > 0 {
		h.Receive(&space.batch)
	}
	return err
}

// fitting cuts an overlong message short, which leaves it to be counted as
// malformed.
func (c *sctpConn) fitting(part []byte) []byte {
	return part[:min(len(part), maxFrame-len(c.partial))]
}
