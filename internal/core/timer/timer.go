// Package timer gives the protocol core its only notion of time. The daemon advances a Clock from the
// wall clock and tests advance it at will, so both run the same code.
//
// A Timer fires only from within Advance or Step, never from Start, and time never goes back.
package timer

import (
	"time"
)

// Clock holds the current time and the running timers. Time is counted from
// the clock's zero value, which is ready for use.
type Clock struct {
	now     time.Duration
	running schedule
	// starts counts the starts of timers, and so orders those with equal deadlines.
	starts uint64
	// yielding is the timer, if any, that the latest Step has started with Yield.
	yielding *Timer
}

// Now returns the current time. While a timer fires, that is its deadline.
func (c *Clock) Now() time.Duration { return c.now }

// Next returns the earliest deadline, if any timer is running.
func (c *Clock) Next() (time.Duration, bool) {
	if len(c.running) == 0 {
		return 0, false
	}
	return c.running[0].due, true
}

// Advance moves time forward, firing timers by deadline and, where deadlines
// are equal, in the order in which they were started.
func (c *Clock) Advance(to time.Duration) {
	for c.Step(to) {
	}
}

// Step fires the earliest timer that is due by the given time, and reports whether there was one. If
// not, it moves time forward to then.
func (c *Clock) Step(to time.Duration) bool {
	c.yielding = nil
	if len(c.running) == 0 || c.running[0].due > to {
		c.now = max(c.now, to)
		return false
	}
	t := c.running[0].timer
	t.Stop()
	c.now = t.due
	t.fire()
	return true
}

// Yielding reports whether the latest Step left work that can wait: a timer started with Yield.
func (c *Clock) Yielding() bool { return c.yielding != nil && c.yielding.Running() }

// Rest puts off the yielding timer by d. It may be called only while Yielding holds.
func (c *Clock) Rest(d time.Duration) { c.yielding.Start(c.yielding.due - c.now + d) }

// New returns a stopped timer that calls fire at each expiry.
func (c *Clock) New(fire func()) *Timer {
	return &Timer{clock: c, fire: fire, index: stopped}
}

// After starts a new timer.
func (c *Clock) After(d time.Duration, fire func()) *Timer {
	t := c.New(fire)
	t.Start(d)
	return t
}

const stopped = -1

// Timer is a restartable one-shot timer.
type Timer struct {
	clock *Clock
	fire  func()
	due   time.Duration
	// index is the timer's place in the clock's schedule, or stopped.
	index int
}

// Start sets the timer to expire after d, whether or not it is running.
func (t *Timer) Start(d time.Duration) {
	c := t.clock
	if !t.Running() {
		t.index, c.running = len(c.running), append(c.running, deadline{})
	}
	c.starts++
	t.due = c.now + max(d, 0)
	c.running.place(t.index, deadline{t.due, c.starts, t})
}

// Yield starts the timer for the next part of some long work. Whoever drives the clock may put that
// off, as only it knows how long the last part took.
func (t *Timer) Yield(d time.Duration) {
	t.Start(d)
	t.clock.yielding = t
}

// Stop cancels the timer if it is running.
func (t *Timer) Stop() {
	if t.Running() {
		t.clock.running.remove(t.index)
	}
}

// Running reports whether the timer has yet to expire.
func (t *Timer) Running() bool { return t.index != stopped }

// Due returns the deadline of a running timer.
func (t *Timer) Due() time.Duration { return t.due }

// schedule is the running timers, as a binary heap. It does without container/heap, whose calls
// through an interface would take a fifth of a simulation's time.
type schedule []deadline

type deadline struct {
	due   time.Duration
	order uint64
	timer *Timer
}

func (d *deadline) before(other *deadline) bool {
	return d.due < other.due || d.due == other.due && d.order < other.order
}

// place fills the gap at i, moving the gap up or down to where the deadline belongs.
func (s schedule) place(i int, d deadline) {
	for parent := (i - 1) / 2; i > 0 && d.before(&s[parent]); i, parent = parent, (parent-1)/2 {
		s.set(i, s[parent])
	}
	for child := 2*i + 1; child < len(s); i, child = child, 2*child+1 {
		if child+1 < len(s) && s[child+1].before(&s[child]) {
			child++
		}
		if !s[child].before(&d) {
			break
		}
		s.set(i, s[child])
	}
	s.set(i, d)
}

func (s schedule) set(i int, d deadline) { s[i], d.timer.index = d, i }

func (s *schedule) remove(i int) {
	all, end := *s, len(*s)-1
	last := all[end]
	all[i].timer.index, all[end] = stopped, deadline{}
	*s = all[:end]
	if i < end {
		s.place(i, last)
	}
}
