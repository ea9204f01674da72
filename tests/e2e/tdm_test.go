//go:build linux

package e2e

import (
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/testkit/testneed"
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

// pairOnTCP plans two STPs with one link between them, on a socket timeslot.
func pairOnTCP(r *rig, near, far string) (west, east *point) {
	west, east = r.planSTP("west", 10), r.planSTP("east", 11)
	address := r.freeAddress(r.host)
	west.planAnyLink(east, 0, "type=mtp2:transport=tcp:"+near+":"+server(address))
	east.planAnyLink(west, 0, "type=mtp2:transport=tcp:"+far+":"+client(address))
	return west, east
}

func TestPCRAtOneEnd(t *testing.T) {
	onTCP(t, func(r *rig) {
		west, east := pairOnTCP(r, "ecm=pcr", "ecm=basic")
		r.start()
		// The link lasts until two messages are outstanding at once, as a burst's are.
		r.await("both ends to name the cause", func() bool {
			r.execute(west.stpctl("tst-rte:dpc=11:count=5:rate=1000"))
			return west.link(east, 0).GetLastFailure().GetCode() == "other_error_correction" &&
				east.link(west, 0).GetLastFailure().GetCode() == "other_error_correction"
		})
	})
}

func TestLongStatusInACaptureForTcpdump(t *testing.T) {
	onTCP(t, func(r *rig) {
		testneed.Tools(r, "tshark", "tcpdump")
		west, east := pairOnTCP(r, "lssu=2", "lssu=1")
		west.start()
		bare, wrapped := west.path("bare.pcapng"), west.path("ip.pcapng")
		bareTrace, _ := west.follow("tracing", west.stpctl("trace", "-c", "8", "-w", bare))
		wrappedTrace, _ := west.follow("tracing", west.stpctl("trace", "--si", "1", "-c", "4", "--ip", "-w", wrapped))
		r.expectText(west.refuse("trace", "--ip"), "add -w")
		east.start()
		bareTrace.wait()
		wrappedTrace.wait()
		west.awaitAvailable(east, 0, true)
		west.do("chg-slk:lsn=east:slc=0:lssu=1")
		west.do("tst-slk:lsn=east:slc=0")
		if counts := west.linkCounts(east, 0); counts.GetChangeovers() != 0 {
			r.Errorf("the change disturbed the link: %v", counts)
		}

		lengths, _ := r.execute(exec.Command("tshark", "-r", bare, "-Y", "mtp2.li in {1,2}", "-T", "fields", "-e", "frame.interface_name", "-e", "mtp2.li"))
		if r.expectText(lengths, "out\t2", "in\t1"); strings.Contains(lengths, "out\t1") {
			r.Errorf("an LSSU with one octet was sent:\n%s", lengths)
		}
		if packets, _ := r.execute(exec.Command("tcpdump", "-nr", wrapped, "sctp and net 192.0.2.0/24")); strings.Count(packets, "[DATA]") != 4 {
			r.Errorf("tcpdump does not find both link tests:\n%s", packets)
		}
	})
}

// The channels of tests/guest/spans. Each is wired to the one a span further on.
const (
	firstClear, firstFramed = 1, 3
	spareChannel            = 5
	voiceChannel            = 6
	unconfiguredChannel     = 7
	span                    = 31
	// These are the first of 2, 31 and 24 bonded channels.
	bondedPair, bondedSpan, bondedFramed = 8, 63, 125
	unwiredChannel                       = 149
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

func (p *point) awaitLinkAlarm(code, text string) {
	p.rig.Helper()
	p.rig.await("the alarm "+code+": "+text, func() bool {
		return slices.ContainsFunc(p.alarms(), func(a *api.Alarm) bool {
			return a.GetReason().GetCode() == code && strings.Contains(a.GetReason().GetText(), text) && a.GetRemedy() != ""
		})
	})
}

func TestDAHDIAlarms(t *testing.T) {
	onDAHDI(t, func(r *rig) {
		west, east := r.planSTP("west", 10), r.planSTP("east", 11)
		west.planAnyLink(east, 0, "type=mtp2:channel=999")
		east.planAnyLink(west, 0, fmt.Sprintf("type=mtp2:buffers=32:channel=%d", spareChannel+span))
		r.start()
		west.awaitLinkAlarm("no_channel", "channel 999 does not exist")
		west.do(fmt.Sprintf("chg-slk:lsn=east:slc=0:channel=%d", unconfiguredChannel))
		west.awaitLinkAlarm("no_channel", "channel 7 is not configured")
		west.do(fmt.Sprintf("chg-slk:lsn=east:slc=0:channel=%d", voiceChannel))
		west.awaitLinkAlarm("wrong_signalling", "channel 6 is of type")
		west.do(fmt.Sprintf("chg-slk:lsn=east:slc=0:channel=%d", unwiredChannel))
		west.awaitLinkAlarm("line_alarm", "channel 149: red")

		holder, err := os.Open(fmt.Sprintf("/dev/dahdi/chan/001/%03d", spareChannel))
		r.check(err)
		west.do(fmt.Sprintf("chg-slk:lsn=east:slc=0:buffers=32:channel=%d", spareChannel))
		west.awaitLinkAlarm("channel_busy", "channel 5 is open elsewhere")
		r.check(holder.Close())
		west.awaitAvailable(east, 0, true)
	})
}

func TestDAHDIRates(t *testing.T) {
	onDAHDI(t, func(r *rig) {
		west, east := r.planSTP("west", 10), r.planSTP("east", 11)
		west.planAnyLink(east, 0, "type=mtp2:channel=999")
		east.planAnyLink(west, 0, fmt.Sprintf("type=mtp2:buffers=32:rate=e1:channel=%d", bondedSpan+span))
		r.start()
		use := func(channel int, rate string) {
			west.do(fmt.Sprintf("chg-slk:lsn=east:slc=0:buffers=32:channel=%d:rate=%s", channel, rate))
		}
		refused := func(channel int, rate, why string) {
			use(channel, rate)
			west.awaitLinkAlarm("wrong_rate", fmt.Sprintf("channel %d %s", channel, why))
		}
		refused(bondedFramed, "t1", "is an HDLC channel")
		refused(bondedFramed, "64", "has 24 bonded timeslots")
		refused(bondedPair, "56", "has 2 bonded timeslots")
		refused(spareChannel, "e1", "has 1 timeslot")
		refused(bondedSpan, "t1", "has 31 bonded timeslots")

		// The packaged service has no control device.
		const control = "/dev/dahdi/ctl"
		r.check(os.Rename(control, control+".hidden"))
		defer func() { r.check(os.Rename(control+".hidden", control)) }()
		refused(bondedPair, "64", "runs faster")
		refused(bondedSpan, "t1", "runs faster")
		refused(spareChannel, "e1", "runs slower")
		use(bondedSpan, "e1")
		west.awaitAvailable(east, 0, true)
		time.Sleep(3 * time.Second) // for the pace to be judged
		west.do("tst-slk:lsn=east:slc=0")
	})
}

func TestDAHDILateHost(t *testing.T) {
	onDAHDI(t, func(r *rig) {
		west, east := r.planSTP("west", 10), r.planSTP("east", 11)
		near, far := channels(firstClear)(west, 0)
		west.planAnyLink(east, 0, "type=mtp2:"+near)
		east.planAnyLink(west, 0, "type=mtp2:"+far)
		r.start()
		west.awaitAvailable(east, 0, true)
		before := west.linkCounts(east, 0).GetLevel2()
		r.check(west.process.cmd.Process.Signal(syscall.SIGSTOP))
		time.Sleep(1500 * time.Millisecond) // longer than the buffers last, and than a line may be silent
		r.check(west.process.cmd.Process.Signal(syscall.SIGCONT))
		r.await("the host to be blamed", func() bool { return west.link(east, 0).GetLastFailure().GetCode() == "host_late" })
		after := west.linkCounts(east, 0).GetLevel2()
		if after["host_late"] != before["host_late"]+2 || after["bad_units"] != before["bad_units"] || after["alignment_losses"] != before["alignment_losses"] {
			r.Errorf("an underrun and an overrun took the counts from %v to %v", before, after)
		}
		west.awaitAvailable(east, 0, true)
	})
}
