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
	"github.com/stpd/stpd/internal/core/variant"
)

// Profiles tune the connections of the links and ASPs that name them.
var Profiles Of[*api.Profile]

func init() {
	timeouts, buffers := schema.Lasting(10*time.Millisecond, 2*time.Minute), schema.Between(16<<10, 256<<20)
	Profiles.declare(declaration[*api.Profile]{
		Outline: Outline{
			Name: "sctp", Noun: "profile", Limit: 1000, Since: 2, Forceable: []api.Action{Change},
			Title: "SCTP profiles", About: "A link or an ASP names one with `prof`. [SCTP](sctp.md#tuning) explains the defaults. The last four parameters hold for TCP too.",
			Enter: "enter a profile for tuning connections", Change: "change a profile; a new `streams` or `dev` drops its connections",
			Delete: "delete a profile that no link or ASP names", List: "list profiles",
		},
		keys: []row{InNetwork, ownName("prof", "sctp", "the profile")},
		parameters: []row{
			{Name: "rtoinit", Field: "rto_initial", Range: timeouts, Assumed: schema.Means("`rtomax`; for M3UA, 1s"), Help: "RTO.Initial, in seconds"},
			{Name: "rtomin", Field: "rto_least", Range: timeouts, Assumed: schema.Means("0.25s more than the round trip, and at least 0.3s"), Help: "RTO.Min"},
			{Name: "rtomax", Field: "rto_most", Range: timeouts, Assumed: schema.Means("a third of T7, and at least 0.4s; for M3UA, 1.5s"), Help: "RTO.Max"},
			{Name: "hb", Field: "heartbeat", Range: schema.Lasting(50*time.Millisecond, time.Hour), Assumed: schema.Means("half of T7; for M3UA, 1s"), Help: "HB.interval"},
			{Name: "pathrtx", Field: "path_retransmissions", Range: schema.Between(1, 255), Assumed: schema.Means("2"), Help: "Path.Max.Retrans"},
			{Name: "assocrtx", Field: "association_retransmissions", Range: schema.Between(1, 255),
				Assumed: schema.Means("2, and `pathrtx` + 2 for each path"), Help: "Association.Max.Retrans"},
			{Name: "sack", Field: "sack_delay", Range: schema.Lasting(time.Millisecond, 500*time.Millisecond).OrZero(), Assumed: schema.Means("0.01s"),
				Help: "how long an acknowledgement may be delayed"},
			{Name: "streams", Field: "streams", Range: schema.Between(2, 1024), Assumed: schema.Means("2; for M3UA, 17"), Change: schema.Interrupts,
				Help: "the streams to offer each way"},
			{Name: "mtu", Field: "mtu", Range: schema.Between(576, 65_535).OrZero(), Assumed: schema.Means("1280; on loopback, 0"),
				Help: "the longest IP packet to send; 0 relies on ICMP to find it"},
			{Name: "sndbuf", Field: "send_buffer", Rare: true, Range: buffers, Assumed: schema.Means("2 MiB; for M3UA, 384 KiB"), Help: "the socket's send buffer, in octets"},
			{Name: "rcvbuf", Field: "receive_buffer", Rare: true, Range: buffers, Assumed: schema.Means("four times the system's"), Help: "its receive buffer"},
			{Name: "dscp", Field: "dscp", Range: schema.Between(0, 63), Assumed: schema.Means("0"), Help: "the packets' differentiated services code point"},
			{Name: "dev", Field: "device", Clear: schema.Any, Assumed: schema.Means(schema.Any), Change: schema.Interrupts, Help: "the interface or VRF to use"},
		},
		check: func(e edit[*api.Profile]) error { return checkProfile(e.now) },
	})
}

// tunedBy is the row by which a link or an ASP names a profile.
func tunedBy(only *schema.Scope) row {
	return row{Name: "prof", Field: "profile", Rare: true, Refers: []string{"sctp"}, Clear: schema.None, Assumed: schema.Means(schema.None), Only: only, Since: 2,
		Help: "the [profile](#sctp-profiles) that tunes its connection"}
}

func checkProfile(p *api.Profile) error {
	least, initial, most := p.GetRtoLeast().AsDuration(), p.GetRtoInitial().AsDuration(), p.GetRtoMost().AsDuration()
	const longestDevice = 15
	switch {
	case p.GetName() == schema.None:
		return fmt.Errorf("prof cannot be %s, which is how a link names no profile", schema.None)
	case most > 0 && max(least, initial) > most, initial > 0 && least > initial:
		return errors.New("rtomin, rtoinit and rtomax must not fall, in that order")
	case p.Device != nil && (p.GetDevice() == "" || len(p.GetDevice()) > longestDevice || !validZone.MatchString(p.GetDevice())):
		return fmt.Errorf("dev: %.40q is not the name of an interface", p.GetDevice())
	default:
		return nil
	}
}

// requireProfile checks a reference to a profile, which may be nil, and puts it in its stored form.
func (e *Editor) requireProfile(n *Network, name *string) error {
	if name == nil {
		return nil
	}
	*name = strings.ToLower(*name)
	_, err := e.next.find(new(tunedBy(nil)), n.Settings.GetName(), *name)
	return err
}

// Profile returns a profile, or else one that sets nothing.
func (n *Network) Profile(name string) *api.Profile {
	return cmp.Or(Profiles.get(n, name), &api.Profile{})
}

// NewWarnings says what is allowed in the links' profiles but does not fit their T7, and was not so in
// an earlier network, which may be nil.
func (n *Network) NewWarnings(earlier *Network) (all []string) {
	for _, link := range Links.Changed(nil, n) {
		for _, warning := range n.warnings(link) {
			if earlier == nil || !slices.Contains(earlier.warnings(earlier.Link(KeyOf(link))), warning) {
				all = append(all, warning)
			}
		}
	}
	return all
}

func (n *Network) warnings(link *api.Link) (all []string) {
	if link.GetProfile() == "" || link.GetTransport() != api.Transport_TRANSPORT_SCTP {
		return nil
	}
	p, t7 := n.Profile(link.GetProfile()), n.Timers(link.GetLinkset())[variant.Acknowledgement]
	warn := func(holds bool, parameter, effect string) {
		if holds {
			all = append(all, fmt.Sprintf("link %v has t7=%s, and its profile %s has %s=%s: %s",
				KeyOf(link), schema.Seconds(t7), p.GetName(), parameter, Profiles.Parameters.Named(parameter).Format(p), effect))
		}
	}
	warn(2*p.GetRtoLeast().AsDuration() >= t7, "rtomin", "a path that fails both ways can fail the link")
	warn(p.GetRtoInitial().AsDuration() >= t7, "rtoinit", "a packet that is lost on a new path fails the link")
	warn(p.GetRtoMost().AsDuration() >= t7, "rtomax", "after a few losses, one more fails the link")
	warn(2*p.GetSackDelay().AsDuration() >= t7, "sack", "the peer's timeout, which must be longer, leaves no time to recover a loss")
	return all
}
