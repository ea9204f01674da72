package status

import (
	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/routing"
)

// causes are the objects whose alarms, together, explain another's.
type causes map[string][]string

// downWays begins the object that a route's state blames. Other states blame none that has an alarm.
var downWays = map[routing.RouteState]string{routing.LinksetDown: "linkset ", routing.ServerDown: "AS "}

// traceCauses ties an alarm to another only if that alone explains it, so that a second fault is never hidden
// behind the first.
func (s *Network) traceCauses(all []*api.Alarm) {
	if len(all) < 2 {
		return
	}
	stands, down, of := map[string]bool{}, map[string]bool{}, causes{}
	for _, a := range all {
		stands[a.GetObject()] = true
	}
	for i := range s.Links {
		if l := &s.Links[i]; l.Active && !l.Available {
			of.add("linkset "+l.Settings.GetLinkset(), "link "+config.KeyOf(l.Settings).String())
		}
	}
	for i := range s.Servers {
		if server := &s.Servers[i]; server.Reason.Cause != event.NoCause {
			down[server.Name] = true
		}
	}
	for server := range config.Servers.All(s.Config) {
		if down[server.GetName()] && len(server.GetAsps()) == 1 {
			of.add("AS "+server.GetName(), "ASP "+server.GetAsps()[0])
		}
	}
	for i := range s.Destinations {
		d := &s.Destinations[i]
		object := "destination " + s.Config.Notation().Format(d.Destination)
		for _, r := range d.Routes {
			of.add(object, downWays[r.State]+r.Set.Name())
		}
	}
	for _, a := range all {
		for object := a.GetObject(); len(of[object]) == 1 && stands[of[object][0]]; object = a.GetCausedBy() {
			a.CausedBy = of[object][0]
		}
	}
}

func (c causes) add(object, cause string) { c[object] = append(c[object], cause) }
