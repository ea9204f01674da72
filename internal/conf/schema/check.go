package schema

// Checking values against their rows.

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/spelling"
	"github.com/stpd/stpd/internal/core/variant"
)

// Range is the values that a number or a time may have. Its zero value admits any.
type Range struct {
	least, most int64
	isTime      bool
	orZero      bool
	choices     []int64
	// narrowed gives a lower most for some subjects.
	narrowed func(Subject) int
}

// Between returns a range of numbers.
func Between(least, most int) Range { return Range{least: int64(least), most: int64(most)} }

// Lasting returns a range of times.
func Lasting(least, most time.Duration) Range {
	return Range{least: int64(least), most: int64(most), isTime: true}
}

// OneOf admits only some numbers.
func OneOf(choices ...int64) Range { return Range{choices: choices} }

// OrZero admits 0 too, which stands for none.
func (r Range) OrZero() Range {
	r.orZero = true
	return r
}

// Narrowed ends the range earlier for some subjects.
func (r Range) Narrowed(most func(Subject) int) Range {
	r.narrowed = most
	return r
}

// Most returns the highest number of a range.
func (r Range) Most() int { return int(r.most) }

func (r Range) number(n int64) string {
	if r.isTime {
		return strconv.FormatFloat(time.Duration(n).Seconds(), 'g', -1, 64)
	}
	return strconv.FormatInt(n, 10)
}

func (r Range) words() (all []string) {
	for _, choice := range r.choices {
		all = append(all, r.number(choice))
	}
	return all
}

// String describes the range as the help does, or is empty if it admits any value.
func (r Range) String() string {
	switch {
	case r.most == 0:
		return strings.Join(r.words(), "|")
	case r.orZero:
		return "0, or " + r.number(r.least) + through + r.number(r.most)
	default:
		return r.number(r.least) + through + r.number(r.most)
	}
}

func (r Range) check(name string, n int64, s Subject) error {
	if r.choices != nil && !slices.Contains(r.choices, n) {
		return fmt.Errorf("%s=%d is not valid: use %s", name, n, sentence(r.words(), "or"))
	}
	if r.narrowed != nil {
		r.most = int64(r.narrowed(s))
	}
	if r.most == 0 || r.least <= n && n <= r.most || r.orZero && n == 0 {
		return nil
	}
	unit, zero := "", ""
	if r.isTime {
		unit = "s"
	}
	if r.orZero && !r.isTime {
		zero = ", or 0 for none"
	}
	return fmt.Errorf("%s=%s is out of range: use %s to %s%s", name, r.number(n)+unit, r.number(r.least)+unit, r.number(r.most)+unit, zero)
}

// Check refuses a number that is outside the range.
func (r Range) Check(name string, n uint32) error { return r.check(name, int64(n), Subject{}) }

// Resolver reads a point code in some network's notation, and writes it in both its forms.
type Resolver func(parameter string, pc *api.PointCode, wide bool) (*api.PointCode, error)

// Check returns the first fault that the rows find in a subject. It also puts the values in
// their stored form, which leaves out what has been cleared, or admits anything.
func (ps Parameters) Check(s Subject, resolve Resolver) error {
	for _, p := range ps {
		if p.field == nil {
			continue
		}
		if p.In(s) {
			if scope := p.Only.unmet(s); scope != nil {
				return ps.outside(scope)
			} else if p.isCleared(s) {
				p.Unset(s)
			}
		}
		// A number that cannot be absent is 0 instead.
		if p.In(s) || p.field.Kind() == protoreflect.Uint32Kind && !p.field.HasPresence() {
			if err := p.check(s, resolve); err != nil {
				return err
			}
		} else if p.Required && p.field.HasPresence() {
			return fmt.Errorf("%s is required", p.Name)
		}
	}
	return nil
}

func (ps Parameters) outside(scope *Scope) error {
	confined, verb := ps.Where(func(p *Parameter) bool { return p.Only.Is(scope) }), "are"
	if len(confined) == 1 {
		verb = "is"
	}
	return fmt.Errorf("%s %s only for %s", confined.List("and"), verb, scope.Name)
}

func (p *Parameter) isCleared(m proto.Message) bool {
	if p.Clear != "" {
		return strings.EqualFold(p.Format(m), p.Clear)
	} else if p.field.Message() == nil || p.field.IsList() || p.field.IsMap() {
		return false
	}
	switch value := p.Get(m).Message().Interface().(type) {
	case *api.OptionalNumber:
		return value.Value == nil
	case *api.PointCodeSet:
		return len(value.GetRanges()) == 0
	case *api.CircuitSet:
		return len(value.GetRanges()) == 0
	case *api.ServiceIndicatorSet:
		return len(value.GetValues()) == 0
	case *api.NumberSet:
		return len(value.GetValues()) == 0
	default:
		return false
	}
}

func (p *Parameter) check(s Subject, resolve Resolver) error {
	switch value := p.Get(s); {
	case p.Timers != nil:
		return checkTimers(value.Map(), p.Timers(s.Variant))
	case p.field.Kind() == protoreflect.Uint32Kind:
		return p.Range.check(p.Name, int64(value.Uint()), s)
	case p.Settle != nil:
		text, err := p.Settle(value.String())
		if err != nil {
			return fmt.Errorf("%s=%.60s %w", p.Name, value.String(), err)
		}
		p.Set(s, text)
	case p.field.Enum() != nil:
		if n := value.Enum(); n == 0 || p.field.Enum().Values().ByNumber(n) == nil {
			return fmt.Errorf("%s has the unknown value %d", p.Name, n)
		}
	case p.field.Message() != nil && !p.field.IsList():
		switch value := value.Message().Interface().(type) {
		case *durationpb.Duration:
			p.Set(s, value.AsDuration())
			return p.Range.check(p.Name, int64(value.AsDuration()), s)
		case *api.CircuitSet:
			return p.settleCircuits(value)
		case *api.OptionalNumber:
			return p.Range.Check(p.Name, value.GetValue())
		case *api.ServiceIndicatorSet:
			return p.settleNumbers(&value.Values)
		case *api.NumberSet:
			return p.settleNumbers(&value.Values)
		}
	}
	for _, pc := range p.PointCodes(s) {
		resolved, err := resolve(p.Name, pc, p.Wide)
		if err != nil {
			return err
		}
		pc.Reset()
		pc.Value, pc.Text = resolved.GetValue(), resolved.GetText()
	}
	return nil
}

// settleNumbers checks at least one number, and puts them in order.
func (p *Parameter) settleNumbers(values *[]uint32) error {
	*values = slices.Compact(slices.Sorted(slices.Values(*values)))
	return cmp.Or(p.Range.Check(p.Name, slices.Min(*values)), p.Range.Check(p.Name, slices.Max(*values)))
}

// TimersIn returns the entries of a map of timers.
func (p *Parameter) TimersIn(m proto.Message) map[string]time.Duration {
	return timersOf(p.Get(m).Map())
}

func timersOf(set protoreflect.Map) map[string]time.Duration {
	timers := map[string]time.Duration{}
	for key, value := range set.Range {
		timers[key.String()] = value.Message().Interface().(*durationpb.Duration).AsDuration()
	}
	return timers
}

// checkTimers checks a map of timers against their table, and drops those that ask for the default.
func checkTimers(set protoreflect.Map, table []variant.TimerSpec) error {
	names, timers := make([]string, len(table)), timersOf(set)
	for i, spec := range table {
		names[i] = spec.Name
	}
	for _, name := range slices.Sorted(maps.Keys(timers)) {
		i, key := slices.Index(names, name), valueOf(name).MapKey()
		if i < 0 {
			return fmt.Errorf("there is no timer %.40q among %s%s", name, strings.Join(names, ", "), spelling.Hint(name, slices.Values(names)))
		} else if timers[name] == 0 {
			set.Clear(key)
			continue
		} else if err := Lasting(table[i].Min, table[i].Max).check(name, int64(timers[name]), Subject{}); err != nil {
			return err
		}
		set.Set(key, valueOf(timers[name]))
	}
	return nil
}
