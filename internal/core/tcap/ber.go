package tcap

// The basic encoding rules: X.690 §8.1. Whatever form a sender has chosen, an element reads the same.

// tag is an identifier's class and number, without the bit that says whether it is constructed. A number
// from 31 up is in its upper octet, and those from 255 up are not told apart.
type tag uint16

const (
	classBits, constructedBit, longNumber = 0xc0, 0x20, 0x1f
	indefinite                            = 0x80
	// deepest bounds the indefinite lengths, and the pieces of strings, within each other.
	deepest = 24
)

// The universal tags.
const (
	integerTag, octetsTag, identifierTag, externalTag, sequenceTag tag = 0x02, 0x04, 0x06, 0x08, 0x10
)

type element struct {
	tag         tag
	constructed bool
	contents    []byte
}

// reader notes what is not BER. It takes what there is of an element that is cut short.
type reader struct{ faulty, cut bool }

// header reads an identifier and a length, which is -1 if it is indefinite.
func (r *reader) header(octets []byte) (t tag, length int, rest []byte, ok bool) {
	t, at := tag(octets[0]&^constructedBit), 1
	if t&longNumber == longNumber {
		number := 0
		for more := true; more && at < len(octets); at++ {
			number, more = min(number<<7|int(octets[at]&0x7f), 255), octets[at]&0x80 != 0
		}
		if number < longNumber {
			t = t&classBits | tag(number)
		} else {
			t |= tag(number) << 8
		}
	}
	if at >= len(octets) || octets[at] > indefinite && at+int(octets[at]-indefinite) >= len(octets) {
		r.cut = true
		return t, 0, nil, false
	}
	length, rest = int(octets[at]), octets[at+1:]
	switch {
	case length == indefinite:
		ok = octets[0]&constructedBit != 0
		r.faulty = r.faulty || !ok
		return t, -1, rest, ok
	case length > indefinite:
		count := length - indefinite
		length = 0
		for _, octet := range rest[:count] {
			length = min(length<<8|int(octet), len(rest))
		}
		rest = rest[count:]
	}
	if length > len(rest) {
		r.cut, length = true, len(rest)
	}
	return t, length, rest, true
}

// next takes the first of some elements into e, and reports whether there was one.
func (r *reader) next(elements *[]byte, e *element) bool {
	octets := *elements
	if len(octets) == 0 {
		return false
	}
	e.constructed = octets[0]&constructedBit != 0
	if len(octets) > 1 && octets[0]&longNumber != longNumber && int(octets[1]) <= min(len(octets)-2, indefinite-1) { // as most are
		e.tag, e.contents, *elements = tag(octets[0]&^constructedBit), octets[2:2+octets[1]], octets[2+octets[1]:]
		return true
	}
	t, length, rest, ok := r.header(octets)
	e.tag = t
	if !ok {
		return false
	} else if length >= 0 {
		e.contents, *elements = rest[:length], rest[length:]
		return true
	}
	e.contents, *elements = r.upToEnd(rest)
	return true
}

// upToEnd finds the end-of-contents octets of an indefinite length.
func (r *reader) upToEnd(octets []byte) (contents, rest []byte) {
	depth := 1
	for rest = octets; len(rest) > 1; {
		if rest[0] == 0 && rest[1] == 0 {
			depth--
			if depth == 0 {
				return octets[:len(octets)-len(rest)], rest[2:]
			}
			rest = rest[2:]
			continue
		}
		_, length, after, ok := r.header(rest)
		if length < 0 {
			depth++
		}
		r.faulty = r.faulty || depth > deepest
		if !ok || depth > deepest {
			return octets, nil
		}
		rest = after[max(length, 0):]
	}
	r.cut = true
	return octets, nil
}

// find takes into e the first of some elements that has a tag, and reports whether one has.
func (r *reader) find(elements []byte, t tag, e *element) bool {
	for r.next(&elements, e) {
		if e.tag == t {
			return true
		}
	}
	return false
}

// within returns the contents of the first element that has a tag, or nil.
func (r *reader) within(elements []byte, t tag) []byte {
	var e element
	if !r.find(elements, t, &e) {
		return nil
	}
	return e.contents
}

// octets returns a string, which is put together in room if it comes in pieces (§8.7.3).
func (r *reader) octets(e *element, room []byte) []byte {
	if !e.constructed {
		return e.contents
	}
	var open [deepest][]byte
	var piece element
	open[0] = e.contents
	for depth := 0; depth >= 0; {
		switch more := r.next(&open[depth], &piece); {
		case !more:
			depth--
		case piece.tag != octetsTag || piece.constructed && depth+1 == deepest || !piece.constructed && len(room)+len(piece.contents) > cap(room):
			r.faulty = true
			return nil
		case piece.constructed:
			depth++
			open[depth] = piece.contents
		default:
			room = append(room, piece.contents...)
		}
	}
	return room
}

// small reads an integer by its value, and reports whether that is from 0 to 255.
func small(contents []byte) (value uint8, ok bool) {
	ok = len(contents) > 0 && contents[0] < 0x80
	for _, octet := range contents {
		value, ok = octet, ok && value == 0
	}
	return value, ok
}

// appendElement writes an identifier octet and contents of under 256 octets.
func appendElement(dst []byte, identifier byte, contents ...[]byte) []byte {
	length := 0
	for _, part := range contents {
		length += len(part)
	}
	dst = append(dst, identifier)
	if length >= indefinite {
		dst = append(dst, indefinite|1)
	}
	dst = append(dst, byte(length))
	for _, part := range contents {
		dst = append(dst, part...)
	}
	return dst
}
