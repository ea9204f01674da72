package config

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/schema"
	"github.com/stpd/stpd/internal/conf/spelling"
	"github.com/stpd/stpd/internal/core/adaptation"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/mtp3/msu"
)

// Servers are the M3UA application servers. They share their names with linksets, so that a
// route or a screening rule can name either.
var Servers Of[*api.ApplicationServer]

const maxMembers = 16

// MaxCircuit is the highest circuit identification code of any variant.
const MaxCircuit = 1<<14 - 1

func init() {
	Servers.declare(declaration[*api.ApplicationServer]{
		Outline: Outline{
			Name: "as", Noun: "application server", Limit: 2000, Layout: Continued, Forceable: []api.Action{Change, Delete},
			Title: "Application servers", About: "Unless it has `side=asp`, a server comes and goes with the route to its `dpc`, which has cost 0. " +
				"Routes, screening rules, queries and traces take a server's name as `lsn`.",
			Enter:  "enter an M3UA application server",
			Change: "change an application server; a new `rctx`, `na`, `mode` or key makes its ASPs inactive",
			Delete: "delete an application server that no route or rule uses", List: "list application servers",
		},
		keys: []row{InNetwork, ownName("as", "as", "the application server; no linkset may have its name")}, filters: []row{ByServer, ByASP},
		parameters: []row{
			onSide,
			{Name: "asps", Field: "asps", Refers: []string{"asp"}, Values: "NAME[,NAME...]", Clear: schema.None, Assumed: schema.Means(schema.None),
				Help: fmt.Sprintf("up to %d ASPs, of the same `side`", maxMembers)},
			{Name: "rctx", Field: "routing_context", Assumed: schema.Means(schema.None), Change: schema.Interrupts,
				Help: "routing context; an ASP that is in several servers needs one in each"},
			{Name: "lrctx", Field: "local_routing_context", Rare: true, Assumed: schema.Means("`rctx`"), Only: ofIPSP, Change: schema.Interrupts, Since: 2,
				Help: "in a double exchange, the routing context of the traffic that comes to stpd"},
			{Name: "na", Field: "network_appearance", Rare: true, Assumed: schema.Means(schema.None), Change: schema.Interrupts, Help: "network appearance"},
			{Name: "mode", Field: "mode", Default: schema.Is(api.TrafficMode_TRAFFIC_MODE_ANY), Change: schema.Interrupts,
				Help: "traffic mode. With `any`, the first ASP to become active chooses, and by default it is override"},
			{Name: "dpc", Field: "destination", Refers: []string{"rte"}, Clear: schema.None, Change: schema.Interrupts,
				Help: "the routing key's point code, which may be this point's own. It is required, except that `side=asp` can have `none`"},
			{Name: "si", Field: "service_indicators", Rare: true, Range: schema.Between(int(msu.SCCP), int(msu.MaxSI)), Values: "NUMBERS",
				Assumed: schema.Means(schema.Any), Change: schema.Interrupts, Help: "the routing key's service indicators, from 3 to 15"},
			{Name: "opc", Field: "origins", Rare: true, Refers: []string{"rte"}, Clear: schema.Any, Assumed: schema.Means(schema.Any),
				Change: schema.Interrupts, Help: fmt.Sprintf("the routing key's origins, up to %d", maxRanges)},
			{Name: "cic", Field: "circuits", Rare: true, Range: schema.Between(0, MaxCircuit), Values: "NUMBERS", Assumed: schema.Means(schema.Any),
				Change: schema.Interrupts, Since: 2, Help: "the routing key's circuits, as in `1..31,33..63`; it needs `si=5`"},
			{Name: "ssn", Field: "subsystems", Rare: true, Range: userSSNs, Values: "NUMBERS|none", Assumed: schema.Means(schema.None), Change: schema.Interrupts, Since: 2,
				Help: "the [subsystems of this point](sccp.md#subsystems-of-this-point) that it serves; it then takes only what the SCCP relay gives it"},
			{Name: "states", Field: "mutual_states", Rare: true, Assumed: schema.Is(false), Change: schema.Interrupts, Since: 2,
				Help: "each end tells the other how destinations stand, as [two STPs](m3ua.md#between-two-stps) must"},
			{Name: "tr", Field: "recovery", Range: schema.Lasting(100*time.Millisecond, time.Minute), Default: schema.Is(2 * time.Second),
				Help: "T(r), in seconds: how long traffic waits when the last active ASP has gone"},
			{Name: "min", Field: "sufficient", Range: schema.Between(1, maxMembers), Default: schema.Is(1),
				Help: "with fewer ASPs active, the inactive ones are notified and there is an alarm"},
			maxSIF(level2.MaxSIF),
			screening, sharedRules,
			{Name: "onset", Field: "congestion_onset", Default: schema.Is(usualOnset), Help: "backlog of one queue, in messages, at which congestion begins"},
			abatement,
			{Name: "discard", Field: "congestion_discard", Range: backlogs, Help: "backlog at which new traffic is discarded",
				Default: schema.Depends("131072; at least `onset`", func(q queued) any { return max(usualDiscard, q.GetCongestionOnset()) })},
			maxDelay,
			{Name: "blocked", Field: "blocked", Default: schema.Is(false), Help: "keep every ASP inactive in this server"},
		},
		holds: func(_ *Network, s *api.ApplicationServer) string {
			return fmt.Sprintf("is still in application server %s: take it out with chg-as", s.GetName())
		},
		selects: func(s Selection, _ *Network, server *api.ApplicationServer) bool {
			return s.Filter.GetAsp() == "" || slices.Contains(server.GetAsps(), s.Filter.GetAsp())
		},
		before: func(e edit[*api.ApplicationServer]) error {
			if e.action == Enter && e.network.HasLinkset(e.given.GetName()) {
				return refuse(ErrExists, "%s is the name of a linkset", e.given.GetName())
			}
			return nil
		},
		check: func(e edit[*api.ApplicationServer]) error {
			if err := cmp.Or(checkThresholds(e.now), e.network.checkKey(e.now), e.network.checkMembers(e.now),
				e.checkSharing(e.network, e.now.GetName(), e.now.RuleSet)); err != nil {
				return err
			}
			if pc := e.now.GetDestination(); pc != nil && e.secondariesIn(e.network)[Code(pc)] != nil {
				return fmt.Errorf("dpc: %s is a secondary code, whose messages go to the server of the network's pc", pc.GetText())
			} else if old := e.network.keyRoute(e.old); old != nil && Code(old.GetDestination()) != Code(pc) && e.network.mustStay(old) != nil {
				return e.network.mustStay(old)
			} else if pc != nil && e.network.hasAlias(pc) {
				return refuse(ErrInUse, "dpc: %s is an alias", pc.GetText())
			}
			return e.checkAgainstOtherServers(e.network, e.now)
		},
		after: func(e edit[*api.ApplicationServer]) {
			e.moveImpliedRoute(e.network.keyRoute(e.old), e.network.keyRoute(e.now))
		},
	})
}

// Server returns an application server, or nil.
func (n *Network) Server(name string) *api.ApplicationServer { return Servers.get(n, name) }

// HasServer reports whether there is an application server of a name.
func (n *Network) HasServer(name string) bool { return Servers.has(n, name) }

// KeyOfServer returns a server's routing key, or nil.
func KeyOfServer(s *api.ApplicationServer) *adaptation.Key {
	if s.GetDestination() == nil {
		return nil
	}
	key := &adaptation.Key{DPC: Code(s.GetDestination()), OnlyRelayed: s.Subsystems != nil}
	for _, si := range s.GetServiceIndicators().GetValues() {
		key.Services |= 1 << si
	}
	for _, opc := range s.GetOrigins() {
		key.Origins = append(key.Origins, Code(opc))
	}
	for _, r := range s.GetCircuits().GetRanges() {
		key.Circuits = append(key.Circuits, adaptation.Circuits{First: uint16(r.GetFirst()), Last: uint16(r.GetLast())})
	}
	return key
}

// keyRoute returns the keys of the route that comes and goes with a server, or nil if none does.
func (n *Network) keyRoute(s *api.ApplicationServer) *api.Route {
	if s == nil || s.GetSide() == api.Side_SIDE_ASP || n.isOwn(s.GetDestination()) {
		return nil
	}
	return &api.Route{Network: s.GetNetwork(), Destination: s.GetDestination(), Linkset: s.GetName()}
}

// checkKey checks the routing key, and puts its origins in their stored form.
func (n *Network) checkKey(s *api.ApplicationServer) error {
	if len(s.GetOrigins()) > maxRanges {
		return fmt.Errorf("opc lists more than %d point codes", maxRanges)
	}
	slices.SortFunc(s.GetOrigins(), func(a, b *api.PointCode) int { return cmp.Compare(Code(a), Code(b)) })
	s.Origins = slices.CompactFunc(s.GetOrigins(), func(a, b *api.PointCode) bool { return Code(a) == Code(b) })
	switch circuits := s.GetCircuits().GetRanges(); {
	case circuits != nil && (s.GetSide() == api.Side_SIDE_ASP || !slices.Equal(s.GetServiceIndicators().GetValues(), []uint32{uint32(msu.ISUP)})):
		return errors.New("cic needs si=5, and is not for side=asp")
	case len(circuits) > maxRanges:
		return fmt.Errorf("cic lists more than %d ranges", maxRanges)
	case circuits != nil && circuits[len(circuits)-1].GetLast() >= 1<<n.Variant().CICBits:
		return fmt.Errorf("cic is out of range: this variant has 0 to %d", 1<<n.Variant().CICBits-1)
	case s.Subsystems != nil && (s.GetSide() == api.Side_SIDE_ASP || s.Destination == nil || !n.isOwn(s.GetDestination()) || s.Origins != nil || circuits != nil):
		return fmt.Errorf("ssn needs dpc=%s, this point's own code, and is not for side=asp or with opc or cic", n.Settings.GetPointCode().GetText())
	case s.Destination == nil && s.GetSide() == api.Side_SIDE_ASP && s.ServiceIndicators == nil && len(s.GetOrigins()) == 0:
		return nil
	case s.Destination == nil:
		return errors.New("dpc is required")
	case !n.Settings.GetStp() && !n.isOwn(s.GetDestination()):
		return fmt.Errorf("dpc: with stp=no, an application server can serve only this point's own code, %s", n.Settings.GetPointCode().GetText())
	default:
		return nil
	}
}

// checkMembers checks the ASPs, and puts their names in their stored form.
func (n *Network) checkMembers(s *api.ApplicationServer) error {
	names := strings.Split(strings.ToLower(strings.Join(s.GetAsps(), ",")), ",")
	s.Asps = nil
	if len(names) == 1 && names[0] == "" {
		return nil
	} else if len(names) > maxMembers {
		return fmt.Errorf("asps lists more than %d", maxMembers)
	}
	s.Asps = slices.Compact(slices.Sorted(slices.Values(names)))
	for _, name := range s.GetAsps() {
		if asp := n.ASP(name); asp == nil {
			return refuse(ErrNotFound, "there is no ASP %.40q%s", name, spelling.Hint(name, ASPs.names(n)))
		} else if asp.GetSide() != s.GetSide() {
			return fmt.Errorf("ASP %s and the application server must have the same side", name)
		}
	}
	return nil
}

func (e *Editor) checkAgainstOtherServers(n *Network, s *api.ApplicationServer) error {
	for _, row := range n.table(Servers.Kind).Under("") {
		if e.servers[row] == nil {
			e.servers[row] = Servers.typed(row)
		}
		if other := e.servers[row]; other.GetName() != s.GetName() {
			if err := serversClash(s, other); err != nil {
				return err
			}
		}
	}
	return nil
}

// serversClash says why a peer, or routing, could not tell two servers apart.
func serversClash(s, other *api.ApplicationServer) error {
	gateways := s.GetSide() != api.Side_SIDE_ASP && other.GetSide() != api.Side_SIDE_ASP
	shared := slices.IndexFunc(s.GetAsps(), func(name string) bool { return slices.Contains(other.GetAsps(), name) })
	own, others := s.GetRoutingContext(), other.GetRoutingContext()
	switch {
	case shared >= 0 && (own == nil || others == nil):
		return refuse(ErrInUse, "ASP %s is in application server %s too, so each of them needs its own rctx", s.GetAsps()[shared], other.GetName())
	case shared >= 0 && cmp.Or(s.GetLocalRoutingContext(), own).GetValue() == cmp.Or(other.GetLocalRoutingContext(), others).GetValue() && own.GetValue() != others.GetValue():
		return refuse(ErrInUse, "application server %s receives with the same routing context: give each its own lrctx", other.GetName())
	case (gateways && s.GetSide() == api.Side_SIDE_GATEWAY && other.GetSide() == s.GetSide() || shared >= 0) && own != nil && others != nil && own.GetValue() == others.GetValue():
		return refuse(ErrInUse, "application server %s already has rctx=%d", other.GetName(), own.GetValue())
	case gateways && Code(s.GetDestination()) == Code(other.GetDestination()):
		if a, b := KeyOfServer(s), KeyOfServer(other); a.Overlaps(b) && a.Rank() == b.Rank() {
			return refuse(ErrInUse, "application server %s takes some of the same messages: tell them apart by si or opc", other.GetName())
		}
	}
	return nil
}

// checkServersAgainst refuses new settings under which a server would gain or
// lose its route, or could not be reached.
func (n *Network) checkServersAgainst(before *Network) error {
	for s := range Servers.All(n) {
		if pc := s.GetDestination(); pc != nil && (n.isOwn(pc) != before.isOwn(pc) || !n.Settings.GetStp() && !n.isOwn(pc)) {
			return refuse(ErrInUse, "application server %s has dpc=%s, so it must be changed or deleted first", s.GetName(), pc.GetText())
		}
	}
	return nil
}
