package timeslot

import (
	"testing"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/mtp2hw"
)

func TestDAHDIWrongRates(t *testing.T) {
	t.Parallel()
	all := together{t: t}
	defer all.Wait()
	for _, wrong := range []struct {
		card   *card
		rate   mtp2hw.Rate
		detail string
	}{
		{&card{signalling: 0x80080}, mtp2hw.Rate56k, "is hardhdlc"},
		{&card{signalling: 0x80080}, mtp2hw.RateT1, "is an HDLC channel"},
		{&card{signalling: 0x380, bonded: 30, denied: true}, mtp2hw.RateE1, "is an HDLC channel"},
		{&card{signalling: 0x380, bonded: 1}, mtp2hw.Rate64k, "has 2 bonded timeslots, and the rate needs 1"},
		{&card{signalling: 0x80}, mtp2hw.RateT1, "has 1 timeslot, and the rate needs 24"},
		{&card{signalling: 0x80, bonded: 29}, mtp2hw.RateE1, "has 30 bonded timeslots, and the rate needs 31"},
		{&card{signalling: 0x80, bonded: 3, denied: true}, mtp2hw.Rate64k, "runs faster"},
		{&card{signalling: 0x80, denied: true}, mtp2hw.RateE1, "runs slower"},
	} {
		all.run(wrong.detail, func(t *testing.T) {
			wrong.card.station(t, wrong.rate).awaitTrouble(event.WrongRate, "channel 16 "+wrong.detail)
		})
	}
}

func TestDAHDIWidthChangesWhileInUse(t *testing.T) {
	t.Parallel()
	c := &card{signalling: 0x80, bonded: 23}
	s := c.station(t, mtp2hw.RateT1)
	carries(s, s)
	c.with(func() { c.bonded = 30 })
	s.awaitTrouble(event.WrongRate, "has 31 bonded timeslots")
	c.with(func() { c.bonded = 23 })
	carries(s, s)
}

func TestGauge(t *testing.T) {
	const slot = 8000
	for name, c := range map[string]struct {
		rate     mtp2hw.Rate
		readings []int
		overrun  bool
		wrong    bool
	}{
		"E1 for T1":             {mtp2hw.RateT1, []int{31 * slot, 31 * slot}, false, true},
		"T1 for E1":             {mtp2hw.RateE1, []int{24 * slot, 24 * slot}, false, true},
		"mended":                {mtp2hw.RateE1, []int{slot, slot, 31 * slot, 31 * slot}, false, false},
		"a late host":           {mtp2hw.RateE1, []int{20 * slot, 20 * slot}, true, false},
		"a clock that stops":    {mtp2hw.RateE1, []int{31 * slot, 9 * slot, 0, 0}, false, false},
		"a full buffer's worth": {mtp2hw.Rate64k, []int{slot + 1024, slot + 1024}, false, false},
	} {
		var g gauge
		for _, octets := range c.readings {
			g.octets, g.overrun = octets, c.overrun
			g.judge(g.since.Add(time.Second), c.rate)
		}
		if (g.fault != "") != c.wrong {
			t.Errorf("%s: the fault is %q", name, g.fault)
		}
	}
}
