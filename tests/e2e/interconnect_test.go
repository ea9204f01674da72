//go:build linux

package e2e

// An interconnect's options, and the mistakes that are made in one.

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
)

func TestMistakesNameThemselves(t *testing.T) {
	onBoth(t, func(r *rig) {
		a, b, c := r.planSTP("a", 10), r.planEnd("b", 1), r.planEnd("c", 2)
		mixed, moved := r.freeAddress(r.host), r.freeAddress(r.host)
		a.planLink(b, 0, server(mixed))
		b.planASP("a", "side=asp:"+client(mixed))
		a.planLink(c, 0, server(moved))
		c.planLink(a, 0, fmt.Sprintf("role=client:lhost=%v:rhost=%v:rport=%d", r.host.Next(), r.host, moved.Port()))
		r.start()
		r.expectText(a.awaitAlarm("link b/0", "wrong_protocol").GetReason().GetText(), "it sends M3UA")
		r.expectText(b.awaitAlarm("ASP a", "wrong_protocol").GetReason().GetText(), "it sends M2PA")
		r.expectText(a.awaitAlarm("link c/0", "stranger_calling").GetReason().GetText(), r.host.Next().String())
		r.expectText(a.do("rept-stat-slk"), "it sends M3UA", r.host.Next().String())
	})
}

func TestMisaddressedTrafficIsShownWithItsLabel(t *testing.T) {
	onTCP(t, func(r *rig) {
		a, b, c := r.planSTP("a", 10), r.planEnd("b", 1), r.planEnd("c", 2)
		r.join(b, a, 1)
		r.serve(a, c, "one")
		a.routes = []string{"ent-dstn:dpc=0.0.1:name=Leeds", "ent-dstn:dpc=99:name=Nowhere", "ent-rte:dpc=98:lsn=b"}
		b.routes = []string{"ent-rte:dpc=99:lsn=a"}
		c.routes = []string{"chg-net:ni=0", "ent-rte:dpc=1:lsn=a"}
		r.start()
		b.awaitReach(&point{name: "99", code: 99})
		c.awaitReach(b)
		r.execute(b.stpctl("tst-rte:dpc=99:count=1"))
		r.execute(c.stpctl("tst-rte:dpc=1:count=1"))
		r.expectText(a.awaitAlarm("traffic on b", "unknown_destination").GetReason().GetText(), "from 0-0-1(Leeds) to 0-12-3(Nowhere)")
		r.expectText(a.awaitAlarm("traffic on c", "wrong_network").GetReason().GetText(), "NI 0, expected 2")
		r.expectText(a.do("rept-stat-as"), "NI 0, expected 2")
		r.expectText(a.do("rept-stat-ls"), "0-0-1(Leeds)", "no route")
		r.expectText(strings.Join(strings.Fields(a.do("rept-stat-disc")), " "), "b 0-0-1(Leeds) 0-12-3(Nowhere) 2 8", "c 0-0-2 0-0-1(Leeds) 0 8")
		if listing := a.do("rept-stat-disc:lsn=c"); strings.Contains(listing, "no_route") {
			r.Errorf("another linkset's are listed:\n%s", listing)
		}
		a.do("dact-slk:lsn=b:slc=0:force=yes")
		r.expectText(a.do("rept-stat-alm"), "destination 0-0-1(Leeds)")
		a.awaitLog(`"destination inaccessible" net=nat pc=0-0-1 name=Leeds`)
	})
}

func TestPlannedWorkMovesTrafficFirst(t *testing.T) {
	onBoth(t, func(r *rig) {
		a, b, c := r.planConfigurationC()
		r.start()
		load := r.startLoad(b, c)
		for _, commands := range [][]string{
			{"rst-slk:lsn=b:slc=0"}, {"dact-slk:lsn=b:slc=0", "act-slk:lsn=b:slc=0"}, {"ent-sctp:prof=wide:streams=4", "chg-slk:lsn=b:slc=0:prof=wide"},
		} {
			before := strings.Count(b.log.String(), `"link inhibited"`)
			for _, command := range commands {
				a.do(command)
			}
			if strings.Count(b.log.String(), `"link inhibited"`) != before+1 {
				r.Fatalf("%s did not first inhibit the link", commands)
			}
			r.awaitNoAlarms()
			a.awaitCarrying(b, 0)
		}
		load.expectPerfect()
	})
}

func TestTwoSTPsJoinedByM3UA(t *testing.T) {
	for name, sides := range map[string][4]string{
		"gateway": {"", "side=asp", "dpc=11", "side=asp"},
		"single":  {"side=ipsp", "side=ipsp", "side=ipsp:dpc=11:rctx=7", "side=ipsp:dpc=10:rctx=7"},
		"double":  {"side=ipsp:exchange=double", "side=ipsp:exchange=double", "side=ipsp:dpc=11:rctx=7:lrctx=8", "side=ipsp:dpc=10:rctx=8:lrctx=7"},
	} {
		t.Run(name, func(t *testing.T) {
			onTCP(t, func(r *rig) {
				west, east := r.planSTP("west", 10), r.planSTP("east", 11)
				b, c := r.planEnds(west, east)
				r.join(b, west, 1)
				r.join(c, east, 1)
				address := r.freeAddress(r.host)
				west.planASP("east", strings.Trim(server(address)+":"+sides[0], ":"))
				east.planASP("west", client(address)+":"+sides[1])
				west.planM3UA("ent-as:as=east:asps=east:states=yes:%s", sides[2])
				east.planM3UA("ent-as:as=west:asps=west:states=yes:%s", sides[3])
				west.planRoute(c, east)
				east.planRoute(b, west)
				r.start()
				load := r.startLoad(b, c)
				load.expectPerfect()
				for _, turn := range []struct{ stp, lost, other *point }{{west, b, c}, {east, c, b}} {
					turn.stp.do("dact-slk:slc=0:force=yes:lsn=" + turn.lost.name)
					turn.other.awaitAlarm(fmt.Sprint("destination 0-0-", turn.lost.code), "inaccessible")
					turn.stp.do("act-slk:slc=0:lsn=" + turn.lost.name)
					r.awaitNoAlarms()
				}
				r.expectText(west.refuse("rst-asp:asp=east"), "would isolate")
				west.do("rst-asp:asp=east:force=yes")
				east.awaitLog("msg=disconnected net=nat asp=west")
				load.resume()
				load.expectPerfect()
			})
		})
	}
}

func TestAProfileThatDoesNotFitT7DrawsAWarning(t *testing.T) {
	onTCP(t, func(r *rig) {
		const warning = "warning: link b/0 has t7=2s, and its profile slow has rtomin=1"
		a := r.planSTP("a", 10)
		a.routes = []string{"ent-ls:lsn=b:apc=1", "ent-sctp:prof=slow", "ent-slk:lsn=b:slc=0:rhost=127.0.0.1:prof=slow"}
		r.start()
		r.expectText(a.do("chg-sctp:prof=slow:rtomin=1"), warning)
		if again := a.do("chg-sctp:prof=slow:dscp=46"); strings.Contains(again, "warning") {
			r.Errorf("it is repeated: %s", again)
		}
		file := a.path("export.mml")
		r.check(os.WriteFile(file, []byte(a.do("export")), 0o600))
		r.expectText(a.expectExit(0, exec.Command(program("stpd"), "check", file)), warning)
	})
}

func TestPathsAreInTheMetricsAndOnThePage(t *testing.T) {
	onSCTP(t, func(r *rig) {
		a, b := r.planSTP("a", 10), r.planEnd("b", 1)
		r.join(a, b, 1)
		a.http = netip.AddrPortFrom(r.host, 9365).String()
		r.start()
		r.awaitNoAlarms()
		manual, err := os.ReadFile("../../docs/metrics.md")
		r.check(err)
		documented := regexp.MustCompile(`stpd_(sctp|path)_\w+`).FindAllString(string(manual), -1)
		if documented == nil {
			r.Error("the manual has no metrics of SCTP")
		}
		for page, want := range map[string][]string{
			"metrics":     append(documented, fmt.Sprintf(`stpd_path_in_use{address="%v",asp="",linkset="b",network="nat",slc="0"} 1`, r.host)),
			"status.json": {fmt.Sprintf(`"paths":[{"address":"%v","state":"in use"`, r.host)},
		} {
			request, err := http.NewRequestWithContext(r.Context(), http.MethodGet, "http://"+a.http+"/"+page, nil)
			r.check(err)
			response, err := http.DefaultClient.Do(request)
			r.check(err)
			text, err := io.ReadAll(response.Body)
			r.check(errors.Join(err, response.Body.Close()))
			r.expectText(string(text), want...)
		}
	})
}
