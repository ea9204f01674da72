package transport

// Handing a batch to another goroutine costs more than routing it. So one loop reads
// once from each of its connections that is ready, and then writes to each that has
// something to send. It never waits for any one of them.

import (
	"cmp"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/stpd/stpd/internal/shell/priority"
)

type loop struct {
	poller *poller
	// members is guarded by the group's lock.
	members int
	stopped chan struct{}

	// These are the loop's own. The sessions are by descriptor.
	sessions map[int]*session
	writing  []*session
	// writes counts the turns at writing, and now is when the latest began.
	writes uint64
	now    time.Time
	// yieldedAt is when the loop last let go of its processor, and runs is how often it has worked
	// for longestRun since it last had to wait.
	yieldedAt time.Time
	runs      int
	priority  priority.Holder

	mu                 sync.Mutex
	woken              []*session
	sleeping, stopping bool
}

// interest is what a descriptor is watched for, or is ready for.
type interest uint8

const (
	reading interest = 1 << iota
	writing
)

type readiness struct {
	fd int
	interest
}

func startLoop() (*loop, error) {
	p, err := newPoller()
	if err != nil {
		return nil, err
	}
	l := &loop{poller: p, stopped: make(chan struct{}), sessions: map[int]*session{}}
	go l.run()
	return l, nil
}

func (l *loop) stop() {
	l.tell(func() { l.stopping = true })
	<-l.stopped
	l.poller.close()
}

// tell changes what the loop has to do, and sees that it is awake to do it.
func (l *loop) tell(change func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	change()
	if l.sleeping {
		l.sleeping = false
		l.poller.interrupt()
	}
}

// mostUnwritten is the load that may be read before the writing begins. It is
// well below a link's threshold of congestion.
const mostUnwritten = 2048

func (l *loop) run() {
	defer close(l.stopped)
	runningLoops.Add(1)
	defer runningLoops.Add(-1)
	defer l.priority.Lower()
	for {
		ready, stopping := l.await()
		if stopping {
			return
		}
		unwritten := 0
		for _, r := range ready {
			s := l.sessions[r.fd]
			if s == nil { // it has ended since
				continue
			}
			if r.interest&writing != 0 {
				s.wake()
			}
			if r.interest&reading != 0 {
				s.lastRead, s.readIn = s.read(), l.writes
				unwritten += s.lastRead
			}
			if unwritten >= mostUnwritten {
				l.write()
				unwritten = 0
			}
		}
		l.write()
	}
}

func (l *loop) await() (ready []readiness, stopping bool) {
	ready = l.poller.poll(false)
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(ready) == 0 && len(l.woken) == 0 && !l.stopping {
		l.sleeping = true
		l.mu.Unlock()
		l.priority.Raise()
		runningLoops.Add(-1)
		ready = l.poller.poll(true)
		runningLoops.Add(1)
		l.yieldedAt, l.runs = time.Now(), 0
		l.mu.Lock()
		l.sleeping = false
	}
	return ready, l.stopping
}

// A broadcast wakes every link, and writing to them all takes milliseconds. So
// traffic goes first: a turn takes only a few of those that have sent little since
// they were last quiet.
const (
	quietAfter  = 100 * time.Millisecond
	busyStreak  = 16
	quietInTurn = 32
)

func (l *loop) chooseWriting() {
	l.mu.Lock()
	defer l.mu.Unlock()
	quiet := 0
	l.writing, l.now = l.writing[:0], time.Now()
	l.woken = slices.DeleteFunc(l.woken, func(s *session) bool {
		if l.now.Sub(s.wroteAt) > quietAfter {
			s.streak = 0
		}
		if s.streak < busyStreak {
			quiet++
			if quiet > quietInTurn {
				return false
			}
		}
		s.listed, s.obeying, l.writing = false, s.asked, append(l.writing, s)
		return true
	})
}

func (l *loop) write() {
	l.chooseWriting()
	// Those that have just read the most usually have only an acknowledgement to send.
	slices.SortFunc(l.writing, func(a, b *session) int { return cmp.Compare(l.justRead(a), l.justRead(b)) })
	for _, s := range l.writing {
		s.write()
	}
	clear(l.writing)
	l.writes++
	if l.now.Sub(l.yieldedAt) > longestRun {
		if l.runs++; l.runs > runsAhead {
			l.priority.Lower()
		}
		if int(runningLoops.Load()) >= runtime.GOMAXPROCS(0)-1 {
			runtime.Gosched()
		}
		l.yieldedAt = time.Now()
	}
}

// longestRun keeps a flood from having a thread to itself, where the loops leave none to spare.
const longestRun = time.Millisecond

// runsAhead is how long a loop keeps its priority without waiting. A flood would else starve
// timeslots and the API.
const runsAhead = 10

// runningLoops counts those that are not waiting for work.
var runningLoops atomic.Int32

func (l *loop) justRead(s *session) int {
	if s.readIn != l.writes {
		return 0
	}
	return s.lastRead
}
