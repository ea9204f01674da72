package daemon

import (
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/stpd/stpd/internal/build/version"
	"github.com/stpd/stpd/internal/conf/mml"
	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/measure"
	"github.com/stpd/stpd/internal/core/screen"
)

func metricsHandler(d *Daemon) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collector{d}, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: 4})
}

// collector reads the engines at each scrape, so counting costs traffic nothing.
type collector struct{ daemon *Daemon }

// Describe sends nothing, as the label values follow the configuration.
func (collector) Describe(chan<- *prometheus.Desc) {}

// destinationSeries bounds the destinations of a network that have series of
// their own: those with the lowest codes. The API measures them all.
const destinationSeries = 1000

type emitter chan<- prometheus.Metric

func (out emitter) count(m metric, value uint64, labels ...string) {
	out <- prometheus.MustNewConstMetric(m.desc, m.kind, float64(value), labels...)
}

func (out emitter) time(m metric, value time.Duration, labels ...string) {
	out <- prometheus.MustNewConstMetric(m.desc, m.kind, value.Seconds(), labels...)
}

func (out emitter) discards(m metric, discards *measure.Discards, labels ...string) {
	for reason, count := range byReason(discards) {
		out.count(m, count, append(slices.Clip(labels), reason)...)
	}
}

func (c collector) Collect(metrics chan<- prometheus.Metric) {
	d, out := c.daemon, emitter(metrics)
	out.count(refusedConnections, d.transports.Refused())
	out.count(apiRefusals, d.guard.refusals.Load())
	out.count(configRevision, d.state().revision)
	out.count(buildInfo, 1, version.String())
	counts := d.alarms.counts()
	for severity := minor; severity <= critical; severity++ {
		out.count(alarms, counts[severity], mml.Keyword(severity))
	}
	networks, _ := d.snapshot(nil, reach{most: destinationSeries}) // only a filter can be wrong
	for _, n := range networks {
		out.network(n)
		out.links(n)
		out.linksets(n)
		out.m3ua(n)
		out.destinations(n)
	}
}

func (out emitter) network(n networkSnapshot) {
	out.count(destinations, uint64(n.accessible), n.name, "accessible")
	out.count(destinations, uint64(n.inaccessible), n.name, "inaccessible")
	out.count(heldBytes, uint64(n.heldOctets), n.name)
	for why, count := range n.discards {
		out.count(discards, count, n.name, event.Discard(why).String())
	}
	buckets, total := map[float64]uint64{}, uint64(0)
	for i, count := range n.transit.Counts {
		total += count
		if i < measure.Buckets {
			buckets[measure.Bound(i).Seconds()] = total
		}
	}
	out <- prometheus.MustNewConstHistogram(transitTime, total, n.transit.Seconds, buckets, n.name)
}

func (out emitter) links(n networkSnapshot) {
	for _, l := range n.links {
		labels := []string{n.name, l.settings.GetLinkset(), strconv.Itoa(int(l.SLC))}
		for _, m := range linkMetrics {
			out.count(m.metric, m.value(l), labels...)
		}
		out.time(linkUnavailable, l.TimeUnavailable, labels...)
		out.time(linkCongested, l.TimeCongested, labels...)
		out.discards(linkDiscards, &l.Discards, labels...)
		if l.mtp2 != nil {
			out.count(mtp2State, uint64(l.mtp2.State), labels...)
			for i, c := range level2Counters {
				out.count(mtp2Metrics[i], c.value(l.mtp2.Counters), labels...)
			}
		}
	}
}

func (out emitter) linksets(n networkSnapshot) {
	for i, status := range n.linksetStatus() {
		set, labels := n.linksets[i], []string{n.name, status.GetName()}
		out.count(availableLinks, uint64(status.GetAvailableLinks()), labels...)
		for _, m := range linksetMetrics {
			out.count(m.metric, m.value(&set.Measurements), labels...)
		}
		out.time(linksetUnavailable, set.Unavailable, labels...)
		out.discards(linksetDiscards, &set.Discards, labels...)
		out.rules(n.name, status.GetName(), set.rules)
	}
}

func (out emitter) rules(network, set string, rules []screen.Rule) {
	for _, r := range rules {
		out.count(ruleMatches, r.Matched, network, set, strconv.Itoa(int(r.Number)), mml.Keyword(verdictOf(r)))
	}
}

func (out emitter) destinations(n networkSnapshot) {
	notation := n.config.Notation()
	for _, d := range n.destinations {
		labels := []string{n.name, notation.Format(d.Destination)}
		for _, m := range destinationMetrics {
			out.count(m.metric, m.value(&d), labels...)
		}
		out.time(destinationInaccessible, d.TimeInaccessible, labels...)
		out.discards(destinationDiscards, d.Discards, labels...)
	}
}
