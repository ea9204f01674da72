package timer

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

func TestTimersFireByDeadlineThenByStart(t *testing.T) {
	var clock Clock
	var fired []string
	named := func(name string) *Timer {
		return clock.New(func() { fired = append(fired, fmt.Sprint(name, "@", clock.Now())) })
	}
	late, first, second, stopped, restarted := named("late"), named("first"), named("second"), named("stopped"), named("restarted")
	late.Start(9 * time.Second)
	restarted.Start(time.Second)
	first.Start(2 * time.Second)
	stopped.Start(2 * time.Second)
	second.Start(2 * time.Second)
	stopped.Stop()
	clock.After(500*time.Millisecond, func() { restarted.Start(3 * time.Second) })

	clock.Advance(5 * time.Second)
	if want := []string{"first@2s", "second@2s", "restarted@3.5s"}; !slices.Equal(fired, want) {
		t.Errorf("fired %v, want %v", fired, want)
	}
	clock.Advance(time.Second)
	if next, any := clock.Next(); clock.Now() != 5*time.Second || !any || next != 9*time.Second || first.Running() || !late.Running() {
		t.Errorf("now %v, next %v", clock.Now(), next)
	}
}

func TestAnyStartsAndStopsFireInOrder(t *testing.T) {
	type start struct {
		due   time.Duration
		order int
	}
	var clock Clock
	random, running, timers := rand.New(rand.NewPCG(1, 2)), map[int]start{}, make([]*Timer, 100)
	for i := range timers {
		timers[i] = clock.New(func() {
			own, is := running[i]
			for _, other := range running {
				if !is || clock.Now() != own.due || other.due < own.due || other.due == own.due && other.order < own.order {
					t.Fatalf("timer %d, %+v, fired at %v, ahead of %+v", i, own, clock.Now(), other)
				}
			}
			delete(running, i)
		})
	}
	for order := range 20000 {
		if i, after := random.IntN(len(timers)), time.Duration(random.IntN(50)); random.IntN(4) == 0 {
			timers[i].Stop()
			delete(running, i)
		} else {
			timers[i].Start(after)
			running[i] = start{clock.Now() + after, order}
		}
		if random.IntN(5) == 0 {
			clock.Advance(clock.Now() + 1)
		}
	}
	if clock.Advance(clock.Now() + 50); len(running) > 0 {
		t.Errorf("%v never fired", running)
	}
}

func TestOnlyWorkThatYieldsIsPutOff(t *testing.T) {
	var clock Clock
	var fired []time.Duration
	var work *Timer
	work = clock.After(1, func() {
		fired = append(fired, clock.Now())
		work.Yield(1)
	})
	clock.After(3, func() { fired = append(fired, -clock.Now()) })
	for clock.Step(12) {
		if clock.Yielding() {
			clock.Rest(4)
		}
	}
	if want := []time.Duration{1, -3, 6, 11}; !slices.Equal(fired, want) || clock.Now() != 12 {
		t.Errorf("fired at %d, want %d", fired, want)
	}
}
