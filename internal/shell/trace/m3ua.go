package trace

// M3UA messages: RFC 4666 §3.

import (
	"encoding/binary"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/stpd/stpd/internal/core/adaptation"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/mtp3/msu"
)

var m3uaNames = map[uint16]string{
	0x0000: "ERR", 0x0001: "NTFY", 0x0101: "DATA",
	0x0201: "DUNA", 0x0202: "DAVA", 0x0203: "DAUD", 0x0204: "SCON", 0x0205: "DUPU", 0x0206: "DRST",
	0x0301: "ASPUP", 0x0302: "ASPDN", 0x0303: "BEAT", 0x0304: "ASPUP ACK", 0x0305: "ASPDN ACK", 0x0306: "BEAT ACK",
	0x0401: "ASPAC", 0x0402: "ASPIA", 0x0403: "ASPAC ACK", 0x0404: "ASPIA ACK",
	0x0901: "REG REQ", 0x0902: "REG RSP", 0x0903: "DEREG REQ", 0x0904: "DEREG RSP",
}

const (
	m3uaHeaderLen                           = 8
	affectedTag, statusTag, protocolDataTag = 0x0012, 0x000d, 0x0210
)

// numberFormats are for the parameters that are lists of numbers.
var numberFormats = map[uint16]string{
	0x0006: "rctx=%d", 0x000b: "mode=%d", 0x000c: "code=%#02x", 0x0011: "aspid=%d", 0x0200: "na=%d", 0x0204: "cause/user=%08x", 0x0205: "level=%d",
}

var notifications = map[uint32]string{
	0x10002: "AS inactive", 0x10003: "AS active", 0x10004: "AS pending",
	0x20001: "insufficient ASPs", 0x20002: "alternate ASP active", 0x20003: "ASP failure",
}

// m3uaFrame is a message from its common header on.
type m3uaFrame []byte

func openM3UA(frame []byte) Content {
	if len(frame) < m3uaHeaderLen || m3uaNames[binary.BigEndian.Uint16(frame[2:])] == "" {
		return Content{Status: fmt.Sprintf("not M3UA: %.24x", frame)}
	}
	return Content{m3ua: frame}
}

// parameters cuts short a value that runs past the end, as a trace cuts frames.
func (f m3uaFrame) parameters() iter.Seq2[uint16, []byte] {
	return func(yield func(uint16, []byte) bool) {
		for rest := f[m3uaHeaderLen:]; len(rest) >= 4; {
			length := int(binary.BigEndian.Uint16(rest[2:]))
			if length < 4 || !yield(binary.BigEndian.Uint16(rest), rest[4:min(length, len(rest))]) {
				return
			}
			rest = rest[min((length+3)&^3, len(rest)):]
		}
	}
}

func wordsIn(value []byte) iter.Seq[uint32] {
	return func(yield func(uint32) bool) {
		for ; len(value) >= 4 && yield(binary.BigEndian.Uint32(value)); value = value[4:] {
		}
	}
}

func rangeIn(word uint32) adaptation.Range {
	return adaptation.Range{Mask: uint8(word >> 24), Code: msu.PointCode(word & 0xffffff)}
}

func labelIn(tag uint16, v []byte) (h variant.Header, data []byte, ok bool) {
	if tag != protocolDataTag || len(v) < 12 {
		return h, nil, false
	}
	return variant.Header{OPC: msu.PointCode(binary.BigEndian.Uint32(v) & 0xffffff), DPC: msu.PointCode(binary.BigEndian.Uint32(v[4:]) & 0xffffff),
		SI: msu.SI(v[8]), NI: msu.NI(v[9]), Priority: msu.Priority(v[10]), SLS: msu.SLS(v[11])}, v[12:], true
}

// selectsM3UA takes a message about destinations to have service indicator 0.
func (f Filter) selectsM3UA(v *variant.Variant, frame m3uaFrame) bool {
	for tag, value := range frame.parameters() {
		if h, data, isData := labelIn(tag, value); isData {
			return (f.SI == nil || h.SI == *f.SI) && (f.PointCode == nil || f.PointCode.Covers(h.OPC) || f.PointCode.Covers(h.DPC)) && f.hasTitle(v, h.SI, data)
		} else if tag == affectedTag && f.Title.Len() == 0 && (f.SI == nil || *f.SI == msu.Management) {
			return f.PointCode == nil || slices.ContainsFunc(slices.Collect(wordsIn(value)), func(word uint32) bool {
				return rangeIn(word).Covers(*f.PointCode) || f.PointCode.Covers(rangeIn(word).Code)
			})
		}
	}
	return false
}

func describeM3UA(v *variant.Variant, n variant.Notation, frame m3uaFrame) string {
	const most = 12
	items := []string{m3uaNames[binary.BigEndian.Uint16(frame[2:])]}
	for tag, value := range frame.parameters() {
		if h, data, isData := labelIn(tag, value); isData {
			items = append(items, describeLabel(n, h)+describeData(v, n, h.SI, data))
		}
		for word := range wordsIn(value) {
			switch r := rangeIn(word); {
			case len(items) > most:
				return strings.Join(items, " ") + " ..."
			case numberFormats[tag] != "":
				items = append(items, fmt.Sprintf(numberFormats[tag], word))
			case tag == statusTag && notifications[word] != "":
				items = append(items, notifications[word])
			case tag == affectedTag && r.Mask == 0:
				items = append(items, n.Format(r.Code))
			case tag == affectedTag:
				items = append(items, fmt.Sprintf("%s/%d", n.Format(r.Code), r.Mask))
			}
		}
	}
	return strings.Join(items, " ")
}
