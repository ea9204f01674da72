package status

// The counters and gauges. A row gives the metric, the field of the API's measurements, the column
// of rept-meas and the line in the manual. Later releases keep the names.

import (
	"slices"

	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/measure"
	"github.com/stpd/stpd/internal/core/screen"
	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/m3ua"
	"github.com/stpd/stpd/mtp2hw"
	"github.com/stpd/stpd/routing"
)

// Family is the figures of one kind of subject.
type Family[S any] struct {
	// Title heads its table in the manual. Prefix begins its metrics' names.
	Title, Prefix string
	Labels        []string
	Figures       []Figure[S]
}

// Figure is one row.
type Figure[S any] struct {
	// Metric follows the family's prefix, and is a counter's if it ends in _total.
	Metric string
	// Field is in the subject's measurements, and Heading in rept-meas. Either may be empty.
	Field   protoreflect.Name
	Heading string
	Help    string
	// Value returns a whole number, a bool, a time.Duration or a *measure.Histogram. It may instead
	// return a map[string]uint64, whose keys are the values of the label By.
	Value func(*S) any
	By    string
}

// Links are the figures of every link.
var Links = Family[Link]{"Links", "stpd_link_", ofLink, slices.Concat([]Figure[Link]{
	{"active", "", "", "1 if it is activated", func(l *Link) any { return l.Active }, ""},
	{"available", "", "", "1 if it can carry traffic", func(l *Link) any { return l.Available }, ""},
	{"congested", "", "", "1 if it is congested", func(l *Link) any { return l.Congested }, ""},
	{"congestion_level", "", "", "0, or the level of congestion", func(l *Link) any { return int(l.CongestionLevel) }, ""},
	{"backlog_messages", "", "", "messages that are unsent or unacknowledged", func(l *Link) any { return l.Backlog }, ""},
}, traffic(func(l *Link) *linkset.Counters { return &l.Counters }), []Figure[Link]{
	{"failures_total", "failures", "FAILURES", "failures in service, in alignment or in the link test", func(l *Link) any { return l.Failures }, ""},
	{"changeovers_total", "changeovers", "CHANGEOVERS", "times that it became unavailable", func(l *Link) any { return l.Changeovers }, ""},
	{"unavailable_seconds_total", "unavailable", "UNAVAILABLE", "time for which it could not carry traffic", func(l *Link) any { return l.TimeUnavailable }, ""},
	{"congestions_total", "congestions", "CONGESTIONS", "times that it became congested", func(l *Link) any { return l.Congestions }, ""},
	{"congested_seconds_total", "congested", "CONGESTED", "time for which it was congested", func(l *Link) any { return l.TimeCongested }, ""},
	discards("messages that it could not send, or that came on it and could not be routed", func(l *Link) *measure.Discards { return &l.Discards }),
})}

var ofLink = []string{"network", "linkset", "slc"}

// traffic returns the rows that links, linksets and servers share.
func traffic[S any](of func(*S) *linkset.Counters) []Figure[S] {
	return []Figure[S]{
		{"sent_messages_total", "sent_messages", "SENT", "messages given to it", func(s *S) any { return of(s).SentMessages }, ""},
		{"sent_bytes_total", "sent_octets", "OCTETS", "octets given to it", func(s *S) any { return of(s).SentOctets }, ""},
		{"received_messages_total", "received_messages", "RECEIVED", "messages received from it", func(s *S) any { return of(s).ReceivedMessages }, ""},
		{"received_bytes_total", "received_octets", "OCTETS", "octets received from it", func(s *S) any { return of(s).ReceivedOctets }, ""},
	}
}

// discards returns a row that leaves out the reasons with no count.
func discards[S any](help string, of func(*S) *measure.Discards) Figure[S] {
	return Figure[S]{"discarded_messages_total", "discards", "DISCARDED", help, func(s *S) any { return byReason(of(s), false) }, "reason"}
}

func byReason(discards *measure.Discards, withZeros bool) (counts map[string]uint64) {
	for why := event.Discard(0); discards != nil && why < event.DiscardCount; why++ {
		if discards[why] == 0 && !withZeros {
			continue
		} else if counts == nil {
			counts = map[string]uint64{}
		}
		counts[why.String()] = discards[why]
	}
	return counts
}

// MTP2Links are the further figures of an MTP2 link. Their Fields are keys of the measurements' level2.
var MTP2Links = Family[mtp2hw.Status]{"MTP2 links", "stpd_mtp2_", ofLink, []Figure[mtp2hw.Status]{
	{"state", "", "", "the level 2 state: 0 is out of service, 1 to 5 aligning, 6 in service, 7 processor outage", func(s *mtp2hw.Status) any { return int(s.State) }, ""},
	level2("received_units", "signal units that passed their check", func(s *mtp2hw.Status) any { return s.Counters.ReceivedUnits }),
	level2("bad_units", "signal units that failed their check", func(s *mtp2hw.Status) any { return s.Counters.BadUnits }),
	level2("alignment_losses", "times that octet counting began", func(s *mtp2hw.Status) any { return s.Counters.AlignmentLosses }),
	level2("host_late", "times that this host missed the line's pace: underruns, overruns, and a whole span's T8 intervals spent paused", func(s *mtp2hw.Status) any { return s.Counters.HostLate }),
	level2("aborted_provings", "proving periods aborted by errors", func(s *mtp2hw.Status) any { return s.Counters.AbortedProvings }),
	level2("retransmissions", "MSUs sent again", func(s *mtp2hw.Status) any { return s.Counters.Retransmissions }),
	level2("sent_nacks", "negative acknowledgements sent", func(s *mtp2hw.Status) any { return s.Counters.SentNacks }),
	level2("received_nacks", "negative acknowledgements received", func(s *mtp2hw.Status) any { return s.Counters.ReceivedNacks }),
	level2("sent_busy", "SIBs sent", func(s *mtp2hw.Status) any { return s.Counters.SentBusy }),
	level2("received_busy", "SIBs received", func(s *mtp2hw.Status) any { return s.Counters.ReceivedBusy }),
	level2("abnormal_bsns", "units with an abnormal BSN", func(s *mtp2hw.Status) any { return s.Counters.AbnormalBSNs }),
	level2("abnormal_fibs", "units with an abnormal FIB", func(s *mtp2hw.Status) any { return s.Counters.AbnormalFIBs }),
}}

func level2(name, help string, value func(*mtp2hw.Status) any) Figure[mtp2hw.Status] {
	return Figure[mtp2hw.Status]{Metric: name + "_total", Field: protoreflect.Name(name), Help: help, Value: value}
}

// Linksets are the figures of a linkset. Its counts are the sums of all the links that it has had.
var Linksets = Family[Linkset]{"Linksets", "stpd_linkset_", []string{"network", "linkset"}, slices.Concat([]Figure[Linkset]{
	{"available_links", "", "", "links that can carry traffic", func(s *Linkset) any { return s.AvailableLinks }, ""},
}, traffic(func(s *Linkset) *linkset.Counters { return &s.Counters }), []Figure[Linkset]{
	{"changeovers_total", "changeovers", "CHANGEOVERS", "times that one of its links became unavailable", func(s *Linkset) any { return s.Changeovers }, ""},
	{"congestions_total", "congestions", "CONGESTIONS", "times that one of its links became congested", func(s *Linkset) any { return s.Congestions }, ""},
	{"outages_total", "outages", "OUTAGES", "times that it lost its last available link", func(s *Linkset) any { return s.Outages }, ""},
	{"unavailable_seconds_total", "unavailable", "UNAVAILABLE", "time for which it had no available link", func(s *Linkset) any { return s.Unavailable }, ""},
	discards("the discards of its links", func(s *Linkset) *measure.Discards { return &s.Discards }),
})}

// Servers are the figures of an application server.
var Servers = Family[Server]{"Application servers", "stpd_as_", []string{"network", "as"}, slices.Concat([]Figure[Server]{
	{"available", "", "", "1 if it is active or pending", func(s *Server) any { return s.Reason.Cause == event.NoCause }, ""},
	{"congested", "", "", "1 if it is congested", func(s *Server) any { return s.Congested }, ""},
	{"backlog_messages", "", "", "messages that are unsent", func(s *Server) any { return s.Queued }, ""},
}, traffic(func(s *Server) *linkset.Counters { return &s.Counters }), []Figure[Server]{
	{"", "changeovers", "", "times that its traffic was diverted", func(s *Server) any { return s.Changeovers }, ""},
	{"congestions_total", "congestions", "CONGESTIONS", "times that it became congested", func(s *Server) any { return s.Congestions }, ""},
	{"outages_total", "outages", "OUTAGES", "times that it became unavailable", func(s *Server) any { return s.Outages }, ""},
	{"unavailable_seconds_total", "unavailable", "UNAVAILABLE", "time for which it was unavailable", func(s *Server) any { return s.Unavailable }, ""},
	discards("messages that it could not send, or that came from it and could not be routed", func(s *Server) *measure.Discards { return &s.Discards }),
})}

// ASPs are the figures of an association.
var ASPs = Family[ASP]{"ASPs", "stpd_asp_", []string{"network", "asp"}, []Figure[ASP]{
	{"up", "", "", "1 if it is up", func(a *ASP) any { return a.State != m3ua.Down }, ""},
	{"active", "", "", "1 if it is active in any application server", func(a *ASP) any { return a.State == m3ua.Active }, ""},
	{"sent_messages_total", "sent_messages", "SENT", "M3UA messages of every type sent", func(a *ASP) any { return a.Sent }, ""},
	{"received_messages_total", "received_messages", "RECEIVED", "M3UA messages of every type received", func(a *ASP) any { return a.Received }, ""},
	{"sent_errors_total", "sent_errors", "ERRORS SENT", "Error messages sent", func(a *ASP) any { return a.ErrorsSent }, ""},
	{"received_errors_total", "received_errors", "ERRORS RECEIVED", "Error messages received", func(a *ASP) any { return a.ErrorsReceived }, ""},
	{"failures_total", "failures", "FAILURES", "connections that were lost while it was up", func(a *ASP) any { return a.Failures }, ""},
	{"unconfirmed_messages_total", "unconfirmed_messages", "UNCONFIRMED", "DATA messages that SCTP had not seen acknowledged when a connection ended", func(a *ASP) any { return a.Unconfirmed }, ""},
}}

// Rules are the figures of a screening rule.
var Rules = Family[screen.Rule]{"Screening rules", "stpd_screening_", []string{"network", "linkset", "rule", "action"}, []Figure[screen.Rule]{
	{"matches_total", "matches", "MATCHES", "messages that it has decided", func(r *screen.Rule) any { return r.Matched }, ""},
	{"denials_total", "denials", "DENIED", "those of them that it has denied, or in log mode would have", func(r *screen.Rule) any { return r.Denied }, ""},
}}

// Destinations are the figures of a destination.
var Destinations = Family[routing.Status]{"Destinations", "stpd_destination_", []string{"network", "destination"}, []Figure[routing.Status]{
	{"accessible", "", "", "1 if it can be reached", func(d *routing.Status) any { return d.Accessible }, ""},
	{"messages_total", "messages", "ROUTED", "messages routed to it", func(d *routing.Status) any { return d.Messages }, ""},
	{"bytes_total", "octets", "OCTETS", "octets routed to it", func(d *routing.Status) any { return d.Octets }, ""},
	{"reroutings_total", "reroutings", "REROUTINGS", "changes of the linksets in use", func(d *routing.Status) any { return d.Reroutings }, ""},
	{"congestions_total", "congestions", "CONGESTIONS", "TFCs received, and indications drawn by our own links", func(d *routing.Status) any { return d.Congestions }, ""},
	{"outages_total", "outages", "OUTAGES", "times that it became inaccessible", func(d *routing.Status) any { return d.Outages }, ""},
	{"inaccessible_seconds_total", "inaccessible", "INACCESSIBLE", "time for which it could not be reached", func(d *routing.Status) any { return d.TimeInaccessible }, ""},
	discards("messages to it that routing refused", func(d *routing.Status) *measure.Discards { return d.Discards }),
}}

// Networks are the figures of a whole network.
var Networks = Family[Network]{"Networks", "stpd_", []string{"network"}, []Figure[Network]{
	{"destinations", "", "", "destinations that are `accessible` or `inaccessible`", func(n *Network) any {
		return map[string]uint64{"accessible": uint64(n.Accessible), "inaccessible": uint64(n.Inaccessible)}
	}, "state"},
	{"held_bytes", "", "", "traffic held by diversions in progress", func(n *Network) any { return n.HeldOctets }, ""},
	{"transit_seconds", "transit", "TRANSIT 50%,95%,99%,100%", "a histogram of transit times, with bounds that double from 16 µs to 8.4 s", func(n *Network) any { return &n.Transit }, ""},
	{"discarded_messages_total", "discards", "DISCARDED", "all messages that were dropped", func(n *Network) any { return byReason(&n.Discards, true) }, "reason"},
}}

// Daemon is a snapshot of what belongs to no network.
type Daemon struct {
	RefusedConnections, APIRefusals, Revision uint64
	// Alarms counts those that stand, by severity.
	Alarms  map[string]uint64
	Version string
}

// Daemons are the figures of the daemon as a whole.
var Daemons = Family[Daemon]{"The daemon", "stpd_", nil, []Figure[Daemon]{
	{"alarms", "", "", "alarms that stand", func(d *Daemon) any { return d.Alarms }, "severity"},
	{"refused_connections_total", "refused_connections", "", "connections that no link or ASP would take", func(d *Daemon) any { return d.RefusedConnections }, ""},
	{"api_refusals_total", "", "", "API connections and calls that were not permitted", func(d *Daemon) any { return d.APIRefusals }, ""},
	{"config_revision", "", "", "the revision in force", func(d *Daemon) any { return d.Revision }, ""},
	{"build_info", "", "", "always 1", func(d *Daemon) any { return map[string]uint64{d.Version: 1} }, "version"},
}}
