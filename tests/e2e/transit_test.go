//go:build linux

package e2e

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"slices"
	"syscall"
	"testing"

	"github.com/gopacket/gopacket/pcapgo"
)

func TestConfigurationCSurvivesAKill(t *testing.T) {
	onBoth(t, func(r *rig) {
		a, b, c := r.planConfigurationC()
		b.start()
		c.start()
		a.startDaemon()
		for _, command := range a.plan() {
			a.do(command)
		}
		load := r.startLoad(b, c)
		a.awaitCarrying(b, 0)
		a.awaitCarrying(b, 1)
		load.expectPerfect()

		provisioned := a.do("export")
		a.process.stop(syscall.SIGKILL)
		r.await("the end points to pause", func() bool { return !load.exchange.Ready() })
		a.startDaemon()
		if restored := a.do("export"); restored != provisioned {
			r.Errorf("provisioned:\n%s\nrestored:\n%s", provisioned, restored)
		}
		load.resume()
		load.expectPerfect()
	})
}

func TestRealMessagesCrossUnchanged(t *testing.T) {
	onBoth(t, func(r *rig) {
		messages := r.readMTP2Capture(root + "/../shared/captures/isup_load_generator.pcap")
		if len(messages) != 5265 {
			r.Fatalf("the capture has %d messages", len(messages))
		}
		a, one, two := r.startPeers(2)
		peers := map[uint32]*peer{1: one, 2: two}
		for burst := range slices.Chunk(messages, 200) {
			due := map[label][][]byte{}
			for _, msg := range burst {
				due[labelOf(msg)] = append(due[labelOf(msg)], msg)
				peers[labelOf(msg).opc].send(msg)
			}
			for _, msg := range burst {
				at := labelOf(msg).dpc
				got := peers[at].receive()
				flow := labelOf(got)
				if flow.dpc != at || len(due[flow]) == 0 || !slices.Equal(got, due[flow][0]) {
					r.Fatalf("point %d received %x, when its flow had these to come: %x", at, got, due[flow])
				}
				due[flow] = due[flow][1:]
			}
		}
		a.expectUndisturbed(one.point, two.point)
	})
}

// readMTP2Capture returns the SIO and SIF of each MSU.
func (r *rig) readMTP2Capture(path string) (messages [][]byte) {
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		r.Skip("this needs Wireshark's sample capture, which is not ours to distribute:", err)
	}
	r.check(err)
	defer func() { r.check(file.Close()) }()
	reader, err := pcapgo.NewNgReader(file, pcapgo.DefaultNgReaderOptions)
	r.check(err)
	for {
		frame, _, err := reader.ReadPacketData()
		if errors.Is(err, io.EOF) {
			return messages
		}
		r.check(err)
		const headerLen, checkLen, longest = 3, 2, 63
		msg := frame[headerLen : len(frame)-checkLen]
		if indicated := int(frame[2] & longest); indicated != min(len(msg), longest) {
			r.Fatalf("the length indicator of %x is %d", frame, indicated)
		}
		messages = append(messages, msg)
	}
}

func TestLongestSIF(t *testing.T) {
	onBoth(t, func(r *rig) {
		a, one, two := r.startPeers(1)
		one.send(one.isupTo(two, 273))
		one.expectCrossing(two, one.isupTo(two, 272))

		a.script("chg-ls:lsn=one:maxsif=4091", "chg-ls:lsn=two:maxsif=4091")
		one.send(one.isupTo(two, 4092))
		one.expectCrossing(two, one.isupTo(two, 4091))
		two.expectCrossing(one, two.isupTo(one, 4091))

		if discards := a.measurements().GetNetworks()[0].GetDiscards(); discards["too_long"] != 2 {
			r.Errorf("two messages were too long, but the discards are %v", discards)
		}
		a.expectUndisturbed(one.point, two.point)
	})
}
