package transport

// Reading and writing an SCTP association, many messages to a system call.

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"time"
	"unsafe"

	"github.com/ishidawataru/sctp"
	"golang.org/x/sys/unix"

	"github.com/stpd/stpd/internal/frames"
)

type sctpConn struct {
	*socket
	payload Payload
	address netip.AddrPort

	// The writer's.
	streams []streamInfo
	headers []mmsghdr
	vectors []unix.Iovec
}

type mmsghdr struct {
	unix.Msghdr
	length uint32
}

func (c *sctpConn) peer() netip.AddrPort { return c.address }

func (c *sctpConn) tune(patience time.Duration) error {
	return control(c.raw, func(fd int) error { return tuneSCTP(fd, patience) })
}

// Close aborts the association. A graceful shutdown would keep retransmitting
// messages that a changeover has already sent another way.
func (c *sctpConn) Close() error {
	_ = control(c.raw, func(fd int) error { // fails only if already closed
		return unix.SetsockoptLinger(fd, unix.SOL_SOCKET, unix.SO_LINGER, &unix.Linger{Onoff: 1})
	})
	return c.socket.Close()
}

// streamInfo is the control message that names a message's stream.
type streamInfo struct {
	unix.Cmsghdr
	sctp.SndRcvInfo
}

// chooseStreams shares the payload's streams among those that the peer granted.
// Stream 0 stays apart, and each of the others keeps its order.
func (c *sctpConn) chooseStreams() error {
	var granted uint16
	if err := control(c.raw, func(fd int) (err error) {
		granted, err = outboundStreams(fd)
		return err
	}); err != nil {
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

func (c *sctpConn) write(batch *frames.Batch) error {
	if c.streams == nil {
		if err := c.chooseStreams(); err != nil {
			return err
		}
	}
	if cap(c.headers) < batch.Len() {
		c.headers, c.vectors = make([]mmsghdr, 2*batch.Len()), make([]unix.Iovec, 2*batch.Len())
	}
	pending := c.headers[:0]
	for stream, frame := range batch.All() {
		vector := &c.vectors[len(pending)]
		vector.Base = &frame[0]
		vector.SetLen(len(frame))
		header := unix.Msghdr{Iov: vector, Iovlen: 1, Control: (*byte)(unsafe.Pointer(&c.streams[stream]))}
		header.SetControllen(int(unsafe.Sizeof(streamInfo{})))
		pending = append(pending, mmsghdr{Msghdr: header})
	}
	var err error
	waitErr := c.raw.Write(func(fd uintptr) bool {
		for len(pending) > 0 && err == nil {
			var sent int
			if sent, err = multiple(unix.SYS_SENDMMSG, fd, pending, unix.MSG_NOSIGNAL); errors.Is(err, unix.EAGAIN) {
				err = nil
				return false
			}
			pending = pending[sent:]
		}
		return true
	})
	return errors.Join(waitErr, err)
}

// multiple calls sendmmsg or recvmmsg.
func multiple(call, fd uintptr, headers []mmsghdr, flags uintptr) (int, error) {
	for {
		n, _, errno := unix.Syscall6(call, fd, uintptr(unsafe.Pointer(&headers[0])), uintptr(len(headers)), flags, 0, 0)
		if errno == 0 {
			return int(n), nil
		} else if errno != unix.EINTR {
			return 0, errno
		}
	}
}

// readSpace is held only while there is something to read, so that thousands
// of idle links need few of them.
type readSpace struct {
	headers [64]mmsghdr
	vectors [64]unix.Iovec
	buffers [64][1024]byte
	streams [64]streamInfo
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

type sctpReader struct {
	handler Handler
	batch   frames.Batch
	// partial collects a message that is longer than one buffer.
	partial []byte
}

func (c *sctpConn) read(h Handler) error {
	r := sctpReader{handler: h}
	var failure, end error
	waitErr := c.raw.Read(func(fd uintptr) bool {
		space := readSpaces.Get().(*readSpace)
		defer readSpaces.Put(space)
		for end == nil && !c.closed.Load() {
			switch n, err := multiple(unix.SYS_RECVMMSG, fd, space.headers[:], 0); {
			case err == nil:
				end = r.deliver(space, n)
				space.rearm(n)
			case failure != nil:
				end = err
			case errors.Is(err, unix.EAGAIN):
				return false
			default:
				// recvmmsg reports an abort ahead of the messages that came before it.
				failure = err
			}
		}
		return true
	})
	return cmp.Or(waitErr, failure, end, net.ErrClosed)
}

func (r *sctpReader) deliver(space *readSpace, n int) (err error) {
	r.batch.Reset()
	for i := 0; i < n && err == nil; i++ {
		header := &space.headers[i]
		part := space.buffers[i][:header.length]
		switch {
		case len(part) == 0:
			err = errClosed
		case header.Flags&sctp.MSG_NOTIFICATION != 0:
			err = r.notified(part)
		case header.Flags&unix.MSG_EOR == 0:
			r.partial = append(r.partial, r.fitting(part)...)
		default:
			r.batch.Bytes = append(append(r.batch.Bytes, r.partial...), r.fitting(part)...)
			r.batch.End(space.stream(i))
			r.partial = r.partial[:0]
		}
	}
	if r.batch.Len() > 0 {
		r.handler.Receive(&r.batch)
	}
	return err
}

// fitting cuts an overlong message short, which leaves it to be counted as
// malformed.
func (r *sctpReader) fitting(part []byte) []byte {
	return part[:min(len(part), maxFrame-len(r.partial))]
}

// Offsets and values in struct sctp_assoc_change and struct sctp_paddr_change.
const (
	associationState = 8
	associationUp    = 0
	associationLost  = 1
	peerRestarted    = 2

	pathAddress     = 8
	pathState       = pathAddress + len(sockaddrStorage{})
	pathAvailable   = 0
	pathUnreachable = 1
)

func (r *sctpReader) notified(note []byte) error {
	order := binary.NativeEndian
	if len(note) < associationState+2 {
		return nil
	}
	switch kind := sctp.SCTPNotificationType(order.Uint16(note)); {
	case kind == sctp.SCTP_ASSOC_CHANGE:
		switch order.Uint16(note[associationState:]) {
		case associationUp:
		case associationLost:
			return errors.New("the association was aborted or timed out")
		case peerRestarted:
			// Level 2 has to begin again as well (RFC 4165 §4.1.7).
			return errors.New("the peer restarted the association")
		default:
			return errClosed
		}
	case kind == sctp.SCTP_PEER_ADDR_CHANGE && len(note) >= pathState+4:
		address := netip.AddrFrom4([4]byte(note[pathAddress+4:]))
		if order.Uint16(note[pathAddress:]) == unix.AF_INET6 {
			address = netip.AddrFrom16([16]byte(note[pathAddress+8:])).Unmap()
		}
		if state := order.Uint32(note[pathState:]); state == pathAvailable || state == pathUnreachable {
			r.handler.PathChanged(address, state == pathAvailable)
		}
	}
	return nil
}
