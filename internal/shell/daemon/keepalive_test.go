package daemon_test

// Keepalives. gRPC's own client pings no more often than every 10 s, so these tests speak HTTP/2 (RFC 9113).

import (
	"encoding/binary"
	"io"
	"net"
	"strings"
	"testing"
	"time"
)

const (
	headersFrame, settingsFrame, pingFrame, goAwayFrame = 1, 4, 6, 7
	ackFlag, endHeadersFlag                             = 1, 4
)

type pinger struct{ net.Conn }

func (f *fixture) pinger(t *testing.T) pinger {
	conn, err := net.Dial("unix", strings.TrimPrefix(f.options.API, "unix:"))
	must(t, err)
	t.Cleanup(func() { must(t, conn.Close()) })
	must(t, conn.SetDeadline(time.Now().Add(time.Minute)))
	_, err = io.WriteString(conn, "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n")
	must(t, err)
	p := pinger{conn}
	must(t, p.send(settingsFrame, 0, 0, nil))
	return p
}

func (p pinger) send(kind, flags byte, stream uint32, payload []byte) error {
	frame := binary.BigEndian.AppendUint32([]byte{0, 0, byte(len(payload)), kind, flags}, stream)
	_, err := p.Write(append(frame, payload...))
	return err
}

// attach opens a user part's stream, on which nothing is then said.
func (p pinger) attach(t *testing.T) {
	var block []byte
	for _, field := range [][2]string{{":method", "POST"}, {":scheme", "http"}, {":authority", "stpd"},
		{":path", "/stpd.v1.Stp/AttachUserPart"}, {"content-type", "application/grpc"}} {
		block = append(block, 0) // a literal, not indexed
		for _, text := range field {
			block = append(append(block, byte(len(text))), text...)
		}
	}
	must(t, p.send(headersFrame, endHeadersFlag, 1, block))
}

// ping returns why the connection was ended, or "" once the ping is answered.
func (p pinger) ping(t *testing.T) string {
	_ = p.send(pingFrame, 0, 0, make([]byte, 8)) // if it has been ended, the reason is still to be read
	for {
		head := make([]byte, 9)
		_, err := io.ReadFull(p, head)
		must(t, err)
		payload := make([]byte, binary.BigEndian.Uint32(head)>>8)
		_, err = io.ReadFull(p, payload)
		must(t, err)
		switch kind, flags := head[3], head[4]; {
		case kind == goAwayFrame:
			return string(payload[8:])
		case kind == headersFrame:
			t.Fatal("the stream was answered, so it is not idle")
		case kind == pingFrame && flags == ackFlag:
			return ""
		}
	}
}

func TestKeepalivesAreAllowedAndAFloodIsNot(t *testing.T) {
	f := launch(t, provisioned)
	clients := map[string]pinger{"without a stream": f.pinger(t), "with a stream": f.pinger(t)}
	clients["with a stream"].attach(t)
	// gRPC would end the connection after the fourth.
	for i := range 5 {
		time.Sleep(300 * time.Millisecond)
		for name, p := range clients {
			if why := p.ping(t); why != "" {
				t.Fatalf("%s, ping %d: %s", name, i+1, why)
			}
		}
	}
	for name, p := range clients {
		why := ""
		for i := 0; i < 100 && why == ""; i++ {
			why = p.ping(t)
		}
		if why != "too_many_pings" {
			t.Errorf("%s, a flood ended with %q", name, why)
		}
	}
}
