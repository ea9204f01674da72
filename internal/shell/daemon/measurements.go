package daemon

// Measurements in the manner of Q.752.

import (
	"context"

	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/measure"
	"github.com/stpd/stpd/internal/core/screen"
)

func (s service) GetMeasurements(_ context.Context, request *api.GetMeasurementsRequest) (*api.GetMeasurementsResponse, error) {
	r := noDestinations
	if request.GetWithDestinations() {
		r = allDestinations
	}
	networks, err := s.daemon.snapshot(request.GetFilter(), r)
	response := &api.GetMeasurementsResponse{RefusedConnections: s.daemon.transports.Refused()}
	for _, n := range networks {
		n.measure(response)
	}
	return response, rpcError(err, codes.InvalidArgument)
}

func (s networkSnapshot) measure(all *api.GetMeasurementsResponse) {
	for _, l := range s.links {
		all.Links = append(all.Links, &api.LinkMeasurements{
			Network: s.name, Linkset: l.settings.GetLinkset(), Slc: l.settings.GetSlc(),
			SentMessages: l.SentMessages, SentOctets: l.SentOctets, ReceivedMessages: l.ReceivedMessages, ReceivedOctets: l.ReceivedOctets,
			Failures: l.Failures, Changeovers: l.Changeovers, Congestions: l.Congestions, Level2: l.level2Counts(),
			Discards: byReason(&l.Discards), Unavailable: durationpb.New(l.TimeUnavailable), Congested: durationpb.New(l.TimeCongested),
		})
	}
	for _, set := range s.linksets {
		all.Linksets = append(all.Linksets, s.measureSet(all, set.settings.GetName(), set.setSnapshot))
	}
	s.measureM3UA(all)
	for _, d := range s.destinations {
		all.Destinations = append(all.Destinations, &api.DestinationMeasurements{
			Network: s.name, Destination: s.config.PointCode(d.Destination), Messages: d.Messages, Octets: d.Octets, Discards: byReason(d.Discards),
			Outages: d.Outages, Inaccessible: durationpb.New(d.TimeInaccessible), Reroutings: d.Reroutings, Congestions: d.Congestions,
		})
	}
	network := &api.NetworkMeasurements{Network: s.name, Discards: map[string]uint64{}, Transit: &api.Histogram{SumSeconds: s.transit.Seconds}}
	for why, count := range s.discards {
		network.Discards[event.Discard(why).String()] = count
	}
	for i, count := range s.transit.Counts {
		bucket := &api.Histogram_Bucket{Count: count}
		if i < measure.Buckets {
			bucket.Bound = durationpb.New(measure.Bound(i))
		}
		network.Transit.Buckets = append(network.Transit.Buckets, bucket)
	}
	all.Networks = append(all.Networks, network)
}

// measureSet also adds the set's rules to all.
func (s networkSnapshot) measureSet(all *api.GetMeasurementsResponse, name string, set setSnapshot) *api.LinksetMeasurements {
	for _, r := range set.rules {
		all.Rules = append(all.Rules, &api.RuleMeasurements{
			Network: s.name, Linkset: name, Number: uint32(r.Number), Verdict: verdictOf(r), Matches: r.Matched})
	}
	return &api.LinksetMeasurements{
		Network: s.name, Linkset: name,
		SentMessages: set.SentMessages, SentOctets: set.SentOctets, ReceivedMessages: set.ReceivedMessages, ReceivedOctets: set.ReceivedOctets,
		Changeovers: set.Changeovers, Congestions: set.Congestions, Discards: byReason(&set.Discards),
		Outages: set.Outages, Unavailable: durationpb.New(set.Unavailable),
	}
}

func verdictOf(r screen.Rule) api.Verdict {
	if r.Deny {
		return api.Verdict_VERDICT_DENY
	}
	return api.Verdict_VERDICT_ALLOW
}

// byReason leaves out the reasons with no count.
func byReason(discards *measure.Discards) (counts map[string]uint64) {
	for why := event.Discard(0); discards != nil && why < event.DiscardCount; why++ {
		if discards[why] == 0 {
			continue
		} else if counts == nil {
			counts = map[string]uint64{}
		}
		counts[why.String()] = discards[why]
	}
	return counts
}
