package mtp2tester

// The orders and checks that scripts are written in.

import (
	"bytes"
	"slices"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/mtp2hw"
)

// Order is something that A is told to do.
type Order struct {
	name string
	give func(*mtp2hw.Link)
}

// The orders, by their names in Q.781.
var (
	Start           = Order{"start", (*mtp2hw.Link).Start}
	Stop            = Order{"stop", (*mtp2hw.Link).Stop}
	SetEM           = Order{"set EM", func(a *mtp2hw.Link) { a.SetEmergency(true) }}
	ClearEM         = Order{"clear EM", func(a *mtp2hw.Link) { a.SetEmergency(false) }}
	SetLPO          = Order{"set LPO", func(a *mtp2hw.Link) { a.SetLocalOutage(true) }}
	ClearLPO        = Order{"clear LPO", func(a *mtp2hw.Link) { a.SetLocalOutage(false) }}
	Flush           = Order{"flush buffers", (*mtp2hw.Link).Flush}
	Continue        = Order{"continue", (*mtp2hw.Link).Continue}
	SetCongestion   = Order{"make congestion", func(a *mtp2hw.Link) { a.SetBusy(true) }}
	ClearCongestion = Order{"clear congestion", func(a *mtp2hw.Link) { a.SetBusy(false) }}
)

// Order gives A orders, with no time between them.
func (b *Tester) Order(orders ...Order) {
	for _, o := range orders {
		b.note("A is ordered: %v", o.name)
		o.give(b.A)
	}
}

// Generate gives A messages to send.
func (b *Tester) Generate(messages ...[]byte) {
	b.Helper()
	for _, msg := range messages {
		if !b.A.Send(msg, level2.Traffic) {
			b.Fatalf("A refused message %d", Number(msg))
		}
	}
}

// lineTime returns how long a number of line octets take.
func (b *Tester) lineTime(octets int) time.Duration {
	return time.Duration(octets) * time.Second / time.Duration(b.profile.OctetsPerSecond)
}

// promptly is time enough to finish a unit and send the longest there is.
func (b *Tester) promptly() time.Duration { return b.lineTime(420) }

// resolution is how far a time read off the line can be from its cause: a unit
// in progress, and the one that tells.
func (b *Tester) resolution() time.Duration { return b.lineTime(32) }

// Next returns the next change in what A sends, which must come within a limit.
func (b *Tester) Next(limit time.Duration) Seen {
	b.Helper()
	for until := b.Now() + limit + b.promptly(); len(b.unread) == 0; b.Idle(1) {
		if b.Now() > until {
			b.Fatalf("A is still sending %v", b.latest)
		}
	}
	seen := b.unread[0]
	b.unread = b.unread[1:]
	return seen
}

// Expect checks the next changes in what A sends, each of which must come at
// once, and returns the time of the last.
func (b *Tester) Expect(patterns ...Unit) (at time.Duration) {
	b.Helper()
	for _, pattern := range patterns {
		at = b.match(b.Next(0), pattern)
	}
	return at
}

// Draws sends units and then only flags, and checks every change in what A
// sends. It tells which unit A has reacted to.
func (b *Tester) Draws(units []Unit, patterns ...Unit) {
	b.Helper()
	b.Once(units...)
	b.Flags(32)
	if !slices.EqualFunc(b.unread, patterns, Seen.Matches) {
		b.Fatalf("%v drew %v, want %v", units, b.unread, patterns)
	}
	b.unread = nil
}

// Tolerates is Draws for units that must change nothing.
func (b *Tester) Tolerates(units ...Unit) {
	b.Helper()
	b.Draws(units)
}

func (b *Tester) match(seen Seen, pattern Unit) time.Duration {
	b.Helper()
	if !seen.Matches(pattern) {
		b.Fatalf("A sent %v, want %v", seen, pattern)
	}
	return seen.At
}

// ExpectSkipping is Expect after any number of units that fit the patterns to skip.
func (b *Tester) ExpectSkipping(pattern Unit, limit time.Duration, skip ...Unit) time.Duration {
	b.Helper()
	for until := b.Now() + limit; ; {
		seen := b.Next(until - b.Now())
		if seen.Matches(pattern) || !slices.ContainsFunc(skip, seen.Matches) || seen.At > until {
			return b.match(seen, pattern)
		}
	}
}

// Range is the values that a standard allows a timer.
type Range struct {
	Name     string
	Min, Max time.Duration
}

// ExpectAfter checks that the next change in what A sends comes when a timer,
// started at a given time, may expire.
func (b *Tester) ExpectAfter(r Range, started time.Duration, pattern Unit) time.Duration {
	b.Helper()
	at := b.match(b.Next(started+r.Max-b.Now()), pattern)
	b.Lasted(r, at-started)
	return at
}

// Lasted checks a time that was measured on the line.
func (b *Tester) Lasted(r Range, d time.Duration) {
	b.Helper()
	if d < r.Min-b.resolution() || d > r.Max+b.resolution() {
		b.Fatalf("%s lasted %v, want %v to %v", r.Name, d, r.Min, r.Max)
	}
}

// Keeps checks that A is sending a unit, and sends no other for a time.
func (b *Tester) Keeps(pattern Unit, d time.Duration) {
	b.Helper()
	b.Wait(max(d, b.resolution()))
	if len(b.unread) > 0 {
		b.Fatalf("A sent %v, want it to keep sending %v", b.unread[0], pattern)
	}
	if b.match(b.latest, pattern); b.Now()-b.heardAt > b.resolution() {
		b.Fatalf("A stopped repeating %v", pattern)
	}
}

// Told checks all that A has indicated to level 3 since the last check.
func (b *Tester) Told(want ...Indication) {
	b.Helper()
	if got := b.Level3.Indications; !slices.Equal(got, want) {
		b.Errorf("A indicated %q, want %q", got, want)
	}
	b.Level3.Indications = nil
}

// Delivered checks all that A has passed to level 3 since the last check.
func (b *Tester) Delivered(want ...[]byte) {
	b.Helper()
	if got := b.Level3.Received; !slices.EqualFunc(got, want, bytes.Equal) {
		b.Errorf("A delivered %x, want %x", got, want)
	}
	b.Level3.Received = nil
}

// Discarded checks all that A has reported dropping since the last check.
func (b *Tester) Discarded(why event.Discard, want ...[]byte) {
	b.Helper()
	same := func(d Discard, msg []byte) bool { return d.Why == why && bytes.Equal(d.Msg, msg) }
	if got := b.Level3.Discards; !slices.EqualFunc(got, want, same) {
		b.Errorf("A discarded %v, want %v as %v", got, want, why)
	}
	b.Level3.Discards = nil
}

// InState checks the state that A reports.
func (b *Tester) InState(want mtp2hw.State) {
	b.Helper()
	if got := b.A.Status().State; got != want {
		b.Fatalf("A is in the state %q, want %q", got, want)
	}
}

// FailedWith checks that A has gone out of service for a reason, and stays so.
func (b *Tester) FailedWith(why event.Cause) {
	b.Helper()
	b.Told(OutOfService(why))
	b.InState(mtp2hw.OutOfService)
	b.Keeps(SIOS, b.promptly())
}

func (b *Tester) checkNothingUnexpected() {
	if len(b.unread) > 0 {
		b.Errorf("A went on to send %v", b.unread[0])
	}
	b.Told()
	b.Delivered()
	b.Discarded(event.Flushed)
}

// Forget excuses the script from expecting what A has done so far.
func (b *Tester) Forget() {
	b.unread, b.Level3.Indications, b.Level3.Received, b.Level3.Discards = nil, nil, nil, nil
}
