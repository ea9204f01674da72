package config

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/mtp3/msu"
)

const (
	// m2paPort is IANA's port for M2PA (RFC 4165 §7.1).
	m2paPort = 3565

	// maxWindow is what a peer running stpd keeps during its processor outage.
	maxWindow  = 1 << 15
	maxBacklog = 1 << 22

	defaultMaxDelay   = 3 * time.Second
	maxContractedRate = 10_000_000
)

// defaultLink returns the defaults that suit what is given.
func defaultLink(given *api.Link) *api.Link {
	link := &api.Link{
		Active: new(false), Type: api.LinkType_LINK_TYPE_M2PA.Enum(), Proving: api.Proving_PROVING_AUTO.Enum(),
		Window:          new(uint32(4096)),
		CongestionOnset: new(uint32(8192)), CongestionAbatement: new(uint32(4096)), CongestionDiscard: new(uint32(131072)),
		Transport: api.Transport_TRANSPORT_SCTP.Enum(), Role: api.Role_ROLE_CLIENT.Enum(),
		LocalPort: new(uint32(0)), RemotePort: new(uint32(m2paPort)),
	}
	if given.GetType() == api.LinkType_LINK_TYPE_MTP2 {
		defaultMTP2(link, given)
	} else if given.GetRole() == api.Role_ROLE_SERVER {
		link.LocalPort, link.RemotePort = link.RemotePort, link.LocalPort
	}
	if given.CongestionOnset != nil {
		*link.CongestionAbatement = given.GetCongestionOnset() / 2
		*link.CongestionDiscard = max(link.GetCongestionDiscard(), given.GetCongestionOnset())
	}
	return link
}

var provings = map[api.Proving]level2.Proving{
	api.Proving_PROVING_AUTO: level2.ProveAuto, api.Proving_PROVING_NORMAL: level2.ProveNormal,
	api.Proving_PROVING_EMERGENCY: level2.ProveEmergency, api.Proving_PROVING_NONE: level2.ProveNone,
}

// Level2 returns a link's level 2 settings.
func (n *Network) Level2(link *api.Link) level2.Config {
	maxDelay := defaultMaxDelay
	if link.MaxDelay != nil {
		maxDelay = link.GetMaxDelay().AsDuration()
	}
	return level2.Config{
		Levels: levels(link), MaxDelay: maxDelay, ContractedRate: int(link.GetContractedRate()), Edition: n.edition(),
		Timers: n.Timers(link.GetLinkset()), Proving: provings[link.GetProving()], Window: int(link.GetWindow()),
		Thresholds: level2.Thresholds{Onset: int(link.GetCongestionOnset()),
			Abate: int(link.GetCongestionAbatement()), Discard: int(link.GetCongestionDiscard())},
	}
}

func (e *editor) link(action api.Action, change *api.Link) error {
	if action == api.Action_ACTION_ENTER {
		return e.enterLink(change)
	}
	n, old, err := e.next.FindLink(change.GetNetwork(), change.GetLinkset(), change.GetSlc())
	if err != nil {
		return err
	}
	if action == api.Action_ACTION_CHANGE {
		if change.Type != nil && change.GetType() != old.GetType() {
			return errors.New("type cannot change: delete the link and enter it again")
		}
		change.Network, change.Linkset = old.GetNetwork(), old.GetLinkset()
		return e.putLink(n, old, overlay(forgetLine(old, change), change))
	}
	if old.GetActive() {
		return refuse(ErrInUse, "link %v is active: deactivate it with dact-slk", KeyOf(old))
	}
	e.addressBook().remove(old)
	delete(e.own(n).Links, KeyOf(old))
	return nil
}

func (e *editor) enterLink(link *api.Link) error {
	n, set, err := e.next.FindLinkset(link.GetNetwork(), link.GetLinkset())
	if err != nil {
		return err
	}
	if err := cmp.Or(InRange("slc", link.GetSlc(), 0, uint32(msu.MaxSLC)), room("links", len(n.Links), maxLinks)); err != nil {
		return err
	}
	link.Network, link.Linkset = set.GetNetwork(), set.GetName()
	if n.Links[KeyOf(link)] != nil {
		return refuse(ErrExists, "linkset %s already has a link with slc=%d", set.GetName(), link.GetSlc())
	}
	return e.putLink(n, nil, overlay(defaultLink(link), link))
}

func (e *editor) putLink(n *Network, old, link *api.Link) error {
	if err := cmp.Or(checkLevel2(link), checkLevels(link), checkLine(link)); err != nil {
		return err
	}
	if err := e.addressBook().replace(old, link); err != nil {
		return err
	}
	e.own(n).Links[KeyOf(link)] = link
	return nil
}

// Interrupts reports whether a link that is in service leaves it when its
// settings become after, which is nil if it is deleted.
func Interrupts(before, after *api.Link) bool {
	line := func(l *api.Link) *api.Link {
		if l == nil {
			return nil
		}
		return &api.Link{
			Active: l.Active, Type: l.Type, Transport: l.Transport, Role: l.Role,
			LocalHosts: l.GetLocalHosts(), LocalPort: new(l.GetLocalPort()), RemoteHosts: l.GetRemoteHosts(), RemotePort: new(l.GetRemotePort()),
			Rate: l.Rate, Extended: new(Extended(l)), ErrorCorrection: l.ErrorCorrection,
			Channel: l.Channel, Buffers: l.Buffers, LocalPath: l.LocalPath, RemotePath: l.RemotePath,
		}
	}
	return !proto.Equal(line(before), line(after))
}

func checkLevel2(link *api.Link) error {
	onset, abate, discard := link.GetCongestionOnset(), link.GetCongestionAbatement(), link.GetCongestionDiscard()
	if abate >= onset || onset > discard {
		return fmt.Errorf("congestion thresholds must rise: abate=%d must be below onset=%d, and onset at most discard=%d", abate, onset, discard)
	}
	if link.MaxDelay != nil {
		if err := timeInRange("maxdelay", &link.MaxDelay, 500*time.Millisecond, time.Minute); err != nil {
			return err
		}
	}
	return cmp.Or(
		InRange("tps", link.GetContractedRate(), 0, maxContractedRate),
		knownValue("type", link.GetType()), knownValue("proving", link.GetProving()),
		InRange("window", given(link.Window, 1), 1, maxWindow), InRange("discard", discard, 1, maxBacklog),
	)
}

// levels returns the thresholds of a network with priorities. Those that are
// left out rise in step with the first level's onset.
func levels(link *api.Link) [3]level2.Thresholds {
	quarters := func(field *uint32, n uint32) int { return int(given(field, link.GetCongestionOnset()*n/4)) }
	return [3]level2.Thresholds{
		{Onset: int(link.GetCongestionOnset()), Abate: int(link.GetCongestionAbatement()), Discard: quarters(link.Discard1, 7)},
		{Onset: quarters(link.Onset2, 8), Abate: quarters(link.Abatement2, 6), Discard: quarters(link.Discard2, 11)},
		{Onset: quarters(link.Onset3, 12), Abate: quarters(link.Abatement3, 10), Discard: quarters(link.Discard3, 15)},
	}
}

func checkLevels(link *api.Link) error {
	all := levels(link)
	for i, level := range all {
		if level.Abate >= level.Onset || level.Discard < level.Onset || i > 0 && level.Onset <= all[i-1].Onset {
			return fmt.Errorf("congestion level %d has abate=%d, onset=%d and discard=%d: these must rise, and onset must be above the last level's",
				i+1, level.Abate, level.Onset, level.Discard)
		}
	}
	return nil
}
