package q782

// Test 12: the signalling link test.

import (
	"fmt"
	"slices"
	"strings"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/tests/internal/acceptance"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
)

const (
	testOfA   = "A SLTM on=1-1 slc=1-1"
	answerOfB = "B SLTA on=1-1"

	eitherState = "uninhibited inhibited"
)

// beforeActivation has traffic on link 1-2, and link 1-1 deactivated and perhaps
// inhibited.
func beforeActivation(b *bench, state string) {
	b.Helper()
	trafficOn(b, "1-2")
	if state == "inhibited" {
		inhibit(b, "A", "1-1")
	}
}

// tested requires that link 1-1 was put to use, and only after an SLTA.
func tested(b *bench, state string, answer *acceptance.Entry) {
	b.Helper()
	if state == "inhibited" {
		b.Require(b.Status("1-1").Reason.Cause == event.LocalInhibit, "link 1-1 is unavailable for %q", b.Status("1-1").Reason)
		b.Never("A CBD")
		b.Inhibited("1-1", "A")
		usesLinks(b, "1-2")
		b.Undisturbed("BC")
	} else {
		b.InOrder(answer, b.One("A CBD on=1-2 slc=1-1"), b.Diverted("1-2", "1-1"))
		declared(b, "1-1", "B", "1-2")
		usesLinks(b, twoLinks)
	}
	b.StopTraffic(noLoss)
}

// staysUnavailable requires that link 1-1 fails its test, with the given words
// in the reason, and is not tried again until T17 has passed.
func staysUnavailable(b *bench, words string) *acceptance.Entry {
	b.Helper()
	b.Await("the test to fail", 3*testAnswer.Max, func() bool { return !b.End("1-1", "A").Level3().InService() })
	failed := b.Indicated(event.LinkFailed)
	b.Count(2, testOfA)
	b.Require(failed.Event.Reason.Cause == event.TestFailed && strings.Contains(failed.Event.Reason.Detail, words),
		"A gives the reason %q, want %q", failed.Event.Reason, words)
	b.Await("the link to be restarted", 2*t17.Max, func() bool { return b.Status("1-1").Reason.Cause == event.Aligning })
	b.Lasted(t17, failed.At, b.Clock.Now())
	b.Available("1-2")
	b.Never("A traffic on=1-1")
	b.Never("A CBD")
	b.Carries("BC", "1-2")
	b.StopTraffic(noLoss)
	return failed
}

// spoil returns a way of spoiling an SLTA, and what A must then say.
func spoil(b *bench, field string) (change func(*mtp3wire.Message), words string) {
	switch field {
	case "SLC":
		return func(m *mtp3wire.Message) { m.SLC = 9 }, fmt.Sprintf("SLC 9, expected %d", b.Link("1-1").SLC)
	case "OPC":
		return func(m *mtp3wire.Message) { m.OPC = b.Code("C") }, fmt.Sprintf("OPC %s, expected %s", b.Written("C"), b.Written("B"))
	default:
		return func(m *mtp3wire.Message) { m.Data = []byte{0xba, 0xd0} }, "pattern bad0, expected "
	}
}

var linkTest = []testCase{
	newCase("12.1", "link_test_after_activation", all, forEach(eitherState, func(b *bench, state string) { // 6
		beforeActivation(b, state)
		b.Activate("1-1")
		b.AwaitInService("1-1")
		b.Wait(3 * second)
		ours := b.Sequence(testOfA, answerOfB)                                 // 2
		theirs := b.Sequence("B SLTM on=1-1 slc=1-1", "A SLTA on=1-1 slc=1-1") // 3
		b.Require(len(ours[0].Data) > 0 && slices.Equal(theirs[0].Data, theirs[1].Data), "the patterns are %x, then %x and %x", ours[0].Data, theirs[0].Data, theirs[1].Data)
		tested(b, state, ours[1]) // 4
		b.Lasted(testPeriod, ours[1].At, b.Next(testOfA, testPeriod.Max).At)
	})),
	newCase("12.2", "no_acknowledgement_to_first_SLTM", all, forEach(eitherState, func(b *bench, state string) { // 6
		beforeActivation(b, state)
		b.Withhold(answerOfB).Times(1) // 2
		b.Activate("1-1")
		b.AwaitInService("1-1")
		b.Wait(testAnswer.Max + 3*second)
		repeated(b, testOfA, testAnswer) // 3
		b.Sequence("B SLTM on=1-1 slc=1-1", "A SLTA on=1-1 slc=1-1")
		tested(b, state, b.One(answerOfB)) // 4
	})),
	newCase("12.3", "no_acknowledgement_to_second_SLTM", all, forEach(eitherState, func(b *bench, state string) { // 4
		beforeActivation(b, state)
		b.Withhold(answerOfB)
		b.Activate("1-1")
		b.AwaitInService("1-1")
		failed := staysUnavailable(b, "no answer") // 2, 3
		sent := b.All(testOfA)
		b.Lasted(testAnswer, sent[0].At, sent[1].At)
		b.Lasted(testAnswer, sent[1].At, failed.At)
		b.Inhibited("1-1", map[string]string{"inhibited": "A"}[state])
	})),
	newCase("12.4", "unreasonable_field_in_an_SLTA", all, forEach("pattern_once SLC_once OPC_once pattern_twice SLC_twice OPC_twice",
		func(b *bench, variation string) {
			beforeActivation(b, "")
			field, times, _ := strings.Cut(variation, "_") // 6
			change, words := spoil(b, field)
			rule := b.Alter(answerOfB, change) // 2
			b.Activate("1-1")
			b.AwaitInService("1-1")
			if times == "twice" {
				staysUnavailable(b, words) // 7
				return
			}
			rule.Times(1)
			b.Wait(testAnswer.Max + 3*second)
			repeat, answers := b.Count(2, testOfA)[1], b.All(answerOfB)
			b.Require(len(answers) > 0, "B did not answer")
			good := answers[len(answers)-1]
			b.InOrder(repeat, good) // 3
			tested(b, "", good)     // 4
		})),
	newCase("12.5", "SLTM_in_an_attempt_state", all, once(func(b *bench) {
		beforeActivation(b, "")
		b.Withhold(answerOfB).Times(1)
		b.Activate("1-1")
		b.AwaitInService("1-1")
		b.Wait(second)
		b.Sequence(testOfA, "A SLTA on=1-1 slc=1-1") // 2
		b.Delay(answerOfB, second)
		repeat := b.Next(testOfA, testAnswer.Max)
		theirs := b.Inject("B SLTM on=1-1") // 3
		b.Wait(5 * second)
		answer := b.Count(2, "A SLTA on=1-1 slc=1-1")[1]
		b.InOrder(repeat, answer, b.One(answerOfB))
		b.Require(slices.Equal(answer.Data, theirs.Data), "the SLTA has pattern %x, want %x", answer.Data, theirs.Data)
		repeated(b, testOfA, testAnswer)
		tested(b, "", b.One(answerOfB)) // 4
	})),
	newCase("12.6", "additional_SLTA_and_SLTM", all, once(func(b *bench) {
		trafficOn(b, "1-2")
		b.Inject("B SLTA on=1-2")
		b.Wait(2 * second)
		b.Never("A SLTM|SLTA") // 2
		sent := b.Inject("B SLTM on=1-2")
		undisturbed(b, "1-2", "") // 4
		answer := b.One("A SLTA on=1-2 slc=1-2")
		b.Require(slices.Equal(answer.Data, sent.Data), "the SLTA has pattern %x, want %x", answer.Data, sent.Data) // 3
	})),
}
