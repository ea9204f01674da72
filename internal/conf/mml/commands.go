package mml

// The commands, as a table.

import (
	"slices"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/stpd/stpd/api"
)

type definition struct {
	name, summary string
	// action is set for the commands that edit the configuration.
	action api.Action
	// blank is the message before the parameters are set in it.
	blank      proto.Message
	parameters []parameter
	// timers is the map that takes any other parameter.
	timers protoreflect.Name
}

// These parameters are a Command's own, and so have no field.
var (
	force = parameter{name: "force", values: "yes|no", usually: "no", meaning: "carry it out even if that isolates a destination"}
	match = parameter{name: "match", values: "PATTERN", meaning: "show only the rows that match this regular expression, in any letter case"}
)

const (
	enter  = api.Action_ACTION_ENTER
	change = api.Action_ACTION_CHANGE
	remove = api.Action_ACTION_DELETE
)

var verbs = map[api.Action]string{enter: "ent", change: "chg", remove: "dlt"}

func edit(action api.Action, blank proto.Message, summary string, more ...parameter) definition {
	o := objectOf(blank)
	d := definition{name: verbs[action] + "-" + o.name, summary: summary, action: action, blank: blank}
	switch action {
	case enter:
		d.parameters = o.parameters()
		// A new network cannot be the only one, whose name goes without saying.
		d.parameters[0].needed = d.parameters[0] != inNetwork
	case change:
		d.parameters = slices.Concat(o.keys, optional(o.values))
	default:
		d.parameters = o.keys
	}
	d.parameters = slices.Concat(d.parameters, more)
	return d
}

func query(name, summary string, filters ...parameter) definition {
	return request(name, summary, &api.Filter{}, slices.Concat([]parameter{inNetwork}, optional(filters), []parameter{match})...)
}

func request(name, summary string, blank proto.Message, parameters ...parameter) definition {
	return definition{name: name, summary: summary, blank: blank, parameters: parameters}
}

func optional(parameters []parameter) []parameter {
	parameters = slices.Clone(parameters)
	for i := range parameters {
		parameters[i].needed = false
	}
	return parameters
}

func linkAction(name, summary string, more ...parameter) definition {
	return request(name, summary, &api.LinkRequest{}, slices.Concat(link.keys, more)...)
}

func activation(name, summary string, active bool, more ...parameter) definition {
	return definition{name: name, summary: summary, action: change, blank: &api.Link{Active: &active}, parameters: slices.Concat(link.keys, more)}
}

// section is the commands that the help and the reference list together.
type section struct {
	title, about string
	commands     []definition
}

var sections = []section{
	{"Networks", "A network is one signalling point of the daemon. Networks are independent of each other.", []definition{
		edit(enter, &api.Network{}, "enter a network and this point's code in it"),
		edit(change, &api.Network{}, "change a network; `ni`, `pc` and `stp` only while no link is active"),
		edit(remove, &api.Network{}, "delete a network that has no linksets"),
		query("rtrv-net", "list networks"),
	}},
	{"Linksets", "A linkset comes and goes with the route to its adjacent point, which has cost 0 until `chg-rte` changes it.", []definition{
		edit(enter, &api.Linkset{}, "enter a linkset, and the route to its adjacent point"),
		edit(change, &api.Linkset{}, "change a linkset; `apc` only while none of its links is active"),
		edit(remove, &api.Linkset{}, "delete a linkset that no link, route or rule uses"),
		query("rtrv-ls", "list linksets", inLinkset),
	}},
	{"Links", "Defaults apply only at `ent-slk`, so a change of `role` also needs the ports. Server links may share an `lport` if they have " +
		"the same `lhost`, and differ in `rhost` or `rport`. [MTP2 links](tdm.md) have a page of their own.", []definition{
		edit(enter, &api.Link{}, "enter a link, deactivated"),
		edit(change, &api.Link{}, "change a link; a new transport, role, address or port drops its connection", force),
		edit(remove, &api.Link{}, "delete a deactivated link"),
		query("rtrv-slk", "list links", inLinkset, bySLC),
	}},
	aspSection,
	serverSection,
	{"Routes", "A message takes the routes of the narrowest destination that fits it.", []definition{
		edit(enter, &api.Route{}, "enter a route", force),
		edit(change, &api.Route{}, "change a route's cost or weight"),
		edit(remove, &api.Route{}, "delete a route", force),
		query("rtrv-rte", "list routes", byDPC, inLinkset),
	}},
	{"Screening", "A linkset's rules judge what arrives on it: see [screening](security.md#gateway-screening).", []definition{
		edit(enter, &api.Rule{}, "enter a screening rule"),
		edit(change, &api.Rule{}, "change a screening rule"),
		edit(remove, &api.Rule{}, "delete a screening rule"),
		query("rtrv-scr", "list screening rules", inLinkset),
	}},
	{"Timers", "Each [timer](timers.md) is a parameter, as in `chg-l2t:lsn=to-b:t7=2:t6=default`. A linkset's `default` is the network's value.", []definition{
		{name: "chg-l2t", summary: "set level 2 timers, of a network or of one linkset", action: change,
			blank: &api.Linkset{}, parameters: optional(linkset.keys), timers: "level2_timers"},
		query("rtrv-l2t", "list level 2 timers and their ranges", inLinkset),
		{name: "chg-l3t", summary: "set level 3 timers", action: change,
			blank: &api.Network{}, parameters: network.keys, timers: "level3_timers"},
		query("rtrv-l3t", "list level 3 timers and their ranges"),
	}},
	{"Link actions", "Activation is provisioning, and is stored. Inhibiting and blocking are live state, which a restart of the daemon clears.", []definition{
		activation("act-slk", "activate a link, without waiting for it to align", true),
		activation("dact-slk", "deactivate a link", false, force),
		linkAction("inh-slk", "inhibit a link, so that it stays aligned but carries no traffic; denied if it is the last way to a destination"),
		linkAction("unhb-slk", "uninhibit a link"),
		linkAction("blk-slk", "block a link (local processor outage)", force),
		linkAction("ublk-slk", "unblock a link"),
		linkAction("tst-slk", "run the Q.707 link test, and wait for its result"),
	}},
	{"Status", "A filter that names something that is not provisioned is a fault. `slc` needs `lsn`.", []definition{
		query("rept-stat-slk", "show links, and why any is unavailable", inLinkset, bySLC),
		query("rept-stat-ls", "show linksets", inLinkset),
		query("rept-stat-rte", "show routes, and why any is unavailable", byDPC, inLinkset),
		query("rept-stat-dstn", "show destinations", byDPC),
		query("rept-stat-alm", "show what needs attention, with a remedy"),
		query("rept-meas", "show traffic, discards, outages and transit times", inLinkset, bySLC, byDPC),
	}},
	{"Route query", "", []definition{
		request("qry-rte", "say where a message would go now, and why", &api.QueryRouteRequest{}, inNetwork, onePoint,
			parameter{name: "sls", field: "sls", usually: "all", meaning: "the message's SLS"},
			parameter{name: "lsn", field: "linkset", meaning: "the linkset that it arrives on; without one, it originates here"},
			parameter{name: "opc", field: "origin", usually: "the adjacent point", meaning: "its origin, for screening"},
			parameter{name: "si", field: "service_indicator", values: "3..15", usually: "5", meaning: "its service indicator, for screening"}),
	}},
	{"Route test", "The destination must be an stpd with `echo=yes`: see [proving a route](operating.md#proving-a-route).", []definition{
		request("tst-rte", "send test traffic to a point, and check what it returns", &api.TestRouteRequest{}, inNetwork, onePoint,
			parameter{name: "count", field: "count", values: "1..1000000", usually: "256", meaning: "messages to send"},
			parameter{name: "rate", field: "rate", values: "1..100000", usually: "100", meaning: "messages a second"},
			parameter{name: "length", field: "length", usually: "20", meaning: "octets of filler in each"}),
	}},
	{"History", "`stpctl rollback` returns to a revision: see [changing the configuration](operating.md#changing-the-configuration).", []definition{
		request("rtrv-rev", "list the revisions, or what one of them changed", &api.GetRevisionRequest{},
			parameter{name: "rev", field: "number", meaning: "the revision"}, match),
		request("rtrv-audit", "list the latest changes and refusals", &api.ListAuditRequest{},
			parameter{name: "count", field: "count", values: "1..10000", usually: "50", meaning: "records to read"}, match),
	}},
}

var onePoint = parameter{name: "dpc", field: "destination", needed: true, meaning: "the destination"}

var definitions, commandNames = func() (byName map[string]*definition, names []string) {
	byName = map[string]*definition{}
	for _, s := range sections {
		for i, d := range s.commands {
			byName[d.name], names = &s.commands[i], append(names, d.name)
		}
	}
	return byName, names
}()
