package config

// Declaring a kind of object.

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"sync"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/schema"
)

// declaration is all that is particular to a kind of object, whose message is M. That must be a
// field of api.Edit and of api.Config. Only what the kind needs is given.
type declaration[M proto.Message] struct {
	Outline
	// keys name an object, and begin with its network. parameters describe it.
	keys, parameters []schema.Parameter
	// filters are the parameters of rtrv-, as fields of api.Filter. Each selects by the key of its name.
	filters []schema.Parameter

	// label names an object in a sentence. exists and missing are the refusals that say so. A kind
	// whose key is a name needs none of them.
	label, exists, missing func(M) string
	// holds says that an object keeps what it refers to from being deleted, as in "linkset a …", or
	// returns "" if it goes with that.
	holds func(*Network, M) string
	// implied reports whether entering another object has made this one, and whether it is as made.
	implied func(*Network, M) (implied, asMade bool)
	// selects narrows a selection further than the keys do.
	selects func(Selection, *Network, M) bool

	// The steps of an edit. before comes once its keys are known. check follows the rows' checks,
	// unless the object is being deleted. after may edit other objects, and cannot fail.
	before, check func(edit[M]) error
	after         func(edit[M])
}

// Outline is what a declaration says of its kind as a whole.
type Outline struct {
	// Name is the second part of the kind's commands, and of its keys in the store.
	Name string
	// Noun is what operators call one. Counted is its plural, where that is not Noun with an s.
	Noun, Counted string
	// Limit is how many one network may have.
	Limit int
	// Since is the first format of the store that has the kind, if that is not the first of all.
	Since  schema.Format
	Layout Layout

	// Title and About open the kind's section of the reference. The rest sum up its commands.
	Title, About                string
	Enter, Change, Delete, List string
	// Forceable are the actions that can isolate a destination.
	Forceable []api.Action
}

// Layout is where an export puts a kind's objects.
type Layout uint8

const (
	// Paragraph objects follow a blank line.
	Paragraph Layout = iota
	// Continued objects follow those of the kind before.
	Continued
	// Nested objects each follow the object of the kind before that they belong to.
	Nested
	// Last objects follow all the networks, as they can name another.
	Last
)

// The actions of an edit.
const (
	Enter  = api.Action_ACTION_ENTER
	Change = api.Action_ACTION_CHANGE
	Delete = api.Action_ACTION_DELETE
)

// Kind is a declared kind of object.
type Kind struct {
	Outline
	// Rows are the Keys and then the Parameters.
	Rows, Keys, Parameters schema.Parameters
	Filters                []schema.Parameter

	// place is the kind's among a network's tables.
	place   int
	message protoreflect.MessageType
	// inEdit and inConfig are its fields in api.Edit and api.Config.
	inEdit, inConfig protoreflect.FieldDescriptor
	hooks
}

// hooks are a declaration's functions, for any message.
type hooks interface {
	labelOf(*Kind, proto.Message) string
	holdOf(*Network, proto.Message) string
	Implied(*Network, proto.Message) (implied, asMade bool)
	selected(Selection, *Network, proto.Message) bool
	apply(*Editor, *Kind, api.Action, proto.Message) error
}

// Of is a kind whose objects are known to be of type M.
type Of[M proto.Message] struct{ *Kind }

var declared []*Kind

// declare is called from an init function, as the kinds' functions refer to each other.
func (k *Of[M]) declare(d declaration[M]) {
	var m M
	k.Kind = &Kind{Outline: d.Outline, Rows: schema.Of(m, slices.Concat(d.keys, d.parameters)...), Filters: d.filters,
		place: len(declared), message: m.ProtoReflect().Type(), inEdit: fieldFor(m, &api.Edit{}), inConfig: fieldFor(m, &api.Config{}), hooks: &d}
	k.Keys, k.Parameters = k.Rows[:len(d.keys):len(d.keys)], k.Rows[len(d.keys):]
	declared = append(declared, k.Kind)
}

func fieldFor(m, in proto.Message) protoreflect.FieldDescriptor {
	fields := in.ProtoReflect().Descriptor().Fields()
	for i := range fields.Len() {
		if fields.Get(i).Message() == m.ProtoReflect().Descriptor() {
			return fields.Get(i)
		}
	}
	panic(fmt.Sprintf("%T has no field for %T", in, m))
}

// Kinds returns the kinds in an order in which they can be entered: each follows those that it refers to.
func Kinds() []*Kind { return inOrderOfEntry() }

var inOrderOfEntry = sync.OnceValue(func() (ordered []*Kind) {
	var add func(*Kind)
	add = func(k *Kind) {
		if slices.Contains(ordered, k) {
			return
		}
		references := k.references()
		// Nothing may come between a kind and one that is nested in it.
		if nested := kindWhere(func(n *Kind) bool { return n.Layout == Nested && n.ownerKey().Refers[0] == k.Name }); nested != nil {
			references = append(references, nested.Parameters.Where(nested.refers)...)
		}
		for _, p := range references {
			for _, name := range p.Refers {
				add(KindNamed(name))
			}
		}
		ordered = append(ordered, k)
	}
	for _, k := range KindsAsListed() {
		add(k)
	}
	return ordered
})

// KindsAsListed returns the kinds in the order of api.Config's lists.
func KindsAsListed() []*Kind {
	return slices.SortedFunc(slices.Values(declared), func(a, b *Kind) int { return cmp.Compare(a.inConfig.Number(), b.inConfig.Number()) })
}

// KindNamed returns the kind with a name, or nil.
func KindNamed(name string) *Kind { return kindWhere(func(k *Kind) bool { return k.Name == name }) }

// KindOf returns the kind of an object, or nil.
func KindOf(m proto.Message) *Kind {
	of := m.ProtoReflect().Type()
	return kindWhere(func(k *Kind) bool { return k.message == of })
}

func kindWhere(test func(*Kind) bool) *Kind {
	if i := slices.IndexFunc(declared, test); i >= 0 {
		return declared[i]
	}
	return nil
}

// New returns an empty object.
func (k *Kind) New() proto.Message { return k.message.New().Interface() }

// Plural is what operators call several.
func (k *Kind) Plural() string {
	return cmp.Or(k.Counted, k.Noun+"s")
}

// ListName is the name of the kind's list in api.Config.
func (k *Kind) ListName() string { return string(k.inConfig.Name()) }

// refers reports whether a row's value is the name of another kind's object.
func (k *Kind) refers(p *schema.Parameter) bool {
	return len(p.Refers) > 0 && p.Refers[0] != k.Name && p.Descriptor().Kind() == protoreflect.StringKind
}

func (k *Kind) references() schema.Parameters { return k.Rows.Where(k.refers) }

// nameKey returns the key that is an object's own name, or nil.
func (k *Kind) nameKey() *schema.Parameter {
	if last := k.Keys[len(k.Keys)-1]; slices.Equal(last.Refers, []string{k.Name}) && last.Descriptor().Kind() == protoreflect.StringKind {
		return last
	}
	return nil
}

// ownerKey returns the key that names what an object belongs to within its network, or nil.
func (k *Kind) ownerKey() *schema.Parameter {
	if i := slices.IndexFunc(k.Keys[1:], func(p *schema.Parameter) bool { return p.Required && k.refers(p) }); i >= 0 {
		return k.Keys[1+i]
	}
	return nil
}

func (k *Kind) networkOf(m proto.Message) string { return k.Keys[0].Get(m).String() }

func (d *declaration[M]) labelOf(k *Kind, m proto.Message) string {
	if d.label == nil {
		return k.Noun + " " + k.nameKey().Get(m).String()
	}
	return d.label(m.(M))
}

func (d *declaration[M]) holdOf(n *Network, m proto.Message) string { return d.holds(n, m.(M)) }

// Implied reports whether entering another object has made this one, and whether it is as made.
func (d *declaration[M]) Implied(n *Network, m proto.Message) (implied, asMade bool) {
	if d.implied == nil {
		return false, false
	}
	return d.implied(n, m.(M))
}

func (d *declaration[M]) selected(s Selection, n *Network, m proto.Message) bool {
	return d.selects == nil || d.selects(s, n, m.(M))
}

// Objects yields a network's objects of the kind, in order: all, or those that belong to an object.
func (k *Kind) Objects(n *Network, owner proto.Message) iter.Seq[proto.Message] {
	var prefix key
	if owner != nil {
		prefix = KindOf(owner).keyOf(owner)
	}
	return Of[proto.Message]{k}.under(n, prefix)
}

// All yields a network's objects of the kind, in order.
func (k Of[M]) All(n *Network) iter.Seq[M] { return k.under(n, "") }

func (k Of[M]) under(n *Network, prefix key) iter.Seq[M] {
	return func(yield func(M) bool) {
		for _, row := range n.table(k.Kind).Under(string(prefix)) {
			if !yield(k.typed(row)) {
				return
			}
		}
	}
}

// get returns the object with some values of the keys after its network, or nil.
func (k Of[M]) get(n *Network, values ...any) M {
	return k.typed(n.table(k.Kind).Get(string(k.keyFor(values...))))
}

func (k Of[M]) typed(row string) (m M) {
	if row != "" {
		m = k.decode(row).(M)
	}
	return m
}

func (k *Kind) decode(row string) proto.Message {
	m := k.New()
	_ = proto.Unmarshal([]byte(row), m) // encode made it
	return m
}

// encode gives equal objects equal rows. It fails only for a string that is not UTF-8.
func encode(m proto.Message) (string, error) {
	row, err := proto.MarshalOptions{Deterministic: true}.Marshal(m)
	return string(row), err
}

// InForce returns a copy of an object that has the assumed values of the parameters that it lacks.
func (k Of[M]) InForce(n *Network, m M) M {
	m = proto.CloneOf(m)
	k.Parameters.SetAssumed(schema.Subject{Message: m, Variant: n.Variant()})
	return m
}

// WithDefaults gives an object the defaults of the parameters that it lacks.
func (k Of[M]) WithDefaults(m M) M {
	k.Parameters.SetDefaults(schema.Subject{Message: m})
	return m
}

// Interrupts reports whether a running object leaves service when its settings change. Either may be
// nil, for an object that is new or deleted.
func (k Of[M]) Interrupts(n *Network, before, after M) bool {
	if was, is := before.ProtoReflect().IsValid(), after.ProtoReflect().IsValid(); !was || !is {
		return was != is
	}
	before, after = k.InForce(n, before), k.InForce(n, after)
	return slices.ContainsFunc(k.Parameters, func(p *schema.Parameter) bool { return p.Change != schema.Live && p.Differs(before, after) })
}
