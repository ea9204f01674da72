package sccpmsg

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stpd/stpd/internal/core/variant"
)

// meaning is all that a message says, however it is laid out.
func (m *Message) meaning(v *variant.Variant) string {
	n, _ := v.Notation("decimal")
	return fmt.Sprintf("%v %x %d %x %v %d %s %s %x", m.Type, m.Class, m.Hops, m.Reference, m.Segment, m.Importance, m.Called.Describe(v, n), m.Calling.Describe(v, n), m.Data)
}

// FuzzRead requires that what can be read is written as it came, and means the same when it is laid out afresh.
func FuzzRead(f *testing.F) {
	for _, seed := range []string{
		"0981030a0e 0712060012049471 0443020008 15 6213 480101 6c80 a180 020101 02012d 3000 0000 0000",
		"11010f04080c0e 04 0a060a94 04 43020008 02 abcd 1004c1000001 120105 00",
		"13000f07000a000b000d00 04 0a060a94 02 4208 0200 abcd 120105 00",
		"01010203020204 02 4206 04 02 4208 11010f 0f02abcd 00",
		"0900030507 02 c101 02 c101 06 020603020100",
	} {
		octets, _ := hex.DecodeString(strings.ReplaceAll(seed, " ", ""))
		if err := new(Message).Read(variant.ITU, octets); err != nil && new(Message).Read(variant.ANSI, octets) != nil {
			f.Fatalf("%s: %v", seed, err)
		}
		f.Add(octets)
	}
	f.Fuzz(func(t *testing.T, octets []byte) {
		for _, v := range []*variant.Variant{variant.ITU, variant.ANSI, variant.China} {
			var m, again Message
			if m.Read(v, slices.Clip(octets)) != nil {
				continue
			} else if written, ok := m.Append(nil, v); !ok || !bytes.Equal(written, octets) {
				t.Fatalf("it is written as %x", written)
			}
			_, _ = ReadManagement(v, m.Data) // which must not panic
			want := m.meaning(v)
			m.Called, m.Calling = m.Called.Detached(), m.Calling.Detached()
			m.Reshaped()
			if written, ok := m.Append(nil, v); !ok {
				continue
			} else if err := again.Read(v, written); err != nil || again.meaning(v) != want {
				t.Fatalf("%s is laid out as %x, which is %s: %v", want, written, again.meaning(v), err)
			}
		}
	})
}
