package linkset

import (
	"errors"
	"fmt"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/snm"
	"github.com/stpd/stpd/internal/core/timer"
	"github.com/stpd/stpd/internal/core/variant"
)

// The outcomes of an operator's request wrap these errors.
var (
	ErrDenied   = errors.New("denied")
	ErrNoAnswer = errors.New("no answer")
	// ErrNotInService is a kind of ErrDenied.
	ErrNotInService = fmt.Errorf("%w: the link is not in service", ErrDenied)
)

// maxAttempts is the number of times that Q.704 and Q.707 send any request.
const maxAttempts = 2

// waiters are the operators who await a procedure's outcome.
type waiters []func(error)

func (w *waiters) finish(outcome error) {
	waiting := *w
	*w = nil
	for _, done := range waiting {
		done(outcome)
	}
}

// request is a message about a link that is repeated once if unanswered.
type request struct {
	link *Link
	kind snm.Kind
	// limit is the timer that awaits the answer, and limitName its name in reports.
	limit     variant.Timer
	limitName string
	// gaveUp, if set, is called when the repeat has gone unanswered too, or has no way to go.
	gaveUp func()

	timer    *timer.Timer
	attempts int
	waiters  waiters
}

func (r *request) pending() bool { return r.attempts > 0 }

// start sends the request, unless it is already awaiting its answer.
func (r *request) start(waiting ...func(error)) {
	r.waiters = append(r.waiters, waiting...)
	if r.timer == nil {
		r.timer = r.link.set.self.Clock.New(r.expired)
	}
	if !r.pending() {
		r.send()
	}
}

func (r *request) send() {
	r.attempts++
	r.link.set.self.Start(r.timer, r.limit)
	r.link.tell(snm.Message{Kind: r.kind}, nil)
}

func (r *request) expired() {
	if r.attempts < maxAttempts && r.link.pathToAdjacent(nil) != nil {
		r.send()
		return
	}
	r.link.report(event.NoAnswer, event.Reason{Detail: fmt.Sprintf("%v, after %s", r.kind, r.limitName)})
	r.finish(fmt.Errorf("%w after %s", ErrNoAnswer, r.limitName))
	if r.gaveUp != nil {
		r.gaveUp()
	}
}

// finish ends a pending request, and tells its waiters the outcome.
func (r *request) finish(outcome error) {
	if r.pending() {
		r.attempts = 0
		r.timer.Stop()
		r.waiters.finish(outcome)
	}
}
