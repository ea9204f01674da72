package acceptance

// Checks of the test traffic.

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/stpd/stpd/tests/internal/mtp3wire"
	"github.com/stpd/stpd/tests/internal/simnet"
)

type flow struct{ dpc, sls uint32 }

func (b *Bench) isTrafficOfA(e *Entry) bool {
	return e.End != nil && e.Node.Name == "A" && e.Kind == mtp3wire.Traffic
}

// Carries runs the traffic, and requires that A sends what is for each of the
// destinations on exactly the given links and linksets. Each SLS must keep to
// one link, the SLS values must be shared evenly among the linksets and then
// among each one's links, and every message must arrive.
func (b *Bench) Carries(destinations, names string) {
	b.Helper()
	from := len(b.log)
	b.EverySLS()
	sent := b.log[from:]
	for _, destination := range strings.Split(destinations, "") {
		linkOf := map[uint32]*simnet.Link{}
		for _, e := range sent {
			if b.isTrafficOfA(e) && e.DPC == b.Code(destination) {
				b.Require(linkOf[e.SLS] == nil || linkOf[e.SLS] == e.End.Link, "SLS %d to %s is on two links", e.SLS, destination)
				linkOf[e.SLS] = e.End.Link
			}
		}
		b.Require(len(linkOf) == 1<<b.Dialect.SLSBits, "only %d SLS values were sent to %s", len(linkOf), destination)
		b.requireEvenShares(destination, linkOf, b.links(names))
	}
	b.Await("the traffic to arrive", 2*time.Second, func() bool {
		sent = slices.DeleteFunc(slices.Clone(sent), func(e *Entry) bool {
			s, number := b.Identify(e.Message)
			return !b.isTrafficOfA(e) || !strings.Contains(destinations, b.NameOf(e.DPC)) || s.Arrived(number)
		})
		return len(sent) == 0
	})
}

func (b *Bench) requireEvenShares(destination string, linkOf map[uint32]*simnet.Link, wanted []*simnet.Link) {
	b.Helper()
	perSet, perLink := map[string]int{}, map[string]map[string]int{}
	for _, l := range wanted {
		if perLink[l.Linkset] == nil {
			perSet[l.Linkset], perLink[l.Linkset] = 0, map[string]int{}
		}
		perLink[l.Linkset][l.Name] = 0
	}
	for sls, l := range linkOf {
		b.Require(slices.Contains(wanted, l), "SLS %d to %s is on link %s", sls, destination, l.Name)
		perSet[l.Linkset]++
		perLink[l.Linkset][l.Name]++
	}
	for _, shares := range append(slices.Collect(maps.Values(perLink)), perSet) {
		counts := slices.Collect(maps.Values(shares))
		b.Require(slices.Max(counts)-slices.Min(counts) <= 1, "SLS values to %s are shared unevenly: %v", destination, shares)
	}
}

// Receives runs the traffic, and requires that it reaches A on exactly the
// given links and linksets.
func (b *Bench) Receives(names string) {
	b.Helper()
	from := len(b.log)
	b.EverySLS()
	used := map[string]bool{}
	for _, e := range b.log[from:] {
		if e.Kind == mtp3wire.Traffic && e.End.Far().Node.Name == "A" {
			used[e.End.Name] = true
		}
	}
	wanted := b.links(names)
	b.Require(len(used) == len(wanted) && !slices.ContainsFunc(wanted, func(l *simnet.Link) bool { return !used[l.Name] }),
		"traffic reaches A on %v, want %s", slices.Sorted(maps.Keys(used)), names)
}

// Move is the first message of a flow on another link than before.
type Move struct {
	*Entry
	// Previous is the flow's last message on its former link.
	Previous *Entry
}

// Moves returns the moves of A's flows since the mark.
func (b *Bench) Moves() []Move {
	var moves []Move
	last := map[flow]*Entry{}
	for i, e := range b.log {
		if !b.isTrafficOfA(e) {
			continue
		}
		f := flow{e.DPC, e.SLS}
		if i >= b.mark && last[f] != nil && last[f].End != e.End {
			moves = append(moves, Move{e, last[f]})
		}
		last[f] = e
	}
	return moves
}

// Diverted requires that A has moved traffic, only from some links and to
// others, and returns the first message that moved.
func (b *Bench) Diverted(from, to string) *Entry {
	b.Helper()
	moves := b.Moves()
	b.Require(len(moves) > 0, "no traffic was diverted")
	for _, m := range moves {
		b.Require(slices.Contains(b.links(from), m.Previous.End.Link) && slices.Contains(b.links(to), m.End.Link),
			"SLS %d to %s moved from %s to %s", m.SLS, b.NameOf(m.DPC), m.Previous.End.Name, m.End.Name)
	}
	return moves[0].Entry
}

// Held requires that the traffic which A has moved was stopped at a moment, and
// resumed after a timer.
func (b *Bench) Held(timer Range, since time.Duration) {
	b.Helper()
	moves := b.Moves()
	b.Require(len(moves) > 0, "no traffic was diverted")
	for _, m := range moves {
		b.Require(m.Previous.At <= since, "SLS %d to %s was not stopped", m.SLS, b.NameOf(m.DPC))
	}
	b.Lasted(timer, since, moves[0].At)
}

// Resent counts the messages that A gave to a link and later, having retrieved
// them, to another.
func (b *Bench) Resent(link string) (count int) {
	given := map[string]bool{}
	for _, e := range b.log {
		if b.isTrafficOfA(e) && e.End.Name == link {
			given[string(e.Octets)] = true
		} else if b.isTrafficOfA(e) && given[string(e.Octets)] {
			count++
		}
	}
	return count
}

// Undiverted requires that A has moved no traffic to the destinations.
func (b *Bench) Undiverted(destinations string) {
	b.Helper()
	for _, m := range b.Moves() {
		b.Require(!strings.Contains(destinations, b.NameOf(m.DPC)), "SLS %d to %s moved from %s to %s", m.SLS, b.NameOf(m.DPC), m.Previous.End.Name, m.End.Name)
	}
}

// Undisturbed is Undiverted, and also requires that A has gone on sending to the
// destinations and has held back none of its own messages for them.
func (b *Bench) Undisturbed(destinations string) {
	b.Helper()
	b.Undiverted(destinations)
	for _, destination := range strings.Split(destinations, "") {
		b.First("A traffic to=" + destination)
		for _, e := range b.All("A traffic from=A to=" + destination) {
			if s, number := b.Identify(e.Message); s != nil && e.At != s.SentAt[number] {
				b.Fatalf("SLS %d to %s was held for %v", e.SLS, destination, e.At-s.SentAt[number])
			}
		}
	}
}

// StopTraffic stops all traffic, and requires that every message has arrived
// once, whole and in order. The streams named in lossy, such as "A<>B", may
// have lost messages, provided that each was counted as discarded.
func (b *Bench) StopTraffic(lossy string) {
	b.Helper()
	b.Remark("stop traffic")
	running := slices.Clone(b.Streams)
	for _, s := range running {
		s.Stop()
	}
	b.Wait(3 * time.Second)
	mayLose := b.streams(lossy)
	for _, s := range running {
		name := s.From.Name + ">" + s.To.Name
		b.Remark("%s: %v", name, s.Counts)
		b.Require(s.Sent+s.Refused > 0, "%s: nothing was sent", name)
		b.Require(s.Duplicated+s.Misordered+s.Corrupted == 0, "%s: %v", name, s.Counts)
		b.Require(s.Missing()+s.Refused == 0 || slices.Contains(mayLose, s), "%s: %v, refused %d; discards: %v", name, s.Counts, s.Refused, s.Losses)
		b.Require(len(s.Unexplained()) == 0, "%s: messages %v were lost and not counted", name, s.Unexplained())
	}
}
