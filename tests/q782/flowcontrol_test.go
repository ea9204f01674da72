package q782

// Test 8: signalling traffic flow control.

import (
	"fmt"
	"slices"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/mtp3"
	"github.com/stpd/stpd/mtp3/msu"
)

// withoutPriorities gives an ANSI network the congestion procedure of these tests.
func withoutPriorities(b *bench) {
	for _, node := range b.Nodes {
		node.MML("chg-net:priorities=no")
	}
}

// told requires that A's user part has had exactly some MTP-STATUS indications,
// all about one destination.
func told(b *bench, destination string, want ...mtp3.StatusCause) {
	b.Helper()
	var got []mtp3.StatusCause
	for _, status := range b.Node("A").Statuses {
		b.Require(status.Destination == b.Node(destination).Code, "a status is about %s", b.NameOf(uint32(status.Destination)))
		got = append(got, status.Cause)
	}
	b.Require(slices.Equal(got, want), "the user part was told %v, want %v", got, want)
}

// bystander is a second user part, which counts its MTP-STATUS indications.
type bystander struct{ statuses int }

func (*bystander) Transfer(mtp3.Message)                    {}
func (*bystander) Pause(msu.PointCode)                      {}
func (*bystander) Resume(msu.PointCode)                     {}
func (u *bystander) Status(msu.PointCode, mtp3.StatusCause) { u.statuses++ }

func bindBystander(b *bench) *bystander {
	b.Helper()
	u := &bystander{}
	err := b.Node("A").Point.Bind(msu.ISUP, u)
	b.Require(err == nil, "A refused a second user part: %v", err)
	return u
}

// The codes of Q.704 §15.17.5, and what a user part is to hear of each.
var unavailability = map[string]struct {
	code  int
	cause mtp3.StatusCause
}{"unknown": {0, mtp3.UserUnavailable}, "unequipped": {1, mtp3.UserUnequipped}, "inaccessible": {2, mtp3.UserInaccessible}}

var flowControl = []testCase{
	newCase("8.1", "reception_of_a_TFC", all, once(func(b *bench) {
		trafficOn(b, "1-1")
		withoutPriorities(b)
		isup := bindBystander(b)
		b.Inject("B TFC on=1-1 pc=C")
		undisturbed(b, "1-1", "")
		told(b, "C", mtp3.Congested)
		b.Require(isup.statuses == 1, "another user part was told %d times, want 1", isup.statuses)
	})),
	newCase("8.2", "sending_of_TFCs", stp, once(func(b *bench) {
		b.Build(configurationC, options{})
		withoutPriorities(b)
		b.Link("2-1").OctetTime = 125 * time.Microsecond // 64 kbit/s
		toC := b.Stream(b.Node("B"), b.Node("C"))
		b.StartTraffic(trafficC)
		b.Only("")

		if toC.Period = 3 * ms; b.Profile.Kind.LongFSN { // 1
			toC.Period = 4 * ms // M2PA's header is longer
		}
		b.Next("A TFC", 10*second)
		b.Wait(500 * ms)
		onset := b.Indicated(event.LinkCongested) // 2
		controls := b.All("A TFC on=1-X to=B pc=C")
		b.Require(len(controls) > 10, "%d TFCs were sent", len(controls))
		b.InOrder(onset, controls[0])
		b.Lasted(answerTime, onset.At, controls[0].At)
		b.Require(len(b.Node("B").Statuses) > 0, "B's user part was not told")

		toC.Period = 50 * ms // 3
		b.Wait(10 * second)
		abated := b.Indicated(event.LinkUncongested)                               // 4
		controls = b.Count(len(b.All("A TFC")), "A TFC on=1-X to=B pc=C status=0") // the field is spare without priorities
		for i := 1; i < len(controls); i++ {                                       // 2: for as long as the congestion lasts
			between := b.Between(controls[i-1], controls[i], "A traffic to=C")
			b.Require(between == 8, "%d messages went to C between two TFCs", between)
		}
		last := controls[len(controls)-1]
		b.InOrder(last, abated)
		b.Require(b.Between(last, abated, "A traffic to=C") <= 8, "the TFCs ended before the congestion")
		b.Only("TFC")
		b.Available("2-1")
		b.Carries("B", "1")
		b.Carries("C", "2")
		b.Undiverted("BC")
		b.StopTraffic(noLoss) // 6
	})),
	newCase("8.3", "reception_of_a_UPU", all, forEach("unknown unequipped inaccessible", func(b *bench, cause string) { // 5
		trafficOn(b, "1-1")
		isup := bindBystander(b)
		b.Inject(fmt.Sprintf("B UPU on=1-1 pc=B user=%d cause=%d", msu.MTPTester, unavailability[cause].code)) // 2
		undisturbed(b, "1-1", "")                                                                              // 3
		told(b, "B", unavailability[cause].cause)
		b.Require(isup.statuses == 0, "a user part that the UPU does not name was told")
	})),
	newCase("8.4", "sending_of_a_UPU", all, forEach("inaccessible unequipped", func(b *bench, cause string) {
		trafficOn(b, "1-1")
		user := msu.ISUP // 7: A has never had this one
		if cause == "inaccessible" {
			for _, s := range b.Streams {
				s.Stop()
			}
			b.Wait(second)
			user = msu.MTPTester
			b.Remark("deactivate A's user part")
			b.Node("A").Point.Unbind(user) // 2
		}
		for _, origin := range []string{"B", "C", "B"} { // 3, 4, 5
			b.Mark()
			discarded := b.Node("A").Self.Discards[event.NoUserPart]
			b.Inject(fmt.Sprintf("B traffic on=1-1 from=%s si=%d", origin, user))
			b.Wait(second)
			b.One(fmt.Sprintf("A UPU on=1-1 to=%s pc=A user=%d cause=%d", origin, user, unavailability[cause].code))
			b.Count(1, "A UPU")
			b.Require(b.Node("A").Self.Discards[event.NoUserPart] == discarded+1, "the message was not discarded")
		}
		if cause == "inaccessible" {
			b.Remark("reactivate A's user part")
			b.Node("A").BindUserPart()
		}
		b.Mark()
		b.StartTraffic(trafficA)
		undisturbed(b, "1-1", "") // 6
	})),
}
