package sccpmsg

// Writing messages: Q.713 §4.

import (
	"encoding/binary"
	"math"

	"github.com/stpd/stpd/internal/core/variant"
)

// Reshaped has the message laid out afresh, after a change in more than its addresses and hop counter.
func (m *Message) Reshaped() { m.octets = nil }

// Append writes the message, and reports whether its lengths and pointers can hold it. If its
// addresses are as long as they were, even the order of its parameters and their gaps stay.
func (m *Message) Append(dst []byte, v *variant.Variant) ([]byte, bool) {
	var room [2][80]byte
	called, calling := m.Called.appendTo(room[0][:0], v), m.Calling.appendTo(room[1][:0], v)
	switch {
	case max(len(called), len(calling)) > 1+math.MaxUint8:
		return dst, false
	case m.octets != nil && called[0] == m.octets[m.calledAt] && (m.lacksCaller() || m.callingAt != 0 && calling[0] == m.octets[m.callingAt]):
		start := len(dst)
		dst = append(dst, m.octets...)
		copy(dst[start+m.calledAt:], called)
		if m.callingAt != 0 {
			copy(dst[start+m.callingAt:], calling)
		}
		if m.HasHops {
			dst[start+m.hopsAt] = m.Hops
		}
		return dst, true
	case m.Type == CR:
		return m.appendRequest(dst, called, calling)
	default:
		return m.appendUnitData(dst, called, calling)
	}
}

// lacksCaller reports whether a CR came without a calling address, and has been given none.
func (m *Message) lacksCaller() bool { return m.callingAt == 0 && m.Calling.IsEmpty() }

func (m *Message) appendUnitData(dst, called, calling []byte) ([]byte, bool) {
	first, width, end := m.Type.shape()
	start, options := len(dst), 0
	if m.Type.IsExtended() && len(m.Options) > 0 {
		options = len(m.Options) + 1
	}
	// The options follow the pointers if their own would not reach past the data (§1.5).
	calledAt := end
	callingAt := calledAt + len(called)
	dataAt := callingAt + len(calling)
	optionsAt := dataAt + width + len(m.Data)
	optionsFirst := options > 0 && width == 1 && optionsAt-(first+3) > math.MaxUint8
	if optionsFirst {
		optionsAt, calledAt, callingAt, dataAt = end, calledAt+options, callingAt+options, dataAt+options
	}
	if width == 1 && (len(m.Data) > MaxData || dataAt-(first+2) > math.MaxUint8) {
		return dst, false
	}
	dst = append(dst, byte(m.Type), m.Class, m.Hops, 0, 0, 0, 0, 0, 0, 0, 0)[:start+end]
	for i, to := range [...]int{calledAt, callingAt, dataAt, optionsAt} {
		switch at := first + i*width; {
		case i == 3 && options == 0:
		case width == 1:
			dst[start+at] = byte(to - at)
		default:
			binary.LittleEndian.PutUint16(dst[start+at:], uint16(to-at-1))
		}
	}
	if optionsFirst {
		dst = append(append(dst, m.Options...), byte(endOfOptions))
	}
	dst = append(append(dst, called...), calling...)
	dst = binary.LittleEndian.AppendUint16(dst, uint16(len(m.Data)))[:len(dst)+width]
	dst = append(dst, m.Data...)
	if options > 0 && !optionsFirst {
		dst = append(append(dst, m.Options...), byte(endOfOptions))
	}
	return dst, true
}

func (m *Message) appendRequest(dst, called, calling []byte) ([]byte, bool) {
	dst = append(append(dst, byte(CR)), m.Reference[:]...)
	if len(m.Options) == 0 && m.lacksCaller() {
		return append(append(dst, m.Class, requestFixed-requestPointers, 0), called...), true
	}
	dst = append(append(dst, m.Class, requestFixed-requestPointers, byte(1+len(called))), called...)
	if m.callingAt == 0 && !m.lacksCaller() {
		dst = append(append(dst, byte(callingParty)), calling...)
	}
	for name, option := range m.EachOption() {
		switch name {
		case callingParty:
			dst = append(append(dst, byte(name)), calling...)
		case hopCounter:
			dst = append(dst, byte(name), 1, m.Hops)
		default:
			dst = append(dst, option...)
		}
	}
	return append(dst, byte(endOfOptions)), 1+len(called) <= math.MaxUint8
}

// RefusalCause is the cause in a CREF (§3.15), and ReturnCause that in a service message (§3.12).
type (
	RefusalCause uint8
	ReturnCause  uint8
)

// AppendRefusal writes the CREF that answers a CR.
func (m *Message) AppendRefusal(dst []byte, cause RefusalCause) []byte {
	const noOptions = 0
	return append(append(append(dst, byte(CREF)), m.Reference[:]...), byte(cause), noOptions)
}

var returnCauses = [...]string{
	"no translation for an address of such nature", "no translation for this specific address", "subsystem congestion", "subsystem failure",
	"unequipped user", "MTP failure", "network congestion", "unqualified", "error in message transport", "error in local processing",
	"destination cannot perform reassembly", "SCCP failure", "hop counter violation", "segmentation not supported", "segmentation failure",
}

// Meaning returns the standard's words for the cause.
func (c ReturnCause) Meaning() string {
	if int(c) < len(returnCauses) {
		return returnCauses[c]
	}
	return "national or spare"
}
