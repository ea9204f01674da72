package m3ua

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/mml"
	"github.com/stpd/stpd/internal/testkit/conftest"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
	"github.com/stpd/stpd/tests/internal/simnet"
)

// randomCommands draws from few names and codes, so that one configuration's
// linkset is the next one's server, and the like. Some of them are invalid.
func randomCommands(random *rand.Rand) (commands []string) {
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	name, code := func() string { return pick("x", "y", "z") }, func() string { return pick("1", "10", "11", "12") }
	for i, asp := range []string{"a", "b"} {
		commands = append(commands, fmt.Sprintf("ent-asp:asp=%s:rhost=127.0.0.%d%s", asp, 1+i, pick("", "", ":side=asp", ":register=any", ":tack=x")))
	}
	for range 5 {
		commands = append(commands, pick(
			"ent-ls:lsn="+name()+":apc="+code(),
			"ent-as:as="+name()+":dpc="+code()+":rctx="+pick("7", "8")+pick("", ":si=3", ":si=5")+":asps="+pick("a", "b", "a,b"),
			"ent-as:as="+name()+":dpc="+code()+":rctx="+pick("7", "8")+":mode="+pick("loadshare", "broadcast")+":asps="+pick("a", "a,b"),
			"ent-as:side=asp:as="+name()+":rctx="+pick("7", "8")+":asps="+pick("a", "b")))
	}
	for range 4 {
		commands = append(commands, "ent-rte:lsn="+name()+":dpc="+code(), "ent-scr:action=deny:si=4:lsn="+name()+":seq="+pick("1", "2"))
	}
	return commands
}

func randomNetwork(random *rand.Rand) *config.Network {
	var c config.Config
	for _, line := range append([]string{"ent-net:net=sim:pc=1"}, randomCommands(random)...) {
		if command, err := mml.Parse(line); err == nil {
			if next, faults := c.Edit(mml.Edits([]*mml.Command{command})); faults == nil {
				c = next
			}
		}
	}
	return c["sim"]
}

// structure describes what runs, without its state.
func structure(n *simnet.Node) string {
	var text strings.Builder
	for _, name := range slices.Sorted(maps.Keys(n.Sets)) {
		fmt.Fprintln(&text, name, n.Sets[name].IsServer(), n.Sets[name].Adjacent(), len(n.Sets[name].Screen().Rules))
	}
	for _, name := range slices.Sorted(maps.Keys(n.Servers)) {
		id := n.Servers[name].Identity()
		fmt.Fprintln(&text, name, id.Role, id.Mode, id.Context, id.Key)
	}
	for _, name := range slices.Sorted(maps.Keys(n.ASPs)) {
		var servers []string
		for _, m := range n.ASPs[name].Status().Servers {
			servers = append(servers, m.Server)
		}
		fmt.Fprintln(&text, name, n.ASPs[name].Role(), slices.Sorted(slices.Values(servers)))
	}
	for _, d := range n.Point.Destinations() {
		for _, r := range d.Routes {
			fmt.Fprintln(&text, d.Destination, r.Set.Name(), r.Cost, r.Set == n.Sets[r.Set.Name()])
		}
	}
	return text.String()
}

func newBareRig(t *testing.T) *rig {
	r := &rig{TB: t, Network: &simnet.Network{Dialect: mtp3wire.ITU}, peers: map[string]*peer{}, inbox: map[string][]string{}}
	r.point = r.AddNode("point", 1, true, "")
	for _, name := range []string{"a", "b"} {
		r.addPeer(name).listen = func([]byte) {}
	}
	r.point.Start()
	return r
}

func TestApplyingEqualsStartingAfresh(t *testing.T) {
	random, live, inService := rand.New(rand.NewPCG(1, 0)), newBareRig(t), 0
	for round := range 500 {
		next, fresh := randomNetwork(random), newBareRig(t)
		live.point.Apply(next)
		fresh.point.Apply(next)
		if got, want := structure(live.point), structure(fresh.point); got != want {
			t.Fatalf("round %d gave\n%s\nand not\n%s\nfor\n%s", round, got, want, conftest.Export(config.Config{"sim": next}))
		}
		// The next change is to meet active ASPs, and queued traffic.
		live.Wait(stepTime)
		for _, text := range []string{"ASPUP", "ASPUP_ACK", "ASPAC", "ASPAC_ACK", "DATA rc=7 pd=9,10,3,2,0,1,aa", "DATA rc=8 pd=9,11,5,2,0,2,bb"} {
			for _, name := range []string{"a", "b"} {
				live.peers[name].Stalled = strings.HasPrefix(text, "DATA")
				live.peers[name].send("", text)
			}
			live.Wait(stepTime)
		}
		for _, s := range live.point.Servers {
			if s.Link.Available() {
				inService++
			}
		}
		live.Wait(time.Duration(random.IntN(3)) * time.Second)
	}
	if inService < 250 {
		t.Errorf("only %d servers were ever in service", inService)
	}
}
