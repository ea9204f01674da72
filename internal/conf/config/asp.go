package config

// M3UA associations, each with one ASP at one of its ends.

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"strings"
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/stpd/stpd/api"
)

// m3uaPort is IANA's port for M3UA (RFC 4666 §1.4.8).
const m3uaPort = 2905

// defaultASP has the ASP connect to the gateway, as §1.4.8 does.
func defaultASP(given *api.Asp) *api.Asp {
	asp := &api.Asp{
		Side: api.Side_SIDE_GATEWAY.Enum(), Transport: api.Transport_TRANSPORT_SCTP.Enum(), Role: api.Role_ROLE_SERVER.Enum(),
		LocalPort: new(uint32(m3uaPort)), RemotePort: new(uint32(0)), Registration: api.Registration_REGISTRATION_NO.Enum(),
		Blocked: new(false), Ack: durationpb.New(2 * time.Second), Beat: durationpb.New(0),
	}
	if given.GetSide() == api.Side_SIDE_ASP {
		asp.Role = api.Role_ROLE_CLIENT.Enum()
	}
	if cmp.Or(given.GetRole(), asp.GetRole()) == api.Role_ROLE_CLIENT {
		asp.LocalPort, asp.RemotePort = asp.RemotePort, asp.LocalPort
	}
	return asp
}

// LineOf returns a link, of no type, that has an ASP's name and addresses.
func LineOf(asp *api.Asp) *api.Link {
	if asp == nil {
		return nil
	}
	return &api.Link{
		Network: asp.GetNetwork(), Linkset: asp.GetName(), Transport: asp.Transport, Role: asp.Role,
		LocalHosts: asp.GetLocalHosts(), LocalPort: asp.LocalPort, RemoteHosts: asp.GetRemoteHosts(), RemotePort: asp.RemotePort,
	}
}

// InterruptsASP reports whether an ASP goes down when its settings become after,
// which is nil if it is deleted.
func InterruptsASP(before, after *api.Asp) bool {
	return !proto.Equal(LineOf(before), LineOf(after)) || before.GetSide() != after.GetSide() || after.GetBlocked()
}

// FindASP returns an ASP.
func (c Config) FindASP(network, name string) (*Network, *api.Asp, error) {
	name = strings.ToLower(name)
	n, err := c.findNamed("ASP", "asp", network, name, func(n *Network) []string { return slices.Collect(maps.Keys(n.ASPs)) })
	if err != nil {
		return nil, nil, err
	}
	return n, n.ASPs[name], nil
}

func (e *editor) asp(action api.Action, change *api.Asp) error {
	if action == api.Action_ACTION_ENTER {
		return e.enterASP(change)
	}
	n, old, err := e.next.FindASP(change.GetNetwork(), change.GetName())
	switch {
	case err != nil:
		return err
	case action == api.Action_ACTION_DELETE:
		if users := n.serversOf(old.GetName()); len(users) > 0 {
			return refuse(ErrInUse, "ASP %s is still in application server %s: take it out with chg-as", old.GetName(), slices.Min(slices.Collect(maps.Keys(users))))
		}
		e.addressBook().remove(LineOf(old))
		delete(e.own(n).ASPs, old.GetName())
		return nil
	case change.Side != nil && change.GetSide() != old.GetSide():
		return errors.New("side cannot change: delete the ASP and enter it again")
	}
	change.Network, change.Name = old.GetNetwork(), old.GetName()
	return e.putASP(n, old, overlay(old, change))
}

func (n *Network) serversOf(asp string) map[string]*api.ApplicationServer {
	return matching(n.Servers, func(name string) bool { return slices.Contains(n.Servers[name].GetAsps(), asp) })
}

func (e *editor) enterASP(asp *api.Asp) error {
	n, err := e.next.FindNetwork(asp.GetNetwork())
	if err != nil {
		return err
	}
	if asp.Name, err = newName("asp", asp.GetName()); err != nil {
		return err
	}
	asp.Network = n.Settings.GetName()
	if asp.GetName() == none {
		return errors.New("asp cannot be none, which is how asps lists no ASP")
	} else if n.ASPs[asp.GetName()] != nil {
		return refuse(ErrExists, "ASP %s already exists", asp.GetName())
	}
	if err := room("ASPs", len(n.ASPs), maxASPs); err != nil {
		return err
	}
	return e.putASP(n, nil, overlay(defaultASP(asp), asp))
}

func (e *editor) putASP(n *Network, old, asp *api.Asp) error {
	dropNone(&asp.Identifier)
	leastBeat := 100 * time.Millisecond
	if asp.GetBeat().AsDuration() == 0 {
		leastBeat = 0
	}
	if asp.GetTransport() > api.Transport_TRANSPORT_TCP {
		return errors.New("M3UA needs transport=sctp or tcp")
	}
	line := LineOf(asp)
	if err := cmp.Or(
		knownValue("side", asp.GetSide()), knownValue("transport", asp.GetTransport()), knownValue("register", asp.GetRegistration()),
		timeInRange("tack", &asp.Ack, 100*time.Millisecond, time.Minute), timeInRange("tbeat", &asp.Beat, leastBeat, time.Hour),
		checkAddresses(line),
	); err != nil {
		return err
	}
	if err := e.addressBook().replace(LineOf(old), line); err != nil {
		return err
	}
	asp.LocalHosts, asp.RemoteHosts = line.GetLocalHosts(), line.GetRemoteHosts()
	e.own(n).ASPs[asp.GetName()] = asp
	return nil
}

// selectM3UA gives a part of the network the servers and ASPs that go with a
// server's or linkset's name and an ASP's, either of which may be empty.
func (n *Network) selectM3UA(part *Network, way, asp string) {
	part.Servers = n.Servers
	if asp != "" {
		part.Servers = n.serversOf(asp)
	}
	part.Servers = matching(part.Servers, func(name string) bool { return way == "" || name == way })
	part.ASPs = matching(n.ASPs, func(name string) bool {
		return (asp == "" || name == asp) && (way == "" || slices.Contains(n.Servers[way].GetAsps(), name))
	})
}
