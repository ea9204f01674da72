package m2pa_test

// The protocol tester (PT), which plays both the peer and level 3 to the
// implementation under test (IUT). It is strict: whatever the IUT sends or
// indicates must be expected before the script takes its next step.

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stpd/stpd/internal/core/frames"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/timer"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/m2pa"
)

const ms = time.Millisecond

// period is a timer's range in the draft, and the value that it recommends.
type period struct {
	name          string
	min, set, max time.Duration
}

var (
	t1  = period{"T1", 40000 * ms, 45000 * ms, 50000 * ms}
	t2  = period{"T2", 5000 * ms, 5000 * ms, 150000 * ms}
	t3  = period{"T3", 1000 * ms, 1000 * ms, 1500 * ms}
	t4n = period{"T4n", 7500 * ms, 8000 * ms, 9500 * ms}
	t4e = period{"T4e", 400 * ms, 500 * ms, 600 * ms}
	t6  = period{"T6", 3000 * ms, 4000 * ms, 6000 * ms}
	t7  = period{"T7", 500 * ms, 1000 * ms, 2000 * ms}
)

const (
	// longWhile outlasts every timer.
	longWhile = 200 * time.Second
	// window is the draft's N2.
	window = 127
)

func draftConfig() level2.Config {
	return level2.Config{
		Timers: variant.Timers{
			variant.AlignedReady: t1.set, variant.NotAligned: t2.set, variant.Aligned: t3.set,
			variant.NormalProving: t4n.set, variant.EmergencyProving: t4e.set,
			variant.RemoteBusy: t6.set, variant.Acknowledgement: t7.set,
		},
		Window:     window,
		Thresholds: level2.Thresholds{Onset: 1 << 18, Abate: 1 << 17, Discard: 1 << 19},
	}
}

type script func(*tester)

type tester struct {
	t      *testing.T
	clock  timer.Clock
	config level2.Config
	link   *m2pa.Link
	monitor

	// The IUT is drained only when it has asked to be, as by a real transport.
	// A blocked transport lets its output pile up.
	woken, blocked bool

	packets     []packet
	indications []indication
	// reactions are what level 3 does from within an indication, once each.
	reactions map[indication]func()

	lastMSU  msu
	exchange []string
}

func play(t *testing.T, s script) {
	t.Helper()
	pt := &tester{t: t, config: draftConfig(), monitor: newMonitor(), reactions: map[indication]func(){}}
	pt.link = m2pa.New(&pt.clock, pt.config, func() { pt.woken = true })
	pt.link.Attach(level3{pt})
	s(pt)
	pt.expectNothing()
}

// playAll runs scripts as subtests, in order of name.
func playAll(t *testing.T, scripts map[string]script) {
	t.Helper()
	for _, name := range slices.Sorted(maps.Keys(scripts)) {
		t.Run(name, func(t *testing.T) { play(t, scripts[name]) })
	}
}

func (pt *tester) note(format string, args ...any) {
	pt.exchange = append(pt.exchange, fmt.Sprintf("%9.3fs  ", pt.clock.Now().Seconds())+fmt.Sprintf(format, args...))
}

func (pt *tester) require(ok bool, format string, args ...any) {
	if ok {
		return
	}
	pt.t.Helper()
	const shown = 300
	lines := pt.exchange[max(0, len(pt.exchange)-shown):]
	pt.t.Fatalf("%s\nexchange so far:\n%s", fmt.Sprintf(format, args...), strings.Join(lines, "\n"))
}

// step applies one stimulus and collects the IUT's response.
func (pt *tester) step(label string, stimulus func()) {
	pt.t.Helper()
	pt.expectNothing()
	pt.note("%s", label)
	stimulus()
	pt.collect()
}

func (pt *tester) collect() {
	pt.t.Helper()
	for pt.woken && !pt.blocked {
		var batch frames.Batch
		pt.link.Drain(&batch)
		pt.woken = batch.Full()
		for stream, octets := range batch.All() {
			p, wellFormed := decode(octets)
			pt.require(wellFormed, "the IUT sent a malformed message: % x", octets)
			// RFC 4165 §2.3.2.1 recommends filler, so that proving is like traffic.
			proving := p.status == provingNormal || p.status == provingEmergency
			pt.require(!proving || len(octets) >= len(packet{msu: 1}.encode()), "the IUT's Proving is shorter than a message with data")
			if !pt.isRepeat(p) {
				pt.note("        <-- %v stream=%d", p, stream)
				pt.packets = append(pt.packets, p)
			}
			err := pt.check(p, stream)
			pt.require(err == nil, "%v: %v", p, err)
		}
	}
}

// runUntilOutput advances time to the IUT's next output, or to the limit.
func (pt *tester) runUntilOutput(limit time.Duration) {
	pt.t.Helper()
	for pt.clock.Now() < limit && len(pt.packets)+len(pt.indications) == 0 {
		due, running := pt.clock.Next()
		if !running {
			due = limit
		}
		pt.clock.Advance(min(due, limit))
		pt.collect()
	}
}

// wait lets time pass, in which the IUT must stay silent.
func (pt *tester) wait(d time.Duration) {
	pt.t.Helper()
	pt.runUntilOutput(pt.clock.Now() + d)
	pt.expectNothing()
}

// expire lets a timer that starts now run out.
func (pt *tester) expire(p period) {
	pt.t.Helper()
	pt.expireFrom(pt.clock.Now(), p)
}

// expireFrom requires the IUT's next output to come one period after began.
// Virtual time is exact, so a timer restarted by mistake shows even when the
// result is within the range.
func (pt *tester) expireFrom(began time.Duration, p period) {
	pt.t.Helper()
	pt.expectNothing()
	pt.runUntilOutput(began + longWhile)
	took := pt.clock.Now() - began
	pt.require(p.min <= took && took <= p.max, "%s lasted %v, outside %v to %v", p.name, took, p.min, p.max)
	pt.require(took == p.set, "%s lasted %v, but is set to %v", p.name, took, p.set)
}

func (pt *tester) expectNothing() {
	pt.t.Helper()
	pt.require(len(pt.packets) == 0, "unexpected messages: %v", pt.packets[:min(len(pt.packets), 5)])
	pt.require(len(pt.indications) == 0, "unexpected indications: %q", pt.indications[:min(len(pt.indications), 5)])
}

func (pt *tester) nextPacket(want fmt.Stringer) packet {
	pt.t.Helper()
	pt.require(len(pt.packets) > 0, "the IUT sent nothing, want %v", want)
	p := pt.packets[0]
	pt.packets = pt.packets[1:]
	return p
}

// expect takes statuses, whose numbers are left to the monitor.
func (pt *tester) expect(statuses ...status) {
	pt.t.Helper()
	for _, want := range statuses {
		got := pt.nextPacket(want)
		pt.require(got.status == want, "the IUT sent %v, want %v", got, want)
	}
}

func (pt *tester) expectPacket(want packet) {
	pt.t.Helper()
	got := pt.nextPacket(want)
	pt.require(got == want, "the IUT sent %v, want %v", got, want)
}

// Here and in sending, FSN comes before BSN, though the draft's leftward
// arrows show them the other way round.
func (pt *tester) expectNumbered(s status, fsn, bsn int) {
	pt.t.Helper()
	pt.expectPacket(packet{status: s, fsn: fsn, bsn: bsn})
}

func (pt *tester) expectData(m msu, fsn, bsn int) {
	pt.t.Helper()
	pt.expectPacket(packet{msu: m, fsn: fsn, bsn: bsn})
}

func (pt *tester) expectAck(fsn, bsn int) {
	pt.t.Helper()
	pt.expectPacket(packet{fsn: fsn, bsn: bsn})
}

func (pt *tester) expectIndication(wants ...indication) {
	pt.t.Helper()
	for _, want := range wants {
		pt.require(len(pt.indications) > 0, "the IUT indicated nothing, want %q", want)
		pt.require(pt.indications[0] == want, "the IUT indicated %q, want %q", pt.indications[0], want)
		pt.indications = pt.indications[1:]
	}
}

func (pt *tester) sendOctets(label string, octets []byte) {
	pt.t.Helper()
	pt.step(label+" -->", func() {
		// A transport reuses its buffer, so the IUT must keep no part of it.
		buffer := slices.Clone(octets)
		pt.link.Receive(buffer)
		clear(buffer)
	})
}

func (pt *tester) sendPacket(p packet) {
	pt.t.Helper()
	pt.sendOctets(p.String(), p.encode())
}

// send sends statuses whose numbers mean nothing.
func (pt *tester) send(statuses ...status) {
	pt.t.Helper()
	for _, s := range statuses {
		pt.sendPacket(packet{status: s, fsn: none, bsn: none})
	}
}

// resynchronise sends a status after which the IUT must number on from bsn.
func (pt *tester) resynchronise(s status, fsn, bsn int) {
	pt.t.Helper()
	pt.lastFSN = bsn
	pt.sendPacket(packet{status: s, fsn: fsn, bsn: bsn})
}

func (pt *tester) sendData(fsn, bsn int) msu {
	pt.t.Helper()
	m := pt.newMSU()
	pt.fsnOf[m] = fsn
	pt.sendPacket(packet{msu: m, fsn: fsn, bsn: bsn})
	return m
}

func (pt *tester) sendAck(fsn, bsn int) {
	pt.t.Helper()
	pt.sendPacket(packet{fsn: fsn, bsn: bsn})
}

func (pt *tester) newMSU() msu {
	pt.lastMSU++
	return pt.lastMSU
}
