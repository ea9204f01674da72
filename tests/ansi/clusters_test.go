package ansi

import (
	"fmt"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/routing"
	"github.com/stpd/stpd/tests/internal/acceptance"
)

// byCluster is the mesh, in which A and F know D and E only by a wider code.
func byCluster(b *bench, wide string, more ...string) {
	topology := mesh
	topology.Routes = map[string]string{"BF": "1", "CF": "2", "DA": "4,6", "DF": "4,6", "EA": "5,7", "EF": "5,7"}
	b.Build(topology, options{MML: append([]string{"ent-rte:dpc=" + wide + ":lsn=1:rc=0", "ent-rte:dpc=" + wide + ":lsn=2"}, more...)})
	b.Node("F").MML("ent-rte:dpc=%s:lsn=3", wide)
	b.Wait(second)
	b.Begin()
}

const (
	cluster = "128-63-*"
	network = "128-*-*"
)

func exceptions(b *bench) (count int) {
	for _, d := range b.Node("A").Point.Destinations() {
		if d.Exception {
			count++
		}
	}
	return count
}

// eitherWidth runs a scenario with a route to the cluster, and to its network.
func eitherWidth(steps func(*bench)) []acceptance.Run {
	return forEach("cluster network", func(b *bench, width string) {
		byCluster(b, map[string]string{"cluster": cluster, "network": network}[width])
		steps(b)
	})
}

var clusters = []testCase{
	newCase("C1", "the_narrowest_route_wins", stp, eitherWidth(func(b *bench) {
		b.StartTraffic("F<>D F<>E")
		b.Carries("DE", "1")
		b.Node("A").MML("ent-rte:dpc=%d:lsn=2", b.Code("E"))
		b.Wait(2 * second)
		b.Carries("E", "2")
		b.Undiverted("D")
		b.Node("A").MML("dlt-rte:dpc=%d:lsn=2", b.Code("E"))
		b.Wait(8 * second)
		b.Carries("DE", "1")
		b.Require(exceptions(b) == 0, "an exception is left")
		b.StopTraffic(noLoss)
	})),
	newCase("C1b", "a_member_takes_on_its_cluster's_prohibition", stp, eitherWidth(func(b *bench) {
		b.Node("A").MML("ent-rte:dpc=%d:lsn=2", b.Code("E"))
		b.Inject("B TCP on=1-1 pc=D*")
		b.Withhold("B TFA pc=E") // so that it stands by that when the new route is tested
		b.Wait(2 * second)
		b.StartTraffic("F>E")
		b.Node("A").MML("dlt-rte:dpc=%d:lsn=2", b.Code("E"))
		b.Wait(8 * second)
		b.Carries("E", "2")
		b.Node("A").MML("ent-rte:dpc=%d:lsn=2", b.Code("E"))
		b.Node("A").MML("ent-rte:dpc=%d:lsn=1:rc=0", b.Code("E"))
		b.Wait(3 * second)
		b.First("A RST on=1-1 pc=E")
		b.Undiverted("E")
		b.StopTraffic(noLoss)
	})),
	newCase("C2", "TCP_and_TCA_received", stp, eitherWidth(func(b *bench) {
		b.StartTraffic("F>D F>E")
		b.Inject("B TCP on=1-1 pc=D*")
		b.Wait(second)
		learnt := b.Indicated(event.RouteProhibited)
		b.Sequence("A TCP on=2-1 pc=D*", "A TCA on=1-1 pc=D*")
		b.Carries("DE", "2")
		b.Lasted(t10, learnt.At, b.Next("A RCP on=1-1 pc=D*", t10.Max).At)
		b.Mark()
		b.Inject("B TCA on=1-1 pc=D*")
		b.Wait(8 * second)
		b.Held(t6, b.Indicated(event.RouteAllowed).At)
		b.Carries("DE", "1")
		b.Require(exceptions(b) == 0, "an exception is left")
		b.StopTraffic(noLoss)
	})),
	newCase("C3", "a_member_becomes_an_exception", stp, eitherWidth(func(b *bench) {
		b.StartTraffic("F>D F>E")
		b.Deactivate("4")
		b.Wait(second)
		b.Carries("D", "2")
		b.Undiverted("E")
		b.One("A TFP on=2-1 pc=D")
		b.Deactivate("6")
		b.Wait(second)
		b.One("A TFP on=3-1 pc=D")
		b.Require(exceptions(b) == 1 && !b.Node("F").Resumed[b.Node("D").Code], "D is not inaccessible by exception")
		b.Carries("E", "1")
		b.Next("A RST pc=D", t10.Max)

		b.Activate("4 6")
		b.Settle()
		b.Wait(6 * second)
		b.Carries("DE", "1")
		b.Require(exceptions(b) == 0, "an exception is left")
		b.StopTraffic("F>D")
	})),
	newCase("C4", "exceptions_are_bounded", stp, once(func(b *bench) {
		byCluster(b, cluster, "chg-net:exceptions=10")
		for member := 100; member < 200; member++ {
			b.Inject(fmt.Sprintf("B TFP on=1-1 apc=%d", b.Code("D*")+uint32(member)))
		}
		b.Wait(second)
		b.Require(exceptions(b) == 10, "there are %d exceptions", exceptions(b))
		b.Indicated(event.ExceptionsFull)
		b.Inject("B TCA on=1-1 pc=D*")
		b.Wait(8 * second)
		b.Require(exceptions(b) == 0, "TCA left %d exceptions", exceptions(b))
	})),
	newCase("C5", "TCP_TCR_and_TCA_sent", stp, once(func(b *bench) {
		byCluster(b, cluster)
		failed := b.Deactivate("1")
		b.Lasted(t11, failed, b.Next("A TCR on=3-1 pc=D*", t11.Max).At)
		b.Next("F RCR on=3-1 pc=D*", t10.Max)
		b.Deactivate("2")
		b.Wait(2 * second)
		b.One("A TCP on=3-1 pc=D*")
		b.Inject("F traffic on=3-1 to=E si=15")
		b.Wait(second)
		b.Count(2, "A TCP on=3-1 pc=D*") // in response
		b.Ignore("A TCA on=3-1").Times(1)
		b.Activate("1")
		b.Next("A TCA on=3-1 pc=D*", 30*second)
		test := b.Next("F RCP on=3-1 pc=D*", t10.Max)
		b.Lasted(atOnce, test.At, b.Next("A TCA on=3-1 pc=D*", second).At)
	})),
	newCase("C6", "a_provisioned_member_outlives_its_cluster", stp, once(func(b *bench) {
		byCluster(b, cluster, fmt.Sprintf("ent-rte:dpc=%d:lsn=2", b.Code("E")))
		b.Node("A").MML("dlt-rte:dpc=%s:lsn=2", cluster)
		b.Wait(2 * second)
		b.StartTraffic("F>E")
		b.Deactivate("1")
		b.Wait(2 * second)
		b.Never("A TCP|TCR|TCA on=3-1") // the best member is as it was
		b.Inject("F traffic on=3-1 to=D si=15")
		b.Wait(second)
		b.One("A TFP on=3-1 pc=D") // and one that is worse is named
		b.Never("A TCP on=3-1")
		b.Carries("E", "2")
		b.StopTraffic(noLoss)

		b.Deactivate("2")
		b.Wait(second)
		b.One("A TCP on=3-1 pc=D*")
		b.Mark()
		b.Activate("2")
		b.Settle()
		b.One("A TCA on=3-1 pc=D*")
		b.Never("A TCP on=3-1")
	})),
	newCase("C7", "TCR_reaches_provisioned_members", all, once(func(b *bench) {
		b.Build(mesh, options{})
		b.Inject("B TCR on=1-1 pc=D*")
		b.Wait(second)
		routes := b.Node("A").Destination(b.Node("E").Code).Routes
		b.Require(len(routes) == 2 && routes[0].State+routes[1].State == routing.InUse+routing.Restricted, "E's routes are %v", routes)
	})),
}
