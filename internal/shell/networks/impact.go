package networks

// What a change would do to the traffic, worked out before it is made.

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/provision"
	"github.com/stpd/stpd/internal/shell/engine"
	"github.com/stpd/stpd/m3ua"
	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/routing"
)

// ErrIsolates is matched by the refusal of a change that needs force.
var ErrIsolates = errors.New("it would isolate")

// isolation refuses an impact that isolates a destination.
func isolation(impact *api.Impact) error {
	const named = 5
	isolated := impact.GetIsolated()
	if len(isolated) == 0 {
		return nil
	}
	var names []string
	for _, d := range isolated[:min(len(isolated), named)] {
		names = append(names, d.GetDestination().GetText())
	}
	if len(isolated) > named {
		names = append(names, fmt.Sprintf("and %d more", len(isolated)-named))
	}
	return fmt.Errorf("%w %s: if that is meant, add force=yes, or --force to apply, rollback or restore", ErrIsolates, strings.Join(names, ", "))
}

func (s *Set) impact(next config.Config, plans map[string]*provision.Plan) *api.Impact {
	current, impact := s.State(), &api.Impact{}
	for _, name := range current.Config.Names() {
		was, plan := current.Config[name], plans[name]
		if was == next[name] {
			continue
		} else if plan == nil { // it is deleted, or starts afresh
			plan = provision.NewPlan(was, &config.Network{Settings: was.Settings})
		}
		f := forecast{Plan: plan, engine: current.Engines[name], network: name, impact: impact, registered: map[msu.PointCode]string{}}
		f.findBlocks()
		f.judgeLinks()
		f.judgeServers()
		f.judgeDestinations()
	}
	for _, name := range next.Names() {
		if current.Config[name] != next[name] && next.Count(config.Profiles.Kind) > 0 {
			impact.Warnings = append(impact.Warnings, next[name].NewWarnings(current.Config[name])...)
		}
	}
	return impact
}

// noteRetranslations adds what would be translated otherwise.
func noteRetranslations(o *Outcome) {
	const listed = 100
	for r := range config.Retranslations(o.Before, o.After) {
		o.Impact.Retranslations = new(o.Impact.GetRetranslations() + 1)
		if len(o.Impact.GetRetranslated()) < listed {
			o.Impact.Retranslated = append(o.Impact.Retranslated, r)
		}
	}
}

// forecast is the impact of one network's plan.
type forecast struct {
	*provision.Plan
	engine  *engine.Engine
	network string
	impact  *api.Impact
	// surviving has the linksets that keep an available link, and lost those that
	// lose their last.
	surviving, lost map[string]bool
	// thin has the linksets that are left with fewer links than their least, and thinned those that
	// begin or cease to have too few.
	thin, thinned map[string]bool
	// blocks has a bit for each size of block that there is, or will be.
	blocks uint32
	// registered has a server that ASPs have made for a point, a survivor if there is one.
	registered map[msu.PointCode]string
}

func (f *forecast) findBlocks() {
	f.engine.Do(func(n *provision.Instance) { f.blocks = n.Point.BlockSizes() })
	for _, code := range f.Destinations {
		if code.IsBlock() {
			f.blocks |= 1 << code.OpenBits()
		}
	}
}

func (f *forecast) judgeLinks() {
	var available []config.LinkKey
	f.engine.Do(func(n *provision.Instance) {
		for key, link := range n.Links {
			if link.Available() {
				available = append(available, key)
			}
		}
	})
	slices.SortFunc(available, config.LinkKey.Compare)
	f.surviving, f.lost = map[string]bool{}, map[string]bool{}
	before, after := map[string]uint32{}, map[string]uint32{}
	for _, key := range available {
		before[key.Linkset]++
		if _, touched := slices.BinarySearchFunc(f.Links, key, config.LinkKey.Compare); touched && f.Interrupts(key) {
			f.impact.Interrupted = append(f.impact.Interrupted, &api.Impact_Link{Network: f.network, Linkset: key.Linkset, Slc: uint32(key.SLC)})
			f.lost[key.Linkset] = true
		} else {
			f.surviving[key.Linkset] = true
			after[key.Linkset]++
		}
	}
	f.thin, f.thinned = map[string]bool{}, map[string]bool{}
	for name, left := range after {
		f.thin[name] = left < f.Next.Linkset(name).GetLeastLinks()
		if f.thin[name] != (before[name] < f.Previous.Linkset(name).GetLeastLinks()) {
			f.thinned[name] = true
		}
	}
	maps.DeleteFunc(f.lost, func(name string, _ bool) bool { return f.surviving[name] })
}

// covers lists the destinations whose routes could serve a code, narrowest first.
func (f *forecast) covers(code msu.PointCode) []msu.PointCode {
	return slices.AppendSeq([]msu.PointCode{code}, f.Previous.Variant().Covers(code, f.blocks))
}

// touched lists the destinations whose routes change, or lose their linkset, in order.
func (f *forecast) touched() []msu.PointCode {
	touched := slices.Clone(f.Destinations)
	if len(f.lost)+len(f.thinned) > 0 {
		for key := range f.Previous.RouteKeys(nil) {
			if f.lost[key.Linkset] || f.thinned[key.Linkset] {
				touched = append(touched, key.Destination)
			}
		}
	}
	for code, name := range f.registered {
		if f.lost[name] {
			touched = append(touched, code)
		}
	}
	slices.Sort(touched)
	return slices.Compact(touched)
}

// judgedAtOnce bounds the memory that judging a very large change takes.
const judgedAtOnce = 1024

func (f *forecast) judgeDestinations() {
	for codes := range slices.Chunk(f.touched(), judgedAtOnce) {
		var wanted []msu.PointCode
		for _, code := range codes {
			wanted = append(wanted, f.covers(code)...)
		}
		slices.Sort(wanted)
		live := map[msu.PointCode]routing.Status{}
		for _, d := range f.engine.Destinations(slices.Compact(wanted)) {
			live[d.Destination] = d
		}
		for _, code := range codes {
			f.judgeDestination(code, live)
		}
	}
}

// judgeDestination takes the state of the destination and of its covers.
func (f *forecast) judgeDestination(code msu.PointCode, live map[msu.PointCode]routing.Status) {
	var now routing.Status
	// A route that is new to a member stands as its cluster's does.
	states := map[string]routing.RouteStatus{}
	for _, cover := range slices.Backward(f.covers(code)) {
		if d, exists := live[cover]; exists {
			now = d
			for _, r := range d.Routes {
				states[r.Set.Name()] = r
			}
		}
	}
	if now.Accessible {
		f.judge(code, now, states, f.routesAfter(code))
	}
}

// routesAfter returns the routes that will serve a code, with those that ASPs have registered.
func (f *forecast) routesAfter(code msu.PointCode) (routes []*api.Route) {
	for _, cover := range f.covers(code) {
		routes = slices.Collect(f.Next.RoutesTo(cover))
		if name, has := f.registered[cover]; has {
			routes = append(routes, &api.Route{Linkset: name})
		}
		if routes != nil {
			break
		}
	}
	return routes
}

// judge compares the linksets that a destination uses with those that it would.
func (f *forecast) judge(code msu.PointCode, now routing.Status, states map[string]routing.RouteStatus, then []*api.Route) {
	var inUse, chosen []string
	for _, r := range now.Routes {
		if r.State == routing.InUse {
			inUse = append(inUse, r.Set.Name())
		}
	}
	var best uint32
	for _, route := range then {
		state, rank := states[route.GetLinkset()], 2*route.GetCost()
		if state.Restricted {
			rank++
		}
		if f.thin[route.GetLinkset()] {
			rank += math.MaxUint16
		}
		switch {
		case !f.surviving[route.GetLinkset()] || state.State == routing.Prohibited || state.State == routing.Restarting || state.State == routing.Looping:
		case chosen == nil || rank < best:
			best, chosen = rank, []string{route.GetLinkset()}
		case rank == best:
			chosen = append(chosen, route.GetLinkset())
		}
	}
	slices.Sort(inUse)
	slices.Sort(chosen)
	destination := &api.Impact_Destination{Network: f.network, Destination: f.Previous.PointCode(code)}
	if chosen == nil {
		f.impact.Isolated = append(f.impact.Isolated, destination)
	} else if !slices.Equal(inUse, chosen) {
		f.impact.Rerouted = append(f.impact.Rerouted, destination)
	}
}

// judgeServers takes a server to survive if any ASP that is up in it does, or if it is pending with none.
func (f *forecast) judgeServers() {
	f.engine.Do(func(n *provision.Instance) {
		for _, name := range slices.Sorted(maps.Keys(n.Servers)) {
			server := n.Servers[name]
			if !server.Link.Available() {
				continue
			}
			status := server.Status()
			up := func(m m3ua.Membership) bool { return m.State != m3ua.Down }
			stays := func(m m3ua.Membership) bool { return up(m) && !f.InterruptsMember(name, m.ASP) }
			if !f.InterruptsServer(name) && (slices.ContainsFunc(status.ASPs, stays) || !slices.ContainsFunc(status.ASPs, up)) {
				f.surviving[name] = true
				if server.Registered {
					f.registered[status.Key.DPC] = name
				}
				continue
			}
			f.impact.InterruptedServers = append(f.impact.InterruptedServers, &api.Impact_Server{Network: f.network, Name: name})
			f.lost[name] = true
			if server.Registered {
				f.registered[status.Key.DPC] = cmp.Or(f.registered[status.Key.DPC], name)
			}
		}
	})
}
