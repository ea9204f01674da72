package transport

import (
	"encoding/binary"
	"errors"
	"math/bits"
	"time"

	"github.com/ishidawataru/sctp"
	"golang.org/x/sys/unix"
)

func limitRetransmission(fd int, limit time.Duration) error {
	return unix.SetsockoptInt(fd, unix.IPPROTO_TCP, unix.TCP_USER_TIMEOUT, int(limit.Milliseconds()))
}

// The structures below are those of linux/sctp.h. The library names most of
// these options but cannot set them.

const (
	m2paStreams = 2
	// pathThresholds is SCTP_PEER_ADDR_THLDS.
	pathThresholds  = 31
	enableHeartbeat = 1

	// After this many timeouts in a row, a path or the association has failed.
	pathRetransmissions        = 2
	associationRetransmissions = 6
	sackDelay                  = 10 * time.Millisecond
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
func prepareSCTP(fd int, patience time.Duration) error {
	return errors.Join(
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1),
		setOption(fd, sctp.SCTP_INITMSG, sctp.InitMsg{
			NumOstreams: m2paStreams, MaxInstreams: m2paStreams, MaxInitTimeout: uint16(millis(time.Second))}),
		setOption(fd, sctp.SCTP_EVENTS, sctp.EventSubscribe{Association: 1, Address: 1}),
		limitAssociation(fd),
		tuneSCTP(fd, patience),
	)
}

// tuneSCTP leaves time within T7 for a timeout in each direction, after each of
// which the next path is tried at once (RFC 7829). The kernel's defaults would
// spend all of T7 on the first.
func tuneSCTP(fd int, patience time.Duration) error {
	return errors.Join(
		setOption(fd, sctp.SCTP_NODELAY, int32(1)),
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

// limitAssociation sets the association's retransmission limit. The kernel
// refuses one above the sum of the paths', so it is set before there are any.
func limitAssociation(fd int) error {
	return setOption(fd, sctp.SCTP_ASSOCINFO, struct {
		association                      uint32
		retransmissions, destinations    uint16
		peerWindow, ownWindow, cookieAge uint32
	}{retransmissions: associationRetransmissions})
}
