package monitor

import (
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/stpd/stpd/internal/build/version"
	"github.com/stpd/stpd/internal/conf/schema"
	"github.com/stpd/stpd/internal/core/measure"
	"github.com/stpd/stpd/internal/shell/engine"
	"github.com/stpd/stpd/internal/shell/networks"
	"github.com/stpd/stpd/internal/shell/status"
	"github.com/stpd/stpd/internal/shell/transport"
)

// Metrics serves the figures of package status. refusals counts the API's.
func Metrics(set *networks.Set, alarms *Alarms, refusals func() uint64) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collector{set, alarms, refusals}, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: 4})
}

// collector reads the engines at each scrape, so counting costs traffic nothing.
type collector struct {
	networks *networks.Set
	alarms   *Alarms
	refusals func() uint64
}

// Describe sends nothing, as the label values follow the configuration.
func (collector) Describe(chan<- *prometheus.Desc) {}

// destinationSeries bounds the destinations of a network that have series of
// their own: those with the lowest codes. It bounds members and subsystems too. The API measures them all.
const destinationSeries = 1000

var (
	emitDaemon, emitNetwork, emitDestination = emitter(&status.Daemons), emitter(&status.Networks), emitter(&status.Destinations)
	emitLink, emitMTP2, emitLinkset          = emitter(&status.Links), emitter(&status.MTP2Links), emitter(&status.Linksets)
	emitServer, emitASP, emitRule            = emitter(&status.Servers), emitter(&status.ASPs), emitter(&status.Rules)
	emitAssociation, emitPath                = emitter(&status.Associations), emitter(&status.Paths)
	emitRelay, emitTable, emitMember         = emitter(&status.Relays), emitter(&status.Tables), emitter(&status.Members)
	emitSubsystem                            = emitter(&status.Subsystems)
)

func (c collector) Collect(out chan<- prometheus.Metric) {
	emitDaemon(out, &status.Daemon{RefusedConnections: c.networks.RefusedConnections(), APIRefusals: c.refusals(),
		Revision: c.networks.State().Revision, Alarms: c.alarms.counts(), Version: version.String()})
	snapshots, _ := c.networks.Snapshot(nil, engine.Reach{Most: destinationSeries, Relay: true}) // only a filter can be wrong
	for _, n := range snapshots {
		collectNetwork(out, n)
	}
}

func collectNetwork(out chan<- prometheus.Metric, n *status.Network) {
	emitRules := func(set status.Set) {
		for _, r := range set.Rules {
			emitRule(out, &r, n.Name, set.Name, strconv.Itoa(int(r.Number)), schema.Keyword(status.VerdictOf(r)))
		}
	}
	for _, set := range n.SharedRules {
		emitRules(set)
	}
	emitSurvey := func(survey transport.Survey, labels ...string) {
		if survey.Paths != nil {
			emitAssociation(out, &survey, labels...)
		}
		for _, path := range survey.Paths {
			emitPath(out, &path, append(labels, path.Address.String())...)
		}
	}
	emitNetwork(out, n, n.Name)
	for _, l := range n.Links {
		labels := []string{n.Name, l.Settings.GetLinkset(), strconv.Itoa(int(l.SLC))}
		emitLink(out, &l, labels...)
		emitSurvey(l.Survey, append(labels, "")...)
		if l.MTP2 != nil {
			emitMTP2(out, l.MTP2, labels...)
		}
	}
	for _, set := range n.Linksets {
		emitLinkset(out, &set, n.Name, set.Name)
		emitRules(set.Set)
	}
	for _, server := range n.Servers {
		emitServer(out, &server, n.Name, server.Name)
		emitRules(server.Set)
	}
	for _, asp := range n.ASPs {
		emitASP(out, &asp, n.Name, asp.Settings.GetName())
		emitSurvey(asp.Survey, n.Name, "", "", asp.Settings.GetName())
	}
	for _, d := range n.Destinations {
		emitDestination(out, &d, n.Name, n.Config.Notation().Format(d.Destination))
	}
	if n.Relay != nil {
		collectRelay(out, n)
	}
}

func collectRelay(out chan<- prometheus.Metric, n *status.Network) {
	r := n.Relay
	emitRelay(out, r, n.Name)
	for _, t := range r.Tables {
		emitTable(out, &t, n.Name, t.Name)
	}
	for _, m := range r.Members[:min(len(r.Members), destinationSeries)] {
		emitMember(out, &m, n.Name, m.Group, n.MemberName(&m))
	}
	for _, s := range r.Subsystems[:min(len(r.Subsystems), destinationSeries)] {
		emitSubsystem(out, &s, n.Name, n.Config.Notation().Format(s.PC), strconv.Itoa(int(s.SSN)))
	}
}

// emitter returns what sends the metrics of one subject of a family, given the values of its labels.
func emitter[S any](family *status.Family[S]) func(chan<- prometheus.Metric, *S, ...string) {
	figures := slices.DeleteFunc(slices.Clone(family.Figures), func(f status.Figure[S]) bool { return f.Metric == "" })
	metrics := make([]metric, len(figures))
	for i, f := range figures {
		labels := append(slices.Clip(family.Labels), strings.Fields(f.By)...)
		help := strings.ToUpper(f.Help[:1]) + strings.ReplaceAll(f.Help[1:], "`", "") + "."
		metrics[i] = metric{prometheus.NewDesc(family.Prefix+f.Metric, help, labels, nil), prometheus.GaugeValue}
		if strings.HasSuffix(f.Metric, "_total") {
			metrics[i].kind = prometheus.CounterValue
		}
	}
	return func(out chan<- prometheus.Metric, subject *S, labels ...string) {
		for i, f := range figures {
			metrics[i].emit(out, f.Value(subject), labels)
		}
	}
}

type metric struct {
	desc *prometheus.Desc
	kind prometheus.ValueType
}

func (m metric) emit(out chan<- prometheus.Metric, value any, labels []string) {
	var number float64
	switch value := value.(type) {
	case map[string]uint64:
		for label, count := range value {
			m.emit(out, count, append(slices.Clip(labels), label))
		}
		return
	case *measure.Histogram:
		out <- m.histogram(value, labels)
		return
	case time.Duration:
		number = value.Seconds()
	case bool:
		if value {
			number = 1
		}
	case int:
		number = float64(value)
	default:
		number = float64(value.(uint64))
	}
	out <- prometheus.MustNewConstMetric(m.desc, m.kind, number, labels...)
}

func (m metric) histogram(h *measure.Histogram, labels []string) prometheus.Metric {
	buckets, total := map[float64]uint64{}, uint64(0)
	for i, count := range h.Counts {
		total += count
		if i < measure.Buckets {
			buckets[measure.Bound(i).Seconds()] = total
		}
	}
	return prometheus.MustNewConstHistogram(m.desc, total, h.Seconds, buckets, labels...)
}
