package mml

// What is provisioned, as tables: each parameter is a field of an API message.
// The parser, the export, the help, the completion and the reference all read them.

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

	// values and usually are for where the field's type, or its constant default,
	// does not say enough.
	values, usually, meaning string
}

// object is something that is provisioned.
type object struct {
	// name is the second part of its commands' names.
	name string
	// keys name one, and values describe it.
	keys, values []parameter
}

func (o object) parameters() []parameter { return slices.Concat(o.keys, o.values) }

var (
	inNetwork = parameter{name: "net", field: "network", meaning: "the network, if there are several and `lsn` does not settle it"}
	inLinkset = parameter{name: "lsn", field: "linkset", needed: true, meaning: "the linkset"}
	bySLC     = parameter{name: "slc", field: "slc", needed: true, values: "0..15", meaning: "link code, the same at both ends"}
	byDPC     = parameter{name: "dpc", field: "destination", needed: true,
		meaning: "the destination; in ANSI also a cluster, `1-2-*`, or a network, `1-*-*`"}
)

var network = object{
	name: "net",
	keys: []parameter{{name: "net", field: "name", shown: true, meaning: "the network"}},
	values: []parameter{
		{name: "variant", field: "variant", shown: true, meaning: "it cannot be changed; Japan's TTC is not supported"},
		{name: "ni", field: "network_indicator", shown: true, values: "0..3", meaning: "network indicator"},
		{name: "pc", field: "point_code", needed: true, meaning: "this point's code, which cannot also be a destination"},
		{name: "stp", field: "stp", shown: true, meaning: "transfer other points' messages"},
		{name: "unknowntfp", field: "answer_unknown", meaning: "answer a message to an unprovisioned destination with TFP"},
		{name: "waitall", field: "wait_for_all", meaning: "an MTP restart waits up to T20, not T18, for every neighbour's TRA"},
		{name: "pcformat", field: "point_code_format", rare: true, values: "decimal|hex|BITS-BITS...", usually: "3-8-3 in ITU, else 8-8-8",
			meaning: "how point codes are shown, and how dashed ones are read"},
		{name: "priorities", field: "priorities", rare: true, usually: "yes in ANSI, else no",
			meaning: "message priorities, three congestion levels, and the route set congestion test"},
		{name: "tfr", field: "transfer_restricted", rare: true, usually: "yes in ANSI, else no", meaning: "transfer restricted"},
		{name: "cpc", field: "capability_codes", rare: true, usually: "none", meaning: "up to 32 capability codes, which this point answers to as its mate does"},
		{name: "exceptions", field: "max_exceptions", rare: true, values: "0..10000", usually: "2000",
			meaning: "ANSI: the most members whose routes may differ from their cluster's"},
		{name: "damping", field: "damping", rare: true, usually: "holdoff", meaning: "ANSI: how a flapping link is rested; see `t32` to `t34`"},
		{name: "echo", field: "echo", rare: true, usually: "no", meaning: "return the messages of another point's `tst-rte`; this takes service indicator 8"},
		{name: "edition", field: "edition", rare: true, values: "1996|1993", usually: "1996",
			meaning: "the edition of Q.703 and Q.704 to follow [where they differ](conformance.md#editions)"},
		{name: "slsmask", field: "sls_mask", rare: true, values: "0..255", usually: "0",
			meaning: "the SLS bits whose parity [chooses between linksets](routing.md#load-sharing): 1 is the lowest bit alone, and 0 lets `pc` pick them"},
		{name: "cicbit", field: "cic_bit", rare: true, values: "0|5..16", usually: "0",
			meaning: "not ANSI: a bit of ISUP's CIC, counted from 1, that shares load along with the SLS; 0 for none"},
	},
}

var linkset = object{
	name: "ls",
	keys: []parameter{inNetwork, {name: "lsn", field: "name", needed: true, meaning: inLinkset.meaning}},
	values: []parameter{
		{name: "apc", field: "adjacent", needed: true, meaning: "the adjacent point; each has one linkset"},
		{name: "maxsif", field: "max_sif", values: "272..4091", meaning: "longest signalling information field, in octets"},
		{name: "tra", field: "expect_tra", meaning: "the adjacent point sends TRA after a restart; `no` saves waiting T21 for one that does not"},
		{name: "lst", field: "type", rare: true, usually: "a",
			meaning: "the links' type. What comes over `c` links is never sent over `c` links, and what comes over `f` links is not transferred; the others behave alike"},
		{name: "screen", field: "screening", rare: true, usually: "enforce", meaning: "with `log`, what a screening rule denies is counted and logged, but passes"},
		{name: "srccheck", field: "source_check", rare: true, usually: "enforce",
			meaning: "what becomes of management whose [origin is not this way](security.md#the-source-check); `strict` checks user traffic too"},
		{name: "slsbits", field: "sls_bits", rare: true, values: "5|8", usually: "8",
			meaning: "ANSI: the SLS bits that the adjacent point uses. With 5, the SLS is cut to five bits for every destination that has a route this way"},
		{name: "slsconv", field: "convert_sls", rare: true, usually: "no", meaning: "ANSI: widen 5-bit SLS values from this linkset to 8, with bits of the OPC"},
		{name: "rotate", field: "rotate_sls", rare: true, usually: "yes, unless `lst=c`", meaning: "ANSI: rotate the SLS on sending"},
		{name: "sltsi", field: "test_si", rare: true, values: "1|2", usually: "2", meaning: "ANSI: the service indicator of our link tests; either is answered"},
	},
}

var link = object{
	name: "slk",
	keys: []parameter{inNetwork, inLinkset, bySLC},
	values: []parameter{
		{name: "type", field: "type", shown: true, meaning: "it cannot be changed"},
		{name: "transport", field: "transport", shown: true, usually: "sctp; for MTP2, dahdi",
			meaning: "M2PA takes `sctp` or `tcp`, with no fallback. For MTP2, `tcp` and `unix` carry line octets, and `udp`, `unixgram` and `unixpacket` carry frames"},
		{name: "role", field: "role", shown: true, meaning: "the client connects, and the server listens"},
		{name: "lhost", field: "local_hosts", usually: "any", meaning: "local addresses; several need SCTP"},
		{name: "lport", field: "local_port", usually: "3565 for a server, 0 for a client", meaning: "0 lets a client use any; MTP2 has no default ports"},
		{name: "rhost", field: "remote_hosts", meaning: "the peer, required on IP; several need SCTP, and the first is the primary"},
		{name: "rport", field: "remote_port", usually: "3565 for a client, 0 for a server", meaning: "0 lets a server accept any"},
		{name: "proving", field: "proving", meaning: "`auto` asks for emergency proving while the linkset has no available link; `none` is for M2PA, and must be set at both ends"},
		{name: "window", field: "window", values: "1..32768", usually: "4096; for MTP2, the most",
			meaning: "the most messages that may await acknowledgement; a slow M2PA peer is [sent fewer](routing.md#overload). For MTP2 this is N1: at most 127, or 4095 with `extended`"},
		{name: "onset", field: "congestion_onset", usually: "8192; on one timeslot, 256", meaning: "backlog, in messages, at which congestion (level 1) begins"},
		{name: "abate", field: "congestion_abatement", usually: "half of `onset`", meaning: "backlog at which it ends"},
		{name: "discard", field: "congestion_discard", values: "1..4194304", usually: "131072; on one timeslot, 1024; at least `onset`",
			meaning: "backlog at which new traffic of every priority is discarded"},
		maxDelay,
		{name: "tps", field: "contracted_rate", rare: true, values: "0..10000000", usually: "0", meaning: "the most MSUs to send in a second; 0 for no limit"},
		{name: "channel", field: "channel", rare: true, values: "1..65536", meaning: "DAHDI's channel number, required for `dahdi`"},
		{name: "rate", field: "rate", rare: true, usually: "64", meaning: "MTP2: a timeslot's kbit/s, or a whole span (Q.703 Annex A)"},
		{name: "extended", field: "extended", rare: true, usually: "yes on a whole span", meaning: "MTP2: 12-bit sequence numbers"},
		{name: "ecm", field: "error_correction", rare: true, usually: "basic", meaning: "MTP2: the method of error correction"},
		{name: "n2", field: "n2", rare: true, usually: "0", meaning: "MTP2: PCR forces retransmission at this many unacknowledged octets; 0 leaves it to N1"},
		{name: "buffers", field: "buffers", rare: true, values: "2..32", usually: "8", meaning: "a clear DAHDI channel's transmit queue, in units of 4 ms"},
		{name: "lpath", field: "local_path", rare: true, values: "PATH", meaning: "a Unix socket to listen on, or to receive datagrams at"},
		{name: "rpath", field: "remote_path", rare: true, values: "PATH", meaning: "the peer's Unix socket"},
		threshold("onset2", "onset2", "2", "level 2 begins"),
		threshold("onset3", "onset3", "3", "level 3 begins"),
		threshold("abate2", "abatement2", "1.5", "level 2 ends"),
		threshold("abate3", "abatement3", "2.5", "level 3 ends"),
		threshold("discard1", "discard1", "1.75", "priority 0 is discarded"),
		threshold("discard2", "discard2", "2.75", "priority 1 is discarded"),
		threshold("discard3", "discard3", "3.75", "priority 2 is discarded"),
	},
}

var maxDelay = parameter{name: "maxdelay", field: "max_delay", rare: true, values: "0.5..60", usually: "3",
	meaning: "seconds of backlog, at the peer's pace, at which new traffic is discarded; congestion begins at a quarter of it"}

func threshold(name string, field protoreflect.Name, multiple, effect string) parameter {
	return parameter{name: name, field: field, rare: true, usually: multiple + " × `onset`", meaning: "with `priorities`: backlog at which " + effect}
}

var route = object{
	name: "rte",
	keys: []parameter{inNetwork, byDPC, inLinkset},
	values: []parameter{
		{name: "rc", field: "cost", shown: true, values: "0..99", meaning: "cost: the lowest available wins, and equal costs share the load"},
		{name: "wt", field: "weight", rare: true, values: "1..16", usually: "1", meaning: "weight: routes of equal cost share the load in this proportion"},
	},
}

var rule = object{
	name: "scr",
	keys: []parameter{inNetwork, inLinkset,
		{name: "seq", field: "number", needed: true, values: "1..9999", meaning: "the rule's place: the lowest that matches decides"}},
	values: []parameter{
		{name: "action", field: "verdict", needed: true, meaning: "what becomes of a message that meets all the conditions"},
		{name: "opc", field: "origins", usually: anything, meaning: "the originating point codes"},
		{name: "dpc", field: "destinations", usually: anything, meaning: "the destination point codes"},
		{name: "si", field: "service_indicators", usually: anything, meaning: "the service indicators"},
		{name: "aftpc", field: "affected", usually: anything, meaning: "the point codes that a transfer message, route test, TFC or UPU is about; no other message meets this"},
	},
}

func objectOf(m proto.Message) object {
	switch m.(type) {
	case *api.Network:
		return network
	case *api.Linkset:
		return linkset
	case *api.Link:
		return link
	case *api.Asp:
		return asp
	case *api.ApplicationServer:
		return server
	case *api.Rule:
		return rule
	default:
		return route
	}
}
