package schema

import (
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/stpd/stpd/internal/core/variant"
)

// Value is a parameter's default. Its zero value is none.
type Value struct {
	// words describe it in the help, unless it is a constant.
	words string
	of    func(Subject) any
}

// Is returns a constant: a number, a bool, an enum's value, a time.Duration, a string or a message.
func Is(constant any) Value { return Value{of: func(Subject) any { return constant }} }

// Depends returns a value that follows from the parameters before it. That may be nil, for none.
func Depends[M proto.Message](words string, of func(M) any) Value {
	return Value{words, func(s Subject) any { return of(s.Message.(M)) }}
}

// ByVariant returns a value that follows from the network's variant.
func ByVariant(words string, of func(*variant.Variant) any) Value {
	return Value{words, func(s Subject) any { return of(s.Variant) }}
}

// Means describes what holds without a parameter, where no value would say the same.
func Means(words string) Value { return Value{words: words} }

func valueOf(value any) protoreflect.Value {
	switch value := value.(type) {
	case int:
		return protoreflect.ValueOfUint32(uint32(value))
	case protoreflect.Enum:
		return protoreflect.ValueOfEnum(value.Number())
	case time.Duration:
		return valueOf(durationpb.New(value))
	case proto.Message:
		return protoreflect.ValueOfMessage(value.ProtoReflect())
	default:
		return protoreflect.ValueOf(value)
	}
}

// at returns nil unless the value, and its parameter, apply to the subject.
func (p *Parameter) at(v Value, s Subject) any {
	if v.of == nil || p.Only.unmet(s) != nil {
		return nil
	}
	return v.of(s)
}

func (p *Parameter) fill(v Value, s Subject) {
	if v.of == nil || p.In(s) {
		return
	} else if value := p.at(v, s); value != nil {
		p.Set(s, value)
	}
}

// SetDefaults gives a subject the defaults of the parameters that it lacks.
func (ps Parameters) SetDefaults(s Subject) {
	for _, p := range ps {
		p.fill(p.Default, s)
	}
}

// SetAssumed gives a subject the values that are in force for the parameters that it lacks.
func (ps Parameters) SetAssumed(s Subject) {
	for _, p := range ps {
		p.fill(p.Assumed, s)
	}
}

// AtDefault reports whether entering an object without the parameter would give it the same value.
func (p *Parameter) AtDefault(m proto.Message) bool {
	value := p.at(p.Default, Subject{Message: m})
	return value != nil && valueOf(value).Equal(p.Get(m))
}

// Usually describes what holds if the parameter is not given, or returns "".
func (p *Parameter) Usually() string {
	for _, v := range []Value{p.Default, p.Assumed} {
		if v.words != "" {
			return v.words
		} else if v.of != nil {
			return p.write(valueOf(v.of(Subject{})))
		}
	}
	return ""
}
