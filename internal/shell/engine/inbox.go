package engine

import (
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/stpd/stpd/mtp3"
	"github.com/stpd/stpd/mtp3/msu"
)

// What may wait for one user part.
const (
	inboxIndications = 1 << 17
	inboxOctets      = 32 << 20
)

// inbox stands between the engine and a user part, so that a slow one stalls
// nothing.
type inbox struct {
	lost func()

	mu      sync.Mutex
	arrived sync.Cond
	queue   indications
	closed  bool
	// behind is set while the queue is more than half full.
	behind atomic.Bool
}

// Behind has level 3 pause the links that bring only this user part's traffic.
func (in *inbox) Behind() bool { return in.behind.Load() }

type indications struct {
	pages         []*page
	count, octets int
	// overflow keeps the latest state of each destination once there is no room.
	overflow map[msu.PointCode]bool
	// lost counts the rest of what came then.
	lost uint64
}

// page has a fixed size, because growing one long queue would copy all of it
// under the engine's lock.
type page struct {
	list []indication
	// data holds the messages' Data, back to back.
	data []byte
}

var pages = sync.Pool{New: func() any { return &page{make([]indication, 0, 512), make([]byte, 0, 32<<10)} }}

func (q *indications) append(i indication) {
	var p *page
	if len(q.pages) > 0 {
		p = q.pages[len(q.pages)-1]
	}
	if p == nil || len(p.list) == cap(p.list) || len(p.data)+len(i.message.Data) > cap(p.data) {
		p = pages.Get().(*page)
		q.pages = append(q.pages, p)
	}
	start := len(p.data)
	p.data = append(p.data, i.message.Data...)
	i.message.Data = slices.Clip(p.data[start:])
	p.list = append(p.list, i)
	q.count, q.octets = q.count+1, q.octets+len(i.message.Data)
}

// all yields the indications, and then gives up their pages.
func (q *indications) all(yield func(*indication) bool) {
	for _, p := range q.pages {
		for i := range p.list {
			if !yield(&p.list[i]) {
				return
			}
		}
		p.list, p.data = p.list[:0], p.data[:0]
		pages.Put(p)
	}
	clear(q.pages)
}

type primitive uint8

const (
	transfer primitive = iota
	pause
	resume
	statusChange
	// These are only for a RemoteUser.
	bound
	refused
)

// RemoteUser is a user part whose requests have no answers of their own.
type RemoteUser interface {
	// Bound follows the destinations' first states.
	Bound()
	Refused(RefusedTransfer)
	// Lost counts the indications for which there was no room.
	Lost(count uint64)
}

// RefusedTransfer is an MTP-TRANSFER request that could not be sent.
type RefusedTransfer struct {
	Number uint64
	DPC    uint32
	Err    error
}

// indication has any destination in its message's DPC.
type indication struct {
	primitive primitive
	cause     mtp3.StatusCause
	message   mtp3.Message
	refusal   *RefusedTransfer
}

func newInbox(lost func()) *inbox {
	in := &inbox{lost: lost}
	in.arrived.L = &in.mu
	return in
}

func (in *inbox) Transfer(m mtp3.Message) { in.add(indication{primitive: transfer, message: m}) }

func (in *inbox) Pause(pc msu.PointCode) {
	in.add(indication{primitive: pause, message: mtp3.Message{DPC: pc}})
}

func (in *inbox) Resume(pc msu.PointCode) {
	in.add(indication{primitive: resume, message: mtp3.Message{DPC: pc}})
}

func (in *inbox) Status(pc msu.PointCode, cause mtp3.StatusCause) {
	in.add(indication{primitive: statusChange, cause: cause, message: mtp3.Message{DPC: pc}})
}

func (in *inbox) add(i indication) {
	in.mu.Lock()
	defer in.mu.Unlock()
	switch q := &in.queue; {
	case q.count < inboxIndications && q.octets < inboxOctets, i.primitive == bound:
		q.append(i)
		in.arrived.Signal()
		if q.count > inboxIndications/2 || q.octets > inboxOctets/2 {
			in.behind.Store(true)
		}
	case i.primitive == transfer:
		in.lost()
		q.lost++
	case i.primitive == statusChange || i.primitive == refused:
		q.lost++
	default:
		if q.overflow == nil {
			q.overflow = map[msu.PointCode]bool{}
		}
		q.overflow[i.message.DPC] = i.primitive == resume
	}
}

func (in *inbox) close() {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.closed = true
	in.arrived.Signal()
}

func (in *inbox) deliver(user mtp3.UserPart) {
	for taken := (indications{}); ; {
		in.mu.Lock()
		for in.queue.count == 0 && !in.closed {
			in.arrived.Wait()
		}
		taken, in.queue = in.queue, indications{pages: taken.pages[:0]}
		in.behind.Store(false)
		in.mu.Unlock()
		if taken.count == 0 {
			return
		}
		taken.giveTo(user)
	}
}

func (q *indications) giveTo(user mtp3.UserPart) {
	remote, isRemote := user.(RemoteUser)
	for i := range q.all {
		switch i.primitive {
		case transfer:
			user.Transfer(i.message)
		case pause:
			user.Pause(i.message.DPC)
		case resume:
			user.Resume(i.message.DPC)
		case statusChange:
			user.Status(i.message.DPC, i.cause)
		case refused:
			remote.Refused(*i.refusal)
		case bound:
			if isRemote {
				remote.Bound()
			}
		}
	}
	if isRemote && q.lost > 0 {
		remote.Lost(q.lost)
	}
	for _, pc := range slices.Sorted(maps.Keys(q.overflow)) {
		if q.overflow[pc] {
			user.Resume(pc)
		} else {
			user.Pause(pc)
		}
	}
}
