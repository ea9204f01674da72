package sim

// Application servers: end points that reach both STPs of a pair by M3UA.

import (
	"fmt"
	"slices"
	"time"

	"github.com/stpd/stpd/m3ua"
	"github.com/stpd/stpd/tests/internal/simnet"
)

// server is an application server at an STP, as both ends have it.
type server struct {
	linkset
	associations []*simnet.Association
	override     bool
}

// attach joins an end point, as the ASP, to an STP by two associations.
func (w *world) attach(end, stp *simnet.Node) {
	s := &server{linkset: linkset{name: end.Name + stp.Name, a: end, b: stp}, override: w.IntN(2) == 0}
	w.servers = append(w.servers, s)
	for range 2 {
		id := len(w.Associations)
		a := w.Associate(fmt.Sprint("m", id), end, stp)
		a.Delay = w.between(8*ms, 12*ms)
		s.associations = append(s.associations, a)
		end.MML("ent-asp:asp=%s:side=asp:rhost=127.0.0.1:aspid=%d", a.Name, id)
		stp.MML("ent-asp:asp=%s:rhost=127.0.1.%d:aspid=%[2]d", a.Name, id)
	}
	both := fmt.Sprintf("ent-as:as=%s:asps=%s,%s:rctx=%d", s.name, s.associations[0].Name, s.associations[1].Name, len(w.servers))
	end.MML("%s:side=asp:mode=%s", both, map[bool]string{true: "override", false: "loadshare"}[s.override])
	stp.MML("%s:dpc=%d", both, end.Code)
}

// during strikes at random intervals for the whole of the fault phase.
func (w *world) during(least, most time.Duration, strike func()) {
	for at := w.between(0, most); at < faultPhase; at += w.between(least, most) {
		w.Clock.After(at, strike)
	}
}

func (w *world) block(node *simnet.Node, object, name string, lasting time.Duration) {
	w.note("block %s %s at %s, for %v", object, name, node.Name, lasting)
	node.MML("chg-%s:%[1]s=%s:blocked=yes", object, name)
	w.Clock.After(lasting, func() { node.MML("chg-%s:%[1]s=%s:blocked=no", object, name) })
}

// serverFaults run beside a regime's own. In a lossless one, an ASP of an override
// server withdraws, which hands its traffic to the other, and then takes it back.
func (w *world) serverFaults() {
	for _, s := range w.servers {
		if w.lossless && s.override {
			w.during(2*second, 4*second, func() { w.block(s.a, "asp", pick(w, s.associations).Name, w.between(200*ms, second)) })
		} else if !w.lossless {
			w.during(0, 3*second, func() { w.afflictServer(s) })
		}
	}
}

func (w *world) afflictServer(s *server) {
	a, node, lasting := pick(w, s.associations), pick(w, []*simnet.Node{s.a, s.b}), w.duration()
	switch w.IntN(12) {
	case 0:
		if s.a.Instance != nil {
			w.note("crash %s, for %v", s.a.Name, lasting)
			s.a.Crash()
			w.Clock.After(lasting, s.a.Start)
		}
	case 1, 2:
		w.block(node, "as", s.name, lasting)
	case 3, 4, 5:
		w.block(node, "asp", a.Name, lasting)
	default:
		for _, a := range slices.Concat(s.associations[:w.IntN(3)], []*simnet.Association{a}) {
			w.note("cut %s, for %v", a.Name, lasting)
			a.Cut()
			w.Clock.After(lasting, a.Mend)
		}
	}
}

// serverTrouble requires both ends to have every ASP up, and the same ones active.
func (w *world) serverTrouble() string {
	for _, s := range w.servers {
		near, far := s.a.Servers[s.name].Status(), s.b.Servers[s.name].Status()
		states := []m3ua.State{near.ASPs[0].State, near.ASPs[1].State}
		want := map[bool][]m3ua.State{true: {m3ua.Inactive, m3ua.Active}, false: {m3ua.Active, m3ua.Active}}[s.override]
		if !slices.Equal(near.ASPs, far.ASPs) || !slices.Equal(slices.Sorted(slices.Values(states)), want) || near.Queued+far.Queued > 0 {
			return fmt.Sprintf("%s is %+v at %s, and %+v at %s", s.name, near, s.a.Name, far, s.b.Name)
		}
	}
	return ""
}
