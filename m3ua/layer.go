package m3ua

import (
	"slices"

	"github.com/stpd/stpd/internal/core/own"
)

// Role is the part that this end plays.
type Role uint8

const (
	// Gateway serves the peer, which is an ASP.
	Gateway Role = iota
	// ASP is served by the peer, which is a gateway.
	ASP
	// IPSP is the peer's equal (§4.3).
	IPSP
)

// Mode is a traffic mode type (§3.7.1).
type Mode uint32

// The traffic modes. AnyMode leaves the choice to the peer.
const (
	AnyMode Mode = iota
	Override
	Loadshare
	Broadcast
)

func (m Mode) number() Number { return Number{uint32(m), m != AnyMode} }

// Number is the value of a parameter that may be left out.
type Number struct {
	Value uint32
	Given bool
}

// Registrar makes and unmakes the servers that ASPs register (§4.4.1).
type Registrar interface {
	// Admit adds a server to the layer and to level 3, or returns nil if its key
	// is not permitted.
	Admit(Identity) *Server
	// Dismiss removes one that Admit made.
	Dismiss(*Server)
}

// Layer holds the associations and application servers of one network.
type Layer struct {
	self      *own.Context
	registrar Registrar
	servers   []*Server
	// lastToken is the last number used as a handover's heartbeat data, or as a local routing key
	// identifier.
	lastToken uint32

	// received and scratch hold the message that is being acted on.
	received message
	scratch  []byte
}

// New returns an empty layer.
func New(self *own.Context, registrar Registrar) *Layer {
	return &Layer{self: self, registrar: registrar}
}

func (l *Layer) findServer(test func(*Server) bool) *Server {
	if i := slices.IndexFunc(l.servers, test); i >= 0 {
		return l.servers[i]
	}
	return nil
}

// without returns a copy of a list that lacks one item, so that a loop over the list is not disturbed.
func without[T comparable](all []T, one T) []T {
	return slices.DeleteFunc(slices.Clone(all), func(other T) bool { return other == one })
}
