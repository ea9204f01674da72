package transport

import "testing"

// The runtime can pass on a ring after it has been answered. Were the bell then left
// armed, it could ring just before the next wait, and arming it would not ring again.
func TestLateRingDoesNotEndAWait(t *testing.T) {
	b := &bench{T: t}
	p, err := newPoller()
	b.check(err)
	defer p.close()
	b.check(p.raw.Control(func(bell uintptr) {
		for range 2 {
			if arming, late := p.listen(bell), p.listen(bell); arming || late {
				t.Error("the wait ended with nothing ready")
			}
			if p.interrupt(); !p.listen(bell) {
				t.Error("the wait outlasted an interruption")
			}
			p.poll(false)
		}
	}))
}
