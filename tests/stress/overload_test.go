package stress

import (
	"testing"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/tests/internal/simnet"
)

// A source that ignores TFCs offers twice what the link to b can take.
func TestOverloadForAMinute(t *testing.T) {
	const capacity, onset, discard = 500, 100, 400
	inEachVariant(t, func(n network) {
		n.plan("s", "abcd", "sa sb sc sd")
		n.route("a", "sa", 10, n.codes("bc")...)
		n.route("b", "sb", 10, n.codes("d")...)
		n.Node("a").MML("chg-net:priorities=no")
		// The window is all that limits the link.
		narrow := n.link("sb0")
		out := narrow.Ends[0]
		window := int(capacity * (2 * narrow.Delay).Seconds())
		n.Node("s").MML("chg-slk:lsn=sb:slc=0:window=%d:onset=%d:abate=%d:discard=%d", window, onset, onset/2, discard)
		n.start()

		flood, bystander, heard := n.stream("a", "b", 2*capacity), n.stream("a", "c", 100), n.heard()
		for tick := range 600 {
			if n.Wait(100 * ms); tick == 300 {
				n.link("sd0").Cut()
				n.require(n.Until(second, func() bool { return !n.Node("b").Resumed[n.Node("d").Code] }), "the TFP did not get through")
				n.requireTestPasses(out, 100*ms)
			}
			n.require(out.Backlog() <= discard+2 && n.Node("s").Point.HeldOctets() == 0, "the backlog is %d", out.Backlog())
		}
		discards := n.Node("s").Self.Discards
		dropped := int(discards[event.Congestion] + discards[event.LowPriority])
		n.require(flood.Received > 59*capacity && dropped > 58*capacity, "%v, and %d were discarded", flood.Counts, dropped)
		n.require(heard["a TFC"] >= flood.Sent/9, "%d TFCs answered %d messages", heard["a TFC"], flood.Sent)

		flood.Period = 2 * second / capacity
		n.Wait(2 * discard * second / capacity)
		n.require(!out.Level3().Status().Congested, "the link is still congested")
		lost := len(flood.Losses)
		n.Wait(5 * second)
		flood.Stop()
		n.requirePerfect(bystander)
		n.require(flood.Missing() == lost && len(flood.Unexplained())+flood.Duplicated+flood.Misordered == 0,
			"%v, of which %d were discarded in the overload", flood.Counts, lost)
		n.require(out.Level3().Status().Failures == 0, "the link failed")
		n.requireCalm("sa0")
		n.requireCalm("sc0")
	})
}

func (n network) requireTestPasses(end *simnet.End, within time.Duration) {
	passed := false
	end.Level3().Test(func(err error) { passed = err == nil })
	n.require(n.Until(within, func() bool { return passed }), "the link test did not get through")
}
