// Package tcap reads as much of a TCAP message (Q.773) as a relay needs, in place and without
// allocating: its transaction IDs, and its first operation. Of ANSI's TCAP it reads only the IDs.
package tcap

// Kind is a message type, or ANSI's package type.
type Kind byte

// The kinds of Q.773 §4.2.1.
const (
	Unidirectional Kind = 0x61
	Begin          Kind = 0x62
	End            Kind = 0x64
	Continue       Kind = 0x65
	Abort          Kind = 0x67
)

var kindNames = [256]string{Unidirectional: "unidirectional", Begin: "begin", End: "end", Continue: "continue", Abort: "abort",
	0xe1: "unidirectional", 0xe2: "query", 0xe3: "query", response: "response", 0xe5: "conversation", 0xe6: "conversation", nationalAbort: "abort"}

const response, nationalAbort Kind = 0xe4, 0xf6

func (k Kind) String() string { return kindNames[k] }

// The tags within a message.
const (
	originTag, destinationTag, componentsTag = 0x48, 0x49, 0x6c
	nationalIDsTag, nationalIDOctets         = 0xc7, 4

	invokeTag, lastResultTag, resultTag = 0xa1, 0xa2, 0xa7
	integerTag, sequenceTag             = 0x02, 0x30
)

// Message points into the data that it was read from.
type Message struct {
	Kind Kind
	// Origin and Destination are the transaction IDs of its sender and its receiver. Either may be empty.
	Origin, Destination []byte

	body []byte
}

// Read reports whether some data begins as a TCAP message.
func Read(data []byte) (m Message, ok bool) {
	e, _, ok := next(data, 0)
	if !ok || kindNames[e.tag] == "" {
		return m, false
	}
	m.Kind = Kind(e.tag)
	if m.Kind <= Abort {
		m.Origin, m.Destination, m.body = find(e.contents, originTag), find(e.contents, destinationTag), e.contents
	} else if ids := find(e.contents, nationalIDsTag); m.Kind == response || m.Kind == nationalAbort {
		m.Destination = ids
	} else {
		at := min(len(ids), nationalIDOctets)
		m.Origin, m.Destination = ids[:at], ids[at:]
	}
	return m, true
}

// Operation returns the local operation code of the first component, if it has one (§4.2.2).
func (m *Message) Operation() (code int, has bool) {
	component, _, ok := next(find(m.body, componentsTag), 0)
	_, afterID, hasID := next(component.contents, 0)
	switch {
	case !ok || !hasID:
		return 0, false
	case component.tag == invokeTag:
		return integer(find(afterID, integerTag))
	case component.tag == lastResultTag || component.tag == resultTag:
		return integer(find(find(afterID, sequenceTag), integerTag))
	default:
		return 0, false
	}
}
