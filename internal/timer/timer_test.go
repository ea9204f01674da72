package timer

import (
	"fmt"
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
