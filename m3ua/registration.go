package m3ua

// Routing key management: RFC 4666 §3.6, §4.4.

import (
	"fmt"
	"slices"

	"github.com/stpd/stpd/internal/core/adaptation"
	"github.com/stpd/stpd/mtp3/msu"
)

// result is a registration status (§3.6.2).
type result uint32

const (
	registered result = iota
	_
	invalidDPC
	invalidKeyAppearance
	invalidKey
	permissionDenied
	notUnique
	notProvisioned
	noResources
	unsupportedField
	unsupportedKeyMode
	changeRefused
	alreadyRegistered
)

var resultNames = [...]string{"", "unknown", "invalid DPC", "invalid network appearance", "invalid routing key", "permission denied",
	"cannot support unique routing", "routing key not provisioned", "insufficient resources", "unsupported key field",
	"unsupported traffic mode", "routing key change refused"}

// The deregistration statuses (§3.6.4).
const (
	deregistered = iota
	_
	unknownContext
	notTheASPsToEnd
	notRegistered
	stillActive
)

const (
	// maxServers bounds the servers that an ASP can be in by registering.
	maxServers = 64
	// firstContext is the lowest routing context that registration hands out.
	firstContext = 1000
)

var (
	keyFormat = format{mandatory: setOf(localKey, keyDPC),
		optional: modal | setOf(appearance, keyServices, keyOrigins)}
	regResultFormat   = format{mandatory: setOf(localKey, regStatus, routingContext)}
	deregResultFormat = format{mandatory: setOf(routingContext, deregStatus)}
)

// localKeyIn finds a key's identifier even if the rest of it is unreadable.
func localKeyIn(key []byte) (id Number) {
	for f, value, rest, ok := cut(key); ok && !id.Given; f, value, rest, ok = cut(rest) {
		if f == localKey && len(value) == wordLen {
			id = (&parameters{1 << localKey, [fieldCount][]byte{localKey: value}}).number(localKey)
		}
	}
	return id
}

// receiveRegistration answers a REG REQ, with a result for each routing key.
func (a *Association) receiveRegistration(m *message) {
	keys := slices.Collect(m.each(routingKey))
	if slices.ContainsFunc(keys, func(key []byte) bool { return !localKeyIn(key).Given }) {
		a.refuse(m, missingParameter)
		return
	}
	for some := range slices.Chunk(keys, maxListed) {
		var results list
		var joined []*member
		for _, key := range some {
			member, outcome := a.register(key)
			context := uint32(0)
			if member != nil {
				context = member.context.Value
			}
			if outcome == registered {
				joined = append(joined, member)
			} else if outcome != alreadyRegistered {
				a.complain("refused its routing key: " + resultNames[outcome])
			}
			results = results.octets(regResult,
				list(nil).number(localKey, localKeyIn(key)).words(regStatus, uint32(outcome)).words(routingContext, context))
		}
		a.send(regResponse, results)
		for _, member := range joined {
			member.server.welcome(member)
		}
	}
}

// register puts the ASP in the server that has a routing key, which it makes if that is allowed.
func (a *Association) register(key []byte) (*member, result) {
	wanted, outcome := a.layer.readKey(key)
	if outcome != registered {
		return nil, outcome
	}
	l, gateways := a.layer, func(test func(Identity) bool) func(*Server) bool {
		return func(s *Server) bool { return s.identity.Role == Gateway && test(s.identity) }
	}
	s := l.findServer(gateways(func(id Identity) bool { return id.Key.Equal(wanted.Key) }))
	holder := l.findServer(gateways(func(id Identity) bool { return id.Context == wanted.Context }))
	switch {
	case wanted.Context.Given && holder != s:
		return nil, changeRefused
	case s == nil && l.findServer(func(s *Server) bool { return s.identity.Role != ASP && s.identity.Key.Overlaps(wanted.Key) }) != nil:
		return nil, notUnique
	case s == nil && a.config.Registration != AnyKeys:
		return nil, notProvisioned
	case s != nil && wanted.Appearance.Given && wanted.Appearance != s.identity.Appearance:
		return nil, invalidKeyAppearance
	case s != nil && wanted.Mode != AnyMode && s.mode != AnyMode && wanted.Mode != s.mode:
		return nil, unsupportedKeyMode
	case s != nil && s.memberOf(a) != nil:
		return s.memberOf(a), alreadyRegistered
	case s != nil && len(s.config.Members) > 0:
		return nil, permissionDenied // it would escape its own server's screening
	case len(a.members) >= maxServers:
		return nil, noResources
	case s != nil && !s.identity.Context.Given, slices.ContainsFunc(a.members, func(m *member) bool { return !m.context.Given }):
		return nil, permissionDenied // the ASP could not tell its servers apart
	case s == nil:
		s = l.admit(wanted)
		if s == nil {
			return nil, permissionDenied
		}
	}
	m := s.join(a)
	m.registered, m.mode = true, wanted.Mode
	return m, registered
}

// admit makes a server for a registered key. It keeps a routing context that the ASP has proposed, and
// otherwise takes the first that is free.
func (l *Layer) admit(wanted Identity) *Server {
	for next := uint32(firstContext); !wanted.Context.Given; next++ {
		if l.findServer(func(s *Server) bool { return s.identity.Context == Number{next, true} }) == nil {
			wanted.Context = Number{next, true}
		}
	}
	s := l.registrar.Admit(wanted)
	if s != nil {
		s.dynamic = true
	}
	return s
}

// readKey decodes a Routing Key parameter. It supports one DPC, and no ranges.
func (l *Layer) readKey(value []byte) (Identity, result) {
	var p parameters
	switch fault := p.read(value, &keyFormat); {
	case fault == unexpectedParameter, p.has(fieldCount):
		return Identity{}, unsupportedField
	case fault != noError || len(p.value(routingContext)) > wordLen:
		return Identity{}, invalidKey
	}
	highest, dpc, mode := l.self.Variant.MaxPointCode(), rangeIn(p.number(keyDPC).Value), p.number(trafficMode)
	if dpc.Mask != 0 || dpc.Code > highest {
		return Identity{}, invalidDPC
	} else if mode.Given && (Mode(mode.Value) < Override || Mode(mode.Value) > Broadcast) {
		return Identity{}, unsupportedKeyMode
	}
	key := &adaptation.Key{DPC: dpc.Code}
	for _, octet := range p.value(keyServices) {
		// Some count the padding in the length.
		if si := msu.SI(octet); isUser(si) {
			key.Services |= 1 << si
		} else if si != 0 || key.Services == 0 {
			return Identity{}, invalidKey
		}
	}
	for word := range p.words(keyOrigins) {
		opc := rangeIn(word)
		if opc.Code > highest {
			return Identity{}, invalidKey
		} else if opc.Mask != 0 || len(key.Origins) == maxListed {
			return Identity{}, unsupportedField
		}
		key.Origins = append(key.Origins, opc.Code)
	}
	slices.Sort(key.Origins)
	key.Origins = slices.Compact(key.Origins)
	// A context of 0, which marks failure in a response, is how Osmocom asks for any.
	context := p.number(routingContext).Value
	return Identity{Role: Gateway, Mode: Mode(mode.Value), Context: Number{context, context != 0}, Appearance: p.number(appearance), Key: key}, registered
}

// receiveDeregistration answers a DEREG REQ, with a result for each routing context.
func (a *Association) receiveDeregistration(m *message) {
	for some := range slices.Chunk(slices.Collect(m.words(routingContext)), maxListed) {
		var results list
		var left []*Server
		for _, context := range some {
			outcome := uint32(deregistered)
			switch member := a.memberFor(context, m.kind); {
			case member == nil && a.layer.findServer(func(s *Server) bool { return s.identity.Context == Number{context, true} }) == nil:
				outcome = unknownContext
			case member == nil:
				outcome = notRegistered
			case member.active:
				outcome = stillActive
			case member.provisioned:
				outcome = notTheASPsToEnd
			default:
				member.deregister()
				left = append(left, member.server)
			}
			results = results.octets(deregResult, list(nil).words(routingContext, context).words(deregStatus, outcome))
		}
		a.send(deregReply, results)
		for _, s := range left {
			s.review()
		}
	}
}

// deregister ends the ASP's registration and, unless it is provisioned, its membership. It is to be
// followed by a review.
func (m *member) deregister() {
	m.registered, m.context = false, m.server.identity.Context
	if !m.provisioned {
		m.remove()
	}
}

// registration returns the Routing Key parameter of the ASP's REG REQ.
func (m *member) registration() list {
	id := m.server.identity
	var services []byte
	for _, si := range id.Key.Services.List() {
		services = append(services, byte(si))
	}
	origins := make([]uint32, len(id.Key.Origins))
	for i, opc := range id.Key.Origins {
		origins[i] = uint32(opc)
	}
	a := m.association
	if m.localKey == 0 {
		a.layer.lastToken++
		m.localKey = a.layer.lastToken
	}
	return list(nil).octets(routingKey, list(nil).words(localKey, m.localKey).number(routingContext, id.Context).
		number(trafficMode, id.Mode.number()).words(keyDPC, uint32(id.Key.DPC)).number(appearance, id.Appearance).
		octets(keyServices, services).words(keyOrigins, origins...))
}

// results reads each result in a response, and answers one that is malformed.
func (a *Association) results(m *message, f field, want *format, each func(*parameters)) {
	for value := range m.each(f) {
		var p parameters
		if fault := p.read(value, want); fault != noError {
			a.refuse(m, fault)
			return
		}
		each(&p)
	}
}

// receiveRegistrationResults acts on a REG RSP. It leaves a refused request to be made again.
func (a *Association) receiveRegistrationResults(m *message) {
	a.results(m, regResult, &regResultFormat, func(p *parameters) {
		i := slices.IndexFunc(a.members, func(m *member) bool { return m.localKey != 0 && m.localKey == p.number(localKey).Value })
		switch outcome := result(p.number(regStatus).Value); {
		case i < 0:
			a.refuse(m, invalidValue)
		case a.members[i].asked != regRequest:
		case outcome == registered || outcome == alreadyRegistered:
			a.members[i].registered, a.members[i].context, a.members[i].asked = true, p.number(routingContext), 0
		case outcome < result(len(resultNames)):
			a.complain("the gateway refused the routing key: " + resultNames[outcome])
		default:
			a.complain(fmt.Sprintf("the gateway refused the routing key: status %d", outcome))
		}
	})
}

// receiveDeregistrationResults acts on a DEREG RSP. The registration ends, whatever the status.
func (a *Association) receiveDeregistrationResults(m *message) {
	a.results(m, deregResult, &deregResultFormat, func(p *parameters) {
		if member := a.memberFor(p.number(routingContext).Value, m.kind); member != nil && member.asked == deregRequest {
			member.asked = 0
			member.deregister()
		}
	})
}
