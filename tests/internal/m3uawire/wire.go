// Package m3uawire is the testers' own reading and writing of M3UA messages, from
// RFC 4666 §3. It shares no code with the product.
//
// A message is written as its name and its parameters, in order:
//
//	ASPAC mode=1 rc=7,8
//	DUNA pc=4,256/8               a mask follows a slash
//	NTFY status=1.3               the halves of a word
//	DATA pd=10,4,5,2,0,3,c0ffee   OPC, DPC, SI, NI, MP, SLS and the user's octets
//	REG_REQ key=(lk=1;dpc=10)
//	3.9 0x8001=ff                 any class, type or tag, by number
package m3uawire

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Types holds the class and type of each message.
var Types = map[string][2]byte{
	"ERR": {0, 0}, "NTFY": {0, 1}, "DATA": {1, 1},
	"DUNA": {2, 1}, "DAVA": {2, 2}, "DAUD": {2, 3}, "SCON": {2, 4}, "DUPU": {2, 5}, "DRST": {2, 6},
	"ASPUP": {3, 1}, "ASPDN": {3, 2}, "BEAT": {3, 3}, "ASPUP_ACK": {3, 4}, "ASPDN_ACK": {3, 5}, "BEAT_ACK": {3, 6},
	"ASPAC": {4, 1}, "ASPIA": {4, 2}, "ASPAC_ACK": {4, 3}, "ASPIA_ACK": {4, 4},
	"REG_REQ": {9, 1}, "REG_RSP": {9, 2}, "DEREG_REQ": {9, 3}, "DEREG_RSP": {9, 4},
}

type form int

const (
	numbers form = iota
	codes
	halves
	hexNumber
	hexOctets
	octetList
	nested
	payload
)

type parameter struct {
	name string
	tag  uint16
	form form
}

var parameters = []parameter{
	{"info", 0x04, hexOctets}, {"rc", 0x06, numbers}, {"diag", 0x07, hexOctets}, {"beat", 0x09, hexOctets}, {"mode", 0x0b, numbers},
	{"code", 0x0c, hexNumber}, {"status", 0x0d, halves}, {"id", 0x11, numbers}, {"pc", 0x12, codes}, {"corr", 0x13, numbers},
	{"na", 0x200, numbers}, {"cause", 0x204, halves}, {"level", 0x205, numbers}, {"concerned", 0x206, numbers},
	{"key", 0x207, nested}, {"result", 0x208, nested}, {"deresult", 0x209, nested}, {"lk", 0x20a, numbers}, {"dpc", 0x20b, codes},
	{"si", 0x20c, octetList}, {"opc", 0x20e, codes}, {"pd", 0x210, payload}, {"reg", 0x212, numbers}, {"dereg", 0x213, numbers},
}

func number(text string) uint32 {
	n, err := strconv.ParseUint(text, 0, 32)
	if err != nil {
		panic(err)
	}
	return uint32(n)
}

func unhex(text string) []byte {
	octets, err := hex.DecodeString(text)
	if err != nil {
		panic(err)
	}
	return octets
}

// Encode writes a message, and panics if the text is not one.
func Encode(text string) []byte {
	words := strings.Fields(text)
	kind, named := Types[words[0]]
	if class, rest, _ := strings.Cut(words[0], "."); !named {
		kind = [2]byte{byte(number(class)), byte(number(rest))}
	}
	body := encodeAll(words[1:])
	return append(binary.BigEndian.AppendUint32([]byte{1, 0, kind[0], kind[1]}, uint32(8+len(body))), body...)
}

func encodeAll(words []string) (out []byte) {
	for _, word := range words {
		name, text, _ := strings.Cut(word, "=")
		p := parameter{form: hexOctets}
		if i := slices.IndexFunc(parameters, func(p parameter) bool { return p.name == name }); i >= 0 {
			p = parameters[i]
		} else {
			p.tag = uint16(number(name))
		}
		value := p.form.encode(text)
		out = binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16(out, p.tag), uint16(4+len(value)))
		out = append(append(out, value...), make([]byte, -len(value)&3)...)
	}
	return out
}

func (f form) encode(text string) (value []byte) {
	if f == nested {
		return encodeAll(strings.Split(strings.Trim(text, "()"), ";"))
	}
	for i, item := range strings.Split(text, ",") {
		code, mask, masked := strings.Cut(item, "/")
		switch {
		case f == hexOctets, f == payload && i == 6:
			value = append(value, unhex(item)...)
		case f == octetList, f == payload && i >= 2:
			value = append(value, byte(number(item)))
		case f == halves:
			high, low, _ := strings.Cut(item, ".")
			value = binary.BigEndian.AppendUint32(value, number(high)<<16|number(low))
		case masked:
			value = binary.BigEndian.AppendUint32(value, number(mask)<<24|number(code))
		default:
			value = binary.BigEndian.AppendUint32(value, number(item))
		}
	}
	return value
}

// Decode reads a message that keeps strictly to the format.
func Decode(frame []byte) (string, error) {
	if len(frame) < 8 || frame[0] != 1 || frame[1] != 0 || int(binary.BigEndian.Uint32(frame[4:])) != len(frame) {
		return "", errors.New("the common header is wrong")
	}
	for name, kind := range Types {
		if kind == [2]byte(frame[2:]) {
			words, err := decodeAll(frame[8:])
			return strings.Join(append([]string{name}, words...), " "), err
		}
	}
	return "", errors.New("the class or type is unknown")
}

func decodeAll(body []byte) (words []string, err error) {
	for len(body) > 0 && err == nil {
		if len(body) < 4 {
			return nil, errors.New("a parameter is cut short")
		}
		tag, length := binary.BigEndian.Uint16(body), int(binary.BigEndian.Uint16(body[2:]))
		end := length + -length&3
		if length < 4 || end > len(body) || len(bytes.Trim(body[length:end], "\x00")) > 0 {
			return nil, fmt.Errorf("parameter %#x has the wrong length or padding", tag)
		}
		p := parameter{name: fmt.Sprintf("%#x", tag), form: hexOctets}
		if i := slices.IndexFunc(parameters, func(p parameter) bool { return p.tag == tag }); i >= 0 {
			p = parameters[i]
		}
		var text string
		text, err = p.form.decode(body[4:length])
		words, body = append(words, p.name+"="+text), body[end:]
	}
	return words, err
}

func (f form) decode(v []byte) (string, error) {
	switch {
	case f == hexOctets:
		return hex.EncodeToString(v), nil
	case f == octetList:
		return strings.ReplaceAll(strings.Trim(fmt.Sprintf("%d", v), "[]"), " ", ","), nil
	case f == nested:
		words, err := decodeAll(v)
		return "(" + strings.Join(words, ";") + ")", err
	case f == payload && len(v) >= 12:
		return fmt.Sprintf("%d,%d,%d,%d,%d,%d,%x", binary.BigEndian.Uint32(v), binary.BigEndian.Uint32(v[4:]), v[8], v[9], v[10], v[11], v[12:]), nil
	case f == payload || len(v) == 0 || len(v)%4 != 0:
		return "", errors.New("a value has the wrong length")
	}
	var items []string
	for octets := range slices.Chunk(v, 4) {
		switch word := binary.BigEndian.Uint32(octets); {
		case f == halves:
			items = append(items, fmt.Sprintf("%d.%d", word>>16, word&0xffff))
		case f == hexNumber:
			items = append(items, fmt.Sprintf("0x%02x", word))
		case f == codes && word>>24 != 0:
			items = append(items, fmt.Sprintf("%d/%d", word&0xffffff, word>>24))
		default:
			items = append(items, fmt.Sprint(word))
		}
	}
	return strings.Join(items, ","), nil
}

// Data is the Protocol Data of a DATA message.
type Data struct {
	OPC, DPC              uint32
	SI, NI, Priority, SLS uint8
	User                  []byte
}

// AppendData writes a DATA message that has a routing context. Like ReadData, it
// is quick enough for a load.
func AppendData(out []byte, context uint32, d Data) []byte {
	length := 16 + len(d.User)
	for _, word := range [...]uint32{0x01000101, uint32(16 + length + -length&3), 0x00060008, context, 0x0210<<16 | uint32(length), d.OPC, d.DPC} {
		out = binary.BigEndian.AppendUint32(out, word)
	}
	return append(append(append(out, d.SI, d.NI, d.Priority, d.SLS), d.User...), "\x00\x00\x00"[:-length&3]...)
}

// ReadData reports whether a message is DATA, and returns a view of it.
func ReadData(frame []byte) (Data, bool) {
	if len(frame) < 8 || frame[2] != 1 || frame[3] != 1 {
		return Data{}, false
	}
	for at := 8; at+16 <= len(frame); {
		length := max(4, int(binary.BigEndian.Uint16(frame[at+2:])))
		if v := frame[at+4:]; binary.BigEndian.Uint16(frame[at:]) == 0x210 && length >= 16 && at+length <= len(frame) {
			return Data{binary.BigEndian.Uint32(v), binary.BigEndian.Uint32(v[4:]), v[8], v[9], v[10], v[11], v[12 : length-4]}, true
		}
		at += length + -length&3
	}
	return Data{}, false
}
