package m3ua

import (
	"bytes"
	"encoding/binary"
	"testing"

	"github.com/stpd/stpd/internal/core/own"
	"github.com/stpd/stpd/internal/core/variant"
)

// FuzzParse is the parser alone, and so is quick. What it accepts must be in the
// frame under the right tag, and safe for the procedures to read.
func FuzzParse(f *testing.F) {
	f.Add([]byte("\x01\x00\x01\x01\x00\x00\x00\x24\x00\x06\x00\x08\x00\x00\x00\x07\x02\x10\x00\x11\x00\x00\x00\x0a\x00\x00\x00\x04\x05\x02\x00\x03\xab\x00\x00\x00"))
	f.Add([]byte("\x01\x00\x09\x01\x00\x00\x00\x1c\x02\x07\x00\x14\x02\x0a\x00\x08\x00\x00\x00\x01\x02\x0b\x00\x08\x00\x00\x00\x14"))
	f.Add([]byte("\x01\x00\x03\x03\x00\x00\x00\x0d\x00\x09\x00\x05\xab\x00\x00\x00"))
	l := New(&own.Context{Settings: own.Settings{Identity: own.Identity{Variant: variant.ITU}}}, nil)
	f.Fuzz(func(t *testing.T, frame []byte) {
		var m message
		if m.parse(frame) != noError {
			return
		}
		for f := range fieldCount {
			if !m.has(f) {
				continue
			}
			whole := append(binary.BigEndian.AppendUint32(nil, uint32(fields[f].tag)<<16|uint32(4+len(m.value(f)))), m.value(f)...)
			if !bytes.Contains(frame[headerLen:], whole) {
				t.Fatalf("%x is not in the frame", whole)
			}
			if fields[f].shape == word || fields[f].shape == words {
				m.number(f)
			}
		}
		if msg, fault := l.toMSU(m.value(protocolData)); fault == noError && !bytes.Equal(msg[variant.ITU.HeaderLen():], m.value(protocolData)[labelLen:]) {
			t.Fatalf("the user's data became %x", msg)
		}
		for key := range m.each(routingKey) {
			if id, outcome := l.readKey(key); outcome == registered && (!localKeyIn(key).Given || id.Key.DPC > variant.ITU.MaxPointCode()) {
				t.Fatalf("the key %x was accepted", key)
			}
		}
	})
}
