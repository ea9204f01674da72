package ansi

// Cases 25 to 32. Link 1-1 is the memorandum's link A, and 1-2 its link B.

import (
	"errors"
	"fmt"
	"slices"

	"github.com/stpd/stpd/mtp3"
	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/tests/internal/acceptance"
)

// wrongCodes gives B's label with each octet of each point code wrong in turn.
func wrongCodes(b *bench) (labels []string) {
	for octet := range 3 {
		labels = append(labels, fmt.Sprintf("dpc=%d", b.Code("A")^1<<(8*octet)), fmt.Sprintf("opc=%d", b.Code("B")^1<<(8*octet)))
	}
	return append(labels, "slc=X")
}

// ask has B send a message about a link, and requires one answer from A.
func ask(b *bench, request, answer, link string) {
	b.Helper()
	b.Mark()
	sent := b.Inject("B " + request + " on=1-1 slc=" + link)
	b.Wait(2 * second)
	b.Lasted(atOnce, sent.At, b.One("A "+answer+" priority=3 slc="+link).At)
}

// offer has A's user part, which stands in for ISUP, send a message to C.
func offer(b *bench, priority msu.Priority) error {
	return b.Node("A").Point.Transfer(mtp3.Message{SI: 15, DPC: b.Node("C").Code, Priority: priority, Data: []byte{1, 2, 3}})
}

// admits requires that A sends to C only from a priority upward.
func admits(b *bench, least msu.Priority) {
	b.Helper()
	for priority := range msu.MaxPriority + 1 {
		err := offer(b, priority)
		b.Require(err == nil && priority >= least || errors.Is(err, mtp3.ErrCongested) && priority < least, "priority %d: %v", priority, err)
	}
}

// nextRCT waits for A's next test, and requires its priority.
func nextRCT(b *bench, priority uint32) *acceptance.Entry {
	b.Helper()
	test := b.Next("A RCT to=C", t15.Max+second)
	b.Require(test.Priority == priority, "the RCT has priority %d, want %d", test.Priority, priority)
	return test
}

func told(b *bench, point string, want ...mtp3.StatusCause) {
	b.Helper()
	var got []mtp3.StatusCause
	for _, status := range b.Node(point).Statuses {
		got = append(got, status.Cause)
	}
	b.Require(slices.Equal(slices.Compact(got), want), "%s's user part was told %v, want %v", point, got, want)
}

var level3 = []testCase{
	newCase("25", "discrimination_of_invalid_point_code", all, forEach("1 2", func(b *bench, si string) {
		b.Build(twoLinks, options{})
		sent := b.Inject("B SLTM on=1-1 si=" + si)
		b.Wait(second)
		b.Require(slices.Equal(b.One("A SLTA on=1-1 slc=1-1 priority=3 si="+si).Data, sent.Data), "the pattern differs")
		b.Mark()
		for _, wrong := range wrongCodes(b) {
			b.Inject("B SLTM on=1-1 si=" + si + " " + wrong)
		}
		b.Wait(2 * second)
		b.Never("A SLTA")
		b.Only("")
	})),
	newCase("26", "changeover_and_changeback", all, once(func(b *bench) {
		b.Build(twoLinks, options{})
		for range 5 {
			b.Inject("B SLTM on=1-1")
		}
		b.Wait(second)
		last := b.SentSinceStart("B", "1-1") - 1 // the first is number 0
		b.Withhold("B COO")
		b.Mark()
		b.End("1-1", "B").Command("dact-slk", "")
		b.Wait(3 * second)
		b.One(fmt.Sprintf("A COO on=1-2 slc=1-1 fsn=%d", last))
		b.Activate("1-1")
		b.AwaitAvailable("1-1")
		b.Wait(3 * second)
		b.Sequence("A CBD on=1-2 slc=1-1", "B CBA slc=1-1")
	})),
	newCase("27", "link_inhibit_and_denial", all, once(func(b *bench) {
		b.Build(twoLinks, options{})
		for _, wrong := range append(wrongCodes(b), "heading=0x96", "heading=0x1f") {
			b.Inject("B LIN on=1-1 slc=1-1 " + wrong)
		}
		b.Wait(2 * second)
		b.Only("TFP") // for a wrong DPC
		b.Inhibited("1-1", "")
		ask(b, "LIN", "LIA", "1-1")
		ask(b, "LUN", "LUA", "1-1")
		ask(b, "LIN", "LIA", "1-1")
		b.Inhibited("1-1", "B")
		ask(b, "LIN", "LID", "1-2")
		b.Available("1-2")
		ask(b, "LUN", "LUA", "1-1")
		b.Available("1")
	})),
	newCase("28", "forced_uninhibit", all, forEach("processor_outage failure", func(b *bench, fault string) {
		b.Build(twoLinks, options{})
		b.Inhibit("B", "1-2")
		b.Wait(2 * second)
		b.One("A LIA slc=1-2")
		ask(b, "LIN", "LID", "1-1")

		b.Mark()
		b.Delay("B LUN", 300*ms) // so that it answers the LFU, and is not B's own idea
		if fault == "failure" {
			b.End("1-1", "B").Command("dact-slk", "")
		} else {
			b.Block("B", "1-1", true)
		}
		b.Wait(10 * second)
		b.Sequence("A LFU on=1-2 slc=1-2", "B LUN on=1-2 slc=1-2", "A LUA on=1-2 slc=1-2")
		b.Available("1-2")
		b.Accessible("BC")

		b.Mark()
		b.Block("B", "1-1", false)
		b.Activate("1-1")
		b.AwaitAvailable("1-1")
		b.Wait(2 * second)
		b.Sequence("A SLTM on=1-1", "B SLTA on=1-1", "A CBD on=1-2 slc=1-1", "B CBA slc=1-1")
	})),
	// The end that received the LIN runs T21; the memorandum calls it T20.
	newCase("29", "inhibiting_test", all, once(func(b *bench) {
		b.Build(twoLinks, options{})
		b.Ignore("A LRT")
		ask(b, "LIN", "LIA", "1-1")
		since := b.One("A LIA").At
		for range 2 {
			test := b.Next("A LRT on=1-2 slc=1-1", t21.Max)
			b.Lasted(t21, since, test.At)
			since = test.At
		}
		ask(b, "LUN", "LUA", "1-1")
		b.Wait(t21.Max)
		b.Never("A LRT")
	})),
	newCase("30", "response_to_congestion", all, once(func(b *bench) {
		b.Build(twoLinks, options{})
		for level := msu.MaxPriority; level > 0; level-- {
			b.Inject(fmt.Sprintf("B TFC on=1-1 pc=C status=%d", level))
			b.Wait(100 * ms)
			admits(b, level)
			nextRCT(b, uint32(level-1))
		}
		b.Never("A traffic priority=0")
		b.Wait(t16.Max)
		admits(b, 0) // the RSC of step 7
		b.One("A traffic to=C priority=0")
		told(b, "A", mtp3.CongestedLevel3, mtp3.CongestedLevel2, mtp3.CongestedLevel1, mtp3.Uncongested)
	})),
	newCase("31", "timers_T15_and_T16", all, once(func(b *bench) {
		b.Build(twoLinks, options{})
		const control = "B TFC on=1-1 pc=C status=3"
		for range 4 {
			b.Inject(control)
			b.Wait(t15.Min - 200*ms)
		}
		b.Never("A RCT")
		var test *acceptance.Entry
		for range 3 {
			sent := b.Inject(control)
			test = nextRCT(b, 2)
			b.Lasted(t15, sent.At, test.At)
		}
		for _, priority := range []uint32{1, 0} {
			next := nextRCT(b, priority)
			b.Lasted(t16, test.At, next.At)
			test = next
		}
		b.Mark()
		b.Wait(10 * second)
		b.Never("A RCT")
	})),
	newCase("32", "congestion_message_from_a_remote_STP", all, once(func(b *bench) {
		b.Build(twoLinks, options{})
		sent := b.Inject("B TFC on=1-1 from=X pc=C status=3")
		b.Lasted(t15, sent.At, nextRCT(b, 2).At)
	})),
}
