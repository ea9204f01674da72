package tcap

// The basic encoding rules: X.690 §8.1.

// element is an identifier with its contents. A tag of several octets is known only by its first.
type element struct {
	tag      byte
	contents []byte
}

const (
	constructed, longTag = 0x20, 0x1f
	indefinite           = 0x80
	// deepest bounds the indefinite lengths within each other.
	deepest = 16
)

// next reads the element that octets begin with. One that is cut short, as in a first segment, has
// what there is of it.
func next(octets []byte, depth int) (e element, rest []byte, ok bool) {
	at := 1
	if len(octets) < 2 || depth > deepest {
		return e, nil, false
	}
	e.tag = octets[0]
	for more := e.tag&longTag == longTag; more && at < len(octets); at++ {
		more = octets[at]&0x80 != 0
	}
	if at == len(octets) {
		return e, nil, false
	}
	length := int(octets[at])
	octets = octets[at+1:]
	switch {
	case length == indefinite:
		e.contents, rest, ok = upToEnd(octets, depth)
		return e, rest, ok && e.tag&constructed != 0
	case length > indefinite:
		count := length - indefinite
		if count > len(octets) {
			return e, nil, false
		}
		length = 0
		for _, octet := range octets[:count] {
			length = min(length<<8|int(octet), len(octets))
		}
		octets = octets[count:]
	}
	length = min(length, len(octets))
	e.contents = octets[:length]
	return e, octets[length:], true
}

// upToEnd finds the end-of-contents octets of an indefinite length.
func upToEnd(octets []byte, depth int) (contents, rest []byte, ok bool) {
	for rest = octets; len(rest) >= 2; {
		if rest[0] == 0 && rest[1] == 0 {
			return octets[:len(octets)-len(rest)], rest[2:], true
		}
		_, rest, ok = next(rest, depth+1)
		if !ok {
			return nil, nil, false
		}
	}
	return octets, nil, true
}

// find returns the contents of the first of some elements that has a tag, or nil.
func find(elements []byte, tag byte) []byte {
	for {
		e, rest, ok := next(elements, 0)
		if !ok {
			return nil
		} else if e.tag == tag {
			return e.contents
		}
		elements = rest
	}
}

// integer reads a signed number of up to four octets.
func integer(contents []byte) (value int, ok bool) {
	if len(contents) == 0 || len(contents) > 4 {
		return 0, false
	}
	value = int(int8(contents[0]))
	for _, octet := range contents[1:] {
		value = value<<8 | int(octet)
	}
	return value, true
}
