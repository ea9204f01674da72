package mml

// M3UA's objects and commands.

import "github.com/stpd/stpd/api"

var (
	byServer = parameter{name: "as", field: "linkset", meaning: "the application server"}
	byASP    = parameter{name: "asp", field: "asp", meaning: "the ASP"}
	onSide   = parameter{name: "side", field: "side", meaning: "the part that stpd plays; it cannot be changed"}
)

var asp = object{
	name: "asp",
	keys: []parameter{inNetwork, {name: "asp", field: "name", needed: true, meaning: byASP.meaning}},
	values: []parameter{
		onSide,
		{name: "transport", field: "transport", shown: true, values: "sctp|tcp", meaning: "there is no fallback"},
		{name: "role", field: "role", shown: true, usually: "server; with `side=asp`, client", meaning: "the client connects, and the server listens"},
		{name: "lhost", field: "local_hosts", usually: "any", meaning: "local addresses; several need SCTP"},
		{name: "lport", field: "local_port", usually: "2905 for a server, 0 for a client", meaning: "0 lets a client use any"},
		{name: "rhost", field: "remote_hosts", needed: true, meaning: "the peer; several need SCTP, and the first is the primary"},
		{name: "rport", field: "remote_port", usually: "2905 for a client, 0 for a server", meaning: "0 lets a server accept any"},
		{name: "aspid", field: "identifier", rare: true, usually: "none", meaning: "the ASP Identifier that the peer must give or, with `side=asp`, is given"},
		{name: "register", field: "registration",
			meaning: "the routing keys that the peer may register. With `side=asp`, either value but `no` has stpd register its servers' keys"},
		{name: "tack", field: "ack", values: "0.1..60", meaning: "T(ack), in seconds: with `side=asp`, the wait before a request is repeated"},
		{name: "tbeat", field: "beat", values: "0, or 0.1..3600", meaning: "T(beat), in seconds: the heartbeat's period, or 0 for none. Twice that of silence ends the connection"},
		{name: "blocked", field: "blocked", meaning: "keep the ASP down"},
	},
}

var server = object{
	name: "as",
	keys: []parameter{inNetwork, {name: "as", field: "name", needed: true, meaning: "the application server; no linkset may have its name"}},
	values: []parameter{
		onSide,
		{name: "asps", field: "asps", values: "NAME[,NAME...]", usually: "none", meaning: "up to 16 ASPs, of the same `side`"},
		{name: "rctx", field: "routing_context", usually: "none", meaning: "routing context; an ASP that is in several servers needs one in each"},
		{name: "na", field: "network_appearance", rare: true, usually: "none", meaning: "network appearance"},
		{name: "mode", field: "mode", meaning: "traffic mode. With `any`, the first ASP to become active chooses, and by default it is override"},
		{name: "dpc", field: "destination",
			meaning: "the routing key's point code, which may be this point's own. It is required, except that `side=asp` can have `none`"},
		{name: "si", field: "service_indicators", rare: true, usually: anything, meaning: "the routing key's service indicators, from 3 to 15"},
		{name: "opc", field: "origins", rare: true, usually: anything, meaning: "the routing key's origins, up to 64"},
		{name: "tr", field: "recovery", values: "0.1..60", meaning: "T(r), in seconds: how long traffic waits when the last active ASP has gone"},
		{name: "min", field: "sufficient", values: "1..16", meaning: "with fewer ASPs active, the inactive ones are notified and there is an alarm"},
		{name: "maxsif", field: "max_sif", values: "272..4091", meaning: "longest signalling information field, in octets"},
		{name: "screen", field: "screening", rare: true, usually: "enforce", meaning: "as for a linkset"},
		{name: "onset", field: "congestion_onset", meaning: "backlog of one queue, in messages, at which congestion begins"},
		{name: "abate", field: "congestion_abatement", usually: "half of `onset`", meaning: "backlog at which it ends"},
		{name: "discard", field: "congestion_discard", values: "1..4194304", usually: "131072; at least `onset`", meaning: "backlog at which new traffic is discarded"},
		maxDelay,
		{name: "blocked", field: "blocked", meaning: "keep every ASP inactive in this server"},
	},
}

var (
	aspSection = section{"ASPs", "An ASP is one [M3UA](m3ua.md) association. It connects or listens from the moment that it is entered. " +
		"Servers may share an `lport` as links do, but not with a link.", []definition{
		edit(enter, &api.Asp{}, "enter an M3UA association"),
		edit(change, &api.Asp{}, "change an ASP; a new transport, role, address or port drops its connection", force),
		edit(remove, &api.Asp{}, "delete an ASP that no application server lists", force),
		query("rtrv-asp", "list ASPs", byASP, byServer),
		query("rept-stat-asp", "show ASPs, and why any is not active", byASP, byServer),
	}}
	serverSection = section{"Application servers", "On the gateway side, a server comes and goes with the route to its `dpc`, which has cost 0. " +
		"Routes, screening rules, queries and traces take a server's name as `lsn`.", []definition{
		edit(enter, &api.ApplicationServer{}, "enter an M3UA application server"),
		edit(change, &api.ApplicationServer{}, "change an application server; a new `rctx`, `na`, `mode` or key makes its ASPs inactive", force),
		edit(remove, &api.ApplicationServer{}, "delete an application server that no route or rule uses", force),
		query("rtrv-as", "list application servers", byServer, byASP),
		query("rept-stat-as", "show application servers, registered ones too, and why any is unavailable", byServer, byASP),
	}}
)
