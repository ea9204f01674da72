// Package timer gives the protocol core its only notion of time. The daemon
// advances a Clock from the wall clock and tests advance it at will, so both
// run the same code.
package timer

import (
	"container/heap"
	"time"
)

// Clock holds the current time and the running timers. Time is counted from
// the clock's zero value, which is ready for use.
type Clock struct {
	now     time.Duration
	running schedule
	starts  uint64
	// Wall, if set, gives the time that the clock is made to follow.
	Wall func() time.Duration
}

// Lag returns how far the clock has fallen behind, through being advanced late and
// through the work done since. In virtual time it never does.
func (c *Clock) Lag() time.Duration {
	if c.Wall == nil {
		return 0
	}
	return c.Wall() - c.now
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
	for len(c.running) > 0 && c.running[0].due <= to {
		t := c.running[0]
		t.Stop()
		c.now = t.due
		t.fire()
	}
	c.now = max(c.now, to)
}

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
	order uint64
	index int
}

// Start sets the timer to expire after d, whether or not it is running.
func (t *Timer) Start(d time.Duration) {
	t.Stop()
	t.clock.starts++
	t.due, t.order = t.clock.now+max(d, 0), t.clock.starts
	heap.Push(&t.clock.running, t)
}

// Stop cancels the timer if it is running.
func (t *Timer) Stop() {
	if t.Running() {
		heap.Remove(&t.clock.running, t.index)
	}
}

// Running reports whether the timer has yet to expire.
func (t *Timer) Running() bool { return t.index != stopped }

// Due returns the deadline of a running timer.
func (t *Timer) Due() time.Duration { return t.due }

type schedule []*Timer

func (s schedule) Len() int { return len(s) }

func (s schedule) Less(i, j int) bool {
	if s[i].due != s[j].due {
		return s[i].due < s[j].due
	}
	return s[i].order < s[j].order
}

func (s schedule) Swap(i, j int) {
	s[i], s[j] = s[j], s[i]
	s[i].index, s[j].index = i, j
}

func (s *schedule) Push(x any) {
	t := x.(*Timer)
	t.index = len(*s)
	*s = append(*s, t)
}

func (s *schedule) Pop() any {
	last := len(*s) - 1
	t := (*s)[last]
	(*s)[last], t.index = nil, stopped
	*s = (*s)[:last]
	return t
}
