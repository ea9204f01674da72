// Package sccpwire is the testers' own reading and writing of SCCP messages, from Q.713 and what Wireshark
// and Yate agree on for ANSI. It shares no code with the product.
//
// A message is written as its type and its fields. An address is its routing indicator, and then any digits
// and fields. A title has GTI 4, TT 0, NP 1 and NAI 4, or in ANSI GTI 2 and TT 10, unless it says otherwise.
//
//	UDT class=0x81 to=gt,4917,ssn=6 from=ssn,ssn=8,pc=2 data=6203480101
//	XUDTS cause=12 hops=15 to=gt,12,gti=1,nai=3 from=none data=ab*200 opt=120105
//	CR ref=010203 class=2 to=gt,49 opt=11010f
//	SSP ssn=6 pc=3
package sccpwire

import (
	"bytes"
	"cmp"
	"encoding/hex"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/stpd/stpd/tests/internal/mtp3wire"
)

// Types has the code of each message type, and Notices that of each management message.
var (
	Types   = map[string]int{"CR": 1, "CREF": 3, "UDT": 9, "UDTS": 10, "XUDT": 17, "XUDTS": 18, "LUDT": 19, "LUDTS": 20}
	Notices = map[string]int{"SSA": 1, "SSP": 2, "SST": 3, "SOR": 4, "SOG": 5, "SSC": 6}
)

// Address has in Fields those of pc, ssn, gti, tt, np, nai, es and nat that it holds.
type Address struct {
	OnSSN  bool
	Digits string
	Fields map[string]int
}

// Message is any of Types. An address that it lacks has no Fields.
type Message struct {
	Type string
	// Class is the cause, in a message that has one.
	Class, Hops   int
	Reference     []byte
	To, From      Address
	Data, Options []byte
}

func number(text string) int {
	n, err := strconv.ParseUint(text, 0, 32)
	if err != nil {
		panic(err)
	}
	return int(n)
}

// Octets reads hexadecimal, in which a plus sign joins parts, and ab*3 is ababab.
func Octets(text string) (all []byte) {
	for part := range strings.SplitSeq(text, "+") {
		digits, times, _ := strings.Cut(part, "*")
		octets, err := hex.DecodeString(digits)
		if err != nil {
			panic(err)
		}
		all = append(all, bytes.Repeat(octets, number(cmp.Or(times, "1")))...)
	}
	return all
}

// ParseAddress panics if the text is no address.
func ParseAddress(d mtp3wire.Dialect, text string) Address {
	items := strings.Split(text, ",")
	a := Address{OnSSN: items[0] == "ssn", Fields: map[string]int{"gti": 0, "nat": 0}}
	if d == mtp3wire.ANSI {
		a.Fields["nat"] = 1
	}
	given := map[string]int{}
	for _, item := range items[1:] {
		if name, value, isField := strings.Cut(item, "="); isField {
			given[name], a.Fields[name] = number(value), number(value)
		} else {
			a.Digits = item
		}
	}
	usual := map[string]int{"gti": 4, "tt": 0, "np": 1, "es": 2 - len(a.Digits)%2, "nai": 4}
	if a.national(d) {
		usual["gti"], usual["tt"] = 2, 10
	}
	if _, has := given["gti"]; !has && a.Digits != "" {
		a.Fields["gti"] = usual["gti"]
	}
	for _, name := range a.titleFields(d) {
		if _, has := given[name]; !has {
			a.Fields[name] = usual[name]
		}
	}
	return a
}

func (a Address) national(d mtp3wire.Dialect) bool { return d == mtp3wire.ANSI && a.Fields["nat"] == 1 }

func (a Address) titleFields(d mtp3wire.Dialect) []string {
	if a.national(d) {
		return map[int][]string{1: {"tt", "np", "es"}, 2: {"tt"}}[a.Fields["gti"]]
	}
	return map[int][]string{1: {"nai"}, 2: {"tt"}, 3: {"tt", "np", "es"}, 4: {"tt", "np", "es", "nai"}}[a.Fields["gti"]]
}

// leading returns the fields that come before the title, in the order of their bits too, with their widths.
func (a Address) leading(d mtp3wire.Dialect) (names []string, widths []int) {
	switch {
	case a.national(d):
		return []string{"ssn", "pc"}, []int{1, 3}
	case d == mtp3wire.China:
		return []string{"pc", "ssn"}, []int{3, 1}
	default:
		return []string{"pc", "ssn"}, []int{2, 1}
	}
}

func lowFirst(value, width int) []byte {
	return []byte{byte(value), byte(value >> 8), byte(value >> 16)}[:width]
}

func valueOf(octets []byte) (value int) {
	for i, octet := range octets {
		value |= int(octet) << (8 * i)
	}
	return value
}

// Encode writes an address, without its length.
func (a Address) Encode(d mtp3wire.Dialect) []byte {
	out := []byte{byte(a.Fields["nat"]<<7 | a.Fields["gti"]<<2)}
	if a.OnSSN {
		out[0] |= 0x40
	}
	names, widths := a.leading(d)
	for i, name := range names {
		if value, has := a.Fields[name]; has {
			out[0] |= 1 << i
			out = append(out, lowFirst(value, widths[i])...)
		}
	}
	fields := a.titleFields(d)
	for _, name := range fields {
		switch {
		case name == "np":
			out = append(out, byte(a.Fields["np"]<<4|a.Fields["es"]))
		case name == "nai" && len(fields) == 1:
			out = append(out, byte(len(a.Digits)%2<<7|a.Fields["nai"]))
		case name != "es":
			out = append(out, byte(a.Fields[name]))
		}
	}
	for _, pair := range Octets(a.Digits + strings.Repeat("0", len(a.Digits)%2)) {
		out = append(out, pair<<4|pair>>4)
	}
	return out
}

func decodeAddress(d mtp3wire.Dialect, octets []byte) Address {
	indicator, rest := octets[0], octets[1:]
	a := Address{OnSSN: indicator&0x40 != 0, Fields: map[string]int{"nat": int(indicator >> 7), "gti": int(indicator >> 2 & 15)}}
	names, widths := a.leading(d)
	for i, name := range names {
		if indicator>>i&1 != 0 {
			a.Fields[name], rest = valueOf(rest[:widths[i]]), rest[widths[i]:]
		}
	}
	odd, fields := false, a.titleFields(d)
	for _, name := range fields {
		switch {
		case name == "es":
			continue
		case name == "np":
			a.Fields["np"], a.Fields["es"], odd = int(rest[0]>>4), int(rest[0]&15), rest[0]&15 == 1
		case name == "nai" && len(fields) == 1:
			a.Fields["nai"], odd = int(rest[0]&0x7f), rest[0] > 0x7f
		default:
			a.Fields[name] = int(rest[0])
		}
		rest = rest[1:]
	}
	for _, pair := range rest {
		a.Digits += fmt.Sprintf("%x%x", pair&15, pair>>4)
	}
	if odd {
		a.Digits = a.Digits[:len(a.Digits)-1]
	}
	return a
}

// Parse panics if the text is no message. By default a message has class 0, 15 hops, and a TCAP begin.
func Parse(d mtp3wire.Dialect, text string) Message {
	words := strings.Fields(text)
	fields := map[string]string{}
	for _, word := range words[1:] {
		name, value, _ := strings.Cut(word, "=")
		fields[name] = value
	}
	m := Message{Type: words[0], Class: number(cmp.Or(fields["class"], fields["cause"], "0")), Hops: number(cmp.Or(fields["hops"], "15")),
		Reference: Octets(fields["ref"]), Data: Octets(cmp.Or(fields["data"], "6203480101")), Options: Octets(fields["opt"])}
	if notice := Notices[m.Type]; notice != 0 {
		m.Type, m.Data = "UDT", slices.Concat([]byte{byte(notice), byte(number(fields["ssn"]))}, lowFirst(number(fields["pc"]), (d.PointCodeBits+7)/8), []byte{0})
		if fields["level"] != "" {
			m.Data = append(m.Data, byte(number(fields["level"])))
		}
		fields["to"], fields["from"] = cmp.Or(fields["to"], "ssn,ssn=1"), cmp.Or(fields["from"], "ssn,ssn=1")
	}
	if fields["to"] != "" {
		m.To = ParseAddress(d, fields["to"])
	}
	if fields["from"] != "" {
		m.From = ParseAddress(d, fields["from"])
	}
	return m
}

func withLength(octets []byte, width int) []byte {
	return append(lowFirst(len(octets), width), octets...)
}

// layout returns the octets in a pointer, and whether the type has a hop counter and options.
func (m Message) layout() (width int, extended bool) {
	if m.Type[0] == 'L' {
		return 2, true
	}
	return 1, m.Type[0] == 'X'
}

// Encode writes a message with its parameters in the order of their pointers. A CR's calling address is its first option.
func (m Message) Encode(d mtp3wire.Dialect) []byte {
	out, options := []byte{byte(Types[m.Type])}, m.Options
	width, hasOptions := m.layout()
	var parameters [][]byte
	switch m.Type {
	case "CREF":
		out, hasOptions = append(append(out, m.Reference...), byte(m.Class)), true
	case "CR":
		out, hasOptions = append(append(out, m.Reference...), byte(m.Class)), true
		parameters = [][]byte{withLength(m.To.Encode(d), 1)}
		if m.From.Fields != nil {
			options = slices.Concat([]byte{4}, withLength(m.From.Encode(d), 1), options)
		}
	default:
		if out = append(out, byte(m.Class)); hasOptions {
			out = append(out, byte(m.Hops))
		}
		parameters = [][]byte{withLength(m.To.Encode(d), 1), withLength(m.From.Encode(d), 1), withLength(m.Data, width)}
	}
	if len(options) > 0 {
		parameters = append(parameters, append(slices.Clip(options), 0))
	} else if hasOptions {
		parameters = append(parameters, nil)
	}
	at := len(out) + width*len(parameters)
	for _, p := range parameters {
		distance := at - (len(out) + width - 1)
		if p == nil {
			distance = 0
		} else if distance >= 1<<(8*width) {
			panic("a pointer overflows")
		}
		out, at = append(out, lowFirst(distance, width)...), at+len(p)
	}
	return append(out, slices.Concat(parameters...)...)
}

// Decode reads a connectionless message, and reports whether it is one.
func Decode(d mtp3wire.Dialect, octets []byte) (m Message, ok bool) {
	defer func() { ok = ok && recover() == nil }()
	ok = true
	for name, code := range Types {
		if code == int(octets[0]) && name[0] != 'C' {
			m.Type = name
		}
	}
	width, extended := m.layout()
	m.Class, m.Hops = int(octets[1]), 15
	first := 2
	if extended {
		m.Hops, first = int(octets[2]), 3
	}
	target := func(i int) []byte {
		at := first + i*width
		return octets[at+width-1+valueOf(octets[at:at+width]):]
	}
	contents := func(from []byte, width int) []byte { return from[width:len(from):len(from)][:valueOf(from[:width])] }
	m.To, m.From, m.Data = decodeAddress(d, contents(target(0), 1)), decodeAddress(d, contents(target(1), 1)), contents(target(2), width)
	if extended && valueOf(octets[first+3*width:][:width]) != 0 {
		for rest := target(3); len(rest) > 0 && rest[0] != 0; rest = rest[2+int(rest[1]):] {
			m.Options = append(m.Options, rest[:2+int(rest[1])]...)
		}
	}
	return m, true
}

// Option returns the value of an option, or nil.
func (m Message) Option(name byte) []byte {
	for rest := m.Options; len(rest) > 0; rest = rest[2+int(rest[1]):] {
		if rest[0] == name {
			return rest[2:][:rest[1]]
		}
	}
	return nil
}
