package sccp

import (
	"maps"
	"time"

	"github.com/stpd/stpd/internal/core/gtt"
	"github.com/stpd/stpd/internal/core/sccpmsg"
	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/mtp3/msu"
)

// Settings are all that is provisioned but the rules. The relay keeps them, and changes nothing in them.
type Settings struct {
	// Network is the name of the relay's own.
	Network string
	Timers  Timers
	// RoutingNumber is this network's among ported numbers, and PortingIMSI is for answers about those that have none.
	RoutingNumber, PortingIMSI sccpmsg.Digits
	Tables                     map[string]Key
	Selectors                  gtt.Selectors
	Edits                      map[string]*gtt.Edit
	// Groups have their members in an order that mates agree on.
	Groups map[string][]Member
	// Servers has the application servers that have a routing key, in order.
	Servers    []Server
	Subsystems []Subsystem
	Aliases    []Alias
	// Points are those whose SCCP status is kept, in order: all that the rest and the rules name.
	Points []msu.PointCode
	// Named has the subsystems that those name at each, which the status lists even while they are allowed.
	Named map[msu.PointCode][]sccpmsg.SSN
}

// Timers are those of Q.714 annex D.
type Timers struct {
	// T(stat.info) is FirstTest, and grows by as much with each test, up to LongestTest.
	FirstTest, LongestTest time.Duration
	// Attack is Ta, Decay is Td, and Abatement is Tcon.
	Attack, Decay, Abatement time.Duration
}

// Server is an application server.
type Server struct {
	Link *linkset.Link
	// SSNs are the subsystems of this point that it serves.
	SSNs []sccpmsg.SSN
}

// Subsystem is what has been said of one. It is this point's if Own is set.
type Subsystem struct {
	Own bool
	PC  msu.PointCode
	SSN sccpmsg.SSN
	// Concerned points are told when its status changes.
	Concerned []msu.PointCode
	// Tested keeps it prohibited when its point returns, until it answers a test.
	Tested bool
}

// Alias is the Code in this network of the point that is True in another Network.
type Alias struct {
	Code, True msu.PointCode
	Network    string
}

// provisioned is the settings, and what is made of them.
type provisioned struct {
	settings Settings
	// generation counts their changes.
	generation uint64
	tables     map[string]*table
	selections [64]selection
	groups     map[string]*group
	aliases    map[msu.PointCode]Alias
	// aliasFor is by an Alias that has no Code.
	aliasFor map[Alias]msu.PointCode
	// subsystemServers are those that have SSNs.
	subsystemServers []*Server
}

// Configure replaces the settings. What stays keeps its rules, its status and its counts.
func (r *Relay) Configure(s Settings) {
	r.settings = s
	r.generation++
	clear(r.selections[:])
	maps.DeleteFunc(r.tables, func(name string, _ *table) bool {
		_, stays := s.Tables[name]
		return !stays
	})
	for name, key := range s.Tables {
		if r.tables[name] == nil {
			r.tables[name] = &table{name: name, rules: NewRules(0)}
		}
		r.tables[name].key = key
	}
	r.aliases, r.aliasFor = map[msu.PointCode]Alias{}, map[Alias]msu.PointCode{}
	for _, a := range s.Aliases {
		r.aliases[a.Code], r.aliasFor[Alias{True: a.True, Network: a.Network}] = a, a.Code
	}
	r.setPeers(s.Points)
	r.setSubsystems()
	r.setGroups()
}
