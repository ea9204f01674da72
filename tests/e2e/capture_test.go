//go:build linux

package e2e

import (
	"bytes"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/stpd/stpd/internal/testkit/testneed"
)

func TestTsharkDecodesTheAssociation(t *testing.T) {
	inNamespace(t, func(r *rig) {
		testneed.Tools(r, "dumpcap", "tshark")
		const watched, toC path = 0, 1
		a := r.planRemoteSTP("a")
		b, c := r.planEnds(a, a)
		planRemoteLink(a, b, 0, watched)
		planRemoteLink(a, b, 1, watched)
		planRemoteLink(a, c, 0, toC)
		a.start()
		watched.lay(a)
		toC.lay(a)
		finish := r.capture(watched)
		b.start()
		c.start()

		load := r.startLoad(b, c)
		a.do("blk-slk:lsn=b:slc=0")
		b.awaitAvailable(a, 0, false)
		a.do("ublk-slk:lsn=b:slc=0")
		a.awaitCarrying(b, 0)
		a.do("dact-slk:lsn=b:slc=1")
		load.awaitMore()
		load.halt()

		seen := r.checkStreams(r.decode(finish()))
		for _, want := range []chunk{
			{0, typeLinkStatus, statusOutOfService}, {0, typeLinkStatus, statusAlignment},
			{0, typeLinkStatus, statusProvingEmergency}, {0, typeLinkStatus, statusReady},
			{1, typeLinkStatus, statusProcessorOutage}, {1, typeLinkStatus, statusProcessorRecovered},
			{1, typeLinkStatus, statusReady}, {1, typeUserData, 0},
		} {
			if seen[want] == 0 {
				r.Errorf("the capture has no %+v", want)
			}
		}
		r.Logf("messages by stream, type and status: %v", seen)
	})
}

// capture records a path, until the function that it returns gives the file.
func (r *rig) capture(p path) (finish func() string) { return r.captureOn(p.String(), p.far()) }

// captureOn is capture for any interface, given an address beyond it.
func (r *rig) captureOn(device, far string) (finish func() string) {
	file := filepath.Join(r.TempDir(), "capture.pcapng")
	var output transcript
	dumpcap := r.spawn(exec.Command("dumpcap", "-q", "-i", device, "-w", file), &output)
	r.Cleanup(func() { r.Log(&output) })
	// The file lags, so a datagram shows how far it has got.
	mark := func(text string) {
		r.await(text, func() bool {
			conn, err := net.Dial("udp", far+":9")
			r.check(err)
			_, err = conn.Write([]byte(text))
			r.check(err)
			r.check(conn.Close())
			recorded, _ := os.ReadFile(file) // it may not exist yet
			return bytes.Contains(recorded, []byte(text))
		})
	}
	mark("the start of the capture")
	return func() string {
		mark("the end of the capture")
		dumpcap.stop(syscall.SIGTERM)
		return file
	}
}

// packet has the values of each field, for all the chunks that are bundled in it.
type packet struct{ streams, ppids, types, statuses []int }

func (r *rig) decode(file string) (packets []packet) {
	// Without the analysis, retransmitted chunks are decoded too.
	args := []string{"-n", "-r", file, "-o", "sctp.tsn_analysis:false", "-Y", "sctp && !icmp", "-T", "fields"}
	for _, field := range []string{"sctp.data_sid", "sctp.data_payload_proto_id", "m2pa.type", "m2pa.status", "_ws.malformed", "_ws.expert.message"} {
		args = append(args, "-e", field)
	}
	output, err := exec.CommandContext(r.Context(), "tshark", args...).Output()
	r.check(err)
	for line := range strings.Lines(string(output)) {
		fields := strings.SplitN(line, "\t", 5)
		if complaint := strings.TrimSpace(fields[4]); complaint != "" {
			r.Fatalf("tshark says of packet %d: %s", len(packets)+1, complaint)
		}
		packets = append(packets, packet{r.numbers(fields[0]), r.numbers(fields[1]), r.numbers(fields[2]), r.numbers(fields[3])})
	}
	return packets
}

func (r *rig) numbers(list string) (numbers []int) {
	for text := range strings.FieldsFuncSeq(list, func(c rune) bool { return c == ',' }) {
		n, err := strconv.ParseInt(text, 0, 0)
		r.check(err)
		numbers = append(numbers, int(n))
	}
	return numbers
}

type chunk struct{ stream, messageType, status int }

// checkStreams holds a capture to RFC 4165 §4.1.2 and §7.1, and counts its chunks.
func (r *rig) checkStreams(packets []packet) map[chunk]int {
	const m2paPPID = 5
	seen := map[chunk]int{}
	for _, p := range packets {
		if len(p.types) != len(p.streams) {
			r.Fatalf("a chunk is not M2PA: %+v", p)
		}
		for i, stream := range p.streams {
			c := chunk{stream: stream, messageType: p.types[i]}
			if c.messageType == typeLinkStatus {
				c.status, p.statuses = p.statuses[0], p.statuses[1:]
			}
			recovering := seen[chunk{1, typeLinkStatus, statusProcessorRecovered}] > 0
			want := 0
			if c.messageType == typeUserData || c.status == statusProcessorOutage || c.status == statusProcessorRecovered ||
				c.status == statusReady && recovering {
				want = 1
			}
			if stream != want || p.ppids[i] != m2paPPID {
				r.Fatalf("%+v has PPID %d, and belongs on stream %d", c, p.ppids[i], want)
			}
			seen[c]++
		}
	}
	return seen
}
