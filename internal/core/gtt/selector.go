package gtt

// Choosing the table: Q.714 §2.4.5, step 1.

import (
	"slices"

	"github.com/stpd/stpd/internal/core/sccpmsg"
)

// Fields is a set of a title's fields. The earlier that a field is in a title, the higher its bit.
type Fields uint8

// The fields.
const (
	Nature Fields = 1 << iota
	Plan
	Type
	Form
)

// Selector gives a table the titles that have its Fields as its Kind does, from one linkset or,
// if that is empty, from any.
type Selector struct {
	Fields  Fields
	Kind    sccpmsg.Kind
	Linkset string
	Table   string
}

// takes reports whether the selector matches. A field that the title lacks matches no value.
func (s *Selector) takes(k sccpmsg.Kind, linkset string) bool {
	return (s.Linkset == "" || s.Linkset == linkset) && (s.Fields&Form == 0 || s.Kind.Form == k.Form) &&
		(s.Fields&Type == 0 || k.Form.HasType() && s.Kind.Type == k.Type) &&
		(s.Fields&Plan == 0 || k.Form.HasPlan() && s.Kind.Plan == k.Plan) &&
		(s.Fields&Nature == 0 || k.Form.HasNature() && s.Kind.Nature == k.Nature)
}

func (s *Selector) rank() int {
	if s.Linkset != "" {
		return int(Form<<1 | s.Fields)
	}
	return int(s.Fields)
}

// Selectors has the most particular first: one that names the linkset, then the GTI, TT, NP and NAI.
type Selectors []Selector

// Ranked puts selectors in order.
func Ranked(all []Selector) Selectors {
	slices.SortStableFunc(all, func(a, b Selector) int { return b.rank() - a.rank() })
	return all
}

// For returns the selector for a title that came on a linkset, or nil.
func (all Selectors) For(k sccpmsg.Kind, linkset string) *Selector {
	for i := range all {
		if all[i].takes(k, linkset) {
			return &all[i]
		}
	}
	return nil
}
