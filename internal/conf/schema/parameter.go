// Package schema says what a parameter is. A Parameter is one row of a declaration: it ties
// a name in MML to a field of an API message, and has all else that is known of the field.
// Its type is the field's. The package reads, writes, checks and explains values by their
// rows, and knows no kind of object: package config declares those.
package schema

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/core/variant"
)

// Parameter is a row. Only Name, Field and Help are always given.
type Parameter struct {
	Name  string
	Field protoreflect.Name
	Help  string

	// Range bounds a number, a time or each of a set of numbers.
	Range Range
	// Words are names for some numbers.
	Words map[string]uint32
	// Settle, if set, checks a text and returns its stored form.
	Settle func(string) (string, error)
	// Wide lets a point code stand for many. Foreign marks one of another network, which its kind resolves.
	Wide, Foreign bool
	// Refers has the MML names of the kinds of object that the value names. A point code need not
	// exist as one of them, but is completed from them.
	Refers []string
	// Clear is the word by which an edit removes a list or a point code.
	Clear string
	// Timers is set for a map of timers, and returns those that it may have.
	Timers func(*variant.Variant) []variant.TimerSpec
	// Values describes the values in the help, where the type and Range do not say enough.
	Values string

	// Required parameters must be given: a key always, and another when its object is entered.
	Required bool
	// Default is stored when an object is entered without the parameter.
	Default Value
	// Assumed is in force while the parameter is not set, and is never stored.
	Assumed Value
	// Only, if set, is what the parameter applies to. It is refused elsewhere.
	Only *Scope
	// Change is what changing the value does.
	Change Effect
	// Since is the first format of the store that has the field, if that is not the first of all.
	Since Format
	// NewValue, if set, is the first of an older field's values that need that format.
	NewValue protoreflect.Enum

	// Apart is set if commands of its own set the value, and ent- and chg- do not.
	Apart bool
	// Shown parameters are exported even at their defaults. Rare ones are left out of a table
	// in which no row has them.
	Shown, Rare bool

	field protoreflect.FieldDescriptor
}

// Format is a version of the store's format.
type Format int

// Effect is what changing a parameter does to a running object.
type Effect uint8

const (
	// Live changes disturb nothing.
	Live Effect = iota
	// Interrupts takes the object out of service for a moment.
	Interrupts
	// WhileInactive changes are refused while any of the object's links is active.
	WhileInactive
	// Fixed values cannot be changed by a command. A file can, by replacing the object.
	Fixed
)

// Subject is an object or request, with the variant of its network if that is known.
type Subject struct {
	proto.Message
	Variant *variant.Variant
}

// Scope is a class of objects, to which some parameters are confined.
type Scope struct {
	// Name follows "only for" in a refusal. Label, if set, opens the help of each parameter.
	Name, Label string
	Holds       func(Subject) bool
	// Within is a wider scope, or nil.
	Within *Scope
}

// unmet returns the widest of the scopes that the subject is not in, or nil.
func (s *Scope) unmet(subject Subject) *Scope {
	if s == nil {
		return nil
	} else if wider := s.Within.unmet(subject); wider != nil || s.Holds(subject) {
		return wider
	}
	return s
}

// Is reports whether a scope is another, or is within it.
func (s *Scope) Is(other *Scope) bool { return s != nil && (s == other || s.Within.Is(other)) }

// Parameters are rows that have been tied to the fields of one message.
type Parameters []*Parameter

// Of ties copies of rows to a message. A row with no Field stands for none of its fields.
func Of(m proto.Message, rows ...Parameter) Parameters {
	all := make(Parameters, len(rows))
	for i, p := range rows {
		p.field = m.ProtoReflect().Descriptor().Fields().ByName(p.Field)
		if p.field == nil && p.Field != "" {
			panic(fmt.Sprintf("%T has no field %s", m, p.Field))
		}
		all[i] = &p
	}
	return all
}

// Named returns a parameter, or nil.
func (ps Parameters) Named(name string) *Parameter {
	for _, p := range ps {
		if p.Name == name {
			return p
		}
	}
	return nil
}

// Where returns those that pass a test.
func (ps Parameters) Where(test func(*Parameter) bool) Parameters {
	return slices.DeleteFunc(slices.Clone(ps), func(p *Parameter) bool { return !test(p) })
}

// Names returns their names.
func (ps Parameters) Names() []string {
	names := make([]string, len(ps))
	for i, p := range ps {
		names[i] = p.Name
	}
	return names
}

// List writes their names as in a sentence, with a conjunction before the last.
func (ps Parameters) List(conjunction string) string {
	byNumber := func(a, b *Parameter) int { return cmp.Compare(a.field.Number(), b.field.Number()) }
	return sentence(Parameters(slices.SortedFunc(slices.Values(ps), byNumber)).Names(), conjunction)
}

func sentence(words []string, conjunction string) string {
	last := len(words) - 1
	if last < 1 {
		return strings.Join(words, "")
	}
	return strings.Join(words[:last], ", ") + " " + conjunction + " " + words[last]
}

// Descriptor returns the parameter's field, or nil.
func (p *Parameter) Descriptor() protoreflect.FieldDescriptor { return p.field }

// In reports whether a message has the parameter.
func (p *Parameter) In(m proto.Message) bool { return m.ProtoReflect().Has(p.field) }

// Get returns the parameter's value in a message.
func (p *Parameter) Get(m proto.Message) protoreflect.Value { return m.ProtoReflect().Get(p.field) }

// Set gives it a value, of any of the types that Is takes.
func (p *Parameter) Set(m proto.Message, value any) { m.ProtoReflect().Set(p.field, valueOf(value)) }

// Unset removes it from a message.
func (p *Parameter) Unset(m proto.Message) { m.ProtoReflect().Clear(p.field) }

// Strings returns the value of a name or of a list of them.
func (p *Parameter) Strings(m proto.Message) (all []string) {
	value := p.Get(m)
	if !p.field.IsList() {
		return []string{value.String()}
	}
	for i := range value.List().Len() {
		all = append(all, value.List().Get(i).String())
	}
	return all
}

// PointCodes returns those that the parameter has in a message, to be read or changed.
func (p *Parameter) PointCodes(m proto.Message) (all []*api.PointCode) {
	if p.field.Message() == nil || p.field.IsMap() || p.Foreign || !p.In(m) {
		return nil
	}
	if value := p.Get(m); p.field.IsList() {
		for i := range value.List().Len() {
			all = append(all, value.List().Get(i).Message().Interface().(*api.PointCode))
		}
		return all
	}
	switch value := p.Get(m).Message().Interface().(type) {
	case *api.PointCode:
		all = append(all, value)
	case *api.PointCodeSet:
		for _, r := range value.GetRanges() {
			all = append(all, r.GetFirst())
			if r.GetLast() != nil {
				all = append(all, r.GetLast())
			}
		}
	}
	return all
}

// Differs reports whether two messages give the parameter different values. How a point code
// is written makes no difference.
func (p *Parameter) Differs(a, b proto.Message) bool {
	if x, y := p.PointCodes(a), p.PointCodes(b); x != nil || y != nil {
		return !slices.EqualFunc(x, y, func(x, y *api.PointCode) bool { return x.GetValue() == y.GetValue() })
	}
	return !p.Get(a).Equal(p.Get(b))
}
