package m3ua

// Application servers, and the state of each ASP in them: RFC 4666 §4.3.1, §4.3.2.

import (
	"slices"
	"time"

	"github.com/stpd/stpd/internal/core/adaptation"
	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/timer"
	"github.com/stpd/stpd/mtp3/msu"
)

// Identity is the settings that are fixed for a server's life, because its peers have agreed to them.
type Identity struct {
	Role                Role
	Mode                Mode
	Context, Appearance Number
	// InwardContext is that of the traffic to this end, in an IPSP's double exchange, if it is not Context.
	InwardContext Number
	// Mutual has each end tell the other how destinations stand.
	Mutual bool
	// Key is the routing key, which is required but in the ASP role. There it is what this
	// end registers, and the server is active only while its DPC can be reached.
	Key *adaptation.Key
}

// ServerConfig is the settings that may change.
type ServerConfig struct {
	// Members are the ASPs that are provisioned in the server.
	Members []*Association
	// Recovery is T(r).
	Recovery time.Duration
	// Sufficient is the n of n+k: with fewer ASPs active, the others are told.
	Sufficient int
	// Blocked keeps every ASP inactive.
	Blocked bool
	Level2  level2.Config
}

// State is the state of a server, or of an ASP in one.
type State uint8

// Only a server can be Pending. The values are those of Notify (§3.8.2).
const (
	Down State = iota + 1
	Inactive
	Active
	Pending
)

func (s State) String() string {
	return [...]string{Down: "down", Inactive: "inactive", Active: "active", Pending: "pending"}[s]
}

// Server is an application server. It is in service while active or pending.
type Server struct {
	layer    *Layer
	name     string
	identity Identity
	config   ServerConfig
	user     level2.User
	routes   adaptation.Routes
	members  []*member
	// dynamic marks a server that goes with its last registration.
	dynamic bool

	state State
	// lastActive is the ASP that last stopped being active.
	lastActive *member
	// mode is the traffic mode: the identity's or, while in service, the one that an ASP chose.
	mode Mode
	// recovery is T(r).
	recovery *timer.Timer
	// unreachable is set in the ASP role while the key's DPC is inaccessible, and reconsider acts on a
	// change in that from outside level 3's call.
	unreachable bool
	reconsider  *timer.Timer

	traffic
	handovers handovers
	senders   senders
}

// member is an ASP's place in a server.
type member struct {
	server      *Server
	association *Association
	// context is the routing context: the server's, or in the ASP role what registration gave.
	context                 Number
	provisioned, registered bool
	active                  bool
	// receiving is set in a double exchange once the peer has granted our own ASP Active.
	receiving bool
	// lateUntil ends the time in which DATA may still be on its way from an ASP
	// that has stopped being active.
	lateUntil time.Duration
	// turn is the queue that is drained first.
	turn int
	// briefing and nextBriefing pace the exchange of destinations' states.
	briefing     *timer.Timer
	nextBriefing time.Duration
	// missed has the destinations that have become available while the ASP was not active. It is nil
	// until the first briefing.
	missed map[msu.PointCode]bool
	// mode is the traffic mode that the ASP registered with.
	mode Mode

	// In the ASP role: the request that awaits its answer, or 0, and whether
	// another ASP has taken the traffic.
	asked   kind
	standby bool
	// localKey identifies its registration requests.
	localKey uint32
}

// AddServer adds a server, which is to be given to level 3 and then configured.
func (l *Layer) AddServer(name string, identity Identity) *Server {
	s := &Server{layer: l, name: name, identity: identity, state: Down, mode: identity.Mode}
	clock := l.self.Clock
	s.recovery, s.reconsider = clock.New(s.review), clock.New(s.followSettings)
	s.handovers.limit, s.peerCongestion = clock.New(s.endHandovers), clock.New(s.noteCongestion)
	l.servers = append(l.servers, s)
	return s
}

// Name returns the server's name.
func (s *Server) Name() string { return s.name }

// Identity returns what the server was made with.
func (s *Server) Identity() Identity { return s.identity }

// Mutual implements adaptation.Server.
func (s *Server) Mutual() bool { return s.identity.Mutual }

// Attach implements level2.Carrier.
func (s *Server) Attach(user level2.User) { s.user = user }

// Consult implements adaptation.Server.
func (s *Server) Consult(routes adaptation.Routes) { s.routes = routes }

// Configure changes the settings. ASPs that stay are not disturbed.
func (s *Server) Configure(config ServerConfig) {
	for i := 0; s.config.Blocked && !config.Blocked && i < len(s.members); i++ {
		s.members[i].association.awaitReturn()
	}
	s.config = config
	for _, q := range s.queues {
		q.Configure(config.Level2)
	}
	var joined []*member
	for _, a := range config.Members {
		m := s.memberOf(a)
		if m == nil {
			m = s.join(a)
			joined = append(joined, m)
		}
		m.provisioned = true
	}
	for _, m := range s.members {
		if (m.provisioned || len(config.Members) > 0) && !slices.Contains(config.Members, m.association) {
			m.dismiss("removed from the server")
			m.remove()
		}
	}
	s.welcome(joined...)
	s.followSettings()
}

// Block sets Blocked, and so makes every ASP inactive.
func (s *Server) Block() {
	s.config.Blocked = true
	s.followSettings()
}

// followSettings makes the ASPs inactive or, in the ASP role, active, as the settings require.
func (s *Server) followSettings() {
	s.unreachable = s.identity.Role == ASP && s.identity.Key != nil && !s.routes.Accessible(s.identity.Key.DPC)
	if why := s.hindrance(); why != "" {
		for _, m := range s.members {
			m.dismiss(why)
		}
		s.recovery.Stop()
	}
	s.review()
	for _, m := range s.members {
		m.association.pursue()
	}
}

// hindrance says why no ASP may be active, if that is so.
func (s *Server) hindrance() string {
	switch {
	case s.config.Blocked:
		return "blocked here"
	case s.unreachable:
		return "its point code is inaccessible"
	default:
		return ""
	}
}

// Remove takes the server out of service and out of the layer.
func (s *Server) Remove() {
	s.layer.servers, s.dynamic, s.config.Blocked = without(s.layer.servers, s), false, true
	for _, m := range s.members {
		m.dismiss("the server was deleted")
		if m.registered && s.identity.Role == ASP {
			m.ask(deregRequest)
		}
		m.remove()
	}
	s.recovery.Stop()
	s.reconsider.Stop()
	s.review()
}

func (s *Server) memberOf(a *Association) *member {
	if i := slices.IndexFunc(s.members, func(m *member) bool { return m.association == a }); i >= 0 {
		return s.members[i]
	}
	return nil
}

func (s *Server) join(a *Association) *member {
	m := &member{server: s, association: a, context: s.identity.Context}
	m.briefing = s.layer.self.Clock.New(m.brief)
	s.members, a.members = append(s.members, m), append(a.members, m)
	return m
}

func (m *member) remove() {
	m.forgetLastWords()
	m.server.members, m.association.members = without(m.server.members, m), without(m.association.members, m)
}

func (m *member) state() State {
	switch {
	case m.active:
		return Active
	case m.association.up:
		return Inactive
	default:
		return Down
	}
}

func (s *Server) count(state State) (n int) {
	for _, m := range s.members {
		if m.state() == state {
			n++
		}
	}
	return n
}

// activate makes the ASP active in the server. It is to be followed by a review.
func (m *member) activate() {
	m.active, m.standby = true, false
	m.report(event.ASPActive, "")
}

// deactivate makes the ASP inactive in the server. It is to be followed by a review.
func (m *member) deactivate(why string) {
	if m.active {
		m.active, m.lateUntil = false, m.server.layer.self.Clock.Now()+m.server.config.Recovery
		m.server.lastActive = m
		m.briefing.Stop()
		m.report(event.ASPInactive, why)
		m.server.askForMore()
	}
}

// dismiss makes the ASP inactive at this end's wish, and tells the peer (§4.7).
func (m *member) dismiss(why string) {
	// Whichever end asked for some traffic asks to end it. The other can only announce its end.
	peerAsked := m.association.role == Gateway || m.association.config.Double
	if m.active && peerAsked {
		m.association.keptOut = m.server.config.Blocked
		m.association.send(inactiveAck, list(nil).number(routingContext, m.context))
	}
	if m.active && !peerAsked || m.receiving || m.asked == active {
		m.ask(inactive)
	}
	m.receiving = false
	m.deactivate(why)
}

func (m *member) report(kind event.Kind, detail string) {
	m.server.layer.self.Report(event.Event{
		Kind: kind, ASP: m.association.name, Linkset: m.server.name, Reason: event.Reason{Detail: detail}})
}

func (s State) inService() bool { return s == Active || s == Pending }

// nextState returns the state that the server's ASPs give it, as in figure 4. An ASP waits for T(r)
// only if it has another association to turn to, as otherwise a different route is the better hope.
func (s *Server) nextState() State {
	spare := slices.ContainsFunc(s.members, func(m *member) bool { return m.association.up && m != s.lastActive })
	switch {
	case s.count(Active) > 0:
		return Active
	case s.recovery.Running(), s.state == Active && s.hindrance() == "" && (s.identity.Role != ASP || spare):
		return Pending
	case s.count(Inactive) > 0:
		return Inactive
	default:
		return Down
	}
}

// review brings the server's state and queues up to date, and tells its ASPs and level 3 of a change.
// It follows every change in the state of the server's ASPs.
func (s *Server) review() {
	was := s.state
	s.state = s.nextState()
	if s.state != Pending {
		s.recovery.Stop()
	} else if was != Pending {
		s.recovery.Start(s.config.Recovery)
	}
	s.assignQueues(!was.inService() && s.state.inService())
	if s.identity.Role == IPSP && was == Active && s.state != Active {
		s.reconsider.Start(0) // another association may ask for the traffic
	}
	if s.state != was {
		s.notifyState()
	}
	switch {
	case s.state == Pending && was != Pending:
		s.layer.self.Report(event.Event{Kind: event.ServerPending, Linkset: s.name})
	case s.state.inService() && !was.inService():
		s.user.InService()
	case was.inService() && !s.state.inService():
		s.mode = s.identity.Mode
		s.endHandovers()
		s.peerCongestion.Stop()
		s.user.OutOfService(s.reason())
		s.noteCongestion()
	}
	if s.dynamic && s.state == Down && len(s.members) == 0 {
		s.dynamic = false
		s.layer.registrar.Dismiss(s)
	}
}

// reason says why the server is not in service, if it is not.
func (s *Server) reason() event.Reason {
	switch {
	case s.state.inService():
		return event.Reason{}
	case s.hindrance() != "":
		return event.Reason{Cause: event.Withheld, Detail: s.hindrance()}
	case s.state == Inactive:
		return event.Reason{Cause: event.NoActiveASP}
	default:
		return event.Reason{Cause: event.NoASPUp}
	}
}

// Has reports whether an association is one of the server's.
func (s *Server) Has(a *Association) bool { return s.memberOf(a) != nil }
