package config_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/testkit/conftest"
)

const withM3UA = base + `
ent-asp:asp=one:rhost=127.0.0.1
ent-asp:asp=two:rhost=127.0.0.2
ent-asp:asp=up:side=asp:rhost=127.0.0.3
ent-as:as=hlr:asps=one:rctx=7:dpc=20:si=3
ent-as:as=own:asps=two:dpc=1:si=5
ent-as:as=carrier:side=asp:asps=up
ent-rte:dpc=30:lsn=carrier
ent-scr:lsn=hlr:seq=1:action=deny
`

func TestM3UARefusals(t *testing.T) {
	c := edited(t, nil, withM3UA)
	for kind, cases := range map[error]map[string]string{
		config.ErrNotFound: {
			"chg-as:as=hrl:tr=1":          `no application server "hrl"; did you mean hlr?`,
			"dlt-asp:asp=three":           `no ASP "three"`,
			"chg-as:as=hlr:asps=one,tow":  `no ASP "tow"; did you mean two?`,
			"ent-slk:lsn=hlr:slc=0":       `no linkset "hlr"`,
			"chg-rte:dpc=1:lsn=nope:rc=1": `no linkset "nope"`,
		},
		config.ErrExists: {
			"ent-asp:asp=ONE:rhost=127.0.0.9": "ASP one already exists",
			"ent-as:as=hlr:dpc=21":            "server hlr already exists",
			"ent-as:as=idle:dpc=21":           "idle is the name of a linkset",
			"ent-ls:lsn=hlr:apc=21":           "hlr is the name of an application server",
			"ent-rte:dpc=20:lsn=hlr":          "change its cost with chg-rte",
		},
		config.ErrInUse: {
			"dlt-asp:asp=one":                       "still in application server hlr",
			"dlt-as:as=carrier":                     "in use by the route to 0-3-6",
			"dlt-as:as=hlr":                         "still has the screening rule",
			"dlt-rte:dpc=20:lsn=hlr":                "use dlt-as",
			"ent-as:as=x:dpc=21:rctx=7":             "hlr already has rctx=7",
			"ent-as:as=x:dpc=20:si=3,5":             "hlr takes some of the same messages",
			"ent-as:as=x:dpc=21:asps=one":           "each of them needs its own rctx",
			"ent-as:as=x:dpc=21:asps=two:rctx=9":    "each of them needs its own rctx",
			"ent-asp:asp=x:rhost=127.0.0.1":         "ASP one has the same addresses and ports",
			"ent-asp:asp=x:lport=100:rhost=1.2.3.4": "a link and an ASP cannot share a port",
			"chg-net:cpc=30":                        "0-3-6 is a destination",
			"chg-net:pc=50":                         "own has dpc=0-0-1",
			"chg-net:stp=no":                        "hlr has dpc=0-2-4",

			"ent-slk:lsn=idle:slc=0:role=server:lport=2905:rhost=1.2.3.4": "ASP one has lport=2905 too",
		},
		nil: {
			"ent-as:as=x":                    "dpc is required",
			"ent-as:as=x:side=asp:si=3":      "dpc is required",
			"ent-as:as=x:dpc=21:si=0,3":      "si=0 is out of range: use 3 to 15",
			"ent-as:as=x:dpc=21:asps=up":     "must have the same side",
			"chg-as:as=hlr:side=asp":         "side cannot change",
			"chg-as:as=hlr:tr=61":            "tr=61s is out of range",
			"chg-as:as=hlr:min=0":            "min=0 is out of range",
			"chg-as:as=hlr:onset=1":          "thresholds must rise",
			"chg-asp:asp=one:side=asp":       "side cannot change",
			"chg-asp:asp=one:tbeat=1ms":      "tbeat=0.001s is out of range",
			"chg-asp:asp=one:transport=udp":  "needs transport=sctp or tcp",
			"ent-asp:asp=none:rhost=1.2.3.4": "cannot be none",
		},
	} {
		for command, want := range cases {
			_, faults := c.Edit(editsOf(t, command))
			if len(faults) != 1 || !errors.Is(kindOf(faults[0].Err), kind) || !strings.Contains(faults[0].Err.Error(), want) {
				t.Errorf("%s: got %v, want %v with %q", command, faults, kind, want)
			}
		}
	}
}

func TestServerTakesItsRouteWithIt(t *testing.T) {
	c := edited(t, nil, withM3UA+"chg-rte:dpc=20:lsn=hlr:rc=5\nchg-as:as=hlr:dpc=21")
	if n := c["nat"]; n.Route(config.RouteKey{Destination: 20, Linkset: "hlr"}) != nil || n.Route(config.RouteKey{Destination: 21, Linkset: "hlr"}).GetCost() != 5 {
		t.Errorf("after a change of dpc:\n%s", conftest.Export(c))
	}
	c = edited(t, c, "dlt-scr:lsn=hlr:seq=1\ndlt-as:as=hlr\ndlt-as:as=own\ndlt-rte:dpc=30:lsn=carrier\ndlt-as:as=carrier\ndlt-asp:asp=one\ndlt-asp:asp=two\ndlt-asp:asp=up")
	if changes := conftest.Diff(c, edited(t, nil, base)); len(changes) > 0 {
		t.Errorf("something is left: %v", changes)
	}
}

func TestM3UASurvivesExportAndStorage(t *testing.T) {
	c := edited(t, nil, withM3UA+`
		chg-asp:asp=one:aspid=0:register=any:tack=500ms:tbeat=10:blocked=yes:transport=tcp:lhost=127.0.0.1
		chg-asp:asp=two:aspid=5:role=client:lport=0:rport=2905
		chg-asp:asp=two:aspid=none
		chg-as:as=hlr:na=0:mode=broadcast:opc=9,4,9:tr=0.5:min=2:maxsif=272:screen=log:onset=100:abate=10:discard=200:blocked=yes
		chg-as:as=own:opc=4:rctx=1:asps=one,TWO
		chg-as:as=own:opc=any:si=any
		chg-as:as=carrier:dpc=9
		chg-as:as=carrier:dpc=none:asps=none
		chg-rte:dpc=20:lsn=hlr:rc=5
		chg-net:pcformat=decimal`)
	exported := conftest.Export(c)
	for _, want := range []string{
		"ent-asp:asp=two:transport=sctp:role=client:rhost=127.0.0.2\n", ":dpc=20:si=3:opc=4,9:tr=0.5s:",
		"ent-as:as=own:asps=one,two:rctx=1:dpc=1\n", "ent-as:as=carrier:side=asp\n",
	} {
		if !strings.Contains(exported, want) {
			t.Errorf("%q is not in:\n%s", want, exported)
		}
	}
	restored, err := conftest.Restore(c.Flatten())
	if changes := append(conftest.Diff(c, edited(t, nil, exported)), conftest.Diff(c, restored)...); err != nil || len(changes) > 0 {
		t.Errorf("%v; these differ: %v", err, changes)
	}
}
