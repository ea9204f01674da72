package config

import (
	"fmt"
	"strings"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/mtp3/msu"
)

// Names are what operators call destinations.
var Names Of[*api.DestinationName]

func init() {
	Names.declare(declaration[*api.DestinationName]{
		Outline: Outline{
			Name: "dstn", Noun: "name", Limit: 250_000, Since: 2,
			Title: "Names", About: "A name is shown beside its point code in alarms, status, events, traces and the status page. It needs no route.",
			Enter: "name a destination", Change: "rename a destination", Delete: "delete a destination's name", List: "list destinations' names",
		},
		keys: []row{InNetwork, ByDPC}, filters: []row{ByDPC},
		parameters: []row{{Name: "name", Field: "name", Required: true, Help: "its name, which keeps its letter case"}},
		label:      func(d *api.DestinationName) string { return "a name for " + d.GetDestination().GetText() },
		exists: func(d *api.DestinationName) string {
			return fmt.Sprintf("%s already has a name: change it with chg-dstn", d.GetDestination().GetText())
		},
		missing: func(d *api.DestinationName) string { return d.GetDestination().GetText() + " has no name" },
		check:   func(e edit[*api.DestinationName]) error { return checkName("name", strings.ToLower(e.now.GetName())) },
	})
}

// NameOf returns what a destination is called, or "".
func (n *Network) NameOf(pc msu.PointCode) string {
	if n.table(Names.Kind).Len() == 0 {
		return ""
	}
	return Names.get(n, uint32(pc)).GetName()
}
