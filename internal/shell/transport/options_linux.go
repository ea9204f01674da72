package transport

import (
	"cmp"
	"encoding/binary"
	"errors"
	"math/bits"
	"time"
	"unsafe"

	"github.com/ishidawataru/sctp"
	"golang.org/x/sys/unix"
)

func limitRetransmission(fd int, limit time.Duration) error {
	return unix.SetsockoptInt(fd, unix.IPPROTO_TCP, unix.TCP_USER_TIMEOUT, int(limit.Milliseconds()))
}

// limitUnsent keeps a backlog out of a TCP socket. With 0 it leaves that to the system.
func limitUnsent(fd, octets int) error {
	return unix.SetsockoptInt(fd, unix.IPPROTO_TCP, unix.TCP_NOTSENT_LOWAT, octets)
}

// The structures below are those of linux/sctp.h. The library names most of
// these options but cannot set them.

const (
	// pathThresholds is SCTP_PEER_ADDR_THLDS.
	pathThresholds  = 31
	enableHeartbeat = 1

	// After this many timeouts in a row, a path or the association has failed.
	pathRetransmissions        = 2
	associationRetransmissions = 6
	sackDelay                  = 10 * time.Millisecond
	// sendBuffer would hold a window of short messages, but net.core.wmem_max caps it.
	sendBuffer = 2 << 20
	// sctpOverhead is about how many times its length a short message takes of a buffer,
	// with room for as much again in flight.
	sctpOverhead = 12
)

type sockaddrStorage [128]byte

func setOption(fd, option int, value any) error {
	raw, err := binary.Append(nil, binary.NativeEndian, value)
	if err != nil {
		return err
	}
	return unix.SetsockoptString(fd, sctp.SOL_SCTP, option, string(raw))
}

func millis(d time.Duration) uint32 { return uint32(d.Milliseconds()) }

// prepareSCTP sets what has to be set before an association exists.
func prepareSCTP(fd int, c Config) error {
	payload, events := payloads[c.Payload], sctp.EventSubscribe{Association: 1, Address: 1}
	if payload.tellsStream {
		events.DataIO = 1
	}
	return errors.Join(
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1),
		setOption(fd, sctp.SCTP_INITMSG, sctp.InitMsg{
			NumOstreams: payload.streams, MaxInstreams: payload.streams, MaxInitTimeout: uint16(millis(time.Second))}),
		setOption(fd, sctp.SCTP_EVENTS, events),
		limitAssociation(fd),
		tuneSCTP(fd, c.Payload, c.Patience),
	)
}

// tuneSCTP leaves time within T7 for a timeout in each direction, after each of
// which the next path is tried at once (RFC 7829). The kernel's defaults would
// spend all of T7 on the first.
func tuneSCTP(fd int, payload Payload, patience time.Duration) error {
	return errors.Join(
		setOption(fd, sctp.SCTP_NODELAY, int32(1)),
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_SNDBUF, cmp.Or(sctpOverhead*payloads[payload].mostUnsent, sendBuffer)),
		setOption(fd, sctp.SCTP_RTOINFO, struct{ association, initial, most, least uint32 }{
			initial: millis(patience / 4), most: millis(patience / 4), least: millis(patience / 6)}),
		setOption(fd, sctp.SCTP_PEER_ADDR_PARAMS, struct {
			association           uint32
			address               sockaddrStorage
			heartbeat             uint32
			retransmissions       uint16
			mtu, sackDelay, flags uint32
			_                     [2]byte
		}{heartbeat: millis(patience / 2), retransmissions: pathRetransmissions, flags: enableHeartbeat}),
		setOption(fd, pathThresholds, struct {
			association           uint32
			_                     [bits.UintSize/8 - 4]byte
			address               sockaddrStorage
			failed, perhapsFailed uint16
			_                     [bits.UintSize/8 - 4]byte
		}{failed: pathRetransmissions}),
		setOption(fd, sctp.SCTP_DELAYED_SACK, struct{ association, delay, frequency uint32 }{
			delay: millis(sackDelay), frequency: 2}),
	)
}

// widenReceiveBuffer is for an association whose window has been fixed, at half of
// the buffer. A short message takes five times its length there, so the kernel
// would drop much of what it had invited. net.core.rmem_max caps the size.
func widenReceiveBuffer(fd int) error {
	size, err := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF)
	if err != nil {
		return err
	}
	return unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, 4*size)
}

// outboundStreams returns how many streams the peer granted.
func outboundStreams(fd int) (uint16, error) {
	var status struct {
		_        [18]byte
		outbound uint16
		_        [156]byte
	}
	length := uint32(unsafe.Sizeof(status))
	if _, _, errno := unix.Syscall6(unix.SYS_GETSOCKOPT, uintptr(fd), sctp.SOL_SCTP, sctp.SCTP_STATUS,
		uintptr(unsafe.Pointer(&status)), uintptr(unsafe.Pointer(&length)), 0); errno != 0 {
		return 0, errno
	}
	return status.outbound, nil
}

// limitAssociation sets the association's retransmission limit. The kernel
// refuses one above the sum of the paths', so it is set before there are any.
func limitAssociation(fd int) error {
	return setOption(fd, sctp.SCTP_ASSOCINFO, struct {
		association                      uint32
		retransmissions, destinations    uint16
		peerWindow, ownWindow, cookieAge uint32
	}{retransmissions: associationRetransmissions})
}
