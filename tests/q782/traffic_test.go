package q782

// Test 11: the traffic test. Virtual time charges for holding, queueing and
// emission but not for computing, which tests/bench measures.

import (
	"math/rand/v2"
	"time"

	"github.com/stpd/stpd/internal/shell/traffic"
	"github.com/stpd/stpd/tests/internal/acceptance"
	"github.com/stpd/stpd/tests/internal/simnet"
)

// trafficModel gives a percentage of messages a long SIF. The others are as short
// as test traffic can be, which is a few octets more than Q.706 has them.
type trafficModel struct{ percent, sif int }

var trafficModels = map[string]trafficModel{"model_A": {}, "model_B": {8, 31}, "5_percent_of_272_octets": {5, 272}}

const (
	// unitOverhead is what MTP2 sends with a SIF, the SIO included.
	unitOverhead = 7
	octetTime    = 125 * time.Microsecond

	messagesPerLoad = 1000
)

// crossings times each message from its arrival at A until its last bit has left.
func crossings(b *bench) map[*simnet.Stream][]time.Duration {
	type message struct {
		stream *simnet.Stream
		number uint32
	}
	arrived, times := map[message]time.Duration{}, map[*simnet.Stream][]time.Duration{}
	b.Arriving = func(at *simnet.End, msg []byte) []byte {
		if s, number := b.Identify(b.Dialect.Decode(msg)); s != nil && at.Node.Name == "A" {
			arrived[message{s, number}] = b.Clock.Now()
		} else if s != nil {
			times[s] = append(times[s], b.Clock.Now()-at.Delay-arrived[message{s, number}])
		}
		return msg
	}
	return times
}

// offer sends messages at random moments, so that they queue, and in both directions.
func offer(b *bench, meanGap time.Duration) {
	random := rand.New(rand.NewPCG(7, 82))
	for _, s := range b.Streams {
		var at time.Duration
		for range messagesPerLoad {
			at += time.Duration(random.ExpFloat64() * float64(meanGap))
			b.Clock.After(at, func() { s.Burst(1) })
		}
	}
	b.Wait(meanGap*messagesPerLoad*12/10 + second)
}

var trafficTest = []testCase{
	newCase("11", "traffic_test", stp, forEach("model_A model_B 5_percent_of_272_octets", func(b *bench, name string) { // 4
		b.Build(configurationC, options{})
		model, shortest := trafficModels[name], b.Dialect.LabelOctets()+traffic.HeaderLen
		for _, s := range []*simnet.Stream{b.Stream(b.Node("B"), b.Node("C")), b.Stream(b.Node("C"), b.Node("B"))} {
			s.Length = func(n uint32) int {
				if int(n)*model.percent%100 < model.percent {
					return model.sif - shortest
				}
				return 0
			}
		}
		b.StartTraffic(trafficC) // 1
		b.Carries("B", "1")
		b.Carries("C", "2")
		b.Receives("1 2")
		b.StopTraffic(noLoss)

		emission := octetTime * time.Duration(100*(unitOverhead+shortest)+model.percent*(model.sif-shortest)) / 100
		for _, erlang := range []float64{0.2, 0.4} { // on link 2-1, at 64 kbit/s
			b.Remark("offer %v erlang each way", erlang)
			times := crossings(b)
			offer(b, time.Duration(float64(emission)/erlang))
			for _, s := range b.Streams { // 2
				b.Require(len(times[s]) == messagesPerLoad, "%d messages to %s were timed", len(times[s]), s.To.Name)
				var total, longest time.Duration
				for _, took := range times[s] {
					total, longest = total+took, max(longest, took)
				}
				b.Lasted(acceptance.Range{Name: "the mean time to cross A toward " + s.To.Name, Max: 20 * ms}, 0, total/messagesPerLoad)
				// At 64 kbit/s, 272 octets take longer than that to send.
				if model.sif < 272 || b.Profile.Kind.LongFSN {
					b.Lasted(acceptance.Range{Name: "the longest", Max: 20 * ms}, 0, longest)
				}
			}
		}
		b.Only("")
		b.Undiverted("BC")
		b.StopTraffic(noLoss) // 3
	})),
}
