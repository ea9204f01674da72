package mtp3

import (
	"cmp"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/screen"
	"github.com/stpd/stpd/internal/core/snm"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/routing"
)

// Forecast is what would become of a message.
type Forecast struct {
	routing.Forecast
	// Local is set if it is for this point.
	Local bool
	// Rule is the screening rule that matches it, or nil.
	Rule *screen.Rule
}

// Forecast makes the decisions of Received for a user part's message, and changes nothing. The
// message has arrived on a linkset or, if from is nil, originates here. data follows its label.
func (p *Point) Forecast(h variant.Header, from *linkset.Set, data ...byte) (f Forecast) {
	msg := append(p.self.Variant.AppendHeader(nil, h), data...)
	switch {
	case from == nil && p.self.Is(h.DPC):
		return Forecast{Local: true}
	case from == nil:
		return Forecast{Forecast: p.table.Forecast(h, msg, nil)}
	case p.checksSource(&h, from) && from.Options().SourceCheck.Discards() && p.sourceFault(&h, &snm.Message{}, from) != "":
		f.Why = event.WrongSource
		return f
	}
	verdict, _ := p.Screening(h, nil, from)
	if rule := cmp.Or(verdict.Binding, verdict.First); rule != nil {
		f.Rule = new(*rule)
	}
	if verdict.Binding.Denies() && !from.Screen().LogOnly {
		f.Why = event.ScreenedOut
		return f
	}
	switch p.discriminate(&h, from) {
	case forTransfer:
		h.SLS = convertSLS(h, from.Options())
		f.Forecast = p.table.Forecast(h, msg, from)
	case notForUs:
		f.Why = event.NotForUs
	case duringRestart:
		f.Why = event.Restarting
	default:
		f.Local = true
		if p.users[h.SI].user == nil && (h.SI != msu.SCCP || p.relay == nil) {
			f.Link = p.ownServerFor(&h, msg)
		}
	}
	return f
}
