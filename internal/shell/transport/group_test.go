package transport

import (
	"errors"
	"os"
	"runtime"
	"testing"

	"golang.org/x/sys/unix"
)

func (b *bench) descriptors() int {
	b.Helper()
	open, err := os.ReadDir("/dev/fd")
	b.check(err)
	return len(open)
}

// withDescriptors runs work with only a number of them to spare.
func (b *bench) withDescriptors(spare int, work func()) {
	b.Helper()
	var limit unix.Rlimit
	b.check(unix.Getrlimit(unix.RLIMIT_NOFILE, &limit))
	b.check(unix.Setrlimit(unix.RLIMIT_NOFILE, &unix.Rlimit{Cur: 128, Max: limit.Max}))
	var taken []int
	release := func(n int) {
		for ; n > 0; n, taken = n-1, taken[1:] {
			b.check(unix.Close(taken[0]))
		}
	}
	defer func() {
		release(len(taken))
		b.check(unix.Setrlimit(unix.RLIMIT_NOFILE, &limit))
	}()
	for fd, err := unix.Dup(unix.Stdout); err == nil; fd, err = unix.Dup(unix.Stdout) {
		taken = append(taken, fd)
	}
	release(spare)
	work()
}

func TestGroupMakesDoWithTheLoopsThatItCanHave(t *testing.T) {
	b := &bench{T: t}
	g := &Group{mostLoops: 2}
	for spare := range 2 {
		before := b.descriptors()
		b.withDescriptors(spare, func() {
			if _, err := g.join(nil, nil); !errors.Is(err, unix.EMFILE) {
				t.Fatalf("with %d descriptors and no loop, joining gave %v", spare, err)
			}
		})
		first, err := g.join(nil, nil)
		b.check(err)
		b.withDescriptors(spare, func() {
			second, err := g.join(nil, nil)
			b.check(err)
			g.leave(second)
		})
		g.leave(first)
		if after := b.descriptors(); after != before {
			t.Errorf("%d descriptors have become %d", before, after)
		}
	}
}

func TestNothingOutlivesItsEndpoints(t *testing.T) {
	onBoth(t, func(b *bench) {
		b.serverConfig() // skips here, if there is no SCTP
		descriptors, goroutines := b.descriptors(), runtime.NumGoroutine()
		g := &Group{mostLoops: 3}
		for range 2 { // a group can begin again
			b.Run("links", func(t *testing.T) {
				b := &bench{T: t, sctp: b.sctp, manager: b.manager}
				for range 3 {
					end, m := &recorder{bench: b}, message(20)
					b.link(g, end.Receive).send(m)
					end.expect(m)
				}
				b.stuck(g)
			})
			b.manager.Wait()
			b.await("the goroutines to end", func() bool { return runtime.NumGoroutine() <= goroutines })
			if now := b.descriptors(); now != descriptors || len(g.loops) > 0 {
				b.Errorf("%d descriptors have become %d, with %d loops", descriptors, now, len(g.loops))
			}
		}
	})
}
