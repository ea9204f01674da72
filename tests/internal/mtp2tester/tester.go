// Package mtp2tester is a scripted level 2 test set. It plays SP B of Q.781 on
// a bit stream, in virtual time, against a link of package mtp2hw as SP A. It
// has no protocol of its own: it repeats a unit until the script gives another.
//
// Every change in what A sends, and all that A tells its level 3, has to be
// expected by the script. A failure prints the exchange.
package mtp2tester

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/timer"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/mtp2hw"
)

// Profile is a kind of link.
type Profile struct {
	Config mtp2hw.Config
	// The line carries OctetsPerSecond, and uses the top BitsPerOctet of each.
	// They are stated, and not taken from the Config, so as to check it.
	OctetsPerSecond, BitsPerOctet int
}

// NewProfile returns a 64 kbit/s link with the given timers.
func NewProfile(timers variant.Timers) Profile {
	return Profile{OctetsPerSecond: 8000, BitsPerOctet: 8, Config: mtp2hw.Config{T5: timers[variant.SendingBusy], Config: level2.Config{
		Timers: timers, Thresholds: level2.Thresholds{Onset: 8000, Abate: 4000, Discard: 9000},
	}}}
}

// Seen is a unit from A, and when its first copy ended.
type Seen struct {
	Unit
	At time.Duration
}

// Tester is SP B, and the level 3 of SP A.
type Tester struct {
	testing.TB
	// A is the link under test. Orders that belong in the printed exchange are
	// given through Order.
	A      *mtp2hw.Link
	Level3 Level3

	profile Profile
	clock   timer.Clock
	octets  int64

	repeated     Unit
	repeatedBits bits
	// flagged says whether the last thing sent was a flag.
	flagged bool
	// The line octet being filled, and how many bits it has.
	octet  [1]byte
	filled int

	deframer  deframer
	lastFrame bits
	latest    Seen
	heardAt   time.Duration
	// unread holds every MSU from A, and the first of each run of other units.
	unread []Seen

	exchange []step
}

// step is a line of the exchange, which is formatted only if it is needed.
type step struct {
	at     time.Duration
	format string
	what   any
}

// New powers A on. B is sending SIOS.
func New(t testing.TB, profile Profile) *Tester {
	b := &Tester{TB: t, profile: profile}
	b.A = mtp2hw.New(&b.clock, profile.Config)
	b.A.Attach(&b.Level3)
	b.Level3.React = func(i Indication) { b.note("A tells level 3: %v", i) }
	b.repeat(SIOS.FIB(1).FSN(b.LastNumber()).BIB(1).BSN(b.LastNumber()))
	t.Cleanup(func() {
		if !t.Failed() {
			b.checkNothingUnexpected()
		}
		if t.Failed() {
			t.Log("the exchange:\n" + b.transcript())
		}
	})
	return b
}

// LastNumber returns the highest sequence number, with which a link starts.
func (b *Tester) LastNumber() int {
	if b.profile.Config.Extended {
		return 4095
	}
	return 127
}

// Now returns the virtual time.
func (b *Tester) Now() time.Duration { return b.clock.Now() }

// Clock returns the clock that A runs on, for a level 3 above it.
func (b *Tester) Clock() *timer.Clock { return &b.clock }

func (b *Tester) note(format string, what any) {
	b.exchange = append(b.exchange, step{b.Now(), format, what})
}

func (b *Tester) transcript() string {
	const longest = 80
	var text strings.Builder
	for _, s := range b.exchange[max(len(b.exchange)-longest, 0):] {
		fmt.Fprintf(&text, "%11.5f  %s\n", s.at.Seconds(), fmt.Sprintf(s.format, s.what))
	}
	return text.String()
}

// Send has B repeat a unit from now on. It returns once A has had a copy, with
// the time at which that copy ended.
func (b *Tester) Send(u Unit) time.Duration {
	b.repeat(u)
	b.Idle(1)
	at := b.Now()
	b.Idle(1) // which completes the line octet
	return at
}

func (b *Tester) repeat(u Unit) {
	b.repeated = u.completedBy(b.repeated)
	b.repeatedBits = b.repeated.onLine(b.profile.Config.Extended)
	b.note("B -> %v ...", b.repeated)
}

// Once sends one copy of each unit. Nothing comes between them, or between the
// last and whatever the script sends next.
func (b *Tester) Once(units ...Unit) {
	for _, u := range units {
		u = u.completedBy(b.repeated)
		b.note("B -> %v", u)
		b.putUnit(u, u.onLine(b.profile.Config.Extended))
	}
}

// Flags sends n flags beyond the one that ends each unit.
func (b *Tester) Flags(n int) {
	b.note("B -> %v more flags", n)
	b.put(slices.Repeat(flag, n))
}

// Idle sends n copies of the repeated unit.
func (b *Tester) Idle(n int) {
	for range n {
		b.putUnit(b.repeated, b.repeatedBits)
	}
}

// Wait lets time pass.
func (b *Tester) Wait(d time.Duration) {
	for until := b.Now() + d; b.Now() < until; {
		b.Idle(1)
	}
}

func (b *Tester) putUnit(u Unit, line bits) {
	isUnit := u.name != Break.name
	if isUnit && !b.flagged {
		b.put(flag)
	}
	b.flagged = isUnit
	b.put(line)
}

func (b *Tester) put(line bits) {
	for _, bit := range line {
		b.octet[0] = b.octet[0]<<1 | bit
		if b.filled++; b.filled == b.profile.BitsPerOctet {
			b.passOctet()
		}
	}
}

// passOctet moves one line octet each way. An unused bit goes to A as 0 and 1
// by turns, and has to come from A as 1.
func (b *Tester) passOctet() {
	spare := 8 - b.profile.BitsPerOctet
	spareMask := byte(1<<spare - 1)
	b.octets++
	b.clock.Advance(time.Duration(b.octets * int64(time.Second) / int64(b.profile.OctetsPerSecond)))
	b.octet[0], b.filled = b.octet[0]<<spare|byte(b.octets)&spareMask, 0
	b.A.ReceiveOctets(b.octet[:])
	b.A.NextOctets(b.octet[:])
	if b.octet[0]&spareMask != spareMask {
		b.Fatalf("A sent the line octet %08b, whose unused bit is 0", b.octet[0])
	}
	for i := 7; i >= spare; i-- {
		if frame, aborted := b.deframer.take(b.octet[0] >> i & 1); aborted {
			b.Fatal("A sent seven ones")
		} else if len(frame) > 0 {
			b.hear(frame)
		}
	}
}

func (b *Tester) hear(frame bits) {
	b.heardAt = b.Now()
	if slices.Equal(frame, b.lastFrame) && b.latest.name != MSU.name {
		return
	}
	u, ok := frame.unit(b.profile.Config.Extended)
	if !ok {
		b.Fatalf("A sent a faulty frame of %d bits: %x", len(frame), frame.octets())
	}
	b.lastFrame, b.latest = append(b.lastFrame[:0], frame...), Seen{u, b.Now()}
	b.unread = append(b.unread, b.latest)
	b.note("\t\t\t\t\t%v <- A", u)
}
