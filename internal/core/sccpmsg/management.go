package sccpmsg

// The messages of SCCP management: Q.713 §5.

import (
	"errors"
	"fmt"

	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/mtp3/msu"
)

// Notice is the format identifier of a management message.
type Notice uint8

// The notices that a relay acts on.
const (
	SSA Notice = 1
	SSP Notice = 2
	SST Notice = 3
	SSC Notice = 6
)

var noticeNames = map[Notice]string{SSA: "SSA", SSP: "SSP", SST: "SST", 4: "SOR", 5: "SOG", SSC: "SSC", 0xfd: "SBR", 0xfe: "SNR", 0xff: "SRT"}

func (n Notice) String() string {
	if name := noticeNames[n]; name != "" {
		return name
	}
	return fmt.Sprintf("format=%#02x", uint8(n))
}

// MaxLevel is the highest level of congestion.
const MaxLevel = 8

// Management is the data of a message from SSN 1 to SSN 1.
type Management struct {
	Notice Notice
	// SSN and PC are the affected ones.
	SSN SSN
	PC  msu.PointCode
	// Multiplicity has a meaning only in national networks, and Level only in an SSC.
	Multiplicity, Level uint8
}

var errManagement = errors.New("it is no management message that has a meaning")

// ReadManagement reads a message's data.
func ReadManagement(v *variant.Variant, data []byte) (m Management, err error) {
	end := 2 + pcOctets(v, true)
	if len(data) <= end || noticeNames[Notice(data[0])] == "" {
		return m, errManagement
	}
	m = Management{Notice: Notice(data[0]), SSN: SSN(data[1]), PC: readCode(data[2:end]), Multiplicity: data[end] & 3}
	if m.Notice == SSC && len(data) > end+1 {
		m.Level = data[end+1] & 15
	}
	if m.Notice == SSC && (m.Level < 1 || m.Level > MaxLevel) || m.Notice == SSP && m.SSN == ManagementSSN || m.SSN == UnknownSSN {
		return m, errManagement
	}
	return m, nil
}

// Append writes the whole UDT. Its addresses have point codes, as some stacks need.
func (m Management) Append(dst []byte, v *variant.Variant, from, to msu.PointCode) []byte {
	var room [8]byte
	data := append(appendCode(append(room[:0], byte(m.Notice), byte(m.SSN)), m.PC, pcOctets(v, true)), m.Multiplicity)
	if m.Notice == SSC {
		data = append(data, m.Level)
	}
	udt := Message{Type: UDT, Data: data}
	udt.Called = Address{OnSSN: true, National: v.NationalSCCP, HasPC: true, HasSSN: true, SSN: ManagementSSN, PC: to}
	udt.Calling = udt.Called
	udt.Calling.PC = from
	dst, _ = udt.Append(dst, v) // it is short
	return dst
}
