package daemon

// Raising and clearing alarms. They are worked out from the state, so none can
// be left standing by a missed event.

import (
	"cmp"
	"context"
	"log/slog"
	"slices"
	"sync"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/mml"
)

// trouble is a fault of the daemon's own, which lasts until the next success.
type trouble uint8

const (
	storeTrouble trouble = iota
	auditTrouble
)

var troubles = [...]struct{ object, code string }{{"store", "store_unwritable"}, {"audit log", "audit_unwritable"}}

type alarmKey struct{ network, object string }

func keyOfAlarm(a *api.Alarm) alarmKey { return alarmKey{a.GetNetwork(), a.GetObject()} }

type alarmBoard struct {
	daemon   *Daemon
	log      *slog.Logger
	prompted chan struct{}

	// reviewing is held through a review, so that they take effect in order.
	reviewing sync.Mutex

	mu sync.Mutex
	// standing is the most severe first. It is replaced, never changed.
	standing []*api.Alarm
	byKey    map[alarmKey]*api.Alarm
	troubles [len(troubles)]error
}

func newAlarmBoard(d *Daemon, log *slog.Logger) *alarmBoard {
	return &alarmBoard{daemon: d, log: log, prompted: make(chan struct{}, 1)}
}

// prompt asks for a review soon. It does not block.
func (b *alarmBoard) prompt() {
	select {
	case b.prompted <- struct{}{}:
	default:
	}
}

func (b *alarmBoard) setTrouble(which trouble, err error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.troubles[which] = err
	b.prompt()
}

const (
	// A few changes of reason come with no event, and are found at this interval.
	reviewInterval = 5 * time.Second
	// A review is followed by a rest of this many times its length, and at least leastRest.
	restFactor = 30
	leastRest  = 100 * time.Millisecond
)

func (b *alarmBoard) keep(ctx context.Context) {
	for rest := leastRest; ; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(rest):
		}
		select {
		case <-ctx.Done():
			return
		case <-b.prompted:
		case <-time.After(reviewInterval):
		}
		began := time.Now()
		b.review()
		rest = min(max(leastRest, restFactor*time.Since(began)), 2*reviewInterval)
	}
}

// list returns the alarms that hold now, each with the time that it was raised.
func (b *alarmBoard) list(filter *api.Filter) (alarms []*api.Alarm, err error) {
	networks, err := b.daemon.snapshot(filter, troubledDestinations)
	for _, n := range networks {
		alarms = append(alarms, n.alarms()...)
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	for which, err := range b.troubles {
		if err != nil {
			alarms = append(alarms, &api.Alarm{Severity: major, Object: troubles[which].object,
				Reason: &api.Reason{Code: troubles[which].code, Text: printable(err.Error())},
				Remedy: "make room in the data directory, or mend its disk; the next change that is stored clears this"})
		}
	}
	now := timestamppb.Now()
	for _, a := range alarms {
		was := b.byKey[keyOfAlarm(a)]
		a.Since = now
		if was.GetSeverity() == a.GetSeverity() && was.GetReason().GetCode() == a.GetReason().GetCode() {
			a.Since = was.GetSince()
		}
	}
	slices.SortStableFunc(alarms, func(a, b *api.Alarm) int { return cmp.Compare(b.GetSeverity(), a.GetSeverity()) })
	return alarms, err
}

func (b *alarmBoard) review() { _, _ = b.standingAt(func() error { return nil }) } // only the moment can fail

// standingAt announces what has changed, and returns what stands at a moment
// before any further announcement.
func (b *alarmBoard) standingAt(moment func() error) ([]*api.Alarm, error) {
	b.reviewing.Lock()
	defer b.reviewing.Unlock()
	if b.daemon.stopping.Load() { // the links that it takes down are no news
		return nil, errStopping
	}
	now, _ := b.list(nil) // only a filter can be wrong
	byKey := make(map[alarmKey]*api.Alarm, len(now))
	for _, a := range now {
		byKey[keyOfAlarm(a)] = a
		if b.byKey[keyOfAlarm(a)].GetSince() != a.GetSince() {
			b.announce(slog.LevelWarn, "alarm raised", a, slog.String("reason", a.GetReason().GetText()), slog.String("remedy", a.GetRemedy()))
		}
	}
	for _, a := range b.standing {
		if byKey[keyOfAlarm(a)] == nil {
			b.announce(slog.LevelInfo, "alarm cleared", a, slog.Duration("after", time.Since(a.GetSince().AsTime()).Round(time.Millisecond)))
		}
	}
	b.mu.Lock()
	b.standing, b.byKey = now, byKey
	b.mu.Unlock()
	return now, moment()
}

func (b *alarmBoard) announce(level slog.Level, kind string, a *api.Alarm, more ...slog.Attr) {
	record := slog.NewRecord(time.Now(), level, kind, 0)
	record.AddAttrs(slog.String("severity", mml.Keyword(a.GetSeverity())), slog.String("net", a.GetNetwork()), slog.String("object", a.GetObject()))
	record.AddAttrs(more...)
	b.daemon.events.publish(record, nil, a)
	if b.log.Enabled(context.Background(), level) {
		_ = b.log.Handler().Handle(context.Background(), record) // the queue takes or counts it
	}
}

// counts returns the number of standing alarms of each severity.
func (b *alarmBoard) counts() (counts [critical + 1]uint64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, a := range b.standing {
		counts[a.GetSeverity()]++
	}
	return counts
}
