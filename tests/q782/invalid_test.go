package q782

// Test 13: invalid messages.

import (
	"fmt"
	"strings"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/mtp3"
	"github.com/stpd/stpd/tests/internal/acceptance"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
)

// discarded sends A a message, and requires that it counts a discard and sends
// nothing.
func discarded(b *bench, message string) {
	b.Helper()
	count := func() (total uint64) {
		for _, n := range b.Node("A").Self.Discards {
			total += n
		}
		return total - b.Node("A").Self.Discards[event.Inaccessible]
	}
	before, tests := count(), len(b.All("A SLTM|SLTA"))
	b.Inject(message)
	b.Wait(100 * ms)
	b.Require(count() == before+1, "%q was not counted as discarded", message)
	b.Count(tests, "A SLTM|SLTA")
	b.Only("")
}

// spareBitsSet sends a message about C with each spare bit set, which the pages have
// discarded. A 24-bit point code leaves none.
func spareBitsSet(b *bench, kind string) {
	b.Helper()
	if b.Dialect == mtp3wire.ITU && asPrinted(b) {
		discarded(b, "B "+kind+" on=1-1 pc=C status=1")
		discarded(b, "B "+kind+" on=1-1 pc=C status=2")
	}
}

// spareBitsIgnored is the same on the defaults (Q.701 §6.2), for a C that is prohibited.
func spareBitsIgnored(b *bench) {
	b.Helper()
	b.Ignore("A RST")
	for spare := 1; spare <= 3 && b.Dialect == mtp3wire.ITU && !asPrinted(b); spare++ {
		b.Inject(fmt.Sprintf("B TFA on=1-1 pc=C status=%d", spare))
		b.Wait(100 * ms)
		b.Accessible("BC")
		b.Inject(fmt.Sprintf("B TFP on=1-1 pc=C status=%d", spare))
		b.Wait(100 * ms)
		b.Accessible("B")
	}
}

// aboutNoLink sends messages of some kinds with an SLC, and then an OPC, that
// does not exist.
func aboutNoLink(kinds string) []acceptance.Run {
	return once(func(b *bench) {
		trafficOn(b, twoLinks)
		for kind := range strings.FieldsSeq(kinds) {
			discarded(b, "B "+kind+" on=1-2 slc=X")
			discarded(b, "B "+kind+" on=1-2 slc=1-1 from=X")
		}
		undisturbed(b, twoLinks, "")
		b.Inhibited("1-1", "")
	})
}

// unknownHeadings sends messages of a service indicator with every heading that
// Q.704 and Q.707 leave unused.
func unknownHeadings(links string, si uint32) []acceptance.Run {
	return once(func(b *bench) {
		trafficOn(b, links)
		for heading := range uint32(256) {
			if !b.Dialect.IsAssigned(si, heading) {
				discarded(b, fmt.Sprintf("B SLTM on=1-1 si=%d heading=%d", si, heading))
			}
		}
		undisturbed(b, links, "")
	})
}

var invalidMessages = []testCase{
	newCase("13.1", "invalid_H0_H1_in_a_management_message", all, unknownHeadings(fourLinks, 0)),
	newCase("13.2", "invalid_changeover_messages", all, aboutNoLink("COO COO7 ECO COA COA7 ECA")),
	newCase("13.3", "invalid_changeback_messages", all, aboutNoLink("CBD CBA")),
	newCase("13.4", "invalid_changeback_code", all, once(func(b *bench) {
		trafficOn(b, "1-2")
		b.Alter("B CBA", func(m *mtp3wire.Message) { m.Code ^= 0x40 }).Times(1) // 2
		repeatedDeclaration(b)                                                  // 3, 4
		b.Lasted(answerTime, b.Count(2, "B CBA slc=1-1")[1].At, b.Diverted("1-2", "1-1").At)
	})),
	newCase("13.5", "invalid_inhibition_messages", all, aboutNoLink("LIN LIA LID LUN LUA LFU LLT LRT")),
	newCase("13.6", "invalid_transfer_control_messages", all, once(func(b *bench) {
		trafficOn(b, "1-1")
		withoutPriorities(b)
		b.Inject("B TFC on=1-1 pc=C status=3") // 2
		b.Inject("B TFC on=1-1 pc=C sls=5")
		b.Wait(second)
		discarded(b, "B TFC on=1-1 pc=X")
		undisturbed(b, "1-1", "") // 3
		told(b, "C", mtp3.Congested, mtp3.Congested)
	})),
	newCase("13.7", "invalid_route_management_messages", all, inBothEditions(once(func(b *bench) {
		trafficOn(b, "1-1")
		for _, message := range []string{"TFP pc=X", "TFA pc=X", "TFP pc=C from=X"} { // 2
			discarded(b, "B "+message+" on=1-1")
		}
		spareBitsSet(b, "TFP")
		b.Require(len(b.Events(event.MessageIgnored)) == 3, "A did not report the unknown point codes") // 5
		usesLinks(b, "1-1")
		b.NotIndicated(event.DestinationInaccessible)
		b.Undisturbed("BC")

		b.Deactivate("2") // 3
		b.Wait(second)
		b.One("B TFP on=1-1 pc=C")
		b.Accessible("B")
		b.Mark()
		discarded(b, "B TFA on=1-1 pc=C from=X") // 4
		spareBitsSet(b, "TFA")
		b.Indicated(event.MessageIgnored)
		b.Accessible("B")
		b.Carries("B", "1-1")
		b.Undisturbed("B")
		b.Never("A traffic to=C")
		b.StopTraffic("A<>C")
		spareBitsIgnored(b)
	}))),
	newCase("13.8", "invalid_route_set_test_messages", stp, inBothEditions(once(func(b *bench) {
		trafficOn(b, "1-1")
		for _, message := range []string{"pc=X", "pc=C from=X"} {
			discarded(b, "B RST on=1-1 "+message)
		}
		spareBitsSet(b, "RST")
		undisturbed(b, "1-1", "")
		if b.Dialect == mtp3wire.ITU && !asPrinted(b) { // Q.701 §6.2: it is answered like any other
			b.Inject("B RSR on=1-1 pc=C status=1")
			b.Next("A TFP on=1-1 pc=C", answerTime.Max)
		}
	}))),
	newCase("13.9", "invalid_traffic_restart_allowed_message", all, once(func(b *bench) {
		trafficOn(b, twoLinks)
		discarded(b, "B TRA on=1-1 from=X")
		undisturbed(b, twoLinks, "")
	})),
	newCase("13.10", "invalid_H0_H1_in_a_test_message", all, unknownHeadings("1-1", 1)),
	newCase("13.11", "invalid_link_test_messages", all, once(func(b *bench) {
		trafficOn(b, "1-1")
		discarded(b, "B SLTM on=1-1 slc=X")
		discarded(b, "B SLTA on=1-1 slc=X")
		undisturbed(b, "1-1", "")
	})),
	newCase("13.12", "invalid_user_part_unavailable_messages", all, once(func(b *bench) {
		trafficOn(b, "1-1")
		discarded(b, "B UPU on=1-1 from=X pc=B user=8")
		discarded(b, "B UPU on=1-1 pc=B user=15")
		undisturbed(b, "1-1", "")
		told(b, "B")
	})),
}
