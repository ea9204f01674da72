package daemon

// Copies of the engines' state. They are taken quickly under the lock, and
// turned into answers, alarms and metrics outside it.

import (
	"math"
	"net/netip"
	"slices"

	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/provision"
	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/measure"
	"github.com/stpd/stpd/internal/core/screen"
	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/mtp2hw"
	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/routing"
)

type networkSnapshot struct {
	name         string
	config       *config.Network
	linksets     []linksetSnapshot
	links        []linkSnapshot
	servers      []serverSnapshot
	asps         []aspSnapshot
	destinations []routing.Status
	// These count the whole network's, if such destinations were asked for.
	accessible, inaccessible int

	discards   measure.Discards
	transit    measure.Histogram
	heldOctets int
}

// setSnapshot is what linksets and application servers both have.
type setSnapshot struct {
	linkset.Measurements
	rules []screen.Rule
}

func snapshotSet(set *linkset.Set) setSnapshot {
	return setSnapshot{set.Measurements(), slices.Clone(set.Screen().Rules)}
}

type linksetSnapshot struct {
	setSnapshot
	settings *api.Linkset
}

type linkSnapshot struct {
	linkset.Status
	settings *api.Link
	peer     netip.AddrPort
	// mtp2 is nil for other links.
	mtp2 *mtp2hw.Status
}

// reach says which destinations to copy, as they can be many.
type reach struct {
	// onlyTroubled is for those that are inaccessible, or have a looping route.
	onlyTroubled bool
	most         int
}

var (
	noDestinations       = reach{}
	allDestinations      = reach{most: math.MaxInt}
	troubledDestinations = reach{onlyTroubled: true, most: math.MaxInt}
)

// snapshot copies what matches a filter.
func (d *Daemon) snapshot(filter *api.Filter, r reach) ([]networkSnapshot, error) {
	current := d.state()
	selected, err := current.config.Select(filter)
	if err != nil {
		return nil, err
	}
	var all []networkSnapshot
	for _, name := range selected.Names() {
		s, e := networkSnapshot{name: name, config: selected[name]}, current.engines[name]
		s.copyLinks(e)
		s.copyM3UA(e, filter.GetLinkset() == "")
		if r != noDestinations {
			s.copyDestinations(e, r, filter.GetLinkset() != "" || filter.GetDestination() != nil)
		}
		all = append(all, s)
	}
	return all, nil
}

func (s *networkSnapshot) copyLinks(e *engine) {
	flat := config.Config{s.name: {Linksets: s.config.Linksets, Links: s.config.Links}}.Flatten()
	s.links, s.linksets = make([]linkSnapshot, 0, len(s.config.Links)), make([]linksetSnapshot, len(s.config.Linksets))
	e.do(func(n *provision.Instance) {
		pause := e.pauser()
		for _, settings := range flat.GetLinks() {
			if link, running := n.Links[config.KeyOf(settings)]; running {
				s.links = append(s.links, snapshotLink(settings, link))
			}
			pause()
		}
		for i, settings := range flat.GetLinksets() {
			s.linksets[i].settings = settings
			if set := n.Sets[settings.GetName()]; set != nil {
				s.linksets[i].setSnapshot = snapshotSet(set)
			}
			pause()
		}
		s.discards, s.transit, s.heldOctets = n.Self.Discards, n.Self.Transit, n.Point.HeldOctets()
	})
}

func (s *networkSnapshot) copyDestinations(e *engine, r reach, narrowed bool) {
	var codes []msu.PointCode
	var looping []msu.PointCode
	e.do(func(n *provision.Instance) { codes, looping = n.Point.Codes(true), n.Point.Looping() })
	s.inaccessible = len(codes)
	if !r.onlyTroubled {
		e.do(func(n *provision.Instance) { codes = n.Point.Codes(false) })
		s.accessible = max(len(codes)-s.inaccessible, 0)
	} else if len(looping) > 0 {
		codes = slices.Compact(slices.Sorted(slices.Values(append(codes, looping...))))
	}
	if narrowed {
		wanted := map[msu.PointCode]bool{}
		for key := range s.config.Routes.All() {
			wanted[key.Destination] = true
		}
		codes = slices.DeleteFunc(codes, func(pc msu.PointCode) bool { return !wanted[pc] && !wanted[pc.Cluster()] && !wanted[pc.Network()] })
	}
	slices.Sort(codes)
	s.destinations = e.destinations(codes[:min(len(codes), r.most)])
	if narrowed {
		s.selectRoutes()
	}
}

// destinations describes those of the codes that are destinations.
func (e *engine) destinations(codes []msu.PointCode) []routing.Status {
	all := make([]routing.Status, 0, len(codes))
	e.do(func(n *provision.Instance) {
		pause := e.pauser()
		for _, code := range codes {
			if status, exists := n.Point.Destination(code); exists {
				all = append(all, status)
			}
			pause()
		}
	})
	return all
}

func (s *networkSnapshot) selectRoutes() {
	for i, d := range s.destinations {
		s.destinations[i].Routes = slices.DeleteFunc(d.Routes, func(r routing.RouteStatus) bool {
			selected := func(pc msu.PointCode) bool {
				return s.config.Routes.Get(config.RouteKey{Destination: pc, Linkset: r.Set.Name()}) != nil
			}
			// An exception goes with the cluster or network that it is in.
			return !selected(d.Destination) && (!d.Exception || !selected(d.Destination.Cluster()) && !selected(d.Destination.Network()))
		})
	}
	s.destinations = slices.DeleteFunc(s.destinations, func(d routing.Status) bool { return len(d.Routes) == 0 })
}

func snapshotLink(settings *api.Link, link provision.Link) linkSnapshot {
	s := linkSnapshot{Status: link.Status(), settings: settings}
	var trouble event.Reason
	switch t := link.Terminal.(type) {
	case *terminal:
		if t.wire != nil {
			s.peer, trouble = t.wire.peer, t.wire.trouble
		}
	case *tdmTerminal:
		s.mtp2 = new(t.Status())
		trouble = s.mtp2.Line
	}
	// Without a line, nothing that level 2 or 3 can say matters.
	if s.Active && !s.LocalOutage && trouble.Cause != event.NoCause {
		s.Reason = trouble
	}
	return s
}

func reasonOf(r event.Reason) *api.Reason {
	if r.Cause == event.NoCause {
		return nil
	}
	return &api.Reason{Code: r.Cause.Code(), Text: r.String()}
}

func (l linkSnapshot) status() *api.LinkStatus {
	s := &api.LinkStatus{
		Network: l.settings.GetNetwork(), Linkset: l.settings.GetLinkset(), Slc: l.settings.GetSlc(),
		Active: l.Active, Available: l.Available, Reason: reasonOf(l.Reason), LastFailure: reasonOf(l.LastFailure),
		UnchangedFor:     durationpb.New(l.For),
		LocallyInhibited: l.LocalInhibit, RemotelyInhibited: l.RemoteInhibit,
		LocallyBlocked: l.LocalOutage, RemotelyBlocked: l.RemoteOutage,
		Congested: l.Congested, CongestionLevel: uint32(l.CongestionLevel), Backlog: uint32(l.Backlog),
	}
	if l.mtp2 != nil {
		s.Level2State = l.mtp2.State.String()
	}
	if l.peer.IsValid() {
		s.Peer = l.peer.String()
	}
	return s
}

func (s networkSnapshot) linksetStatus() []*api.LinksetStatus {
	all, byName := make([]*api.LinksetStatus, len(s.linksets)), map[string]*api.LinksetStatus{}
	for i, set := range s.linksets {
		all[i] = &api.LinksetStatus{Network: s.name, Name: set.settings.GetName(), Adjacent: set.settings.GetAdjacent()}
		byName[set.settings.GetName()] = all[i]
	}
	for _, link := range s.links {
		set := byName[link.settings.GetLinkset()]
		set.Links++
		if link.Available {
			set.AvailableLinks++
		}
	}
	return all
}

var routeStates = [...]api.RouteState{
	routing.InUse: api.RouteState_ROUTE_STATE_IN_USE, routing.Standby: api.RouteState_ROUTE_STATE_STANDBY,
	routing.LinksetDown: api.RouteState_ROUTE_STATE_LINKSET_DOWN, routing.Prohibited: api.RouteState_ROUTE_STATE_PROHIBITED,
	routing.Restarting: api.RouteState_ROUTE_STATE_RESTARTING, routing.Restricted: api.RouteState_ROUTE_STATE_RESTRICTED,
	routing.ServerDown: api.RouteState_ROUTE_STATE_SERVER_DOWN, routing.Looping: api.RouteState_ROUTE_STATE_LOOPING,
}

func (s networkSnapshot) destinationStatus(d routing.Status) *api.DestinationStatus {
	status := &api.DestinationStatus{Network: s.name, Destination: s.config.PointCode(d.Destination), Accessible: d.Accessible,
		Restricted: d.Restricted, Exception: d.Exception}
	for _, r := range d.Routes {
		status.Routes = append(status.Routes, &api.RouteStatus{Network: s.name, Destination: status.GetDestination(),
			Linkset: r.Set.Name(), Cost: uint32(r.Cost), State: routeStates[r.State], Restricted: r.Restricted})
	}
	return status
}
