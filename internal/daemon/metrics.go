package daemon

import (
	"net/http"
	"strconv"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/stpd/stpd/internal/event"
)

func metricsHandler(d *Daemon) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collector{d}, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: 4})
}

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

	availableLinks = gauge("linkset_available_links", "Links of the linkset that can carry traffic.", "network", "linkset")
	destinations   = gauge("destinations", "Provisioned destinations.", "network", "state")
	heldBytes      = gauge("held_bytes", "Traffic held by diversions in progress.", "network")
	discards       = counter("discarded_messages", "Messages that were dropped.", "network", "reason")
	refused        = counter("refused_connections", "Connections that no link would take.")
)

func one(set bool) uint64 {
	if set {
		return 1
	}
	return 0
}

// collector reads the engines at each scrape, so counting costs traffic nothing.
type collector struct{ daemon *Daemon }

// Describe sends nothing, as the label values follow the configuration.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(out chan<- prometheus.Metric) {
	emit := func(m metric, value uint64, labels ...string) {
		out <- prometheus.MustNewConstMetric(m.desc, m.kind, float64(value), labels...)
	}
	emit(refused, c.daemon.transports.Refused())
	networks, _ := c.daemon.snapshot(nil, true) // only a filter can be wrong
	for _, n := range networks {
		for _, l := range n.links {
			for _, m := range linkMetrics {
				emit(m.metric, m.value(l), n.name, l.settings.GetLinkset(), strconv.Itoa(int(l.SLC)))
			}
			if l.mtp2 == nil {
				continue
			}
			labels := []string{n.name, l.settings.GetLinkset(), strconv.Itoa(int(l.SLC))}
			emit(mtp2State, uint64(l.mtp2.State), labels...)
			for i, c := range level2Counters {
				emit(mtp2Metrics[i], c.value(l.mtp2.Counters), labels...)
			}
		}
		for _, set := range n.linksetStatus() {
			emit(availableLinks, uint64(set.GetAvailableLinks()), n.name, set.GetName())
		}
		var accessible uint64
		for _, d := range n.destinations {
			accessible += one(d.Accessible)
		}
		emit(destinations, accessible, n.name, "accessible")
		emit(destinations, uint64(len(n.destinations))-accessible, n.name, "inaccessible")
		emit(heldBytes, uint64(n.heldOctets), n.name)
		for why, count := range n.discards {
			emit(discards, count, n.name, event.Discard(why).String())
		}
	}
}
