package engine

import (
	"cmp"
	"time"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/shell/transport"
)

// transportOf returns how a link, or an ASP's line, reaches its peer.
func (e *Engine) transportOf(link *api.Link, patience time.Duration) transport.Config {
	return transport.Config{
		SCTP:    link.GetTransport() == api.Transport_TRANSPORT_SCTP,
		Listens: link.GetRole() != api.Role_ROLE_CLIENT, AlsoDials: link.GetRole() == api.Role_ROLE_BOTH,
		Local: config.Hosts(link.GetLocalHosts()), LocalPort: uint16(link.GetLocalPort()),
		Remote: config.Hosts(link.GetRemoteHosts()), RemotePort: uint16(link.GetRemotePort()),
		Patience: patience, Tuning: tuningOf(e.config.Profile(link.GetProfile())), Group: e.group,
	}
}

func tuningOf(p *api.Profile) transport.Tuning {
	t := transport.Tuning{
		RTOInitial: p.GetRtoInitial().AsDuration(), RTOLeast: p.GetRtoLeast().AsDuration(), RTOMost: p.GetRtoMost().AsDuration(),
		Heartbeat: p.GetHeartbeat().AsDuration(), PathRetransmissions: int(p.GetPathRetransmissions()), AssociationRetransmissions: int(p.GetAssociationRetransmissions()),
		Streams: uint16(p.GetStreams()), SendBuffer: int(p.GetSendBuffer()), ReceiveBuffer: int(p.GetReceiveBuffer()), DSCP: uint8(p.GetDscp()), Device: p.GetDevice(),
	}
	if p.GetSackDelay() != nil {
		t.SackDelay = cmp.Or(p.GetSackDelay().AsDuration(), transport.Off)
	}
	if p.Mtu != nil {
		t.MTU = cmp.Or(int(p.GetMtu()), transport.Off)
	}
	return t
}
