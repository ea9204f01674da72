package config

// The rows that several kinds, and the commands about them, have in common.

import (
	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/schema"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/mtp3/msu"
)

type row = schema.Parameter

// These name an object, in a key or in a request.
var (
	InNetwork = row{Name: "net", Field: "network", Refers: []string{"net"}, Help: "the network, if there are several and `lsn` does not settle it"}
	InLinkset = row{Name: "lsn", Field: "linkset", Required: true, Refers: []string{"ls"}, Help: "the linkset"}
	// InWay names a linkset or an application server.
	InWay = row{Name: "lsn", Field: "linkset", Required: true, Refers: []string{"ls", "as"}, Help: InLinkset.Help}
	BySLC = row{Name: "slc", Field: "slc", Required: true, Range: schema.Between(0, int(msu.MaxSLC)), Refers: []string{"slk"},
		Help: "link code, the same at both ends"}
	ByDPC = row{Name: "dpc", Field: "destination", Required: true, Wide: true, Refers: []string{"rte"},
		Help: "the destination, which may be [wide](routing.md#wide-and-default-routes): `1-2-*`, `1-*-*` or `*`"}
	ByServer = row{Name: "as", Field: "linkset", Refers: []string{"as"}, Help: "the application server"}
	ByASP    = row{Name: "asp", Field: "asp", Refers: []string{"asp"}, Help: "the ASP"}
)

// ownName returns the key that is the name of an object of a kind.
func ownName(parameter, kind, help string) row {
	return row{Name: parameter, Field: "name", Required: true, Refers: []string{kind}, Help: help}
}

var (
	onSide = row{Name: "side", Field: "side", Default: schema.Is(api.Side_SIDE_GATEWAY), Change: schema.Fixed,
		Since: 2, NewValue: api.Side_SIDE_IPSP, Help: "the part that stpd plays"}

	screening = row{Name: "screen", Field: "screening", Rare: true, Assumed: schema.Is(api.Screening_SCREENING_ENFORCE),
		Help: "with `log`, what a screening rule denies is counted and logged, but passes"}

	level2Timers = row{Name: "l2", Field: "level2_timers", Apart: true, Help: "the level 2 timers",
		Timers: func(v *variant.Variant) []variant.TimerSpec { return v.Level2Timers }}
)

func maxSIF(usually int) row {
	return row{Name: "maxsif", Field: "max_sif", Range: schema.Between(level2.NarrowbandSIF, level2.MaxSIF), Default: schema.Is(usually),
		Help: "longest signalling information field, in octets"}
}

// maxRanges bounds the point codes, or ranges of them, in one parameter.
const maxRanges = 64

// onlyANSI returns the scope of parameters that need something that only that variant has.
func onlyANSI(has func(*variant.Variant) bool) *schema.Scope {
	return &schema.Scope{Name: "variant=ansi", Label: "ANSI", Holds: func(s schema.Subject) bool { return has(s.Variant) }}
}
