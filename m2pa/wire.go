package m2pa

// Message formats: RFC 4165 §2.

import (
	"encoding/binary"
	"errors"

	"github.com/stpd/stpd/internal/frames"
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
func decode(frame []byte) (message, error) {
	if len(frame) < headerLen || frame[2] != messageClass || binary.BigEndian.Uint32(frame[4:]) != uint32(len(frame)) {
		return message{}, errMalformed
	}
	m := message{
		bsn: sequence(binary.BigEndian.Uint32(frame[8:])) & sequenceMask,
		fsn: sequence(binary.BigEndian.Uint32(frame[12:])) & sequenceMask,
	}
	switch {
	case frame[3] == typeStatus && len(frame) >= statusLen:
		m.status = status(binary.BigEndian.Uint32(frame[headerLen:]))
		if m.status < statusAlignment || m.status > statusOutOfService {
			return message{}, errMalformed
		}
	case frame[3] == typeData && len(frame) > headerLen+minMessageLen:
		m.data = frame[headerLen+1:] // the priority octet has a meaning only in Japan
	case frame[3] != typeData || len(frame) != headerLen:
		return message{}, errMalformed
	}
	if frame[0] != version {
		return m, errVersion
	}
	return m, nil
}

func (m message) appendTo(batch *frames.Batch, stream frames.Stream) {
	kind, length := byte(typeData), headerLen
	if m.status != 0 {
		kind, length = typeStatus, statusLen
	} else if m.data != nil {
		length += 1 + len(m.data)
	}
	out := batch.Bytes
	out = append(out, version, 0, messageClass, kind)
	out = binary.BigEndian.AppendUint32(out, uint32(length))
	out = binary.BigEndian.AppendUint32(out, uint32(m.bsn))
	out = binary.BigEndian.AppendUint32(out, uint32(m.fsn))
	if m.status != 0 {
		out = binary.BigEndian.AppendUint32(out, uint32(m.status))
	} else if m.data != nil {
		out = append(append(out, 0), m.data...)
	}
	batch.Bytes = out
	batch.End(stream)
}
