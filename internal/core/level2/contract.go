package level2

import "time"

// A contracted rate: the most messages that a link may send in a second.

// contractBurst is how much of the rate may go at once, so that a fast link need not
// wake for each message.
const contractBurst = 10 * time.Millisecond

// contract holds a queue to its contracted rate.
type contract struct {
	// spacing is the time that each message takes of the contract, or 0 if there is none.
	spacing time.Duration
	// spentUntil is when the messages already transmitted will have used up their spacing.
	spentUntil time.Duration
}

func (c *contract) setRate(perSecond int) {
	c.spacing = 0
	if perSecond > 0 {
		c.spacing = (time.Second-1)/time.Duration(perSecond) + 1
	}
}

// spend counts transmitted messages against the rate.
func (c *contract) spend(messages int, now time.Duration) {
	c.spentUntil = max(c.spentUntil, now) + time.Duration(messages)*c.spacing
}

// Permitted returns how many unsent messages the contracted rate lets go now. If it
// holds any back, it also says how long to wait before asking again.
func (q *Queue) Permitted(now time.Duration) (messages int, wait time.Duration) {
	if q.spacing == 0 {
		return q.Unsent(), 0
	}
	ahead := max(q.spentUntil-now, 0)
	if ahead >= contractBurst {
		return 0, ahead - contractBurst/2
	}
	return min(q.Unsent(), int((contractBurst-ahead-1)/q.spacing)+1), 0
}
