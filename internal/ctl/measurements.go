package ctl

// rept-meas.

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/mml"
)

func reportMeasurements(ctx context.Context, s *session, filter *api.Filter) error {
	m, err := call(ctx, s, api.StpClient.GetMeasurements, &api.GetMeasurementsRequest{Filter: filter, WithDestinations: true})
	if err != nil {
		return err
	}
	return s.print(m, func() error {
		if filter.GetDestination() != nil {
			return s.table("destinations", destinationRows(m.GetDestinations()))
		}
		// A network has many destinations, of which few may be of interest.
		busy := slices.DeleteFunc(m.GetDestinations(), func(d *api.DestinationMeasurements) bool {
			return d.GetMessages()+d.GetOutages() == 0 && len(d.GetDiscards()) == 0
		})
		err := s.table("links", linkRows(m.GetLinks()))
		for _, rows := range [][][]string{
			level2Rows(m.GetLinks()), linksetRows(m.GetLinksets()), serverRows(m.GetServers()), aspRows(m.GetAsps()),
			destinationRows(busy), ruleRows(m.GetRules()), networkRows(m.GetNetworks()),
		} {
			if slices.ContainsFunc(rows[1:], s.selects) {
				err = errors.Join(err, s.line(""), s.table("", rows))
			}
		}
		return errors.Join(err, s.line(""), s.line("refused connections: %d", m.GetRefusedConnections()))
	})
}

func seconds(d *durationpb.Duration) time.Duration {
	return d.AsDuration().Round(100 * time.Millisecond)
}

// counts lists those that are not zero.
func counts(byName map[string]uint64) string {
	var items []string
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		if byName[name] > 0 {
			items = append(items, fmt.Sprintf("%s=%d", name, byName[name]))
		}
	}
	return strings.Join(items, " ")
}

func linkRows(links []*api.LinkMeasurements) [][]string {
	return tabulate("NET,LSN,SLC,SENT,OCTETS,RECEIVED,OCTETS,FAILURES,CHANGEOVERS,UNAVAILABLE,CONGESTIONS,CONGESTED,DISCARDED", links,
		func(l *api.LinkMeasurements) []any {
			return []any{l.GetNetwork(), l.GetLinkset(), l.GetSlc(), l.GetSentMessages(), l.GetSentOctets(), l.GetReceivedMessages(), l.GetReceivedOctets(),
				l.GetFailures(), l.GetChangeovers(), seconds(l.GetUnavailable()), l.GetCongestions(), seconds(l.GetCongested()), counts(l.GetDiscards())}
		})
}

func level2Rows(links []*api.LinkMeasurements) [][]string {
	links = slices.DeleteFunc(slices.Clone(links), func(l *api.LinkMeasurements) bool { return counts(l.GetLevel2()) == "" })
	return tabulate("NET,LSN,SLC,AT LEVEL 2", links, func(l *api.LinkMeasurements) []any {
		return []any{l.GetNetwork(), l.GetLinkset(), l.GetSlc(), counts(l.GetLevel2())}
	})
}

func linksetRows(linksets []*api.LinksetMeasurements) [][]string {
	return tabulate("NET,LSN,SENT,OCTETS,RECEIVED,OCTETS,CHANGEOVERS,CONGESTIONS,OUTAGES,UNAVAILABLE,DISCARDED", linksets,
		func(l *api.LinksetMeasurements) []any {
			return []any{l.GetNetwork(), l.GetLinkset(), l.GetSentMessages(), l.GetSentOctets(), l.GetReceivedMessages(), l.GetReceivedOctets(),
				l.GetChangeovers(), l.GetCongestions(), l.GetOutages(), seconds(l.GetUnavailable()), counts(l.GetDiscards())}
		})
}

func destinationRows(destinations []*api.DestinationMeasurements) [][]string {
	return tabulate("NET,DPC,ROUTED,OCTETS,REROUTINGS,CONGESTIONS,OUTAGES,INACCESSIBLE,DISCARDED", destinations,
		func(d *api.DestinationMeasurements) []any {
			return []any{d.GetNetwork(), d.GetDestination().GetText(), d.GetMessages(), d.GetOctets(),
				d.GetReroutings(), d.GetCongestions(), d.GetOutages(), seconds(d.GetInaccessible()), counts(d.GetDiscards())}
		})
}

func ruleRows(rules []*api.RuleMeasurements) [][]string {
	return tabulate("NET,LSN,SEQ,ACTION,MATCHES", rules, func(r *api.RuleMeasurements) []any {
		return []any{r.GetNetwork(), r.GetLinkset(), r.GetNumber(), mml.Keyword(r.GetVerdict()), r.GetMatches()}
	})
}

func networkRows(networks []*api.NetworkMeasurements) [][]string {
	return tabulate("NET,TRANSIT 50%,95%,99%,100%,DISCARDED", networks, func(n *api.NetworkMeasurements) []any {
		h := n.GetTransit()
		return []any{n.GetNetwork(), percentile(h, 50), percentile(h, 95), percentile(h, 99), percentile(h, 100), counts(n.GetDiscards())}
	})
}

// percentile gives the bound of the bucket that it falls in.
func percentile(h *api.Histogram, percent uint64) string {
	var total, sofar uint64
	for _, b := range h.GetBuckets() {
		total += b.GetCount()
	}
	for _, b := range h.GetBuckets() {
		sofar += b.GetCount()
		if sofar > 0 && 100*sofar >= percent*total {
			return either(b.GetBound() != nil, fmt.Sprint("<=", b.GetBound().AsDuration()), "longer")
		}
	}
	return ""
}
