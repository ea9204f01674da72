package m2pa

// Sending: RFC 4165 §4.2.1, and retrieval for changeover, §4.2.3.

import (
	"encoding/binary"
	"slices"

	"github.com/stpd/stpd/internal/core/frames"
	"github.com/stpd/stpd/internal/core/level2"
)

type pendingStatus struct {
	status status
	stream frames.Stream
}

// maxPendingStatuses bounds what a peer that does not read can make us keep.
// It exceeds the number of different statuses, so a full queue holds a repeat.
const maxPendingStatuses = 16

func (l *Link) sendStatus(s status) { l.sendStatusOn(statusStream, s) }

// sendStatusOn queues a Link Status message for a stream, if there is an association.
func (l *Link) sendStatusOn(stream frames.Stream, s status) {
	next, n := pendingStatus{s, stream}, len(l.statuses)
	// On the data stream, two alike are two steps of recovery and not a repeat.
	if !l.connected || stream == statusStream && n > 0 && l.statuses[n-1] == next {
		return
	}
	l.statuses = append(l.statuses, next)
	if len(l.statuses) > maxPendingStatuses {
		l.dropSupersededStatus()
	}
	l.wake()
}

// dropSupersededStatus drops the oldest status that is queued again later.
func (l *Link) dropSupersededStatus() {
	for i, s := range l.statuses {
		if slices.Contains(l.statuses[i+1:], s) {
			l.statuses = slices.Delete(l.statuses, i, i+1)
			return
		}
	}
}

// Send queues a message, unless the queue is full for its class.
func (l *Link) Send(msg []byte, class level2.Class) bool {
	if !l.queue.Push(msg, class, l.clock.Now()) {
		return false
	}
	if l.queue.Unsent() == 1 {
		l.wakeIfSendable()
		l.supervise()
	}
	return true
}

// sendable returns how many messages may be transmitted now.
func (l *Link) sendable() int {
	if l.suspended() || l.queue.Unsent() == 0 {
		return 0
	}
	permitted, wait := l.queue.Permitted(l.clock.Now())
	if wait > 0 && !l.contractTimer.Running() {
		l.contractTimer.Start(wait)
	}
	return min(permitted, l.allowance()-l.queue.Unacknowledged())
}

// suspended reports whether the protocol forbids sending data.
func (l *Link) suspended() bool {
	return l.state < ready || l.remoteBusy || l.remoteOutage || l.recovering || l.unsettled
}

func (l *Link) wakeIfSendable() {
	if l.sendable() > 0 {
		l.wake()
	}
}

// Drain adds what is due to be sent to the batch. Whatever it adds counts as
// transmitted. It has more to give only if it leaves the batch full.
func (l *Link) Drain(batch *frames.Batch) {
	for _, s := range l.statuses {
		// What congestion held back is acknowledged only after its end (§4.1.5).
		if s.status != statusBusyEnded {
			l.drainAcknowledgement(batch)
		}
		// Some peers reject a status with numbers that no data has yet shown.
		frame := l.addStatusFrame(batch, s)
		putHeader(frame, typeStatus, l.bsnSent, l.shownFSN())
		binary.BigEndian.PutUint32(frame[headerLen:], uint32(s.status))
	}
	l.statuses = l.statuses[:0]
	for l.sendable() > 0 && !batch.Full() {
		messages, octets := batch.Room()
		l.bsnSent = l.bsn
		l.drainRun(batch, l.queue.TransmitAlike(l.clock.Now(), min(l.sendable(), messages), octets))
	}
	l.drainAcknowledgement(batch)
	l.supervise()
}

// shownFSN is the FSN for a message without data. It leaves out what a recovering peer
// may have discarded.
func (l *Link) shownFSN() sequence {
	if l.unsettled {
		return l.lastAcknowledged()
	}
	return l.sent
}

// lastAcknowledged returns the FSN of the last message that the peer has acknowledged.
func (l *Link) lastAcknowledged() sequence { return l.sent.plus(-l.queue.Unacknowledged()) }

// provingFiller makes a Proving message as long as a typical one with data (§2.3.2.1).
const provingFiller = 64

// addStatusFrame adds room for a Link Status message to the batch, with Proving's filler. It leaves
// the header and the status to be filled in.
func (l *Link) addStatusFrame(batch *frames.Batch, s pendingStatus) []byte {
	if s.status != statusProvingNormal && s.status != statusProvingEmergency {
		return batch.Add(s.stream, statusLen)
	}
	l.provings++
	frame := batch.Add(s.stream, statusLen+provingFiller)
	for i := statusLen; i < len(frame); i++ {
		frame[i] = l.provings + byte(i)
	}
	return frame
}

// drainRun adds a run of messages to the batch as User Data, and numbers them.
func (l *Link) drainRun(batch *frames.Batch, run level2.Run) {
	start, bsn, fsn := len(batch.Bytes), l.bsnSent, l.sent
	batch.Bytes = append(batch.Bytes, run.Octets...)
	octets, ends := batch.Bytes, batch.AddEnds(run.Len())
	for i := range ends {
		frame := octets[start:][:run.Length(i)]
		start, fsn = start+len(frame), fsn.plus(1)
		frame[headerLen] = 0 // the priority
		putHeader(frame, typeData, bsn, fsn)
		ends[i] = frames.End{Offset: int32(start), Stream: dataStream}
	}
	l.sent = fsn
}

// drainAcknowledgement adds an empty User Data message to the batch, if an acknowledgement is owed.
func (l *Link) drainAcknowledgement(batch *frames.Batch) {
	if l.state == inService && l.bsnSent != l.bsn {
		l.bsnSent = l.bsn
		putHeader(batch.Add(dataStream, headerLen), typeData, l.bsnSent, l.shownFSN())
	}
}

// acknowledge frees what a BSN covers, and reports whether the BSN was valid.
func (l *Link) acknowledge(bsn sequence) bool {
	covered := l.queue.Unacknowledged() - l.sent.since(bsn)
	if covered > 0 {
		l.acknowledgedAt = l.clock.Now()
		l.measureFlight(covered)
		l.queue.Acknowledge(covered)
		l.wakeIfSendable()
	}
	return covered >= 0
}

// Backlog returns the number of messages that are unsent or unacknowledged.
func (l *Link) Backlog() int { return l.queue.Backlog() }

// Pace says how fast the queue moves, if messages have been waiting in it.
func (l *Link) Pace() level2.Pace { return l.queue.Pace() }

// Congested reports transmit congestion (§4.2.2).
func (l *Link) Congested() bool { return l.queue.Congested() }

// Mark returns the current end of the transmit queue.
func (l *Link) Mark() level2.Mark { return l.queue.Mark() }

// Cleared reports whether every message before the mark has left the queue.
func (l *Link) Cleared(m level2.Mark) bool { return l.queue.Cleared(m) }

// BSNT returns the number of the last message passed up to level 3.
func (l *Link) BSNT() (level2.Sequence, bool) {
	return level2.Sequence{Value: uint32(l.delivered()), Bits: sequenceBits}, l.wasInService
}

// Retrieve removes the messages that the peer has not accepted. A link that is
// still in service keeps those that it has sent.
func (l *Link) Retrieve(accepted level2.Sequence, each func(msg []byte)) bool {
	if l.state != outOfService {
		l.queue.TakeUnsent(each)
		return false
	}
	return l.queue.Retrieve(level2.Sequence{Value: uint32(l.sent), Bits: sequenceBits}, accepted, each)
}
