package acceptance

// Checks of messages, events and states, all since the last mark.

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
)

// Require fails the case unless a condition holds.
func (b *Bench) Require(holds bool, format string, args ...any) {
	b.Helper()
	if !holds {
		b.Fatalf(format, args...)
	}
}

// All returns the messages that match a pattern.
func (b *Bench) All(text string) []*Entry {
	b.Helper()
	p := b.parse(text)
	return slices.DeleteFunc(slices.Clone(b.log[b.mark:]), func(e *Entry) bool { return !p.matches(e) })
}

// Count requires a number of messages to match, and returns them.
func (b *Bench) Count(n int, text string) []*Entry {
	b.Helper()
	found := b.All(text)
	b.Require(len(found) == n, "%q was sent %d times, want %d", text, len(found), n)
	return found
}

// One requires exactly one message to match, and returns it.
func (b *Bench) One(text string) *Entry {
	b.Helper()
	return b.Count(1, text)[0]
}

// First requires a message to match, and returns the first.
func (b *Bench) First(text string) *Entry {
	b.Helper()
	found := b.All(text)
	b.Require(len(found) > 0, "%q was not sent", text)
	return found[0]
}

// Never requires that no message matches.
func (b *Bench) Never(text string) {
	b.Helper()
	b.Count(0, text)
}

// Next waits until a message matches, and returns it.
func (b *Bench) Next(text string, limit time.Duration) *Entry {
	b.Helper()
	p, at := b.parse(text), len(b.log)
	b.Await(text, limit, func() bool {
		for at < len(b.log) && !p.matches(b.log[at]) {
			at++
		}
		return at < len(b.log)
	})
	return b.log[at]
}

// Sequence requires one message to match each pattern, in order, and returns them.
func (b *Bench) Sequence(texts ...string) []*Entry {
	b.Helper()
	entries := make([]*Entry, len(texts))
	for i, text := range texts {
		entries[i] = b.One(text)
	}
	b.InOrder(entries...)
	return entries
}

// InOrder requires that things happened in an order.
func (b *Bench) InOrder(entries ...*Entry) {
	b.Helper()
	for i := 1; i < len(entries); i++ {
		b.Require(slices.Index(b.log, entries[i-1]) < slices.Index(b.log, entries[i]),
			"%s came before %s", b.describe(entries[i]), b.describe(entries[i-1]))
	}
}

// periodic holds the messages that may come at any time.
var periodic = []string{"SLTM", "SLTA", "RST", "RSR", mtp3wire.Traffic}

// Only requires that A has sent no management of its own but of the given
// kinds and the periodic tests.
func (b *Bench) Only(kinds string) {
	b.Helper()
	allowed := periodic
	if kinds != "" {
		allowed = slices.Concat(b.parse("A "+kinds).kinds, periodic)
	}
	if b.Node("A").Self.Restriction {
		allowed = append(slices.Clone(allowed), "TFR") // for a pre-test condition, when T11 expires
	}
	for _, e := range b.log[b.mark:] {
		if e.End != nil && e.Node.Name == "A" && e.OPC == b.Code("A") && !slices.Contains(allowed, e.Kind) {
			b.Fatalf("unexpected message: %s", b.describe(e))
		}
	}
}

// Range is the values that a standard allows a timer.
type Range struct {
	Name     string
	Min, Max time.Duration
}

// Lasted requires that the time between two moments is in a timer's range.
func (b *Bench) Lasted(timer Range, from, to time.Duration) {
	b.Helper()
	timer = cmp.Or(b.Profile.Timers[timer.Name], timer)
	b.Remark("%s measured: %v (allowed: %v to %v)", timer.Name, to-from, timer.Min, timer.Max)
	b.Require(to-from >= timer.Min && to-from <= timer.Max, "%s took %v, want %v to %v", timer.Name, to-from, timer.Min, timer.Max)
}

// Events returns A's events of a kind.
func (b *Bench) Events(kind event.Kind) []*Entry { return b.EventsAt("A", kind) }

// EventsAt returns a point's events of a kind.
func (b *Bench) EventsAt(point string, kind event.Kind) []*Entry {
	return slices.DeleteFunc(slices.Clone(b.log[b.mark:]), func(e *Entry) bool {
		return e.Event == nil || e.Node.Name != point || e.Event.Kind != kind
	})
}

// Indicated requires that A has told its management of an event, and returns
// the first.
func (b *Bench) Indicated(kind event.Kind) *Entry {
	b.Helper()
	found := b.Events(kind)
	b.Require(len(found) > 0, "A did not report %q", kind)
	return found[0]
}

// NotIndicated requires that A has told its management of no event of a kind.
func (b *Bench) NotIndicated(kind event.Kind) {
	b.Helper()
	if found := b.Events(kind); len(found) > 0 {
		b.Fatalf("unexpected event: %s", b.describe(found[0]))
	}
}

// Outcome requires that a request has ended with an error of a kind, or none,
// and that the operator is told the given words.
func (b *Bench) Outcome(r *Request, want error, words string) {
	b.Helper()
	b.Require(errors.Is(r.Err, want) && (r.Err == nil || strings.Contains(r.Err.Error(), words)),
		"the request's outcome is %v, want %v saying %q", r.Err, want, words)
}

// Status returns the state of a link at A.
func (b *Bench) Status(link string) linkset.Status { return b.End(link, "A").Level3().Status() }

// Available requires that, of A's links in the linksets named, exactly those
// named are available.
func (b *Bench) Available(names string) {
	b.Helper()
	wanted := b.links(names)
	for _, l := range wanted {
		for _, sibling := range b.links(l.Linkset) {
			is := b.Status(sibling.Name)
			b.Require(is.Available == slices.Contains(wanted, sibling), "link %s: available is %t (%v)", sibling.Name, is.Available, is.Reason)
		}
	}
}

// Unavailable requires that A cannot use links and linksets.
func (b *Bench) Unavailable(names string) {
	b.Helper()
	for _, l := range b.links(names) {
		b.Require(!b.Status(l.Name).Available, "link %s is available", l.Name)
	}
}

// Inhibited requires that A has a link inhibited by exactly the given points.
func (b *Bench) Inhibited(link, by string) {
	b.Helper()
	is := b.Status(link)
	b.Require(is.LocalInhibit == strings.Contains(by, "A") && is.RemoteInhibit == (strings.Trim(by, "A") != ""),
		"link %s is inhibited locally: %t, remotely: %t; want by %q", link, is.LocalInhibit, is.RemoteInhibit, by)
}

// Accessible requires that A, and its user part, can reach exactly these points.
func (b *Bench) Accessible(points string) {
	b.Helper()
	a := b.Node("A")
	for _, node := range b.Nodes[1:] {
		want := strings.Contains(points, node.Name)
		b.Require(a.Destination(node.Code).Accessible == want, "point %s: accessible is not %t", node.Name, want)
		b.Require(a.Resumed[node.Code] == want, "point %s: the user part's view is not %t", node.Name, want)
	}
}

// Between counts the messages that match a pattern between two entries.
func (b *Bench) Between(from, to *Entry, text string) (count int) {
	b.Helper()
	p := b.parse(text)
	for _, e := range b.log[slices.Index(b.log, from):slices.Index(b.log, to)] {
		if p.matches(e) {
			count++
		}
	}
	return count
}

// SentSinceStart counts all that a point has sent on a link, in the pre-test
// conditions too.
func (b *Bench) SentSinceStart(point, link string) (count int) {
	end := b.End(link, point)
	for _, e := range b.log {
		if e.End == end {
			count++
		}
	}
	return count
}
