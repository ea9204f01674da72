package linkset

// Link congestion: Q.704 §3.8, with one level or, where messages have
// priorities, with three.

import (
	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/measure"
	"github.com/stpd/stpd/internal/core/timer"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/mtp3/msu"
)

// congestion is the state of a link's transmit congestion.
type congestion struct {
	// level is the link's congestion status: 0 unless it is congested.
	level msu.Priority
	// sinceIndication counts the messages that might have drawn an indication.
	sinceIndication int
	// audit is ANSI's T31, which detects false congestion.
	audit *timer.Timer
	// carriedBefore has what each of the set's links had carried when audit started.
	carriedBefore [msu.MaxSLC + 1]int64
	time          measure.Stopwatch
}

// Congestion takes level 2's indication of congestion onset or abatement.
func (l indications) Congestion(begun bool) {
	l.congestion.time.Set(begun, l.set.self.Clock.Now())
	if !begun {
		l.setLevel(0)
		l.report(event.LinkUncongested, event.Reason{})
		return
	}
	l.setLevel(1)
	l.counters.Congestions++
	l.report(event.LinkCongested, event.Reason{})
	l.set.self.Clock.After(0, func() { l.set.owner.Congested(l.set) }) // level 2 must not be called from here
}

// setLevel changes the congestion status, and times the new one with T31 if the variant has that.
func (l *Link) setLevel(level msu.Priority) {
	c := &l.congestion
	if c.level == level {
		return
	}
	c.level, c.sinceIndication = level, 0
	c.audit.Stop()
	if level > 0 && l.set.self.Has(variant.FalseCongestion) {
		l.startAudit()
	}
}

// carried returns the number of messages that the link has taken and not dropped.
func (l *Link) carried() int64 { return int64(l.counters.SentMessages - l.dropped) }

// startAudit starts T31, and notes what each of the set's links has carried so far.
func (l *Link) startAudit() {
	for each := range l.set.Links() {
		l.congestion.carriedBefore[each.slc] = each.carried()
	}
	l.set.self.Start(l.congestion.audit, variant.FalseCongestion)
}

// Congested reports whether the link is at any level of congestion.
func (l *Link) Congested() bool { return l.congestion.level > 0 }

// CongestionLevel returns the link's congestion status, which is 0 if it is not congested. Level 2
// watches the first level's thresholds. The others are looked at here, before each message, as the
// backlog can only have fallen since the last.
func (l *Link) CongestionLevel() msu.Priority {
	level := l.congestion.level
	if level == 0 || !l.set.self.Priorities {
		return level
	}
	backlog := l.l2.Backlog()
	for level < msu.MaxPriority && backlog >= l.thresholds(level+1).Onset {
		level++
	}
	for level > 1 && backlog <= l.thresholds(level).Abate {
		level--
	}
	l.setLevel(level)
	return level
}

// thresholds returns the thresholds of a level from 1 to 3, at the link's present pace.
func (l *Link) thresholds(level msu.Priority) level2.Thresholds {
	return l.l2.Pace().Level(int(level), l.config.Levels[level-1])
}

// Burst returns how many route management messages may be queued at a time: few
// enough that they neither congest the link nor keep its traffic waiting.
func (l *Link) Burst() int { return min(max(l.config.Thresholds.Onset/8, 16), 256) }

// indicationInterval is the n of §11.2.3.1: without priorities, one message in n draws an indication.
const indicationInterval = 8

// Admit applies congestion control to a message routed to a congested link. It reports whether the
// message's priority is to be discarded (§2.3.5), and returns the level of congestion to tell its
// originator of, or 0. With priorities every message below the level draws that (§13.7.2), and without
// them one in eight.
func (l *Link) Admit(priority msu.Priority) (discard bool, indicate msu.Priority) {
	level := l.CongestionLevel()
	if priority >= level {
		return false, 0
	}
	if l.set.self.Priorities {
		return l.l2.Backlog() >= l.thresholds(priority+1).Discard, level
	}
	l.congestion.sinceIndication++
	if l.congestion.sinceIndication%indicationInterval == 1 {
		indicate = level
	}
	return false, indicate
}

// auditCongestion handles T31's expiry, and restarts a link that seems falsely congested
// (T1.111.4 §3.8.2.2). Unless another has carried as much without congestion, this is real overload,
// which would only get worse.
func (l *Link) auditCongestion() {
	if before := l.congestion.level; l.CongestionLevel() != before {
		return
	}
	carried := func(by *Link) int64 { return by.carried() - l.congestion.carriedBefore[by.slc] }
	if l.available && l.set.First(func(other *Link) bool { return other.available && !other.Congested() && carried(other) >= carried(l) }) != nil {
		l.fail(event.Reason{Cause: event.FalseCongestion})
	} else {
		l.startAudit()
	}
}
