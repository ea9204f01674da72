package ansi

// ANSI's restart, and what it adds to links and to the SLS.

import (
	"fmt"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/tests/internal/acceptance"
)

func awaitAccess(b *bench, point string, limit time.Duration) time.Duration {
	b.Helper()
	b.Await(point+" to be accessible", limit, func() bool { return b.Node("A").Resumed[b.Node(point).Code] })
	return b.Clock.Now()
}

var restart = []testCase{
	newCase("W1", "adjacent_restart", stp, forEach("TRA TRW_only nothing", func(b *bench, fromB string) {
		b.Build(mesh, options{Down: "1 3"})
		switch fromB {
		case "TRA":
			b.Delay("B TRA", 20*second) // later than T28, which TRW has stopped
		case "TRW_only":
			b.Withhold("B TRA")
		default:
			b.Withhold("B TRA|TRW")
		}
		b.Activate("1")
		began := b.AwaitAvailable("1-1")
		ended := awaitAccess(b, "B", t25.Max+second)
		b.InOrder(b.One("A TRW on=1-1"), b.First("A TFP on=1-1 pc=F"), b.One("A TRA on=1-1"))
		switch fromB {
		case "TRA":
			b.Lasted(atOnce, b.One("B TRA on=1-1").At, ended)
		case "TRW_only":
			b.Lasted(t25, b.One("B TRW on=1-1").At, ended)
		default:
			b.Lasted(t28, began, ended)
			b.Require(ended-began < t25.Min, "A waited as if it had had a TRW")
		}
	})),
	newCase("W2", "own_restart", all, forEach("prompt slow_link silent_neighbour", func(b *bench, variation string) {
		b.Build(mesh, options{Down: "4 6", MML: []string{"chg-l3t:t22=20:t23=10"}})
		b.Node("A").Crash()
		b.Wait(10 * second)
		b.Begin()
		switch variation {
		case "slow_link":
			b.End("2-1", "C").Command("dact-slk", "")
		case "silent_neighbour":
			b.Withhold("C TRA")
		}
		b.Node("A").Start()
		ended := b.Next("A TRA", time.Minute)
		b.Wait(second)
		began, warnings := b.Indicated(event.RestartBegun), b.All("A TRW on=1-1")
		b.InOrder(b.First("A TRW on=1-1"), b.One("A TRA on=1-1"))
		b.InOrder(b.One("B TRA to=A"), ended)
		if b.STP {
			b.InOrder(b.First("A TFP on=3-1 pc=D"), b.One("A TRA on=3-1"))
		}
		if variation == "prompt" {
			b.Lasted(acceptance.Range{Name: "a restart with nothing to wait for", Max: 2 * second}, began.At, ended.At)
			return
		}
		b.Require(len(warnings) > 1, "TRW was not repeated")
		b.Lasted(t26, began.At, warnings[1].At)
		b.Lasted(map[string]acceptance.Range{"slow_link": configured("T22", 20*second),
			"silent_neighbour": configured("T22 and T23", 30*second)}[variation], began.At, ended.At)
	})),
	newCase("W3", "unexpected_TRW", stp, once(func(b *bench) {
		b.Build(mesh, options{Down: "3"})
		b.Ignore("A TRW|TRA")
		b.Inject("B TRW on=1-1")
		b.Inject("B TRA on=1-1")
		b.Wait(second)
		b.Sequence("A TRW on=1-1", "A TFP on=1-1 pc=F", "A TRA on=1-1")
	})),
	newCase("W4", "least_isolation", all, once(func(b *bench) {
		b.Build(twoLinks, options{Down: "1-2", Everywhere: []string{"chg-net:damping=off"}})
		isolated := b.Cut("1-1")
		b.Link("1-1").Mend()
		b.Lasted(t27, isolated, awaitAligning(b))
	})),
}

func awaitAligning(b *bench) time.Duration {
	b.Helper()
	b.Await("link 1-1 to begin aligning", 3*time.Minute, func() bool { return b.Status("1-1").Reason.Cause == event.Aligning })
	return b.Clock.Now()
}

// passes sends a message from F to E with an SLS, and returns it as A sent it.
func passes(b *bench, sls int) *acceptance.Entry {
	b.Helper()
	b.Mark()
	b.Inject(fmt.Sprintf("F traffic on=3-1 to=E si=15 sls=%d", sls))
	b.Wait(50 * ms)
	return b.One("A traffic")
}

var links = []testCase{
	newCase("L1", "SLS_rotation", stp, forEach("default C_links off", func(b *bench, variation string) {
		setting := map[string]string{"default": "lst=b", "C_links": "lst=c", "off": "rotate=no"}[variation]
		b.Build(mesh, options{MML: []string{"chg-ls:lsn=1:" + setting, "chg-ls:lsn=2:" + setting}})
		for sls, rotated := range map[int]int{0b000_00001: 0b000_10000, 0b101_00110: 0b101_00011, 0b111_10001: 0b111_11000} {
			if variation != "default" {
				rotated = sls
			}
			sent := passes(b, sls)
			b.Require(int(sent.SLS) == rotated, "SLS %08b left as %08b, want %08b", sls, sent.SLS, rotated)
			b.Require(sent.End.Linkset == passes(b, sls&1).End.Linkset && sent.End.Linkset != passes(b, sls^1).End.Linkset,
				"the low bit does not choose the linkset")
		}
	})),
	newCase("L2", "SLS_conversion", stp, once(func(b *bench) {
		b.Build(mesh, options{MML: []string{"chg-ls:lsn=1:rotate=no", "chg-ls:lsn=2:rotate=no", "chg-ls:lsn=3:slsbits=5"}})
		b.Require(passes(b, 0b111_00101).SLS == 0b00101, "spare bits were passed on")

		b.Node("A").MML("chg-ls:lsn=3:slsconv=yes")
		widened := map[uint32]bool{}
		for origin := range 16 {
			b.Mark()
			for range 2 {
				b.Inject(fmt.Sprintf("F traffic on=3-1 to=E si=15 sls=5 opc=%d", 0x10100+origin))
			}
			b.Wait(50 * ms)
			sent := b.Count(2, "A traffic")
			b.Require(sent[0].SLS&31 == 5 && sent[0].SLS == sent[1].SLS, "SLS 5 became %d and %d", sent[0].SLS, sent[1].SLS)
			widened[sent[0].SLS] = true
		}
		b.Require(len(widened) == 8, "widening gave %d values", len(widened))

		b.Node("A").MML("chg-ls:lsn=1:slsbits=5")
		b.Wait(2 * second)
		b.Require(passes(b, 4).SLS == 4 && passes(b, 5).SLS == 5, "a 5-bit peer's destination got more bits")
	})),
	newCase("L3", "5-bit_links_change_over_in_order", all, once(func(b *bench) {
		b.Build(twoLinks, options{MML: []string{"chg-ls:lsn=1:slsbits=5"}})
		b.StartTraffic("A<>C")
		b.Cut("1-1")
		b.Wait(3 * second)
		b.Require(b.Resent("1-1") > 0, "nothing was retrieved")
		b.StopTraffic(noLoss)
	})),
	newCase("L4", "service_indicator_of_link_tests", all, once(func(b *bench) {
		b.Build(twoLinks, options{})
		b.TestLink("A", "1-1")
		b.Node("A").MML("chg-ls:lsn=1:sltsi=1")
		b.TestLink("A", "1-2")
		b.Wait(second)
		b.Sequence("A SLTM on=1-1 si=2", "B SLTA on=1-1 si=2")
		b.Sequence("A SLTM on=1-2 si=1", "B SLTA on=1-2 si=1")
	})),
	newCase("L5", "flap_damping", all, forEach("off holdoff probation probation_over", func(b *bench, variation string) {
		damping := map[string]string{"off": "off", "holdoff": "holdoff", "probation": "probation", "probation_over": "probation"}[variation]
		b.Build(twoLinks, options{Down: "1-1", MML: []string{"chg-net:damping=" + damping, "chg-l3t:t32=40:t33=60:t34=25"}})
		b.Activate("1-1")
		aligned := b.AwaitInService("1-1")
		if b.Wait(10 * second); variation == "probation_over" {
			b.Wait(time.Minute)
		}
		failed := b.Cut("1-1")
		switch restarted := awaitAligning(b); variation {
		case "holdoff":
			b.Lasted(configured("T32", 40*second), aligned, restarted)
		case "probation":
			b.Lasted(configured("T34", 25*second), failed, restarted)
		default:
			b.Lasted(acceptance.Range{Name: "an undamped restart", Max: 2 * second}, failed, restarted)
		}
	})),
	newCase("L6", "false_link_congestion", all, forEach("with_another_link alone with_another_as_congested", func(b *bench, variation string) {
		b.Build(twoLinks, options{Down: map[string]string{"alone": "1-2"}[variation]})
		b.Link("1-1").OctetTime = ms
		if variation == "with_another_as_congested" {
			b.Link("1-2").OctetTime = ms
		}
		toB := b.Stream(b.Node("A"), b.Node("B"))
		toB.Priority, toB.Period = 3, 10*ms
		toB.Start()
		b.Await("the highest level", t31.Min, func() bool { return b.Status("1-1").CongestionLevel == 3 })
		reached := b.Clock.Now()
		b.Wait(t31.Max)
		if variation != "with_another_link" {
			b.Require(b.Status("1-1").Congested && len(b.Events(event.LinkUnavailable)) == 0, "a link that was needed was restarted, or was not congested")
			return
		}
		failed := b.Indicated(event.LinkUnavailable)
		b.Require(failed.Event.Reason.Cause == event.FalseCongestion, "the link failed for %v", failed.Event.Reason)
		b.Lasted(t31, reached, failed.At)
	})),
	newCase("L7", "link_that_stays_failed", all, once(func(b *bench) {
		b.Build(twoLinks, options{})
		failed := b.Cut("1-1")
		b.Wait(t19.Max)
		b.Lasted(t19, failed, b.Indicated(event.LinkStillFailed).At)
	})),
	newCase("L8", "SLC_only_in_the_label", all, once(func(b *bench) {
		b.Build(twoLinks, options{})
		whole := b.Inject("B LUN on=1-1 slc=1-1 sls=" + fmt.Sprint(b.Link("1-2").SLC)).Octets
		b.End("1-1", "B").Inject(whole[:len(whole)-1])
		b.Wait(second)
		b.Sequence("A LUA slc=1-1", "A LUA slc=1-2")
	})),
}
