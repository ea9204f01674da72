package m2pa_test

// What changeover asks of the link: RFC 4165 §4.2.3.

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/level2"
)

func extended(fsn int) level2.Sequence { return level2.Sequence{Value: uint32(fsn), Bits: 24} }

func sevenBit(fsn int) level2.Sequence { return level2.Sequence{Value: uint32(fsn % 128), Bits: 7} }

// failWithBacklog leaves a stopped link that sent some messages, had the first few
// acknowledged, and holds two more unsent. It returns them all, and the first one's FSN,
// which is 0 unless there are too many to send to an untried peer.
func (pt *tester) failWithBacklog(sent, acknowledged int) (messages []msu, first int) {
	if sent > window {
		first = pt.openWindow(sent)
	} else {
		pt.setWindow(sent)
		pt.reachInService()
	}
	messages = pt.transmit(sent)
	pt.sendAck(pt.accepted, first+acknowledged-1)
	pt.send(busy)
	messages = append(messages, pt.msus(2)...)
	pt.stopAndStayOut()
	return messages, first
}

func (pt *tester) retrieve(accepted level2.Sequence, wantReasonable bool, want []msu) {
	pt.t.Helper()
	var got []msu
	var reasonable bool
	pt.order(fmt.Sprintf("retrieve %+v", accepted), func() {
		reasonable = pt.link.Retrieve(accepted, func(octets []byte) { got = append(got, identify(octets)) })
	})
	pt.require(slices.Equal(got, want), "retrieved %v, want %v", got, want)
	pt.require(reasonable == wantReasonable, "reasonable is %v, want %v", reasonable, wantReasonable)
}

func (pt *tester) expectUnconfirmed(messages []msu) {
	pt.t.Helper()
	for _, m := range messages {
		pt.expectIndication(discarded(event.Unconfirmed, m))
	}
}

func TestRetrieval(t *testing.T) {
	valid := func(sent, acknowledged, fsn int, width func(int) level2.Sequence) script {
		return func(pt *tester) {
			messages, first := pt.failWithBacklog(sent, acknowledged)
			pt.retrieve(width(first+fsn), true, messages[fsn+1:])
			pt.expectBacklog(0, false)
		}
	}
	onlyUnsent := func(accepted level2.Sequence) script {
		return func(pt *tester) {
			messages, _ := pt.failWithBacklog(6, 2)
			pt.retrieve(accepted, false, messages[6:])
			pt.expectUnconfirmed(messages[2:6])
			pt.expectBacklog(0, false)
		}
	}
	playAll(t, map[string]script{
		"peer_accepted_no_more":   valid(6, 2, 1, extended),
		"peer_accepted_some":      valid(6, 2, 3, extended),
		"peer_accepted_all":       valid(6, 2, 5, extended),
		"more_than_127_missing":   valid(400, 2, 10, extended),
		"7_bit_FSN":               valid(300, 250, 253, sevenBit),
		"absent_FSN":              onlyUnsent(level2.Sequence{}),
		"FSN_never_sent":          onlyUnsent(extended(6)),
		"FSN_before_acknowledged": onlyUnsent(extended(0)),
		"FSN_beyond_24_bits":      onlyUnsent(extended(1<<24 + 3)),
		"7_bit_FSN_never_sent":    onlyUnsent(sevenBit(6)),
		// 10, 138 and 266 all fit. Only what follows the last is surely missing,
		// and only what precedes the first has surely arrived.
		"ambiguous_7_bit_FSN_never_duplicates": func(pt *tester) {
			messages, _ := pt.failWithBacklog(300, 2)
			pt.retrieve(sevenBit(10), true, messages[267:])
			pt.expectUnconfirmed(messages[11:267])
		},
		"peer_accepted_nothing_ever": func(pt *tester) {
			pt.reachInService()
			messages := pt.transmit(3)
			pt.abort()
			pt.expectIndication(failed(event.ConnectionLost))
			pt.retrieve(extended(none), true, messages)
		},
		"in_service_gives_only_unsent": func(pt *tester) {
			pt.setWindow(2)
			pt.reachInService()
			messages := pt.msus(4)
			pt.expectRun(messages[:2], 0)
			pt.retrieve(extended(0), false, messages[2:])
			pt.expectBacklog(2, false)
			pt.sendAck(none, 1)
			pt.staysInService()
		},
	})
}

func (pt *tester) expectBSNT(fsn int) {
	pt.t.Helper()
	got, known := pt.link.BSNT()
	pt.require(known && got == extended(fsn), "BSNT is %+v (known: %v), want %06X", got, known, fsn)
}

func TestBSNT(t *testing.T) {
	playAll(t, map[string]script{
		"lasts_from_service_until_the_next_start": func(pt *tester) {
			pt.reachInService()
			pt.expectBSNT(none)
			pt.deliver(0, none)
			pt.deliver(1, none)
			pt.stopAndStayOut()
			pt.expectBSNT(1)
			pt.start()
			pt.expect(alignment)
			_, known := pt.link.BSNT()
			pt.require(!known, "BSNT is known before the link has been in service")
		},
		"counts_what_was_delivered_while_busy": func(pt *tester) {
			pt.reachInService()
			pt.setBusy()
			pt.expect(busy)
			pt.expectIndication(received(pt.sendData(0, none)))
			pt.expectBSNT(0)
		},
		"leaves_out_what_an_outage_withheld": func(pt *tester) {
			pt.reachLocalOutage()
			withheld := pt.sendData(0, none)
			pt.expectBSNT(none)
			pt.stop()
			pt.expect(outOfService)
			pt.expectIndication(discarded(event.Flushed, withheld))
			pt.expectBSNT(none)
		},
	})
}
