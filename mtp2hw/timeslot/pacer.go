package timeslot

import (
	"slices"
	"time"

	"github.com/stpd/stpd/internal/core/frames"
	"github.com/stpd/stpd/mtp2hw"
	"github.com/stpd/stpd/mtp2hw/internal/hdlc"
)

// lead is how far ahead of the line a paced writer works. Being late by less
// leaves no gap, and an acknowledgement waits no longer.
const lead = 3 * chunk

func chunkOctets(rate mtp2hw.Rate) int { return rate.OctetsPerSecond() / int(time.Second/chunk) }

// pacer holds a writer to the line rate where nothing else would.
type pacer struct {
	// freeAt is when the line will have carried all that was written.
	freeAt time.Time
}

// fill calls add, which returns the line time that it took, until the line is
// busy for lead. Time that a line has idled is gone, so no burst makes up for it.
func (p *pacer) fill(now time.Time, add func() time.Duration) {
	if p.freeAt.Before(now) {
		p.freeAt = now
	}
	for horizon := now.Add(lead); p.freeAt.Before(horizon); {
		p.freeAt = p.freeAt.Add(add())
	}
}

// addChunk adds a chunk of line octets to a batch.
func (d *Driver) addChunk(batch *frames.Batch) time.Duration {
	from, n := len(batch.Bytes), chunkOctets(d.config.Rate)
	batch.Bytes = slices.Grow(batch.Bytes, n)[:from+n]
	d.handler.NextOctets(batch.Bytes[from:])
	batch.End(0)
	return chunk
}

// addFrame adds a frame and its FCS to a batch. It allows each frame two flags,
// so that a card whose clock is slower than the host's still keeps up.
func (d *Driver) addFrame(batch *frames.Batch) time.Duration {
	from, rate := len(batch.Bytes), d.config.Rate
	batch.Bytes = hdlc.AppendFCS(d.handler.NextFrame(batch.Bytes), from)
	batch.End(0)
	bits := hdlc.LineBits(batch.Bytes[from:])
	return time.Duration(bits) * time.Second / time.Duration(rate.OctetsPerSecond()*rate.BitsPerOctet())
}

// frameBuffer is the size of a buffer that holds any frame, and enough of a longer one to show its fault.
const frameBuffer = 512

// receive hands the link one read. A frame's last two octets go unchecked:
// DAHDI has checked them, and peers written for DAHDI only leave room for them.
func (d *Driver) receive(data []byte, framed bool) {
	switch {
	case !framed:
		d.handler.ReceiveOctets(data)
	case len(data) < hdlc.FCSLen:
		d.handler.ReceiveBadFrame()
	default:
		d.handler.ReceiveFrame(data[:len(data)-hdlc.FCSLen])
	}
}
