package screen

// Reading a message for the rules.

import (
	"errors"
	"fmt"
	"strings"

	"github.com/stpd/stpd/internal/core/sccpmsg"
	"github.com/stpd/stpd/internal/core/snm"
	"github.com/stpd/stpd/internal/core/tcap"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/mtp3/msu"
)

// Message is what is to be judged.
type Message struct {
	variant.Header
	Variant *variant.Variant
	// Data follows the label. If it is nil, the message meets no condition on its content.
	Data []byte
	// Management is nil unless it is that.
	Management *snm.Message
}

// subject is a message as the rules see it, with one of its operations.
type subject struct {
	variant.Header
	affected            Range
	hasAffected, isSCCP bool
	isRCT               bool

	sccpType, calledSSN, callingSSN, kind octet
	called, calling, context              sccpmsg.Digits
	doubts                                Doubts

	operation octet
	tcap.Subscriber
}

// read sets all of the subject but for an operation. The data of a return is what we sent, and is not judged.
func (g *Guard) read(m *Message, reads depth) (inspected bool) {
	s := &g.subject
	s.Header, s.hasAffected, s.isSCCP = m.Header, m.Management != nil && m.Management.Kind.HasAffected(), m.SI == msu.SCCP && m.Data != nil && reads > toLabel
	s.isRCT = m.Management != nil && m.Management.Kind == snm.RCT
	if s.hasAffected {
		s.affected = RangeOf(m.Management.Affected)
	}
	if !s.isSCCP {
		return false
	}
	*s = subject{Header: m.Header, isSCCP: true, sccpType: absent, calledSSN: absent, callingSSN: absent, kind: absent, operation: absent}
	var read sccpmsg.Message
	err := read.Read(m.Variant, m.Data)
	if len(m.Data) > 0 {
		s.sccpType = octet(read.Type)
	}
	if err != nil {
		if !errors.Is(err, sccpmsg.ErrConnection) {
			s.doubts = Undecodable
		}
		return false
	}
	s.calledSSN, s.callingSSN, s.called, s.calling = octet(read.Called.SSN), octet(read.Calling.SSN), read.Called.Digits(), read.Calling.Digits()
	if reads < toTCAP || read.Type.IsService() {
		return false
	}
	in := &g.inspection
	in.Inspect(&read)
	s.context, s.Subscriber = in.Context.Digits, in.Subscriber
	if in.Kind != 0 {
		s.kind = octet(in.Kind)
	}
	s.doubts = Undecodable.when(in.Faulty) | Global.when(in.Global) | Segmented.when(read.IsPart()) | Late.when(in.Kind == tcap.Begin && !in.Faulty && in.FirstInvoke() == nil)
	return true
}

func (d Doubts) when(holds bool) Doubts {
	if holds {
		return d
	}
	return 0
}

// DoubtNames has the name of each doubt, by its bit.
var DoubtNames = []string{"undecodable", "global", "segmented", "late"}

// describe writes what an SCCP message was judged by, as the conditions of a rule.
func (s *subject) describe() string {
	var parts []string
	add := func(has bool, name string, value any) {
		if has {
			parts = append(parts, fmt.Sprint(name, "=", value))
		}
	}
	add(s.sccpType != absent, "type", strings.ToLower(sccpmsg.Type(s.sccpType).String()))
	add(s.called.Len() > 0, "cdgta", s.called)
	add(s.calledSSN > 0, "cdssn", s.calledSSN)
	add(s.calling.Len() > 0, "cggta", s.calling)
	add(s.callingSSN > 0, "cgssn", s.callingSSN)
	add(s.kind != absent, "tcap", tcap.Kind(s.kind))
	add(s.context.Len() > 0, "acn", tcap.Context{Digits: s.context})
	add(s.operation != absent, "opcode", s.operation)
	add(s.IMSI.Len() > 0, "imsi", s.IMSI)
	add(s.MSISDN.Len() > 0, "msisdn", s.MSISDN)
	for bit, name := range DoubtNames {
		add(s.doubts>>bit&1 != 0, "doubt", name)
	}
	return strings.Join(parts, ":")
}
