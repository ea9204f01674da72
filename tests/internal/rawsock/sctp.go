//go:build linux

package rawsock

import (
	"cmp"
	"encoding/binary"
	"errors"
	"sync"
	"unsafe"

	"golang.org/x/sys/unix"
)

// From linux/sctp.h.
const (
	optionNoDelay     = 3
	optionDelayedSack = 16
	controlSendInfo   = 2
	sendInfoLen       = 16
)

func tuneSCTP(fd int) error {
	const sackMillis, sackEvery, buffer = 10, 2, 4 << 20
	sack, _ := binary.Append(nil, binary.NativeEndian, [3]uint32{0, sackMillis, sackEvery})
	return errors.Join(
		unix.SetsockoptInt(fd, unix.IPPROTO_SCTP, optionNoDelay, 1),
		unix.SetsockoptString(fd, unix.IPPROTO_SCTP, optionDelayedSack, string(sack)),
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_SNDBUF, buffer))
}

// widen makes room for more of the short messages that an association's window,
// once fixed, invites.
func (t Transport) widen(fd int) error {
	if t != SCTP {
		return nil
	}
	return unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, 4<<20)
}

func sendInfo(stream uint16, ppid uint32) []byte {
	control := make([]byte, unix.CmsgSpace(sendInfoLen))
	header := (*unix.Cmsghdr)(unsafe.Pointer(&control[0]))
	header.Level, header.Type = unix.IPPROTO_SCTP, controlSendInfo
	header.SetLen(unix.CmsgLen(sendInfoLen))
	binary.NativeEndian.PutUint16(control[unix.CmsgLen(0):], stream)
	binary.BigEndian.PutUint32(control[unix.CmsgLen(4):], ppid)
	return control
}

var (
	m2paStatus, m2paData = sendInfo(0, 5), sendInfo(1, 5)
	m3uaOther, m3uaData  = sendInfo(0, 3), sendInfo(1, 3)
)

// controlFor chooses a message's stream and payload protocol identifier.
func controlFor(message []byte) []byte {
	const m3uaTransfer, m2pa = 1, 11
	switch class := message[2]; {
	case class == m3uaTransfer:
		return m3uaData
	case class != m2pa:
		return m3uaOther
	case message[3] == 1:
		return m2paData
	default:
		return m2paStatus
	}
}

const (
	perCall   = 256
	perBundle = 64
	// longest is the longest message that can be read.
	longest = 512
)

type mmsghdr struct {
	unix.Msghdr
	length uint32
}

type scratch struct {
	headers [perCall]mmsghdr
	vectors [perCall]unix.Iovec
}

var scratches = sync.Pool{New: func() any { return new(scratch) }}

func (c *scratch) set(i int, buffer, control []byte) {
	c.vectors[i].Base = &buffer[0]
	c.vectors[i].SetLen(len(buffer))
	c.headers[i].Msghdr = unix.Msghdr{Iov: &c.vectors[i], Iovlen: 1, Control: unsafe.SliceData(control)}
	c.headers[i].SetControllen(len(control))
}

func readSCTP(fd int, into []byte) (filled int, err error) {
	c := scratches.Get().(*scratch)
	defer scratches.Put(c)
	count := min(perCall, len(into)/longest)
	for i := range count {
		c.set(i, into[i*longest:][:longest], nil)
	}
	count, err = call(unix.SYS_RECVMMSG, fd, unsafe.Pointer(&c.headers), count, 0)
	for i := range count {
		filled += copy(into[filled:], into[i*longest:][:c.headers[i].length])
	}
	return filled, err
}

// writeSCTP marks messages with MSG_MORE, so that they share packets. It ends a run
// of them before they could fill the socket's buffer unsent.
func writeSCTP(fd int, messages []byte) (written int, err error) {
	c := scratches.Get().(*scratch)
	defer scratches.Put(c)
	for corked := false; written < len(messages) && err == nil; {
		count, flags := 0, unix.MSG_NOSIGNAL|unix.MSG_MORE
		rest := messages[written:]
		for n := First(rest); n > 0 && n < len(rest) && count < perBundle-1 && !corked; n = First(rest) {
			c.set(count, rest[:n], controlFor(rest))
			count, rest = count+1, rest[n:]
		}
		if count == 0 {
			c.set(0, rest[:cmp.Or(First(rest), len(rest))], controlFor(rest))
			count, flags = 1, unix.MSG_NOSIGNAL
		}
		corked = flags&unix.MSG_MORE != 0
		count, err = call(unix.SYS_SENDMMSG, fd, unsafe.Pointer(&c.headers), count, flags)
		for _, header := range c.headers[:count] {
			written += int(header.length)
		}
	}
	return written, err
}
