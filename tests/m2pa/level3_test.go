package m2pa_test

// The tester as level 3 and as the transport: its orders, and the indications
// that it records.

import (
	"fmt"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/level2"
)

type indication string

const (
	inService       indication = "in service"
	remoteOutage    indication = "rpo"
	remoteRecovered indication = "rpr"
	congested       indication = "congestion"
	abated          indication = "congestion ceased"
)

func failed(cause event.Cause) indication { return indication("out of service: " + cause.Code()) }

func received(m msu) indication { return indication(fmt.Sprintf("msu #%d", m)) }

func discarded(why event.Discard, m msu) indication {
	return indication(fmt.Sprintf("discarded #%d: %v", m, why))
}

type level3 struct{ pt *tester }

func (l level3) InService() { l.indicate(inService) }

func (l level3) OutOfService(reason event.Reason) {
	l.pt.started = false
	l.indicate(failed(reason.Cause))
}

func (l level3) RemoteOutage(begun bool) { l.indicateEither(begun, remoteOutage, remoteRecovered) }

func (l level3) Congestion(begun bool) { l.indicateEither(begun, congested, abated) }

func (l level3) Receive(octets []byte) {
	m := identify(octets)
	l.pt.accepted = l.pt.fsnOf[m]
	l.indicate(received(m))
}

func (l level3) Discarded(why event.Discard, octets []byte) {
	l.indicate(discarded(why, identify(octets)))
}

func (l level3) indicateEither(begun bool, beginning, end indication) {
	if begun {
		l.indicate(beginning)
	} else {
		l.indicate(end)
	}
}

func (l level3) indicate(i indication) {
	l.pt.note("        !%s", i)
	l.pt.indications = append(l.pt.indications, i)
	if react := l.pt.reactions[i]; react != nil {
		delete(l.pt.reactions, i)
		react()
	}
}

func (pt *tester) order(name string, do func()) {
	pt.t.Helper()
	pt.step("        :"+name, do)
}

func (pt *tester) configure(change func(*level2.Config)) {
	change(&pt.config)
	pt.order("configure", func() { pt.link.Configure(pt.config) })
}

func (pt *tester) startNow() {
	pt.noteStart()
	pt.link.Start()
}

func (pt *tester) stopNow() {
	pt.started = false
	pt.link.Stop()
}

func (pt *tester) powerOn()      { pt.order("power on", pt.link.Connected) }
func (pt *tester) abort()        { pt.order("tx break", func() { pt.link.Disconnected("aborted") }) }
func (pt *tester) start()        { pt.order("start", pt.startNow) }
func (pt *tester) stop()         { pt.order("stop", pt.stopNow) }
func (pt *tester) setEmergency() { pt.order("set emergency", func() { pt.link.SetEmergency(true) }) }
func (pt *tester) clearEmergency() {
	pt.order("clear emergency", func() { pt.link.SetEmergency(false) })
}
func (pt *tester) setLPO()    { pt.order("set lpo", func() { pt.link.SetLocalOutage(true) }) }
func (pt *tester) clearLPO()  { pt.order("clear lpo", func() { pt.link.SetLocalOutage(false) }) }
func (pt *tester) flush()     { pt.order("clear buffers", pt.link.Flush) }
func (pt *tester) resume()    { pt.order("continue", pt.link.Continue) }
func (pt *tester) clearBusy() { pt.order("clear congestion", func() { pt.link.SetBusy(false) }) }
func (pt *tester) block()     { pt.order("transport blocks", func() { pt.blocked = true }) }
func (pt *tester) unblock()   { pt.order("transport resumes", func() { pt.blocked = false }) }

func (pt *tester) setBusy() {
	if !pt.withholding {
		pt.withholding, pt.acceptedBeforeBusy = true, pt.accepted
	}
	pt.order("make congestion", func() { pt.link.SetBusy(true) })
}

// offer gives the IUT n messages at once, and returns those that it took.
func (pt *tester) offer(n int, class level2.Class) []msu {
	pt.t.Helper()
	var taken []msu
	pt.order(fmt.Sprintf("msu #%d, count %d", pt.lastMSU+1, n), func() {
		for range n {
			m := pt.newMSU()
			octets := m.octets()
			if pt.link.Send(octets, class) {
				taken = append(taken, m)
			}
			clear(octets)
		}
	})
	return taken
}

func (pt *tester) msus(n int) []msu {
	pt.t.Helper()
	taken := pt.offer(n, level2.Traffic)
	pt.require(len(taken) == n, "the IUT took %d of %d messages", len(taken), n)
	return taken
}

func (pt *tester) msu() msu {
	pt.t.Helper()
	return pt.msus(1)[0]
}
