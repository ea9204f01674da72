package transport

// Counting the DATA messages that an M3UA association takes with it. M2PA has numbers of its own for that.

import (
	"bytes"
	"slices"

	"github.com/ishidawataru/sctp"
	"golang.org/x/sys/unix"
)

type losses struct {
	// returned counts the DATA messages that the kernel has given back.
	returned int
	// written counts every message, and others has the numbers of the latest that were not DATA.
	written uint64
	others  []uint64
}

// dataHeader is how a DATA message begins (RFC 4666 §3.1).
var dataHeader = []byte{1, 0, 1, 1}

const othersKept = 1024

func (c *sctpConn) noteWritten(frame []byte) {
	c.written++
	if c.payload != M3UA || bytes.HasPrefix(frame, dataHeader) {
		return
	}
	if len(c.others) == 2*othersKept {
		c.others = slices.Delete(c.others, 0, othersKept)
	}
	c.others = append(c.others, c.written)
}

// noteReturned takes a struct sctp_send_failed, which has one chunk.
func (l *losses) noteReturned(note []byte) {
	const dataAt = 48
	if len(note) > dataAt && bytes.HasPrefix(note[dataAt:], dataHeader) {
		l.returned++
	}
}

// dataAmongLast counts the DATA messages among the latest that were written.
func (l *losses) dataAmongLast(count uint64) int {
	count = min(count, l.written)
	earlier, _ := slices.BinarySearch(l.others, l.written-count+1)
	return int(count) - len(l.others[earlier:])
}

// unconfirmed goes by what the kernel has given back, if the association has ended. If it is about to
// be aborted here, it goes by the kernel's counts of chunks, and takes each for a message.
func (c *sctpConn) unconfirmed() int {
	if c.payload != M3UA {
		return 0
	}
	last, counts := uint64(len(c.unwritten)), statistics{}
	if status, err := statusOf(c.fd); err == nil && status.State == established && getOption(c.fd, optionStatistics, &counts) == nil {
		return c.returned + c.dataAmongLast(max(last, c.written-min(counts.Sent, c.written))+uint64(status.Unacknowledged))
	}
	for buffer, failed := make([]byte, 512), false; ; {
		n, _, flags, _, err := unix.Recvmsg(c.fd, buffer, nil, unix.MSG_DONTWAIT)
		switch {
		case err != nil && !failed: // an abort is reported ahead of what is queued
			failed = true
		case err != nil || n == 0:
			return c.returned + c.dataAmongLast(last)
		case flags&sctp.MSG_NOTIFICATION != 0:
			_ = c.notified(buffer[:n], flags&unix.MSG_EOR != 0) // the end is known
		}
	}
}

// established is SCTP_ESTABLISHED.
const established = 4
