package transport

import (
	"sync/atomic"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/stpd/stpd/internal/core/frames"
	"github.com/stpd/stpd/internal/shell/priority"
)

func TestALoopRunsFirstUnlessItIsFlooded(t *testing.T) {
	onTransport(t, "tcp", func(b *bench) {
		threadPriority := func() int64 {
			level, _ := unix.Getpriority(unix.PRIO_PROCESS, 0)
			return int64(level)
		}
		var h priority.Holder
		usual := threadPriority()
		h.Raise()
		raised := threadPriority()
		h.Lower()

		var seen atomic.Int64
		var flooding atomic.Bool
		c, far := b.pair()
		send := func() { _, _ = unix.Write(far, message(40)) } // a loss shows as a wait in vain
		b.serveIn(&Group{mostLoops: 1}, c, hooked{&recorder{bench: b}, func(*frames.Batch) {
			if seen.Store(threadPriority()); flooding.Load() {
				send()
			}
		}})
		for _, want := range []int64{raised, usual, raised} {
			flooding.Store(want != raised)
			seen.Store(0)
			b.await("the loop's priority to suit its load", func() bool {
				send()
				return seen.Load() == want
			})
		}
	})
}
