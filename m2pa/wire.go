package m2pa

// Message formats: RFC 4165 §2.

import (
	"encoding/binary"
	"errors"

	"github.com/stpd/stpd/internal/core/frames"
)

const (
	version      = 1
	messageClass = 11
	typeData     = 1
	typeStatus   = 2

	headerLen = 16
	statusLen = headerLen + 4
	// minMessageLen is the shortest MSU: an SIO and two octets (Q.703 §2.3.3).
	minMessageLen = 3

	// Status that must keep its place among the data shares the data's stream
	// (§4.1.2).
	statusStream frames.Stream = 0
	dataStream   frames.Stream = 1
)

// sequence is a 24-bit sequence number.
type sequence uint32

const (
	sequenceBits          = 24
	sequenceMask sequence = 1<<sequenceBits - 1
	// initialSequence makes the first message number 0. The RFC gives no
	// value; its test specification and other implementations use this one.
	initialSequence = sequenceMask
)

func (s sequence) plus(n int) sequence { return (s + sequence(n)) & sequenceMask }

// since returns how far s is ahead of earlier.
func (s sequence) since(earlier sequence) int { return int((s - earlier) & sequenceMask) }

// status is the state field of a Link Status message (§2.3.2).
type status uint32

const (
	statusAlignment status = iota + 1
	statusProvingNormal
	statusProvingEmergency
	statusReady
	statusProcessorOutage
	statusProcessorRecovered
	statusBusy
	statusBusyEnded
	statusOutOfService
)

// message is a decoded M2PA message. With neither status nor data, it is an
// empty acknowledgement.
type message struct {
	bsn, fsn sequence
	status   status
	data     []byte
}

var (
	errMalformed = errors.New("malformed message")
	errVersion   = errors.New("unsupported version")
)

// decode reads a message. With errVersion it still gives its reading, because
// an Alignment of another version needs an answer (§4.1.9).
func (m *message) decode(frame []byte) error {
	if len(frame) < headerLen || frame[2] != messageClass || binary.BigEndian.Uint32(frame[4:]) != uint32(len(frame)) {
		return errMalformed
	}
	m.bsn = sequence(binary.BigEndian.Uint32(frame[8:])) & sequenceMask
	m.fsn = sequence(binary.BigEndian.Uint32(frame[12:])) & sequenceMask
	switch {
	case frame[3] == typeData && len(frame) > headerLen+minMessageLen:
		m.data = frame[headerLen+1:] // the priority octet has a meaning only in Japan
	case frame[3] == typeStatus && len(frame) >= statusLen:
		m.status = status(binary.BigEndian.Uint32(frame[headerLen:]))
		if m.status < statusAlignment || m.status > statusOutOfService {
			return errMalformed
		}
	case frame[3] != typeData || len(frame) != headerLen:
		return errMalformed
	}
	if frame[0] != version {
		return errVersion
	}
	return nil
}

// putHeader writes the common header and the M2PA header of a whole frame (§2.1, §2.2).
func putHeader(frame []byte, kind uint64, bsn, fsn sequence) {
	binary.BigEndian.PutUint64(frame[8:], uint64(bsn)<<32|uint64(fsn))
	binary.BigEndian.PutUint64(frame, version<<56|messageClass<<40|kind<<32|uint64(len(frame)))
}

// isNextData reports whether a frame is the next message with data, and has no
// more to acknowledge, as all but the first of a batch usually are.
func (l *Link) isNextData(frame []byte) bool {
	return len(frame) > headerLen+minMessageLen &&
		binary.BigEndian.Uint64(frame) == version<<56|messageClass<<40|typeData<<32|uint64(len(frame)) &&
		binary.BigEndian.Uint64(frame[8:]) == uint64(l.lastAcknowledged())<<32|uint64(l.received.plus(1))
}
