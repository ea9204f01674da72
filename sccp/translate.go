package sccp

// Global title translation: Q.714 §2.4.5.

import (
	"github.com/stpd/stpd/internal/core/gtt"
	"github.com/stpd/stpd/internal/core/sccpmsg"
	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/mtp3/msu"
)

// Key is what a table looks up.
type Key uint8

// The keys.
const (
	CalledTitle Key = iota
	CallingTitle
	CalledSSN
	CallingSSN
	Origin
	// These are those of the first operation that a message invokes.
	Operation
	IMSI
)

type table struct {
	name  string
	key   Key
	rules *Rules
	// matched and missed count look-ups.
	matched, missed uint64
}

// SSNDigits returns a subsystem number, or an operation's, as a table keyed on one has it.
func SSNDigits(ssn sccpmsg.SSN) sccpmsg.Digits {
	return sccpmsg.Digits{}.With(byte(ssn >> 4)).With(byte(ssn & 15))
}

// originBits is the width of the widest point code.
const originBits = 24

// OriginDigits returns a point code as a table keyed on the OPC has it. A digit is a bit, so that a wide
// code is a prefix.
func OriginDigits(pc msu.PointCode) (d sccpmsg.Digits) {
	for bit := originBits - 1; bit >= pc.OpenBits(); bit-- {
		d = d.With(byte(pc >> bit & 1))
	}
	return d
}

// digitsFor returns no digits for what a message lacks, which then matches only a default.
func (r *Relay) digitsFor(j *job, key Key) (d sccpmsg.Digits) {
	switch {
	case key == CalledTitle:
		return j.Called.Digits()
	case key == CallingTitle:
		return j.Calling.Digits()
	case key == CalledSSN && j.Called.HasSSN:
		return SSNDigits(j.Called.SSN)
	case key == CallingSSN && j.Calling.HasSSN:
		return SSNDigits(j.Calling.SSN)
	case key == Origin && j.crossed == nil:
		return OriginDigits(j.label.OPC)
	case key < Operation || j.Type.IsService():
		return d
	}
	r.inspection.Inspect(&j.Message)
	switch c := r.inspection.FirstInvoke(); {
	case key == Operation && c != nil && c.HasOperation:
		return SSNDigits(sccpmsg.SSN(c.Operation))
	case key == IMSI && c != nil && c.IMSI.Len() > 0:
		return c.IMSI
	case key == IMSI:
		return r.inspection.IMSI
	default:
		return d
	}
}

// selection remembers the table for a kind of title from a linkset.
type selection struct {
	kind  sccpmsg.Kind
	set   *linkset.Set
	table *table
}

// tableFor is step 1. It returns nil if no selector matches.
func (r *Relay) tableFor(j *job) *table {
	k := j.Called.Kind
	at := uint(k.Type)*7 + uint(k.Plan)*3 + uint(k.Nature)
	if j.set != nil {
		at += uint(j.set.Adjacent()) * 11
	}
	known := &r.selections[at%uint(len(r.selections))]
	if known.kind == k && known.set == j.set && j.query == nil {
		return known.table
	}
	var from string
	if j.set != nil {
		from = j.set.Name()
	}
	*known = selection{kind: k, set: j.set}
	selector := r.settings.Selectors.For(k, from)
	if selector != nil {
		known.table = r.tables[selector.Table]
	}
	if j.query != nil {
		j.query.selected(selector)
	}
	return known.table
}

// lookUp is step 2, for one table. It returns nil if no rule matches.
func (r *Relay) lookUp(j *job, t *table) *result {
	digits := r.digitsFor(j, t.key)
	number, count := t.rules.table.Find(digits)
	var found *result
	if count != nil {
		found = &t.rules.results[number]
		if found.boundAt != r.generation {
			r.bind(found)
		}
	}
	switch {
	case j.query != nil:
		j.query.lookedUp(t, digits, found)
	case found == nil:
		t.missed++
	default:
		t.matched++
		*count++
	}
	return found
}

// mostTables ends a chain. Provisioning refuses a circle, but a large change takes effect a table at a time.
const mostTables = 32

// translate follows rules until one says where the message goes, and sends it there. If a further table has
// no rule for it, the one that led there decides, if it can.
func (r *Relay) translate(j *job) Failure {
	t := r.tableFor(j)
	if t == nil {
		return NoTable
	}
	for range mostTables {
		found := r.lookUp(j, t)
		if found == nil {
			break
		} else if !j.edit(&j.Called, found.calledEdit, found.CalledEdit) || !j.edit(&j.Calling, found.callingEdit, found.CallingEdit) {
			return Uneditable
		}
		j.edited = j.edited || found.calledEdit != nil
		if found.Action != Continue || found.Ports {
			j.rule = found
		}
		t = found.next
		if t == nil {
			break
		}
	}
	if j.rule == nil {
		return NoRule
	}
	return r.obey(j, j.rule)
}

func (j *job) edit(a *sccpmsg.Address, e *gtt.Edit, name string) bool {
	if e == nil {
		return true
	}
	done := e.Apply(a) && (a == &j.Called || a.Routable() || a.IsEmpty())
	if j.query != nil {
		j.query.edited(a == &j.Called, name, a, done)
	}
	return done
}

// obey is steps 3 and 4.
func (r *Relay) obey(j *job, rule *result) Failure {
	if rule.Ports {
		if failure, settled := r.port(j, rule); settled {
			return failure
		}
	}
	if rule.HasSSN {
		j.Called.SetSSN(rule.SSN)
	}
	e := &rule.entity
	var failure Failure
	switch rule.Action {
	case Continue:
		return NoRule
	case Discard:
		return DiscardedByRule
	case Return:
		return ReturnedByRule
	case ToNetwork:
		j.Called.SetOnSSN(false)
		return r.cross(j, rule.Network, nil)
	case ToGroup:
		e, failure = r.choose(j, rule)
	default:
		failure = r.obstacle(e, rule.OnSSN, j.Called.SSN)
	}
	if e != nil && e.hasSSN {
		j.Called.SetSSN(e.ssn)
	}
	if failure != relayed {
		if failure == SubsystemDown && e.here && r.localObstacle(j.Called.SSN) == SubsystemDown {
			r.respondProhibited(j, e.pc)
		}
		return failure
	}
	j.Called.SetOnSSN(rule.OnSSN)
	return r.forward(j, e)
}
