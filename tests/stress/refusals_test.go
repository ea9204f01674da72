package stress

import (
	"errors"
	"testing"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/mtp3"
	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
	"github.com/stpd/stpd/tests/internal/simnet"
)

func TestAForecastNamesTheDiscardThatFollows(t *testing.T) {
	for want, c := range map[event.Discard]struct{ setting, origin string }{
		event.WrongSource: {"chg-ls:lsn=sa:srccheck=strict", "b"},
		event.NotForUs:    {"chg-net:stp=no", "a"},
		event.ScreenedOut: {"ent-scr:lsn=sa:seq=1:action=deny:si=5", "a"},
	} {
		n := network{t, &simnet.Network{Dialect: mtp3wire.ITU}}
		n.plan("s", "ab", "sa sb")
		s, origin, destination := n.Node("s"), n.Node(c.origin).Code, n.Node("b").Code
		for _, line := range []string{"dact-slk:lsn=sa:slc=0\ndact-slk:lsn=sb:slc=0", c.setting, "act-slk:lsn=sa:slc=0\nact-slk:lsn=sb:slc=0"} {
			s.MML("%s", line)
		}
		n.start()
		forecast := s.Point.Forecast(variant.Header{SI: msu.ISUP, OPC: origin, DPC: destination}, s.Sets["sa"])
		n.link("sa0").Ends[0].Deliver(n.Dialect.Encode(mtp3wire.Message{
			Kind: mtp3wire.Traffic, NI: simnet.NI, SI: uint32(msu.ISUP), OPC: uint32(origin), DPC: uint32(destination), Data: []byte{1, 2, 3}}))
		n.require(forecast.Link == nil && forecast.Why == want && s.Self.Discards[want] == 1,
			"after %s the forecast is %v, and %d were discarded as %v", c.setting, forecast.Why, s.Self.Discards[want], want)
	}
}

func TestAUserPartsMistakesAreRefused(t *testing.T) {
	n := network{t, &simnet.Network{Dialect: mtp3wire.ITU}}
	n.plan("s", "a", "sa")
	n.start()
	s, a := n.Node("s").Point, n.Node("a").Code
	for _, m := range []mtp3.Message{{SI: msu.Management, DPC: a, Data: []byte{1}}, {SI: msu.ISUP, DPC: a, Data: make([]byte, 269)}} {
		err := s.Transfer(m)
		n.require(errors.Is(err, mtp3.ErrInvalid), "SI %d with %d octets: %v", m.SI, len(m.Data), err)
	}
	n.require(s.Transfer(mtp3.Message{SI: msu.ISUP, DPC: a, Data: make([]byte, 268)}) == nil, "the longest message was refused")
	n.require(s.Bind(msu.MTPTester, nil) != nil, "a service indicator took a second user part")
}
