package sccp

// Traffic limitation: Q.714 §2.6, §5.2.4 and §5.2.7.

import (
	"time"

	"github.com/stpd/stpd/internal/core/mix"
	"github.com/stpd/stpd/internal/core/sccpmsg"
	"github.com/stpd/stpd/internal/core/timer"
)

// The importance of data that has none, and the most that it may have (table 2).
const usualImportance, mostImportance = 4, 6

func (j *job) importance() uint8 {
	usual, most := uint8(usualImportance), uint8(mostImportance)
	if j.Type.IsService() {
		return 3
	} else if j.Type == sccpmsg.CR {
		usual, most = 2, 4
	}
	if j.HasImportance {
		return min(j.Importance, most)
	}
	return usual
}

const sublevels = 4

// restriction is how much of a point's traffic is held back.
type restriction struct {
	// steps is what MTP's indications have caused, in sublevels, and level what SSCs have.
	steps, level int
	// attack is Ta, decay is Td, and abatement is Tcon.
	attack, decay, abatement *timer.Timer
	// turn takes the messages of equal importance in turn.
	turn int
}

func (r *Relay) initRestriction(c *restriction) {
	lower := func(t **timer.Timer, value *int, period *time.Duration) {
		*t = r.self.Clock.New(func() {
			*value--
			if *value > 0 {
				(*t).Start(*period)
			}
		})
	}
	c.attack = r.self.Clock.New(func() {})
	lower(&c.decay, &c.steps, &r.settings.Timers.Decay)
	lower(&c.abatement, &c.level, &r.settings.Timers.Abatement)
}

func (c *restriction) lift() {
	c.steps, c.level = 0, 0
	c.attack.Stop()
	c.decay.Stop()
	c.abatement.Stop()
}

// noteCongestion takes an MTP-STATUS indication (§5.2.4).
func (c *restriction) noteCongestion(t *Timers) {
	if !c.attack.Running() {
		c.steps = min(c.steps+1, sccpmsg.MaxLevel*sublevels)
		c.attack.Start(t.Attack)
		c.decay.Start(t.Decay)
	}
}

// noteLevel takes an SSC (§5.2.7.2).
func (c *restriction) noteLevel(level int, t *Timers) {
	if level >= c.level {
		c.level = level
		c.abatement.Start(t.Abatement)
	}
}

func (c *restriction) restricts() bool { return c.steps|c.level != 0 }

// inForce is the stricter of the two. §5.2.8 leaves open how they combine.
func (c *restriction) inForce() (level, sublevel int) {
	steps := max(c.steps, c.level*sublevels)
	return steps / sublevels, steps % sublevels
}

// refuses is §2.6.3. The segments of a message share its fate.
func (c *restriction) refuses(j *job) bool {
	level, sublevel := c.inForce()
	switch importance := int(j.importance()); {
	case importance != level:
		return importance < level
	case j.IsPart():
		return int(mix.Hash(0).AndOctets(j.Segment.Reference[:])>>40)%sublevels < sublevel
	case j.query == nil:
		c.turn++
	}
	return c.turn%sublevels < sublevel
}

// overload counts the messages that have met this point's own congestion, the last of them at.
type overload struct {
	count int
	at    time.Duration
}

// overloaded answers the first of those, and every eighth, with an SSC (§5.2.7.1). Its level stops what is
// less important than data: a higher one would have every neighbour stop nearly all its traffic.
func (r *Relay) overloaded(j *job) {
	const interval, lasts = 8, time.Second
	if j.link == nil || r.self.Variant.NationalSCCP || r.self.Is(j.label.OPC) {
		return
	}
	o, now := &r.overload, r.self.Clock.Now()
	if now > o.at+lasts {
		o.count = 0
	}
	if o.count%interval == 0 {
		r.tell(j.label.OPC, sccpmsg.Management{Notice: sccpmsg.SSC, SSN: sccpmsg.ManagementSSN, PC: j.label.DPC, Level: usualImportance})
	}
	o.count, o.at = o.count+1, now
}
