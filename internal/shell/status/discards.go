package status

// Messages that were dropped, and the mistakes that they show.

import (
	"fmt"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/measure"
)

// TroubleLasts is how long a misaddressed message is held against its linkset or server.
const TroubleLasts = time.Minute

var (
	unknownDestination = condition(minor, "traffic on", "unknown_destination", "in the last minute, a linkset or server has brought a message for a point that has no route here",
		"enter a route to it, or have the sender corrected; rept-stat-disc:lsn=NAME lists the latest")
	otherNetwork = condition(minor, "traffic on", "wrong_network", "in the last minute, it has brought a message with another network indicator or appearance",
		"make ni, and for M3UA na, agree with the peer's; rept-stat-disc:lsn=NAME lists the latest")
)

// trafficAlarm returns the alarm about what a linkset or server brings, or nil.
func (s *Network) trafficAlarm(set *Set) *api.Alarm {
	if set.Misaddressed == nil {
		return nil
	}
	label, format := set.Misaddressed.Label, s.Config.Notation().WithNames(s.Config.NameOf).Format
	messages := fmt.Sprintf("messages from %s to %s", format(label.OPC), format(label.DPC))
	switch ni := s.Config.Identity().NI; {
	case set.Misaddressed.Why == event.NoRoute:
		return unknownDestination.Alarm(s.Name, set.Name, messages+" are discarded: no route to it is provisioned")
	case set.Misaddressed.Why == event.NotForUs:
		return unknownDestination.Alarm(s.Name, set.Name, messages+" are discarded: this point does not transfer them")
	case label.NI == ni:
		return otherNetwork.Alarm(s.Name, set.Name, messages+" are discarded: they have another network appearance")
	default:
		return otherNetwork.Alarm(s.Name, set.Name, fmt.Sprintf("%s are discarded: they have NI %d, expected %d", messages, label.NI, ni))
	}
}

// DiscardAnswer describes a dropped message, whose time counts from epoch.
func (s *Network) DiscardAnswer(sample measure.Sample, epoch time.Time) *api.DiscardedMessage {
	answer := &api.DiscardedMessage{Network: s.Name, Reason: sample.Why.String(), Time: timestamppb.New(epoch.Add(sample.At)), Linkset: sample.Linkset}
	if h := sample.Label; sample.Labelled {
		answer.Label = &api.Label{Origin: s.Config.PointCode(h.OPC), Destination: s.Config.PointCode(h.DPC),
			NetworkIndicator: uint32(h.NI), ServiceIndicator: uint32(h.SI), Sls: uint32(h.SLS)}
	}
	return answer
}
