package ansi

// Cases 25 to 32. Link 1-1 is the memorandum's link A, and 1-2 its link B.

import (
	"errors"
	"fmt"
	"slices"
	"strings"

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

// unanswered has B send a message, and requires that A sends nothing but the
// kinds allowed. It counts, as no pattern fits an answer that has a wrong OPC.
func unanswered(b *bench, message, allowed string) {
	b.Helper()
	sent := func() int { return b.SentSinceStart("A", "1-1") + b.SentSinceStart("A", "1-2") }
	b.Mark()
	before := sent()
	b.Inject(message)
	b.Wait(second)
	b.Require(sent()-before == len(b.All("A "+allowed)), "%q was answered", message)
}

// ask has B send a message on the link that it is about, and requires one answer
// from A. The pages have an LIA or LID come back on the same link.
func ask(b *bench, request, answer, link string) {
	b.Helper()
	b.Mark()
	sent := b.Inject("B " + request + " on=" + link + " slc=" + link)
	b.Wait(2 * second)
	got := b.One("A " + answer + " priority=3 slc=" + link)
	b.Lasted(atOnce, sent.At, got.At)
	b.Require(request != "LIN" || got.End.Name == link, "the %s is on link %s", answer, got.End.Name)
	if answer == "LUA" {
		answer += "|CBD" // as the link takes its traffic back
	}
	b.Only(answer)
}

// offer has A's user part, which stands in for ISUP, send a message to C.
func offer(b *bench, priority msu.Priority) error {
	return b.Node("A").Point.Transfer(mtp3.Message{SI: 15, DPC: b.Node("C").Code, Priority: priority, Data: []byte{1, 2, 3}})
}

// admits requires that A sends to C only from a priority upward.
func admits(b *bench, least msu.Priority) {
	b.Helper()
	for priority := range msu.MaxPriority + 1 {
		traffic := fmt.Sprintf("A traffic to=C priority=%d", priority)
		before := len(b.All(traffic))
		if err := offer(b, priority); priority < least {
			b.Require(errors.Is(err, mtp3.ErrCongested), "priority %d: %v", priority, err)
			b.Count(before, traffic)
		} else {
			b.Require(err == nil, "priority %d: %v", priority, err)
			b.Count(before+1, traffic)
		}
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
		valid := func() {
			b.Mark()
			sent := b.Inject("B SLTM on=1-1 si=" + si)
			b.Wait(second)
			b.Require(slices.Equal(b.One("A SLTA on=1-1 slc=1-1 priority=3 si="+si).Data, sent.Data), "the pattern differs")
			b.Only("")
		}
		valid()
		for _, wrong := range append(wrongCodes(b), "slc=1-2") {
			unanswered(b, "B SLTM on=1-1 si="+si+" "+wrong, "SLTM")
			valid()
		}
		b.Available("1")
	})),
	newCase("26", "changeover_and_changeback", all, once(func(b *bench) {
		b.Build(twoLinks, options{})
		for range 5 {
			b.Inject("B SLTM on=1-1")
		}
		b.Wait(second)
		b.Count(5, "A SLTA on=1-1")
		last := b.SentSinceStart("B", "1-1") - 1 // the first is number 0
		b.Withhold("B COO")
		b.Mark()
		b.End("1-1", "B").Command("dact-slk", "")
		b.Wait(3 * second)
		b.One(fmt.Sprintf("A COO on=1-2 slc=1-1 fsn=%d", last))
		b.Only("COO")
		b.Available("1-2")
		b.Mark()
		b.Activate("1-1")
		b.AwaitAvailable("1-1")
		b.Wait(3 * second)
		b.Sequence("B SLTA on=1-1", "A CBD on=1-2 slc=1-1", "B CBA slc=1-1")
		b.Available("1")
	})),
	newCase("27", "link_inhibit_and_denial", all, once(func(b *bench) {
		b.Build(twoLinks, options{})
		for _, wrong := range append(wrongCodes(b), "heading=0x96", "heading=0x1f") {
			allowed := "SLTM"
			if strings.HasPrefix(wrong, "dpc") {
				allowed += "|TFP"
			}
			unanswered(b, "B LIN on=1-1 slc=1-1 "+wrong, allowed)
			b.Available("1")
		}
		b.Inhibited("1-1", "")
		ask(b, "LIN", "LIA", "1-1")
		b.Inhibited("1-1", "B")
		ask(b, "LUN", "LUA", "1-1")
		b.Inhibited("1-1", "")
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
		b.Inhibited("1-2", "B")
		ask(b, "LIN", "LID", "1-1")

		struck, sentOnA := b.Mark(), b.SentSinceStart("A", "1-1")
		b.Delay("B LUN", 300*ms) // so that it answers the LFU, and is not B's own idea
		if fault == "failure" {
			b.End("1-1", "B").Command("dact-slk", "")
		} else {
			b.Block("B", "1-1", true)
		}
		b.Wait(10 * second)
		forced := b.Sequence("A LFU on=1-2 slc=1-2", "B LUN on=1-2 slc=1-2", "A LUA on=1-2 slc=1-2")
		b.Lasted(atOnce, struck, forced[0].At)
		b.Require(b.SentSinceStart("A", "1-1") == sentOnA, "A sent a message on the link that was unavailable")
		b.Inhibited("1-2", "")
		b.Available("1-2")
		b.Accessible("BC")

		b.Mark()
		b.Block("B", "1-1", false)
		b.Activate("1-1")
		b.AwaitAvailable("1-1")
		b.Wait(2 * second)
		b.Sequence("A SLTM on=1-1", "B SLTA on=1-1", "A CBD on=1-2 slc=1-1", "B CBA slc=1-1")
		b.Available("1")
	})),
	// The end that received the LIN runs T21; the memorandum calls it T20.
	newCase("29", "inhibiting_test", all, append(forEach("remote", func(b *bench, _ string) {
		b.Build(twoLinks, options{})
		b.Ignore("A LRT")
		ask(b, "LIN", "LIA", "1-1")
		since := b.One("A LIA").At
		for range 2 {
			test := b.Next("A LRT on=1-2 slc=1-1", t21.Max)
			b.Lasted(t21, since, test.At)
			since = test.At
		}
		b.Inhibited("1-1", "B")
		unanswered(b, "B LLT on=1-2 slc=1-1", "SLTM")
		ask(b, "LUN", "LUA", "1-1")
		b.Wait(t21.Max)
		b.Never("A LRT")
	}), acceptance.Run{Name: "local", Steps: func(b *bench) {
		b.Build(twoLinks, options{})
		b.Inhibit("A", "1-1")
		since := b.Next("B LIA", second).At
		for range 2 {
			test := b.Next("A LLT on=1-2 slc=1-1", t20.Max)
			b.Lasted(t20, since, test.At)
			since = test.At
		}
		b.First("B LRT slc=1-1")
		b.Only("LIN|LLT")
		b.Inhibited("1-1", "A")
	}})),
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
			admits(b, msu.Priority(priority+1))
			b.Lasted(t16, test.At, next.At)
			test = next
		}
		b.Mark()
		b.Wait(10 * second)
		b.Never("A RCT")
		admits(b, 0)
	})),
	newCase("32", "congestion_message_from_a_remote_STP", all, forEach("known unknown", func(b *bench, origin string) {
		b.Build(twoSTPs, options{})
		sent := b.Inject(map[string]string{"known": "D TFC on=2-1 to=A", "unknown": "B TFC on=1-1 from=X"}[origin] + " pc=C status=3")
		b.Wait(100 * ms)
		admits(b, 3)
		b.Lasted(t15, sent.At, nextRCT(b, 2).At)
	})),
}
