package sim

import (
	"maps"
	"slices"
	"strings"
	"time"

	mtp3link "github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/tests/internal/foreign"
	"github.com/stpd/stpd/tests/internal/simnet"
)

const faultPhase = 20 * second

// A fault strikes a link at one end, and returns its remedy.
type fault struct {
	name   string
	strike func(*world, *simnet.End) (remedy func())
}

// onLevel3 acts on a link of stpd's or a foreign one, unless its node is down or it is
// not provisioned.
func onLevel3(end *simnet.End, ours func(*mtp3link.Link), theirs func(*foreign.Link)) {
	if l := end.Level3(); l != nil {
		ours(l)
	} else if l := end.ForeignLink(); l != nil {
		theirs(l)
	}
}

func uninhibit(end *simnet.End) {
	onLevel3(end, func(l *mtp3link.Link) { l.Uninhibit(ignore) }, (*foreign.Link).Uninhibit)
}

func setBlocked(end *simnet.End, blocked bool) {
	onLevel3(end, func(l *mtp3link.Link) { l.SetBlocked(blocked) }, func(l *foreign.Link) { l.SetBlocked(blocked) })
}

// try runs a command that an overlapping fault may have made invalid.
func try(end *simnet.End, command, parameters string) {
	if end.Node.IsForeign() && strings.HasSuffix(command, "act-slk") {
		end.Command(command, "")
	}
	_ = end.Node.TryMML("%s:lsn=%s:slc=%d%s", command, end.Linkset, end.SLC, parameters)
}

func ignore(error) {}

var (
	cut = fault{"cut", func(_ *world, end *simnet.End) func() {
		end.Cut()
		return end.Mend
	}}
	cutSeenAtOneEnd = fault{"cut, seen at one end", func(_ *world, end *simnet.End) func() {
		end.Silence()
		end.Alarm()
		return end.Mend
	}}
	silentCut = fault{"cut, seen at neither end", func(_ *world, end *simnet.End) func() {
		end.Silence()
		return end.Mend
	}}
	deactivation = fault{"deactivate", func(_ *world, end *simnet.End) func() {
		try(end, "dact-slk", "")
		return func() { try(end, "act-slk", "") }
	}}
	deletion = fault{"delete", func(w *world, end *simnet.End) func() {
		try(end, "dact-slk", "")
		try(end, "dlt-slk", "")
		return func() {
			try(end, "ent-slk", w.parameters[end.Link])
			try(end, "act-slk", "")
		}
	}}
	inhibition = fault{"inhibit", func(_ *world, end *simnet.End) func() {
		onLevel3(end, func(l *mtp3link.Link) { l.Inhibit(ignore) }, (*foreign.Link).Inhibit)
		return func() { uninhibit(end) }
	}}
	outage = fault{"block", func(w *world, end *simnet.End) func() {
		setBlocked(end, true)
		return func() {
			w.resuming = end.Node.IsForeign()
			setBlocked(end, false)
			w.resuming = false
		}
	}}
	retuning = fault{"retune and test", func(w *world, end *simnet.End) func() {
		try(end, "chg-slk", w.window(end.Link, 16+w.IntN(100)))
		return func() { onLevel3(end, func(l *mtp3link.Link) { l.Test(ignore) }, func(*foreign.Link) {}) }
	}}
	crash = fault{"crash the node of", func(w *world, end *simnet.End) func() {
		if !end.Node.Running() {
			return func() {}
		}
		heal := w.injure(linksOf(end.Node)...)
		end.Node.Crash()
		return func() {
			heal()
			maps.DeleteFunc(w.said, func(h hop, _ word) bool { return h.via == end.Node }) // it has forgotten whom it owes a TFA
			end.Node.Start()
		}
	}}
	routeChange = fault{"change a route near", func(w *world, end *simnet.End) func() {
		r := pick(w, w.routes)
		// The costs that STPs give their mates are what keeps routes free of loops.
		if r.from.STP || w.IntN(2) == 0 {
			_ = r.from.TryMML("%s", r.command("dlt"))
			w.rerouted[r.hop()]++
			delete(w.workingSince, r.hop())
			return func() {
				w.rerouted[r.hop()]--
				_ = r.from.TryMML("%s:rc=%d", r.command("ent"), r.cost)
			}
		}
		_ = r.from.TryMML("%s:rc=%d", r.command("chg"), 1+w.IntN(30))
		return func() { _ = r.from.TryMML("%s:rc=%d", r.command("chg"), r.cost) }
	}}
)

// afflict strikes a link now and applies the remedy later.
func (w *world) afflict(f fault, l *simnet.Link, lasting time.Duration) {
	w.afflictAt(f, pick(w, l.Ends[:]), lasting)
}

func (w *world) afflictAt(f fault, end *simnet.End, lasting time.Duration) {
	l := end.Link
	w.note("%s %s at %s, for %v", f.name, l.Name, end.Node.Name, lasting)
	heal := func() {}
	switch f.name {
	case routeChange.name, retuning.name:
	case inhibition.name, outage.name:
		heal = w.hinder(l)
	default:
		heal = w.injure(l)
	}
	remedy := f.strike(w, end)
	w.Clock.After(lasting, func() {
		w.note("undo: %s %s at %s", f.name, l.Name, end.Node.Name)
		heal()
		remedy()
	})
}

// duration is as often a flap as a lasting fault.
func (w *world) duration() time.Duration {
	return pick(w, []time.Duration{w.between(0, 100*ms), w.between(0, second), w.between(0, 5*second)})
}

// linkFaults overlap freely, except as would let the standard lose messages: an
// outage is not cut short or combined with a failure or a bit error, an inhibit at a foreign
// point is not combined with a failure (§5.6.2), and a linkset has only one unnoticed failure
// at a time, so that T2 is enough for an order to get through. A foreign point does not repeat
// an answer that is lost with a second link.
func (w *world) linkFaults() {
	var exposed []*simnet.Link
	for _, set := range w.linksets {
		spared := w.IntN(len(set.links))
		exposed = append(exposed, slices.Delete(slices.Clone(set.links), spared, spared+1)...)
	}
	troubledUntil, reservedUntil := map[*simnet.Link]time.Duration{}, map[*simnet.Link]time.Duration{}
	silentUntil, answeringUntil := map[string]time.Duration{}, map[string]time.Duration{}
	for end := w.Clock.Now() + faultPhase; w.Clock.Now() < end && len(exposed) > 0; w.Wait(w.between(0, 300*ms)) {
		l, now, lasting := pick(w, exposed), w.Clock.Now(), w.duration()
		f := pick(w, []fault{cut, cutSeenAtOneEnd, silentCut, deactivation, deletion, inhibition, outage, retuning})
		withForeign := l.Ends[0].Node.IsForeign() || l.Ends[1].Node.IsForeign()
		switch exclusive := f.name == outage.name || f.name == deletion.name || f.name == inhibition.name && withForeign; {
		case mayLoseBy(f, l), f.name == outage.name && l.Noise != nil, withForeign && now < answeringUntil[l.Linkset],
			now < reservedUntil[l], exclusive && now < troubledUntil[l], f.name == silentCut.name && now < silentUntil[l.Linkset]:
			continue
		case exclusive:
			lasting += 400 * ms
			reservedUntil[l] = now + lasting + second
		case f.name == silentCut.name:
			silentUntil[l.Linkset] = now + lasting + 2*second
		}
		answeringUntil[l.Linkset] = now + 200*ms
		troubledUntil[l] = max(troubledUntil[l], now+lasting+3*second)
		w.afflict(f, l, lasting)
	}
	w.Wait(6 * second)
}

// linksetFaults strike where there is another way for the changeover messages.
func (w *world) linksetFaults() {
	for range 2 {
		set := pick(w, w.linksets[1:])
		if w.isCrossLinkset(set) || w.IntN(3) == 0 {
			r := pick(w, slices.DeleteFunc(slices.Clone(w.routes), func(r route) bool { return r.from.STP }))
			w.note("%s at %s", r.command("chg"), r.from.Name)
			for _, cost := range []int{1 + w.IntN(30), r.cost} {
				r.from.MML("%s:rc=%d", r.command("chg"), cost)
				w.Wait(w.between(0, 2*second))
			}
		} else {
			f := pick(w, []fault{cut, cutSeenAtOneEnd, deactivation})
			if set.a.IsForeign() || set.b.IsForeign() { // which may not send an answer twice
				f = cut
			}
			// Were some links' failures seen only at each end, orders would go astray.
			side := w.IntN(2)
			for _, l := range set.links {
				w.afflictAt(f, l.Ends[side], 4*second)
				w.Wait(w.between(0, 30*ms))
			}
			w.Wait(5 * second)
		}
		w.awaitRecovery()
	}
}

// isCrossLinkset reports whether a linkset joins mates, which have no other way
// to each other.
func (w *world) isCrossLinkset(set *linkset) bool {
	return !slices.ContainsFunc(w.routes, func(r route) bool { return r.from == set.a && r.to == set.b })
}

func (w *world) chaos(links []*simnet.Link, pause time.Duration) {
	for end := w.Clock.Now() + faultPhase; w.Clock.Now() < end; w.Wait(w.between(0, pause)) {
		l := pick(w, links)
		f := pick(w, []fault{cut, cutSeenAtOneEnd, silentCut, deactivation, deletion, inhibition, outage, retuning, routeChange})
		switch lasting := w.duration(); w.IntN(20) {
		case 0:
			w.afflict(crash, l, lasting)
		case 1, 2, 3:
			for _, sibling := range w.linksetBetween(l.Ends[0].Node, l.Ends[1].Node).links {
				w.afflict(f, sibling, lasting)
			}
		default:
			w.afflict(f, l, lasting)
		}
	}
	w.Wait(6 * second)
}

func (w *world) storm() {
	w.chaos(linksOf(pick(w, slices.DeleteFunc(slices.Clone(w.Nodes), func(n *simnet.Node) bool { return n.Ends == nil }))), 600*ms)
}

func linksOf(node *simnet.Node) (links []*simnet.Link) {
	for _, end := range node.Ends {
		links = append(links, end.Link)
	}
	return links
}
