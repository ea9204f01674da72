package tcap

// The dialogue and the components: Q.773 §4.2.2 and §4.2.3.

import (
	"fmt"
	"math/bits"
	"strings"

	"github.com/stpd/stpd/internal/core/sccpmsg"
)

// Component is an operation, with whom it is about.
type Component struct {
	// Operation counts only if HasOperation is set. Only an invoke asks for it: a result repeats it.
	Operation             uint8
	HasOperation, Invokes bool
	Subscriber
	// id is the invoke ID.
	id []byte
}

// Inspection is what an ITU message asks for. Its Kind is 0 if the data is no such message.
type Inspection struct {
	Kind Kind
	// Context is the application context, if it has one.
	Context Context
	// Subscriber is the one that the dialogue names.
	Subscriber
	// Global is set if an invoke's operation has a global code, or a local one beyond 0 to 255.
	Global bool
	// Faulty is set if some of it could not be read.
	Faulty bool

	components [mostComponents]Component
	count      int
	reader
	// origin is the sender's transaction ID. mayBeMAP and isMAP say what its context and SSN show.
	origin          []byte
	mayBeMAP, isMAP bool
}

const mostComponents = 16

// Components returns those that could be read.
func (in *Inspection) Components() []Component { return in.components[:in.count] }

// FirstInvoke returns nil if there is none.
func (in *Inspection) FirstInvoke() *Component {
	for i := range in.count {
		if in.components[i].Invokes {
			return &in.components[i]
		}
	}
	return nil
}

// Inspect reads the data of an SCCP message. A first segment is read as far as it goes, and is faulty only
// if that is not as far as a component's operation.
func (in *Inspection) Inspect(m *sccpmsg.Message) {
	const application = 0x40
	in.Kind, in.Context, in.Subscriber, in.Global, in.Faulty, in.count, in.reader, in.origin = 0, Context{}, Subscriber{}, false, false, 0, reader{}, nil
	data := m.Head()
	if len(data) == 0 || data[0]&classBits != application || m.Type == sccpmsg.CR {
		return
	}
	var e element
	if !in.next(&data, &e) || e.kind() == 0 {
		in.Faulty = true
		return
	}
	in.Kind, in.mayBeMAP, in.isMAP = e.kind(), true, IsMAPSubsystem(m.Called.SSN)
	in.readPortions(e.contents)
	in.Faulty = in.faulty || len(data) > 0 || in.cut && (!m.IsPart() || in.count == 0 || in.components[in.count-1].Invokes && !in.components[in.count-1].HasOperation)
}

// readPortions requires each portion to come once, and in order.
func (in *Inspection) readPortions(portions []byte) {
	var e element
	for last := originTag - 1; in.next(&portions, &e); last = e.tag {
		in.faulty = in.faulty || e.tag <= last || e.tag > componentsTag || e.tag >= dialogueTag && !e.constructed
		switch e.tag {
		case originTag:
			in.origin = e.contents
		case dialogueTag:
			in.readDialogue(e.contents)
		case componentsTag:
			in.readComponents(e.contents)
		}
	}
}

// external returns the first element that an EXTERNAL holds, as one type or aligned to octets (X.690 §8.18).
func (in *Inspection) external(elements []byte, e *element) bool {
	const singleTag, alignedTag tag = 0x80, 0x81
	for fields := in.within(elements, externalTag); in.next(&fields, e); {
		if e.tag == singleTag && e.constructed || e.tag == alignedTag && !e.constructed {
			held := e.contents
			return in.next(&held, e)
		}
	}
	return false
}

func (in *Inspection) readDialogue(portion []byte) {
	const contextTag, userInformationTag tag = 0x81, 0x9e
	var e element
	if !in.external(portion, &e) {
		in.faulty = in.faulty || !in.cut
		return
	}
	const abortTag = 0x44 // whose field 1 is no context
	for fields, aborts := e.contents, e.tag == abortTag; !aborts && in.next(&fields, &e); {
		switch e.tag {
		case contextTag:
			in.faulty = in.faulty || in.Context.Len() > 0
			in.Context = in.readContext(in.within(e.contents, identifierTag))
			_, _, in.mayBeMAP = in.Context.OfMAP()
			in.isMAP = in.mayBeMAP
		case userInformationTag:
			in.readOpening(e.contents)
		}
	}
}

func (in *Inspection) readComponents(components []byte) {
	const invokeTag, lastResultTag, errorTag, rejectTag, resultTag, linkedTag tag = 0x81, 0x82, 0x83, 0x84, 0x87, 0x80
	var e, field element
	for in.next(&components, &e) {
		if in.count == mostComponents || !e.constructed || e.tag != resultTag && (e.tag < invokeTag || e.tag > rejectTag) {
			in.faulty = true
			return
		}
		c, fields := &in.components[in.count], e.contents
		in.count++
		*c = Component{Invokes: e.tag == invokeTag}
		if !in.next(&fields, &field) || e.tag == errorTag || e.tag == rejectTag {
			in.faulty = in.faulty || c.Invokes && !in.cut
			continue
		}
		c.id = field.contents
		if !c.Invokes {
			c.Operation, c.HasOperation = small(in.within(in.within(fields, sequenceTag), integerTag))
			continue
		}
		has := in.next(&fields, &field)
		if has && field.tag == linkedTag {
			has = in.next(&fields, &field)
		}
		if !has || field.constructed || len(field.contents) == 0 || field.tag != integerTag && field.tag != identifierTag {
			in.faulty = in.faulty || !in.cut
			continue
		}
		c.Operation, c.HasOperation = small(field.contents)
		c.HasOperation = c.HasOperation && field.tag == integerTag
		in.Global = in.Global || !c.HasOperation
		if c.HasOperation && in.next(&fields, &field) {
			in.readArgument(c, &field)
			in.faulty = in.faulty || len(fields) > 0
		}
	}
}

// Context is an object identifier, with two digits for each of its first 12 arcs, so that it can be matched
// as a prefix. An arc above 254 counts as 255.
type Context struct{ sccpmsg.Digits }

// MostArcs is how many arcs a Context has at most.
const MostArcs = 12

// With returns the context and one more arc.
func (c Context) With(arc uint8) Context {
	if c.Len() == 2*MostArcs {
		return c
	}
	return Context{c.Digits.With(arc >> 4).With(arc & 15)}
}

func (c Context) arc(i int) uint8 { return c.At(2*i)<<4 | c.At(2*i+1) }

// MAPContexts begins each of MAP's contexts, which have two more arcs (TS 29.002 §17.3.3).
var MAPContexts = Context{}.With(0).With(4).With(0).With(0).With(1).With(0)

// mapContextOctets is MAPContexts, encoded.
const mapContextOctets = "\x04\x00\x00\x01\x00"

func (in *Inspection) readContext(contents []byte) (c Context) {
	if len(contents) == len(mapContextOctets)+2 && string(contents[:len(mapContextOctets)]) == mapContextOctets && contents[5]|contents[6] < 0x80 { // as most are
		low, _ := MAPContexts.Packed()
		return Context{sccpmsg.Unpack(low|uint64(bits.RotateLeft8(contents[5], 4))<<48|uint64(bits.RotateLeft8(contents[6], 4))<<56, 0, 16)}
	}
	value := 0
	for _, octet := range contents {
		value = min(value<<7|int(octet&0x7f), 1<<16)
		if octet&0x80 != 0 {
			continue
		} else if c.Len() == 0 { // which holds two arcs (X.690 §8.19.4)
			first := min(value/40, 2)
			c, value = c.With(uint8(first)), value-40*first
		}
		c, value = c.With(uint8(min(value, 255))), 0
	}
	in.faulty = in.faulty || (len(contents) == 0 || contents[len(contents)-1]&0x80 != 0) && !in.cut
	return c
}

// OfMAP returns the number and the version of one of MAP's contexts. CAP has the numbers from 50 on.
func (c Context) OfMAP() (number, version uint8, is bool) {
	const firstOfCAP = 50
	if c.Len() != MAPContexts.Len()+4 || c.First(MAPContexts.Len()) != MAPContexts.Digits {
		return 0, 0, false
	}
	return c.arc(6), c.arc(7), c.arc(6) < firstOfCAP
}

func (c Context) String() string {
	arcs := make([]string, c.Len()/2)
	for i := range arcs {
		arcs[i] = fmt.Sprint(c.arc(i))
	}
	return strings.Join(arcs, ".")
}
