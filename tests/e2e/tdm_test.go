//go:build linux

package e2e

import (
	"fmt"
	"net/netip"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stpd/stpd/api"
)

// timeslots gives the parameters of the two ends of each link of a linkset.
type timeslots func(west *point, slc int) (near, far string)

// crossTimeslots has two STPs pass M2PA traffic over two MTP2 links.
func crossTimeslots(r *rig, slots timeslots) {
	west, east := r.planSTP("west", 10), r.planSTP("east", 11)
	b, c := r.planEnds(west, east)
	west.planRoute(c, east)
	east.planRoute(b, west)
	r.join(b, west, 1)
	r.join(c, east, 1)
	for slc := range 2 {
		near, far := slots(west, slc)
		west.planAnyLink(east, slc, "type=mtp2:"+near)
		east.planAnyLink(west, slc, "type=mtp2:"+far)
	}
	r.start()
	const perSecond = 30 // of up to 272 octets: about two thirds of one timeslot
	load := r.startLoadOf(perSecond, b, c)
	for slc := range 2 {
		west.awaitCarrying(east, slc)
		west.do(fmt.Sprintf("dact-slk:lsn=east:slc=%d", slc))
		east.awaitAvailable(west, slc, false)
		r.expectText(east.do("rept-stat-slk"), "level 2: ")
		load.awaitMore()
		west.do(fmt.Sprintf("act-slk:lsn=east:slc=%d", slc))
		west.awaitAvailable(east, slc, true)
		east.awaitAvailable(west, slc, true)
	}
	load.expectPerfect()
	if status, counts := west.link(east, 0), west.linkCounts(east, 0); status.GetLevel2State() != "in service" ||
		counts.GetChangeovers() != 1 || counts.GetLevel2()["received_units"] < counts.GetReceivedMessages() {
		r.Errorf("the link has %v and %v", status, counts)
	}
	r.expectText(west.do("rept-meas"), "received_units")
}

func TestSocketTimeslots(t *testing.T) {
	t.Parallel()
	t.Run("octets", func(t *testing.T) {
		onTCP(t, func(r *rig) {
			crossTimeslots(r, func(*point, int) (string, string) {
				address := r.freeAddress(r.host)
				return "transport=tcp:rate=56:" + server(address), "transport=tcp:rate=56:" + client(address)
			})
		})
	})
	t.Run("datagrams", func(t *testing.T) {
		onTCP(t, func(r *rig) {
			crossTimeslots(r, func(*point, int) (string, string) {
				const ends = "transport=udp:ecm=pcr:lhost=%v:lport=%d:rhost=%[1]v:rport=%[3]d"
				near, far := r.freeAddress(r.host).Port(), r.freeAddress(r.host).Port()
				return fmt.Sprintf(ends, r.host, near, far), fmt.Sprintf(ends, r.host, far, near)
			})
		})
	})
	t.Run("frames", func(t *testing.T) {
		onTCP(t, func(r *rig) {
			crossTimeslots(r, func(west *point, slc int) (string, string) {
				const ends = "transport=unixgram:lpath=%s:rpath=%s"
				near, far := west.path(fmt.Sprint("near", slc)), west.path(fmt.Sprint("far", slc))
				return fmt.Sprintf(ends, near, far), fmt.Sprintf(ends, far, near)
			})
		})
	})
}

// The channels of tests/guest/spans. Each is wired to the one a span further on.
const (
	firstClear, firstFramed = 1, 3
	spareChannel            = 5
	voiceChannel            = 6
	unconfiguredChannel     = 7
	span                    = 31
)

// onDAHDI runs one test at a time, as an emulated processor must keep the line's pace.
func onDAHDI(t *testing.T, test func(*rig)) {
	if !*loopbackSpans {
		t.Skip("this needs DAHDI's loopback spans: run tests/e2e/dahdi.sh")
	}
	test(&rig{T: t, transport: tcp, host: netip.MustParseAddr("127.0.0.1")})
}

func channels(first int) timeslots {
	return func(_ *point, slc int) (string, string) {
		return fmt.Sprintf("buffers=32:channel=%d", first+slc), fmt.Sprintf("buffers=32:channel=%d", first+slc+span)
	}
}

func TestDAHDIClearChannels(t *testing.T) {
	onDAHDI(t, func(r *rig) { crossTimeslots(r, channels(firstClear)) })
}

func TestDAHDIFramedChannels(t *testing.T) {
	onDAHDI(t, func(r *rig) { crossTimeslots(r, channels(firstFramed)) })
}

func TestDAHDIAlarms(t *testing.T) {
	onDAHDI(t, func(r *rig) {
		west, east := r.planSTP("west", 10), r.planSTP("east", 11)
		west.planAnyLink(east, 0, "type=mtp2:channel=999")
		east.planAnyLink(west, 0, fmt.Sprintf("type=mtp2:buffers=32:channel=%d", spareChannel+span))
		r.start()
		awaitAlarm := func(code, text string) {
			r.await("the alarm "+code+": "+text, func() bool {
				return slices.ContainsFunc(west.alarms(), func(a *api.Alarm) bool {
					return a.GetReason().GetCode() == code && strings.Contains(a.GetReason().GetText(), text) && a.GetRemedy() != ""
				})
			})
		}
		awaitAlarm("no_channel", "channel 999 does not exist")
		west.do(fmt.Sprintf("chg-slk:lsn=east:slc=0:channel=%d", unconfiguredChannel))
		awaitAlarm("no_channel", "channel 7 is not configured")
		west.do(fmt.Sprintf("chg-slk:lsn=east:slc=0:channel=%d", voiceChannel))
		awaitAlarm("wrong_signalling", "channel 6 is of type")

		holder, err := os.Open(fmt.Sprintf("/dev/dahdi/chan/001/%03d", spareChannel))
		r.check(err)
		west.do(fmt.Sprintf("chg-slk:lsn=east:slc=0:buffers=32:channel=%d", spareChannel))
		awaitAlarm("channel_busy", "channel 5 is open elsewhere")
		r.check(holder.Close())
		west.awaitAvailable(east, 0, true)
	})
}
