package sim

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
	"github.com/stpd/stpd/tests/internal/simnet"
)

type linkset struct {
	name  string
	a, b  *simnet.Node
	links []*simnet.Link
	// hops are the routes over it, in both directions.
	hops []hop
}

func (s *linkset) farFrom(n *simnet.Node) *simnet.Node {
	if n == s.a {
		return s.b
	}
	return s.a
}

// route is a provisioned route to a point that is not adjacent by it.
type route struct {
	from, to *simnet.Node
	via      *linkset
	cost     int
	// byCluster names the destination by its cluster.
	byCluster bool
}

func (r route) hop() hop { return hop{r.from, r.via.farFrom(r.from), r.to} }

func (r route) command(verb string) string {
	if r.byCluster {
		return fmt.Sprintf("%s-rte:dpc=%d-%d-*:lsn=%s", verb, r.to.Code>>16, r.to.Code>>8&0xff, r.via.name)
	}
	return fmt.Sprintf("%s-rte:dpc=%d:lsn=%s", verb, r.to.Code, r.via.name)
}

// pair is two mated STPs, and their end points.
type pair struct {
	stps [2]*simnet.Node
	ends []*simnet.Node
}

// build makes a mated pair of STPs or a quad of two pairs, with end points that
// are each joined to both STPs of a pair, by linksets or by M3UA.
func (w *world) build() {
	w.parameters = map[*simnet.Link]string{}
	w.drawVariant()
	w.endsOnly = w.served || w.IntN(2) == 0
	codes := w.Perm(60)
	add := func(name string, stp, served bool) *simnet.Node {
		code := 1 + 261*codes[len(w.Nodes)] // each in a cluster of its own
		return w.addNode(name, msu.PointCode(code+0x5a0000)&(1<<w.Dialect.PointCodeBits-1), stp, served)
	}
	pairs := make([]pair, 1+w.IntN(2))
	for i := range pairs {
		p := &pairs[i]
		p.stps = [2]*simnet.Node{add(fmt.Sprint("s", 2*i), true, false), add(fmt.Sprint("s", 2*i+1), true, false)}
		w.join(p.stps[0], p.stps[1], ":lst=c")
		count := 2/len(pairs) + w.IntN(2)
		if w.served {
			count++
		}
		for n := range count {
			end := add(fmt.Sprint("e", len(w.ends)), false, w.served && n == count-1)
			p.ends, w.ends = append(p.ends, end), append(w.ends, end)
			for side, stp := range p.stps {
				if w.served && n == count-1 {
					w.attach(end, stp)
				} else {
					w.join(end, stp, "")
				}
				w.route(stp, end, p.stps[1-side], 20)
			}
		}
	}
	if len(pairs) == 2 {
		for _, near := range pairs[0].stps {
			for _, far := range pairs[1].stps {
				w.join(near, far, ":lst=b")
			}
		}
	}
	for i, p := range pairs {
		remote := pairs[len(pairs)-1-i]
		for side, stp := range p.stps {
			mate := p.stps[1-side]
			for _, end := range p.ends {
				w.route(end, mate, stp, 10)
				for _, other := range w.ends {
					w.route(end, other, stp, 10)
				}
			}
			if len(pairs) == 1 {
				continue
			}
			for farSide, far := range remote.stps {
				w.route(stp, far, remote.stps[1-farSide], 10)
				w.route(stp, far, mate, 20)
				for _, end := range remote.ends {
					w.route(stp, end, far, 10)
				}
			}
			for _, end := range remote.ends {
				w.route(stp, end, mate, 20)
			}
		}
	}
	for _, r := range w.routes {
		if r.via.hops = append(r.via.hops, r.hop()); r.from.IsForeign() {
			r.from.Route(r.to, r.hop().via, r.cost)
		}
		r.from.MML("%s:rc=%d", r.command("ent"), r.cost)
	}
	w.routeClusters()
	if w.relayed && !slices.ContainsFunc(w.Nodes, func(n *simnet.Node) bool { return n.STP && n.IsForeign() }) {
		w.provisionRelays(pairs)
	}
	for _, node := range w.Nodes {
		w.Clock.After(w.between(0, 2*second), node.Start)
	}
	w.Wait(2 * second)
}

// routeClusters gives the STPs a route to each end point's cluster, through their mates,
// where a neighbour needs to hear of clusters.
func (w *world) routeClusters() {
	if !w.hasClustersOnly() {
		return
	}
	for _, set := range w.linksets {
		for _, stp := range []*simnet.Node{set.a, set.b} {
			for _, to := range w.Nodes {
				if set.a.STP && set.b.STP && w.isCrossLinkset(set) && to != stp && to != set.farFrom(stp) {
					stp.MML("%s", route{to: to, via: set, byCluster: true}.command("ent"))
				}
			}
		}
	}
}

func (w *world) drawVariant() {
	w.Dialect = pick(w, []mtp3wire.Dialect{mtp3wire.ITU, mtp3wire.ITU, mtp3wire.ANSI, mtp3wire.ANSI, mtp3wire.China})
	w.kinds = pick(w, [][]simnet.Kind{{simnet.M2PA}, {simnet.M2PA}, {simnet.M2PA, simnet.M2PA, simnet.MTP2}})
	if w.evenDelays && w.mixed {
		w.kinds = w.kinds[:1]
	} else if w.evenDelays && len(w.kinds) > 1 {
		w.kinds = []simnet.Kind{simnet.MTP2}
	}
	w.note("%s", w.Dialect.Name)
}

// noise flips about one bit in 30,000, which spoils a long message in fifty but
// keeps the error rate monitor below its threshold. It is too much for proving.
func (w *world) noise(octets []byte) {
	if w.noisy && w.IntN(30000) < 8*len(octets) {
		octets[w.IntN(len(octets))] ^= 1 << w.IntN(8)
	}
}

func (w *world) join(a, b *simnet.Node, options string) {
	set := &linkset{name: a.Name + b.Name, a: a, b: b}
	set.hops = []hop{{a, b, b}, {b, a, a}}
	w.linksets = append(w.linksets, set)
	withForeign := a.IsForeign() || b.IsForeign()
	w.Join(set.name, a, b)
	if w.Dialect == mtp3wire.ANSI {
		options += pick(w, []string{"", "", ":sltsi=1"})
	}
	for _, node := range []*simnet.Node{a, b} {
		node.MML("chg-ls:lsn=%s:tra=yes%s", set.name, options)
	}
	for _, slc := range w.Perm(16)[:1+w.IntN(4)] {
		kind := pick(w, w.kinds)
		if withForeign {
			kind = simnet.M2PA
		}
		if kind.Name == simnet.MTP2.Name && !w.evenDelays && !slices.ContainsFunc(w.Links, func(l *simnet.Link) bool { return l.Noise != nil }) {
			kind = simnet.BitStream // which is too slow to have many of
		}
		l := w.AddLink(fmt.Sprintf("%s/%d", set.name, slc), set.name, msu.SLC(slc), a, b, kind)
		if kind.Name == simnet.BitStream.Name {
			l.Noise = w.noise
		}
		l.Delay = w.between(8*ms, 12*ms)
		if !w.evenDelays {
			l.Delay = w.between(100*time.Microsecond, 60*ms)
			l.Skew = func() time.Duration { return w.between(0, l.Delay/2) }
		}
		settings := pick(w, []string{"", "", ":proving=emergency", ":proving=emergency" + w.window(l, 16), ":proving=none"})
		if withForeign {
			settings = ""
		} else if !kind.LongFSN {
			settings = pick(w, []string{"", ":proving=emergency", ":proving=emergency:ecm=pcr"})
		}
		w.parameters[l] = l.Kind.Parameters + settings
		for _, end := range l.Ends {
			end.Command("chg-slk", cmp.Or(settings, ":proving=auto"))
			end.Command("act-slk", "")
		}
		set.links = append(set.links, l)
	}
}

// window returns the parameter for a small one. Where nothing may be lost, it lets a link carry an end
// point's traffic over its round trip.
func (w *world) window(l *simnet.Link, size int) string {
	if w.lossless {
		size = max(size, int(750*l.Delay/second))
	}
	return fmt.Sprint(":window=", size)
}

// route notes a route, for build to enter.
func (w *world) route(from, to, via *simnet.Node, cost int) {
	if from != to {
		w.routes = append(w.routes, route{from, to, w.linksetBetween(from, via), cost,
			w.Dialect == mtp3wire.ANSI && !from.STP && !to.STP && to.Code%2 == 0})
	}
}

func (w *world) linksetBetween(a, b *simnet.Node) *linkset {
	all := slices.Clone(w.linksets)
	for _, s := range w.servers {
		all = append(all, &s.linkset)
	}
	for _, set := range all {
		if set.a == a && set.b == b || set.a == b && set.b == a {
			return set
		}
	}
	panic("no linkset joins " + a.Name + " and " + b.Name)
}
