package mtp3

import (
	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/screen"
	"github.com/stpd/stpd/internal/core/snm"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/linkset"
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

// Forecast follows Received for a message of a user part, changing nothing. It
// has arrived on a linkset or, if from is nil, originates here.
func (p *Point) Forecast(h variant.Header, from *linkset.Set) (f Forecast) {
	if from == nil {
		f.Local = p.self.Is(h.DPC)
		if !f.Local {
			f.Forecast = p.table.Forecast(h, nil)
		}
		return f
	}
	if rule := from.Screen().Match(h, nil); rule != nil {
		f.Rule = new(*rule)
	}
	switch check := from.Options().SourceCheck; {
	case !from.IsServer() && (check == linkset.RefuseAll || check == linkset.RefuseManagement && h.OPC == p.self.Code) &&
		p.sourceFault(&h, &snm.Message{}, from) != "":
		f.Why, f.Rule = event.WrongSource, nil
	case f.Rule != nil && f.Rule.Deny && !from.Screen().LogOnly:
		f.Why = event.ScreenedOut
	case p.self.Is(h.DPC):
		if l := p.table.ServerFor(&h); l != nil && l.Available() && p.users[h.SI].user == nil {
			f.Link = l
		}
		f.Local = true
	case !p.forwards(h.OPC, from) || from.Options().Associated:
		f.Why = event.NotForUs
	case p.restart.running && !from.IsServer():
		f.Why = event.Restarting
	default:
		h.SLS = convertSLS(h, from.Options())
		f.Forecast = p.table.Forecast(h, from)
	}
	return f
}
