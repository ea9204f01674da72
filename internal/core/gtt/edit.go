package gtt

import (
	"github.com/stpd/stpd/internal/core/sccpmsg"
	"github.com/stpd/stpd/mtp3/msu"
)

// Edit changes an address. Its zero value changes nothing.
type Edit struct {
	// The digits are edited in the order of these fields. DropFiller takes a last 0 from a title that
	// does not say whether its digits are odd. MostDigits, unless it is 0, cuts the end.
	DropFiller              bool
	DeleteFirst, DeleteLast int
	Prefix, Suffix          sccpmsg.Digits
	MostDigits              int

	// Fields are those that become as Kind has them.
	Fields Fields
	Kind   sccpmsg.Kind

	// These are set unless they are nil. DropPC removes the point code.
	OnSSN, National *bool
	SSN             *sccpmsg.SSN
	PC              *msu.PointCode
	DropPC          bool
}

// Apply edits an address, and reports whether it could. It cannot delete digits that are not there, nor
// make more than sccpmsg.MaxDigits. An address that has no title gets one only from an edit that sets its form.
func (e *Edit) Apply(a *sccpmsg.Address) bool {
	if (a.Form != sccpmsg.NoTitle || e.Fields&Form != 0) && !e.retitle(a) {
		return false
	}
	a.Changed()
	if e.OnSSN != nil {
		a.OnSSN = *e.OnSSN
	}
	if e.National != nil {
		a.National = *e.National
	}
	if e.SSN != nil {
		a.SetSSN(*e.SSN)
	}
	if e.PC != nil {
		a.SetPC(*e.PC)
	} else if e.DropPC {
		a.HasPC = false
	}
	return true
}

func (e *Edit) retitle(a *sccpmsg.Address) bool {
	was := a.Digits()
	d := was
	if e.DropFiller && a.Form == sccpmsg.WithType && d.Len() > 0 && d.At(d.Len()-1) == 0 {
		d = d.First(d.Len() - 1)
	}
	kept := d.Len() - e.DeleteFirst - e.DeleteLast
	if kept < 0 || e.Prefix.Len()+kept+e.Suffix.Len() > sccpmsg.MaxDigits {
		return false
	}
	d = e.Prefix.Then(d.Without(e.DeleteFirst).First(kept))
	if e.Suffix.Len() > 0 {
		d = d.Then(e.Suffix)
	}
	if e.MostDigits > 0 {
		d = d.First(e.MostDigits)
	}
	if d != was || e.Fields&Form != 0 && e.Kind.Form != a.Form {
		if !a.Editable() {
			return false
		}
		a.SetDigits(d)
	}
	if e.Fields != 0 {
		a.Kind = e.kindFrom(a.Kind)
	}
	return true
}

func (e *Edit) kindFrom(k sccpmsg.Kind) (edited sccpmsg.Kind) {
	edited.Form = choose(e.Fields&Form, e.Kind.Form, k.Form)
	if edited.Form.HasType() {
		edited.Type = choose(e.Fields&Type, e.Kind.Type, k.Type)
	}
	if edited.Form.HasPlan() {
		edited.Plan = choose(e.Fields&Plan, e.Kind.Plan, k.Plan)
	}
	if edited.Form.HasNature() {
		edited.Nature = choose(e.Fields&Nature, e.Kind.Nature, k.Nature)
	}
	return edited
}

func choose[T any](set Fields, given, old T) T {
	if set != 0 {
		return given
	}
	return old
}
