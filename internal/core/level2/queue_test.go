package level2

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

type congestionIgnorer struct{ User }

func (congestionIgnorer) Congestion(bool) {}

// model is a queue as three plain lists.
type model struct{ urgent, waiting, sent []modelled }

type modelled struct {
	msg   []byte
	class Class
	at    time.Duration
}

func (m *model) all() []modelled { return slices.Concat(m.sent, m.urgent, m.waiting) }

func (m *model) count(classes ...Class) int {
	return len(slices.DeleteFunc(m.all(), func(e modelled) bool { return !slices.Contains(classes, e.class) }))
}

func TestQueueAgreesWithPlainLists(t *testing.T) {
	const discard = 20
	for seed := range uint64(100) {
		random := rand.New(rand.NewPCG(seed, 0))
		q, m := Queue{Thresholds: Thresholds{10, 5, discard}, User: congestionIgnorer{}, Headroom: uint8(seed % 3 * 9)}, model{}
		require := func(holds bool, what string) {
			if t.Helper(); !holds {
				t.Fatalf("seed %d: %s", seed, what)
			}
		}
		expect := func(want []modelled) func([]byte) {
			return func(msg []byte) {
				require(len(want) > 0 && bytes.Equal(msg, want[0].msg), "the wrong message was retrieved")
				want = want[1:]
			}
		}
		for now := range time.Duration(500) {
			switch action := random.IntN(100); {
			case action < 50:
				e := modelled{bytes.Repeat([]byte{byte(now)}, 3+random.IntN(270)), Class(max(random.IntN(8)-4, 0)), now}
				traffic := m.count(Traffic, Diverted)
				fits := e.class >= Management || traffic < discard || e.class == Diverted && traffic < 3*discard
				if require(q.Push(e.msg, e.class, now) == fits, "the limit is wrong"); fits && e.class == Urgent {
					m.urgent = append(m.urgent, e)
				} else if fits {
					m.waiting = append(m.waiting, e)
				}
			case action < 88 && q.Unsent() > 0:
				from := &m.waiting
				if len(m.urgent) > 0 {
					from = &m.urgent
				}
				e := (*from)[0]
				e.at, *from = now, (*from)[1:]
				m.sent = append(m.sent, e)
				require(bytes.Equal(q.Transmit(now), e.msg), "the wrong message was transmitted")
			case action < 98:
				n := random.IntN(1 + len(m.sent))
				q.Acknowledge(n)
				m.sent = m.sent[n:]
			case action < 99:
				q.TakeUnsent(expect(slices.Concat(m.urgent, m.waiting)))
				m.urgent, m.waiting = nil, nil
			default:
				n := random.IntN(1 + len(m.sent))
				q.Retrieve(Sequence{uint32(len(m.sent)), 24}, Sequence{uint32(n), 24}, expect(m.all()[n:]))
				m = model{}
			}
			require(q.Unacknowledged() == len(m.sent) && q.Backlog() == len(m.all()), "the counts are wrong")
			require(q.Backlog() == 0 || q.Oldest() == m.all()[0].at, "the oldest time is wrong")
			require(q.Cleared(q.Mark()) == (q.Backlog() == m.count(Urgent)), "the mark is wrong")
			for i, e := range m.sent {
				require(bytes.Equal(q.Sent(i), e.msg), "the wrong message would be retransmitted")
			}
		}
	}
}
