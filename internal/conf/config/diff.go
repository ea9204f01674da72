package config

import (
	"iter"
	"maps"
	"slices"
	"sync"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/schema"
	"github.com/stpd/stpd/internal/conf/table"
)

// Difference is an object in which two configurations differ.
type Difference struct {
	kind    *Kind
	network string
	row     table.Difference
}

// Diff yields the differences between two configurations: those of the networks themselves, and then
// each network's objects in the order of Kinds. It costs little if one was edited from the other.
func Diff(before, after Config) iter.Seq[Difference] {
	var tables []tableOf
	names := namesInEither(before, after)
	for _, name := range names {
		tables = append(tables, tableOf{name, Networks.Kind})
	}
	for _, name := range names {
		for _, k := range Kinds()[1:] {
			tables = append(tables, tableOf{name, k})
		}
	}
	return diffTables(tables, before, after)
}

// DiffAsStored is Diff with the tables in the order of their keys in the store.
func DiffAsStored(before, after Config) iter.Seq[Difference] {
	byPrefix := map[string]tableOf{}
	for _, name := range namesInEither(before, after) {
		for _, k := range Kinds() {
			byPrefix[k.storeKey(name, "")+"/"] = tableOf{name, k}
		}
	}
	var tables []tableOf
	for _, prefix := range slices.Sorted(maps.Keys(byPrefix)) {
		tables = append(tables, byPrefix[prefix])
	}
	return diffTables(tables, before, after)
}

type tableOf struct {
	network string
	kind    *Kind
}

func namesInEither(a, b Config) []string {
	return slices.Compact(slices.Sorted(slices.Values(append(a.Names(), b.Names()...))))
}

func diffTables(tables []tableOf, before, after Config) iter.Seq[Difference] {
	return func(yield func(Difference) bool) {
		for _, t := range tables {
			for row := range table.Compare(before[t.network].table(t.kind), after[t.network].table(t.kind)) {
				if !yield(Difference{t.kind, t.network, row}) {
					return
				}
			}
		}
	}
}

// CountDifferences returns the length of a Diff.
func CountDifferences(before, after Config) (count int) {
	for range Diff(before, after) {
		count++
	}
	return count
}

// Changed yields the objects of the kind that differ between two networks, as they were and as they
// are. One of each pair may be nil.
func (k Of[M]) Changed(before, after *Network) iter.Seq2[M, M] {
	return func(yield func(was, now M) bool) {
		for d := range table.Compare(before.table(k.Kind), after.table(k.Kind)) {
			if !yield(k.typed(d.Was), k.typed(d.Now)) {
				return
			}
		}
	}
}

// Action says whether the object was entered, changed or deleted.
func (d Difference) Action() api.Action {
	switch {
	case d.row.Was == "":
		return Enter
	case d.row.Now == "":
		return Delete
	default:
		return Change
	}
}

// shown is the whole object: as it is or, if it was deleted, as it was.
func (d Difference) shown() string {
	if d.row.Now == "" {
		return d.row.Was
	}
	return d.row.Now
}

// Edit returns the action, with the whole object: as it is or, if it was deleted, as it was.
func (d Difference) Edit() *api.Edit { return NewEdit(d.Action(), d.kind.decode(d.shown())) }

// Reversed returns the difference that undoes this one.
func (d Difference) Reversed() Difference {
	d.row.Was, d.row.Now = d.row.Now, d.row.Was
	return d
}

func (d Difference) String() string { return d.Edit().String() }

// StoreKey returns the key of the object's record in the store.
func (d Difference) StoreKey() []byte { return []byte(d.kind.storeKey(d.network, key(d.row.Key))) }

// Encoded returns Edit, with some action, as proto.Marshal would write it.
func (d Difference) Encoded(action api.Action) []byte {
	const actionField, longestHead = 1, 16
	encoded := protowire.AppendTag(make([]byte, 0, longestHead+len(d.shown())), actionField, protowire.VarintType)
	encoded = protowire.AppendVarint(encoded, uint64(action))
	return protowire.AppendString(protowire.AppendTag(encoded, d.kind.inEdit.Number(), protowire.BytesType), d.shown())
}

// Format returns the first format of the store that can hold the object, or 0 if any can.
func (d Difference) Format() schema.Format {
	if d.kind.Since >= withBlocks && !slices.ContainsFunc(d.kind.Rows, func(p *schema.Parameter) bool { return p.Since > d.kind.Since }) {
		return d.kind.Since
	}
	format, object := d.kind.Since, d.kind.decode(d.shown())
	for _, p := range d.kind.Rows {
		if p.Since > format && p.In(object) && (p.NewValue == nil || p.Get(object).Enum() >= p.NewValue.Number()) {
			format = p.Since
		}
		if p.Wide && slices.ContainsFunc(p.PointCodes(object), func(pc *api.PointCode) bool { return Code(pc).IsBlock() }) {
			format = max(format, withBlocks)
		}
	}
	return format
}

// withBlocks is the first format with wide destinations other than ANSI's clusters and networks.
const withBlocks schema.Format = 2

// NewEdit wraps an object in an Edit.
func NewEdit(action api.Action, object proto.Message) *api.Edit {
	edit := &api.Edit{Action: action}
	edit.ProtoReflect().Set(KindOf(object).inEdit, protoreflect.ValueOfMessage(object.ProtoReflect()))
	return edit
}

var objectOfEdit = sync.OnceValue(func() protoreflect.OneofDescriptor { return Networks.inEdit.ContainingOneof() })

// ObjectOf is the inverse of NewEdit. It returns nil for an edit of nothing.
func ObjectOf(edit *api.Edit) proto.Message {
	m := edit.ProtoReflect()
	field := m.WhichOneof(objectOfEdit())
	if field == nil {
		return nil
	}
	return m.Get(field).Message().Interface()
}
