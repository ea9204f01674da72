package config

import (
	"errors"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strings"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/mtp3/msu"
)

// Loader puts a configuration together from whole objects, in any order. It does not judge them
// again: what one release accepted, later ones must open.
type Loader struct {
	draft
	// dependants has one object for each network and owner that has been named, in order.
	dependants []proto.Message
	named      map[dependence]bool
}

type dependence struct {
	kind           *Kind
	network, owner string
}

// Load returns a Loader that begins from c.
func (c Config) Load() *Loader { return &Loader{draft: c.draft(), named: map[dependence]bool{}} }

// Take puts in the object of an edit, or takes it out if that is the action.
func (l *Loader) Take(edit *api.Edit) error {
	m := ObjectOf(edit)
	switch {
	case m == nil:
		return errors.New("an object is of a kind that this version lacks")
	case edit.GetAction() == Delete:
		l.delete(m)
	default:
		l.Add(m)
	}
	return nil
}

// TakeRecord is Take for a record of the store, and reports whether that could be decoded. Of a table's
// rules it decodes only the first.
func (l *Loader) TakeRecord(storeKey, record []byte) (decoded bool, err error) {
	network, rest, _ := strings.Cut(string(storeKey), "/")
	if rest, isRule := strings.CutPrefix(rest, Translations.Name+"/"); isRule {
		at := key(strings.ReplaceAll(rest, "/", endOfPart) + endOfPart)
		if row := Translations.rowIn(record); row != "" && l.named[dependence{Translations.Kind, network, at.part(0)}] {
			l.setRow(Translations.Kind, network, at, row)
			return true, nil
		}
	}
	var edit api.Edit
	if err := proto.Unmarshal(record, &edit); err != nil {
		return false, err
	}
	return true, l.Take(&edit)
}

// rowIn returns the kind's object in an encoded edit, or "".
func (k *Kind) rowIn(edit []byte) string {
	for len(edit) > 0 {
		number, _, length := protowire.ConsumeField(edit)
		if length < 0 {
			break
		} else if _, _, tag := protowire.ConsumeTag(edit); number == k.inEdit.Number() {
			row, _ := protowire.ConsumeString(edit[tag:])
			return row
		}
		edit = edit[length:]
	}
	return ""
}

// Add puts in an object that has been decoded, and so can be encoded.
func (l *Loader) Add(m proto.Message) {
	k := KindOf(m)
	l.put(m)
	on := dependence{kind: k, network: k.networkOf(m)}
	if owner := k.ownerKey(); owner != nil {
		on.owner = owner.Get(m).String()
	}
	if !l.named[on] {
		l.named[on], l.dependants = true, append(l.dependants, m)
	}
}

// Partial returns what there is, for a reader that has left some kinds out. The Loader must not
// be used again.
func (l *Loader) Partial() Config {
	maps.DeleteFunc(l.next, func(_ string, n *Network) bool { return n.Settings == nil })
	return l.next
}

// Whole is Partial, unless an object lacks what it belongs to.
func (l *Loader) Whole() (Config, error) {
	c := l.Partial()
	for _, m := range l.dependants {
		k := KindOf(m)
		n, owner := c[k.networkOf(m)], k.ownerKey()
		switch {
		case n == nil:
			return nil, fmt.Errorf("%s has no network", k.labelOf(k, m))
		case n.Variant() == nil:
			return nil, fmt.Errorf("network %s is of a variant that this version lacks", k.networkOf(m))
		case owner != nil && !slices.ContainsFunc(owner.Refers, func(name string) bool { return KindNamed(name).has(n, owner.Get(m).String()) }):
			return nil, fmt.Errorf("%s has no %s", k.labelOf(k, m), KindNamed(owner.Refers[0]).Noun)
		}
	}
	return c, nil
}

// CheckEnds finds two linksets of a network that have the same apc and spc. No release has let an
// edit make such a pair, but one could be stored by repeating a change whose write had seemed to fail.
func (c Config) CheckEnds() error {
	for _, name := range c.Names() {
		byAdjacent := map[msu.PointCode][]*api.Linkset{}
		for set := range Linksets.All(c[name]) {
			adjacent := Code(set.GetAdjacent())
			for _, other := range byAdjacent[adjacent] {
				if SameEnds(set, other) {
					return refuse(ErrExists, "linksets %s and %s of network %s both lead to %s from the same code",
						other.GetName(), set.GetName(), name, set.GetAdjacent().GetText())
				}
			}
			byAdjacent[adjacent] = append(byAdjacent[adjacent], set)
		}
	}
	return nil
}

// Lists puts each object in the list that is for its kind.
func Lists(objects iter.Seq[proto.Message]) *api.Config {
	lists := &api.Config{}
	for m := range objects {
		lists.ProtoReflect().Mutable(KindOf(m).inConfig).List().Append(protoreflect.ValueOfMessage(m.ProtoReflect()))
	}
	return lists
}

// Listed yields the objects in the lists.
func Listed(lists *api.Config) iter.Seq[proto.Message] {
	return func(yield func(proto.Message) bool) {
		for _, k := range KindsAsListed() {
			list := lists.ProtoReflect().Get(k.inConfig).List()
			for i := range list.Len() {
				if !yield(list.Get(i).Message().Interface()) {
					return
				}
			}
		}
	}
}
