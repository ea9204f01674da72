package mml

// The language, as tables: each parameter is a field of an API message.

import (
	"slices"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/stpd/stpd/api"
)

type parameter struct {
	name  string
	field protoreflect.Name
	// needed parameters must be given, though a value only when it is entered;
	// shown ones are exported even at their defaults.
	needed, shown bool
	// rare ones are left out of a table in which no row has them.
	rare bool
}

// object is something that is provisioned.
type object struct {
	// keys name one, and values describe it.
	keys, values []parameter
}

func (o object) parameters() []parameter { return slices.Concat(o.keys, o.values) }

var (
	inNetwork = parameter{name: "net", field: "network"}
	inLinkset = parameter{name: "lsn", field: "linkset", needed: true}
	bySLC     = parameter{name: "slc", field: "slc", needed: true}
	byDPC     = parameter{name: "dpc", field: "destination", needed: true}

	network = object{
		keys: []parameter{{name: "net", field: "name", shown: true}},
		values: []parameter{
			{name: "variant", field: "variant", shown: true},
			{name: "ni", field: "network_indicator", shown: true},
			{name: "pc", field: "point_code", needed: true},
			{name: "stp", field: "stp", shown: true},
			{name: "unknowntfp", field: "answer_unknown"},
			{name: "waitall", field: "wait_for_all"},
			{name: "pcformat", field: "point_code_format", rare: true},
			{name: "priorities", field: "priorities", rare: true},
			{name: "tfr", field: "transfer_restricted", rare: true},
			{name: "cpc", field: "capability_codes", rare: true},
			{name: "exceptions", field: "max_exceptions", rare: true},
			{name: "damping", field: "damping", rare: true},
		},
	}
	linkset = object{
		keys: []parameter{inNetwork, {name: "lsn", field: "name", needed: true}},
		values: []parameter{
			{name: "apc", field: "adjacent", needed: true},
			{name: "maxsif", field: "max_sif"},
			{name: "tra", field: "expect_tra"},
			{name: "lst", field: "type", rare: true},
			{name: "slsbits", field: "sls_bits", rare: true},
			{name: "slsconv", field: "convert_sls", rare: true},
			{name: "rotate", field: "rotate_sls", rare: true},
			{name: "sltsi", field: "test_si", rare: true},
		},
	}
	link = object{
		keys: []parameter{inNetwork, inLinkset, bySLC},
		values: []parameter{
			{name: "type", field: "type", shown: true},
			{name: "transport", field: "transport", shown: true},
			{name: "role", field: "role", shown: true},
			{name: "lhost", field: "local_hosts"},
			{name: "lport", field: "local_port"},
			{name: "rhost", field: "remote_hosts"},
			{name: "rport", field: "remote_port"},
			{name: "proving", field: "proving"},
			{name: "window", field: "window"},
			{name: "onset", field: "congestion_onset"},
			{name: "abate", field: "congestion_abatement"},
			{name: "discard", field: "congestion_discard"},
			{name: "channel", field: "channel", rare: true},
			{name: "rate", field: "rate", rare: true},
			{name: "extended", field: "extended", rare: true},
			{name: "ecm", field: "error_correction", rare: true},
			{name: "n2", field: "n2", rare: true},
			{name: "buffers", field: "buffers", rare: true},
			{name: "lpath", field: "local_path", rare: true},
			{name: "rpath", field: "remote_path", rare: true},
			{name: "onset2", field: "onset2", rare: true},
			{name: "onset3", field: "onset3", rare: true},
			{name: "abate2", field: "abatement2", rare: true},
			{name: "abate3", field: "abatement3", rare: true},
			{name: "discard1", field: "discard1", rare: true},
			{name: "discard2", field: "discard2", rare: true},
			{name: "discard3", field: "discard3", rare: true},
		},
	}
	route = object{
		keys:   []parameter{inNetwork, byDPC, inLinkset},
		values: []parameter{{name: "rc", field: "cost", shown: true}},
	}
)

func objectOf(m proto.Message) object {
	switch m.(type) {
	case *api.Network:
		return network
	case *api.Linkset:
		return linkset
	case *api.Link:
		return link
	default:
		return route
	}
}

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

const (
	enter  = api.Action_ACTION_ENTER
	change = api.Action_ACTION_CHANGE
	remove = api.Action_ACTION_DELETE
)

func edit(name, summary string, action api.Action, blank proto.Message) definition {
	d := definition{name: name, summary: summary, action: action, blank: blank}
	switch o := objectOf(blank); action {
	case enter:
		d.parameters = o.parameters()
		// A new network cannot be the only one, whose name goes without saying.
		d.parameters[0].needed = d.parameters[0] != inNetwork
	case change:
		d.parameters = slices.Concat(o.keys, optional(o.values))
	default:
		d.parameters = o.keys
	}
	return d
}

func query(name, summary string, filters ...parameter) definition {
	return definition{name: name, summary: summary, blank: &api.Filter{},
		parameters: append([]parameter{inNetwork}, optional(filters)...)}
}

func optional(parameters []parameter) []parameter {
	parameters = slices.Clone(parameters)
	for i := range parameters {
		parameters[i].needed = false
	}
	return parameters
}

func linkAction(name, summary string) definition {
	return definition{name: name, summary: summary, blank: &api.LinkRequest{}, parameters: link.keys}
}

var definitions = []definition{
	edit("ent-net", "enter a network and this point's code in it", enter, &api.Network{}),
	edit("chg-net", "change a network", change, &api.Network{}),
	edit("dlt-net", "delete a network that has no linksets", remove, &api.Network{}),
	query("rtrv-net", "list networks"),

	edit("ent-ls", "enter a linkset, and the route to its adjacent point", enter, &api.Linkset{}),
	edit("chg-ls", "change a linkset", change, &api.Linkset{}),
	edit("dlt-ls", "delete a linkset that no link or route uses", remove, &api.Linkset{}),
	query("rtrv-ls", "list linksets", inLinkset),

	edit("ent-slk", "enter a link, deactivated", enter, &api.Link{}),
	edit("chg-slk", "change a link", change, &api.Link{}),
	edit("dlt-slk", "delete a deactivated link", remove, &api.Link{}),
	query("rtrv-slk", "list links", inLinkset, bySLC),

	edit("ent-rte", "enter a route", enter, &api.Route{}),
	edit("chg-rte", "change a route's cost", change, &api.Route{}),
	edit("dlt-rte", "delete a route", remove, &api.Route{}),
	query("rtrv-rte", "list routes", byDPC, inLinkset),

	{name: "chg-l2t", summary: "set level 2 timers, of a network or of one linkset", action: change,
		blank: &api.Linkset{}, parameters: []parameter{inNetwork, {name: "lsn", field: "name"}}, timers: "level2_timers"},
	query("rtrv-l2t", "list level 2 timers and their ranges", inLinkset),
	{name: "chg-l3t", summary: "set level 3 timers", action: change,
		blank: &api.Network{}, parameters: network.keys, timers: "level3_timers"},
	query("rtrv-l3t", "list level 3 timers and their ranges"),

	{name: "act-slk", summary: "activate a link", action: change, blank: &api.Link{Active: new(true)}, parameters: link.keys},
	{name: "dact-slk", summary: "deactivate a link", action: change, blank: &api.Link{Active: new(false)}, parameters: link.keys},
	linkAction("inh-slk", "inhibit a link: it stays aligned but carries no traffic"),
	linkAction("unhb-slk", "uninhibit a link"),
	linkAction("blk-slk", "block a link (local processor outage)"),
	linkAction("ublk-slk", "unblock a link"),
	linkAction("tst-slk", "run the link test"),

	query("rept-stat-slk", "show links, and why any is unavailable", inLinkset, bySLC),
	query("rept-stat-ls", "show linksets", inLinkset),
	query("rept-stat-rte", "show routes, and why any is unavailable", byDPC, inLinkset),
	query("rept-stat-dstn", "show destinations", byDPC),
	query("rept-stat-alm", "show what needs attention"),
	query("rept-meas", "show traffic and discard counts", inLinkset, bySLC),
}
