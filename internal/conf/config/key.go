package config

import (
	"iter"
	"strconv"
	"strings"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/stpd/stpd/internal/conf/schema"
)

// key is an object's place in its table: the values of its keys after the network, each followed
// by endOfPart. Numbers are padded with zeros, so that keys sort as their values do. A key that is left
// out is empty, and at the end is dropped, so that a kind can gain one.
type key string

// endOfPart sorts before any character of a name.
const endOfPart = "\x00"

// pointCodeDigits holds a point code with the marks of a cluster or network.
const pointCodeDigits = 8

// partOf writes the value of one key: a name, or a number, which may be a point code's.
func partOf(p *schema.Parameter, value any) string {
	number, isNumber := value.(uint32)
	if !isNumber && p.Field == ByDigits.Field {
		return digitsPart(value.(string)) + endOfPart
	} else if !isNumber {
		return value.(string) + endOfPart
	}
	digits, width := strconv.FormatUint(uint64(number), 10), pointCodeDigits
	if p.Descriptor().Kind() != protoreflect.MessageKind {
		width = len(strconv.Itoa(p.Range.Most()))
	}
	return strings.Repeat("0", max(width-len(digits), 0)) + digits + endOfPart
}

func keyValue(p *schema.Parameter, m proto.Message) any {
	if codes := p.PointCodes(m); codes != nil {
		return codes[0].GetValue()
	} else if !p.Required && p.Descriptor().HasPresence() && !p.In(m) {
		return ""
	} else if p.Descriptor().Kind() == protoreflect.MessageKind {
		return uint32(0)
	}
	return p.Get(m).Interface()
}

// keyFor returns the key with some values or, given only the first of them, its prefix.
func (k *Kind) keyFor(values ...any) (joined key) {
	for i, value := range values {
		joined += key(partOf(k.Keys[1+i], value))
	}
	return joined
}

func (k *Kind) keyOf(m proto.Message) (joined key) {
	for _, p := range k.Keys[1:] {
		joined += key(partOf(p, keyValue(p, m)))
	}
	for strings.HasSuffix(string(joined), endOfPart+endOfPart) {
		joined = joined[:len(joined)-1]
	}
	return joined
}

// part returns the value of one key, as it is written there. The first is 0.
func (k key) part(i int) string {
	part, rest, _ := strings.Cut(string(k), endOfPart)
	for range i {
		part, rest, _ = strings.Cut(rest, endOfPart)
	}
	return part
}

func (k key) number(i int) uint32 {
	number, _ := strconv.ParseUint(k.part(i), 10, 32) // partOf wrote it
	return uint32(number)
}

// names yields the names of a network's objects, for a kind whose key is a name.
func (k *Kind) names(n *Network) iter.Seq[string] {
	return func(yield func(string) bool) {
		for at := range n.table(k).Under("") {
			if !yield(key(at).part(0)) {
				return
			}
		}
	}
}

// has reports whether a network has an object of a name, for a kind whose first key is one.
func (k *Kind) has(n *Network, name string) bool {
	for range n.table(k).Under(name + endOfPart) {
		return true
	}
	return false
}

// storeKey returns NETWORK/KIND, with /VALUE for each further key.
func (k *Kind) storeKey(network string, at key) string {
	return strings.TrimSuffix(network+"/"+k.Name+"/"+strings.ReplaceAll(string(at), endOfPart, "/"), "/")
}
