package timeslot

import (
	"context"
	"errors"
	"io"
	"net"
	"os"
	"sync"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/frames"
)

// framed reports whether a kind of socket carries whole frames, and not line octets.
func (k Kind) framed() bool { return k != TCP && k != UnixStream }

// connectionless reports whether a kind of socket stays open whatever its peer does.
func (k Kind) connectionless() bool { return k == UDP || k == UnixDatagram }

// runSocket opens the socket and runs it, until it fails or the driver is closed.
func (d *Driver) runSocket() event.Reason {
	conn, why := d.connect()
	if conn == nil {
		return why
	}
	ctx, stop := context.WithCancel(d.ctx)
	var running sync.WaitGroup
	defer running.Wait()
	defer stop()
	running.Go(func() { d.writeSocket(ctx, conn) })
	running.Go(func() {
		<-ctx.Done()
		_ = conn.Close() // only to end the reader and the writer
	})
	return d.readSocket(conn)
}

// readSocket hands the link what arrives. It takes the line to be up for as long as something arrives.
func (d *Driver) readSocket(conn net.Conn) event.Reason {
	kind, peer := d.config.Kind, d.config.Remote
	if d.config.Listens && !kind.connectionless() {
		peer = "the peer on " + d.config.Local
	}
	buffer := make([]byte, max(frameBuffer, 2*chunkOctets(d.config.Rate)))
	for d.ctx.Err() == nil {
		n, err := readWithin(conn, buffer, silence)
		switch {
		case err == nil:
			d.report(event.Reason{})
			d.locked(func() { d.receive(buffer[:n], kind.framed()) })
		case errors.Is(err, os.ErrDeadlineExceeded):
			why := event.Reason{Cause: event.NoSignal, Detail: "from " + peer}
			if !kind.connectionless() {
				return why
			}
			d.report(why)
		case errors.Is(err, io.EOF):
			return event.Reason{Cause: event.ConnectionLost, Detail: "closed by " + peer}
		default:
			return trouble(event.ConnectionLost, peer, err)
		}
	}
	return event.Reason{}
}

func readWithin(conn net.Conn, buffer []byte, limit time.Duration) (int, error) {
	if err := conn.SetReadDeadline(time.Now().Add(limit)); err != nil {
		return 0, err
	}
	return conn.Read(buffer)
}

// writeSocket sends the link's octets or frames at the line rate.
func (d *Driver) writeSocket(ctx context.Context, conn net.Conn) {
	var (
		batch frames.Batch
		line  pacer
	)
	add := func() time.Duration { return d.addChunk(&batch) }
	if d.config.Kind.framed() {
		add = func() time.Duration { return d.addFrame(&batch) }
	}
	ticker := time.NewTicker(chunk)
	defer ticker.Stop()
	for ctx.Err() == nil {
		batch.Reset()
		d.locked(func() { line.fill(time.Now(), add) })
		for _, data := range batch.All() {
			// A line does not know whether it is heard. The reader tells of a peer
			// that has gone, and the link recovers what a passing error lost.
			if _, err := conn.Write(data); err != nil {
				break
			}
		}
		<-ticker.C
	}
}
