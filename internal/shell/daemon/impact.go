package daemon

// What a change would do to the traffic, worked out before it is made.

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/provision"
	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/routing"
)

var errIsolates = errors.New("it would isolate")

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
	return fmt.Errorf("%w %s: if that is meant, add force=yes, or --force to apply, rollback or restore", errIsolates, strings.Join(names, ", "))
}

func (d *Daemon) impact(next config.Config, plans map[string]*provision.Plan) *api.Impact {
	current, impact := d.state(), &api.Impact{}
	for _, name := range current.config.Names() {
		was, plan := current.config[name], plans[name]
		if was == next[name] {
			continue
		} else if plan == nil { // it is deleted, or starts afresh
			plan = provision.NewPlan(was, &config.Network{Settings: was.Settings})
		}
		f := forecast{Plan: plan, engine: current.engines[name], network: name, impact: impact, registered: map[msu.PointCode]string{}}
		f.judgeLinks()
		f.judgeServers()
		f.judgeDestinations()
	}
	return impact
}

// forecast is the impact of one network's plan.
type forecast struct {
	*provision.Plan
	engine  *engine
	network string
	impact  *api.Impact
	// surviving has the linksets that keep an available link, and lost those that
	// lose their last.
	surviving, lost map[string]bool
	// registered has a server that ASPs have made for a point, a survivor if there is one.
	registered map[msu.PointCode]string
}

func (f *forecast) judgeLinks() {
	var available []config.LinkKey
	f.engine.do(func(n *provision.Instance) {
		for key, link := range n.Links {
			if link.Available() {
				available = append(available, key)
			}
		}
	})
	slices.SortFunc(available, config.LinkKey.Compare)
	f.surviving, f.lost = map[string]bool{}, map[string]bool{}
	for _, key := range available {
		if _, touched := slices.BinarySearchFunc(f.Links, key, config.LinkKey.Compare); touched && f.Interrupts(key) {
			f.impact.Interrupted = append(f.impact.Interrupted, &api.Impact_Link{Network: f.network, Linkset: key.Linkset, Slc: uint32(key.SLC)})
			f.lost[key.Linkset] = true
		} else {
			f.surviving[key.Linkset] = true
		}
	}
	maps.DeleteFunc(f.lost, func(name string, _ bool) bool { return f.surviving[name] })
}

// covers lists the destinations whose routes could serve a code, narrowest first.
func (f *forecast) covers(code msu.PointCode) []msu.PointCode {
	switch {
	case !f.Previous.Variant().Clusters || code.IsNetwork():
		return []msu.PointCode{code}
	case code.IsCluster():
		return []msu.PointCode{code, code.Network()}
	default:
		return []msu.PointCode{code, code.Cluster(), code.Network()}
	}
}

func (f *forecast) judgeDestinations() {
	touched := slices.Clone(f.Destinations)
	if len(f.lost) > 0 {
		for key := range f.Previous.Routes.All() {
			if f.lost[key.Linkset] {
				touched = append(touched, key.Destination)
			}
		}
	}
	for code, name := range f.registered {
		if f.lost[name] {
			touched = append(touched, code)
		}
	}
	wanted := map[msu.PointCode]bool{}
	for _, code := range touched {
		for _, cover := range f.covers(code) {
			wanted[cover] = true
		}
	}
	routes, live := f.withRegistered(f.Next.Routes.To(wanted)), map[msu.PointCode]routing.Status{}
	for _, status := range f.engine.destinations(slices.Collect(maps.Keys(wanted))) {
		live[status.Destination] = status
	}
	slices.Sort(touched)
	for _, code := range slices.Compact(touched) {
		var now routing.Status
		var then []*api.Route
		// A route that is new to a member stands as its cluster's does.
		states := map[string]routing.RouteStatus{}
		for _, cover := range slices.Backward(f.covers(code)) {
			if status, exists := live[cover]; exists {
				now = status
				for _, r := range status.Routes {
					states[r.Set.Name()] = r
				}
			}
			if routes[cover] != nil {
				then = routes[cover]
			}
		}
		if now.Accessible {
			f.judge(code, now, states, then)
		}
	}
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
