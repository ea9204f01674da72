package routes

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stpd/stpd/routing"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
	"github.com/stpd/stpd/tests/internal/simnet"
)

// In a fan, A and G send to D through B, whose ways are C, E and F. The way through E is slow.
const (
	fanLinksets = "ab1 bg1 bc2 be2 bf1 cd1 de1 df1"
	fanWays     = "bc be bf"
)

func fan(r *rig, commands ...string) {
	r.routes("A:D=ab G:D=bg B:D=bc C:A=bc C:G=bc E:A=be E:G=be F:A=bf F:G=bf D:A=cd,de,df D:G=cd,de,df")
	r.link("de0").Delay = 110 * time.Millisecond
	for _, command := range commands {
		r.point("B").MML("%s", command)
	}
	r.start()
	r.traffic("AD GD")
}

func TestEachConditionChoosesItsMessages(t *testing.T) {
	for conditions, want := range map[string][2]string{
		"opc=8": {"be", "bc"}, "opc=50..60": {"bc", "be"}, "ilsn=bg": {"bc", "be"}, "si=8": {"be", "be"}, "si=3,5": {"bc", "bc"}, "opc=8:ilsn=bg": {"bc", "bc"},
	} {
		t.Run(conditions, func(t *testing.T) {
			r := newRig(t, mtp3wire.ITU, fanLinksets)
			fan(r, "ent-rtx:dpc=32:seq=1:lsn=be:"+conditions)
			r.takes("AD", fanWays, want[0])
			r.takes("GD", fanWays, want[1])
			r.end(true)
		})
	}
}

func TestPoliciesFallBackAndChangeInOrder(t *testing.T) {
	inEachVariant(t, fanLinksets, func(r *rig) {
		b := r.point("B")
		fan(r)
		b.MML("ent-rtx:dpc=32:seq=5:lsn=be:ilsn=ab")
		r.takes("AD", fanWays, "be")
		b.MML("ent-rtx:dpc=32:seq=2:lsn=bf:opc=8")
		r.takes("AD", fanWays, "bf")
		b.MML("dlt-rtx:dpc=32:seq=2\nent-rtx:dpc=32:seq=6:lsn=bf:ilsn=ab")
		r.takes("AD", fanWays, "be bf")
		b.MML("chg-rtx:dpc=32:seq=6:rc=20")
		r.link("be0").Cut() // its messages are retrieved for the branch that they took
		r.takes("AD", fanWays, "be")
		r.link("be1").Ends[0].Command("dact-slk", "")
		r.takes("AD", fanWays, "bf")
		r.takes("GD", fanWays, "bc")
		b.MML("dlt-rtx:dpc=32:seq=6")
		r.takes("AD", fanWays, "bc")
		status := b.Destination(32).Policies
		r.require(len(status) == 1 && status[0].Policy == 5 && status[0].State == routing.LinksetDown, "%+v", status)
		r.end(false)
		r.require(r.Streams[1].Missing() == 0, "G's traffic was lost")
	})
}

func TestAPolicyRouteObeysItsNeighbour(t *testing.T) {
	r := newRig(t, mtp3wire.ITU, fanLinksets)
	fan(r, "ent-rtx:dpc=32:seq=1:lsn=bf:opc=8")
	r.link("df0").Cut()
	r.takes("AD", fanWays, "bc")
	r.Wait(40 * second)
	r.heard("B RST 16>48 pc=32")
	r.never("B TFP 16>8")
	r.link("df0").Mend()
	r.Wait(20 * second)
	r.takes("AD", fanWays, "bf")
	r.end(false)
}

func TestALinksetWithTooFewLinksGivesWay(t *testing.T) {
	inEachVariant(t, fanLinksets, func(r *rig) {
		fan(r, "chg-ls:lsn=bc:minlinks=2", "ent-rte:dpc=32:lsn=be:rc=20")
		r.link("bc0").Cut()
		r.takes("AD", fanWays, "be")
		r.heard("B TFP 16>40 pc=32") // Q.704 §13.2.2 i
		r.link("bc0").Mend()
		r.Wait(100 * second)
		r.takes("AD", fanWays, "bc")
		r.point("B").MML("chg-ls:lsn=bc:minlinks=3")
		r.takes("AD", fanWays, "be")
		r.point("B").MML("dlt-rte:dpc=32:lsn=be")
		r.takes("AD", fanWays, "bc") // it is better than none
		r.end(true)
	})
}

func TestMatesThatBothHaveTooFewLinksSettle(t *testing.T) {
	inEachVariant(t, "ab1 ac1 bc1 bd2 cd2", func(r *rig) {
		r.routes("A:D=ab+ac D:A=bd+cd")
		r.point("B").MML("chg-ls:lsn=bd:minlinks=2\nent-rte:dpc=32:lsn=bc:rc=20")
		r.point("C").MML("chg-ls:lsn=cd:minlinks=2\nent-rte:dpc=32:lsn=bc:rc=20")
		r.start()
		r.traffic("AD")
		r.link("bd0").Cut()
		r.link("cd0").Cut()
		r.Wait(5 * second)
		r.forget()
		r.Wait(20 * second)
		r.require(r.count("B TF")+r.count("C TF") == 0, "they go on handing it to each other")
		r.takes("AD", "bd cd", "bd")
		r.end(true)
	})
}

// Links fail, and policies and limits change, at random. Each linkset keeps a link.
func TestRandomChangesLoseAndMisorderNothing(t *testing.T) {
	for seed := range uint64(*seeds) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			r, random := newRig(t, []mtp3wire.Dialect{mtp3wire.ITU, mtp3wire.ANSI}[seed%2], fanLinksets), rand.New(rand.NewPCG(seed, 1))
			pick := func(among ...string) string { return among[random.IntN(len(among))] }
			fan(r)
			for range 40 {
				way, seq := pick("bc", "be", "bf"), 1+random.IntN(3)
				switch random.IntN(8) {
				case 0:
					r.Wait(3 * second) // a changeover in the midst of a rerouting can misorder
					r.link(pick("bc0", "be0")).Cut()
				case 1:
					r.link(pick("bc0", "be0")).Mend()
				default:
					// Many of these are refused, which does no harm.
					_ = r.point("B").TryMML("%s", pick(
						fmt.Sprintf("ent-rtx:dpc=32:seq=%d:lsn=%s:rc=%s:%s", seq, way, pick("10", "20"), pick("opc=8", "ilsn=bg", "ilsn=ab,bg", "si=8")),
						fmt.Sprintf("dlt-rtx:dpc=32:seq=%d", seq),
						fmt.Sprintf("chg-rtx:dpc=32:seq=%d:lsn=%s", seq, way),
						fmt.Sprintf("ent-rte:dpc=32:lsn=%s:rc=%s", pick("be", "bf"), pick("5", "10", "20")),
						fmt.Sprintf("dlt-rte:dpc=32:lsn=%s", pick("be", "bf")),
						fmt.Sprintf("chg-ls:lsn=%s:minlinks=%s", way, pick("1", "2"))))
				}
				r.Wait(time.Duration(random.IntN(1500)) * time.Millisecond)
				r.check()
			}
			r.end(true)
		})
	}
}

func TestANewPolicyDoesNotOvertakeAWideRoute(t *testing.T) {
	r := newRig(t, mtp3wire.ITU, "ab1 be1 bf1 de1 df1")
	r.routes("A:D=ab E:A=be F:A=bf D:A=de")
	r.link("de0").Delay = 200 * time.Millisecond
	r.point("B").MML("ent-rte:dpc=*:lsn=be")
	r.start()
	r.traffic("AD")
	r.Wait(5 * second) // for the slow link to reach full speed
	r.point("B").MML("ent-rte:dpc=32:lsn=be\nent-rtx:dpc=32:seq=1:si=8:lsn=bf")
	r.takes("AD", "be bf", "bf")
	r.end(true)
}

func TestABriefTFPDoesNotEndTheLeastNumberOfLinks(t *testing.T) {
	r := newRig(t, mtp3wire.ITU, fanLinksets)
	fan(r, "chg-ls:lsn=bc:minlinks=3", "ent-rte:dpc=32:lsn=be:rc=20")
	for _, kind := range []string{"TFP", "TFA"} {
		m, _ := mtp3wire.New(kind)
		m.NI, m.OPC, m.DPC, m.Affected = simnet.NI, 40, 16, 32
		r.link("be1").Ends[1].Inject(r.Dialect.Encode(m))
		r.Wait(second)
	}
	r.Wait(2 * second)
	r.takes("AD", fanWays, "be")
}
