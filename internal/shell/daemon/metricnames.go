package daemon

// The metrics' names, which later releases keep.

import (
	"github.com/prometheus/client_golang/prometheus"

	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/routing"
)

type metric struct {
	desc *prometheus.Desc
	kind prometheus.ValueType
}

func gauge(name, help string, labels ...string) metric {
	return metric{prometheus.NewDesc("stpd_"+name, help, labels, nil), prometheus.GaugeValue}
}

func counter(name, help string, labels ...string) metric {
	return metric{prometheus.NewDesc("stpd_"+name+"_total", help, labels, nil), prometheus.CounterValue}
}

var (
	ofLink = []string{"network", "linkset", "slc"}

	linkMetrics = []struct {
		metric
		value func(linkSnapshot) uint64
	}{
		{gauge("link_active", "Whether the link is activated.", ofLink...), func(l linkSnapshot) uint64 { return one(l.Active) }},
		{gauge("link_available", "Whether the link can carry traffic.", ofLink...), func(l linkSnapshot) uint64 { return one(l.Available) }},
		{gauge("link_congested", "Whether the link is congested.", ofLink...), func(l linkSnapshot) uint64 { return one(l.Congested) }},
		{gauge("link_congestion_level", "0, or the level of congestion.", ofLink...), func(l linkSnapshot) uint64 { return uint64(l.CongestionLevel) }},
		{gauge("link_backlog_messages", "Messages that are unsent or unacknowledged.", ofLink...), func(l linkSnapshot) uint64 { return uint64(l.Backlog) }},
		{counter("link_sent_messages", "Messages given to the link.", ofLink...), func(l linkSnapshot) uint64 { return l.SentMessages }},
		{counter("link_sent_bytes", "SIO and SIF octets given to the link.", ofLink...), func(l linkSnapshot) uint64 { return l.SentOctets }},
		{counter("link_received_messages", "Messages received on the link.", ofLink...), func(l linkSnapshot) uint64 { return l.ReceivedMessages }},
		{counter("link_received_bytes", "SIO and SIF octets received on the link.", ofLink...), func(l linkSnapshot) uint64 { return l.ReceivedOctets }},
		{counter("link_failures", "Failures in service, in alignment or in the link test.", ofLink...), func(l linkSnapshot) uint64 { return l.Failures }},
		{counter("link_changeovers", "Times that the link became unavailable.", ofLink...), func(l linkSnapshot) uint64 { return l.Changeovers }},
		{counter("link_congestions", "Times that the link became congested.", ofLink...), func(l linkSnapshot) uint64 { return l.Congestions }},
	}

	mtp2State   = gauge("mtp2_state", "Level 2 state: 0 is out of service, 1 to 5 aligning, 6 in service, 7 processor outage.", ofLink...)
	mtp2Metrics = func() (all []metric) {
		for _, c := range level2Counters {
			all = append(all, counter("mtp2_"+c.name, c.help, ofLink...))
		}
		return all
	}()

	linkUnavailable = counter("link_unavailable_seconds", "Time for which the link could not carry traffic.", ofLink...)
	linkCongested   = counter("link_congested_seconds", "Time for which the link was congested.", ofLink...)
	linkDiscards    = counter("link_discarded_messages", "Messages that the link could not send, or that came on it and could not be routed.", "network", "linkset", "slc", "reason")
)

var (
	ofLinkset = []string{"network", "linkset"}

	linksetMetrics = []struct {
		metric
		value func(*linkset.Measurements) uint64
	}{
		{counter("linkset_sent_messages", "Messages given to the linkset's links.", ofLinkset...), func(m *linkset.Measurements) uint64 { return m.SentMessages }},
		{counter("linkset_sent_bytes", "Their SIO and SIF octets.", ofLinkset...), func(m *linkset.Measurements) uint64 { return m.SentOctets }},
		{counter("linkset_received_messages", "Messages received on the linkset.", ofLinkset...), func(m *linkset.Measurements) uint64 { return m.ReceivedMessages }},
		{counter("linkset_received_bytes", "Their SIO and SIF octets.", ofLinkset...), func(m *linkset.Measurements) uint64 { return m.ReceivedOctets }},
		{counter("linkset_changeovers", "Times that one of its links became unavailable.", ofLinkset...), func(m *linkset.Measurements) uint64 { return m.Changeovers }},
		{counter("linkset_congestions", "Times that one of its links became congested.", ofLinkset...), func(m *linkset.Measurements) uint64 { return m.Congestions }},
		{counter("linkset_outages", "Times that the linkset lost its last available link.", ofLinkset...), func(m *linkset.Measurements) uint64 { return m.Outages }},
	}
	availableLinks     = gauge("linkset_available_links", "Links of the linkset that can carry traffic.", ofLinkset...)
	linksetUnavailable = counter("linkset_unavailable_seconds", "Time for which the linkset had no available link.", ofLinkset...)
	linksetDiscards    = counter("linkset_discarded_messages", "The discards of the linkset's links.", "network", "linkset", "reason")
	ruleMatches        = counter("screening_matches", "Messages that a screening rule has decided.", "network", "linkset", "rule", "action")
)

var (
	ofDestination = []string{"network", "destination"}

	destinationMetrics = []struct {
		metric
		value func(*routing.Status) uint64
	}{
		{gauge("destination_accessible", "Whether the destination can be reached.", ofDestination...), func(d *routing.Status) uint64 { return one(d.Accessible) }},
		{counter("destination_messages", "Messages routed to the destination.", ofDestination...), func(d *routing.Status) uint64 { return d.Messages }},
		{counter("destination_bytes", "Their SIO and SIF octets.", ofDestination...), func(d *routing.Status) uint64 { return d.Octets }},
		{counter("destination_outages", "Times that it became inaccessible.", ofDestination...), func(d *routing.Status) uint64 { return d.Outages }},
		{counter("destination_reroutings", "Changes of the linksets in use.", ofDestination...), func(d *routing.Status) uint64 { return d.Reroutings }},
		{counter("destination_congestions", "TFCs received, and indications drawn by our own links.", ofDestination...), func(d *routing.Status) uint64 { return d.Congestions }},
	}
	destinationInaccessible = counter("destination_inaccessible_seconds", "Time for which it could not be reached.", ofDestination...)
	destinationDiscards     = counter("destination_discarded_messages", "Messages to it that routing refused.", "network", "destination", "reason")
)

var (
	destinations = gauge("destinations", "Provisioned destinations.", "network", "state")
	heldBytes    = gauge("held_bytes", "Traffic held by diversions in progress.", "network")
	discards     = counter("discarded_messages", "Messages that were dropped.", "network", "reason")
	transitTime  = prometheus.NewDesc("stpd_transit_seconds", "Time from a message's reaching a link's queue to its first transmission.", []string{"network"}, nil)

	refusedConnections = counter("refused_connections", "Connections that no link or ASP would take.")
	apiRefusals        = counter("api_refusals", "API connections and calls that were not permitted.")
	alarms             = gauge("alarms", "Alarms that stand.", "severity")
	configRevision     = gauge("config_revision", "The number of the configuration in force.")
	buildInfo          = gauge("build_info", "Always 1.", "version")
)

func one(set bool) uint64 {
	if set {
		return 1
	}
	return 0
}
