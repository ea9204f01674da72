// Package tcap reads as much of a TCAP message (Q.773) and of the MAP in it (TS 29.002) as a relay and a
// firewall need, in place and without allocating. Of ANSI's TCAP it reads only the transaction IDs.
//
//	tcap.go      the transaction
//	inspect.go   the dialogue and the components
//	identity.go  where MAP has a subscriber's IMSI and MSISDN
//	write.go     the answer to sendRoutingInfo, and a query's message
//	ber.go       the encoding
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

// kind returns 0 for an element that is no message.
func (e *element) kind() Kind {
	if k := Kind(e.tag) | constructedBit; e.constructed && kindNames[k] != "" {
		return k
	}
	return 0
}

// The tags within a message.
const (
	originTag, destinationTag, abortCauseTag, dialogueTag, componentsTag tag = 0x48, 0x49, 0x4a, 0x4b, 0x4c

	nationalIDsTag tag = 0xc7
)

const nationalIDOctets = 4

// Message points into the data that it was read from.
type Message struct {
	Kind Kind
	// Origin and Destination are the transaction IDs of its sender and its receiver. Either may be empty.
	Origin, Destination []byte
}

// Read reports whether some data begins as a TCAP message.
func Read(data []byte) (m Message, ok bool) {
	var r reader
	var e element
	if !r.next(&data, &e) || e.kind() == 0 {
		return m, false
	}
	m.Kind = e.kind()
	if m.Kind <= Abort {
		m.Origin, m.Destination = r.within(e.contents, originTag), r.within(e.contents, destinationTag)
	} else if ids := r.within(e.contents, nationalIDsTag); m.Kind == response || m.Kind == nationalAbort {
		m.Destination = ids
	} else {
		at := min(len(ids), nationalIDOctets)
		m.Origin, m.Destination = ids[:at], ids[at:]
	}
	return m, true
}
