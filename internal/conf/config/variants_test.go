package config_test

import (
	"strings"
	"testing"

	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/mml"
	"github.com/stpd/stpd/internal/testkit/conftest"
)

const (
	ansi = "ent-net:net=us:variant=ansi:pc=1-2-3\nent-ls:lsn=b:apc=1-2-4\n"
	itu  = "ent-net:net=nat:pc=1\nent-ls:lsn=b:apc=2\n"
	tdm  = itu + "ent-slk:lsn=b:slc=0:type=mtp2:channel=16\n"
)

func build(text string) (config.Config, error) { return mml.ParseScript("f", []byte(text)).Build() }

func TestVariantAndTimeslotRefusals(t *testing.T) {
	for text, want := range map[string]string{
		itu + "ent-rte:dpc=1-*-2:lsn=b":             "write * for the last of the 3-8-3 bits",
		ansi + "ent-rte:dpc=1-*-3:lsn=b":            "write a cluster as 1-2-*",
		ansi + "ent-rte:dpc=1-256-*:lsn=b":          "out of range",
		ansi + "ent-ls:lsn=c:apc=1-3-*":             "not a single point",
		ansi + "chg-net:cpc=1-2-4":                  "is a destination",
		ansi + "chg-net:cpc=9-9-9,9-9-9":            "differ from each other",
		ansi + "chg-net:cpc=5\nent-rte:dpc=5:lsn=b": "this point's own code",
		ansi + "chg-ls:lsn=b:slsbits=6":             "use 5 or 8",
		ansi + "chg-l3t:t20=60":                     "use 90s to 120s",
		ansi + "chg-net:variant=itu":                "variant cannot change",
		itu + "chg-ls:lsn=b:rotate=yes":             "only for variant=ansi",
		itu + "chg-net:damping=off":                 "only for variant=ansi",
		itu + "chg-l3t:t31=60":                      "there is no timer",
		itu + "chg-net:edition=1988":                "1996",
		itu + "chg-net:slsmask=16":                  "slsmask",
		itu + "chg-net:cicbit=4":                    "cicbit",
		itu + "chg-ls:lsn=b:srccheck=maybe":         "enforce",
		itu + "ent-rte:dpc=3:lsn=b:wt=17":           "use 1 to 16",
		tdm + "chg-slk:lsn=b:slc=0:maxdelay=10ms":   "maxdelay",
		itu + "chg-net:pcformat=8-8-8":              "add up to 14 bits",

		itu + "ent-slk:lsn=b:slc=0:type=mtp2":                              "channel is required",
		itu + "ent-slk:lsn=b:slc=0:rhost=192.0.2.1:channel=1":              "only for type=mtp2",
		itu + "ent-slk:lsn=b:slc=0:transport=dahdi":                        "type=m2pa needs transport=sctp or tcp",
		itu + "ent-slk:lsn=b:slc=0:type=mtp2:transport=unix:rpath=a":       "absolute path",
		itu + "ent-slk:lsn=b:slc=0:type=mtp2:transport=unixgram:rpath=/a":  "lpath is required",
		itu + "ent-slk:lsn=b:slc=0:type=mtp2:transport=udp:rhost=10.0.0.1": "both lport and rport",
		tdm + "ent-slk:lsn=b:slc=1:type=mtp2:channel=16":                   "link b/0 already has channel=16",
		tdm + "chg-slk:lsn=b:slc=0:window=128":                             "use 1 to 127",
		tdm + "chg-slk:lsn=b:slc=0:proving=none":                           "only for type=m2pa",
		tdm + "chg-slk:lsn=b:slc=0:type=m2pa":                              "type cannot change",
		tdm + "chg-slk:lsn=b:slc=0:rhost=192.0.2.1":                        "only for transport=tcp or udp",
		tdm + "chg-slk:lsn=b:slc=0:onset2=200":                             "congestion level 2",
	} {
		if _, err := build(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngot %v, want %q", text, err, want)
		}
	}
}

func TestVariantsAndTimeslotsSurviveExport(t *testing.T) {
	for text, want := range map[string]string{
		ansi + "ent-rte:dpc=7-8-*:lsn=b\nent-rte:dpc=9-*-*:lsn=b":                          "dpc=7-8-*:lsn=b:rc=10\nent-rte:dpc=9-*-*",
		ansi + "chg-net:cpc=1-2-0,0x10209:tfr=no\nchg-ls:lsn=b:lst=c:slsbits=5":            "tfr=no:cpc=1-2-0,1-2-9",
		itu + "chg-net:edition=1993:slsmask=6:cicbit=5":                                    "edition=1993:slsmask=6:cicbit=5",
		itu + "chg-ls:lsn=b:srccheck=strict":                                               "srccheck=strict",
		itu + "chg-rte:dpc=2:lsn=b:wt=3":                                                   "wt=3",
		tdm + "chg-slk:lsn=b:slc=0:tps=100:maxdelay=2":                                     "maxdelay=2s:tps=100",
		ansi + "chg-net:cpc=1-2-0\nchg-net:cpc=none":                                       "stp=yes\n",
		"ent-net:net=cn:variant=china:pc=0xabcdef":                                         "pc=171-205-239",
		itu + "ent-rte:dpc=2-10-2:lsn=b\nchg-net:pcformat=4-3-7":                           "dpc=4-0-82",
		itu + "chg-net:pcformat=4-3-7\nent-rte:dpc=4-0-82:lsn=b\nchg-net:pcformat=decimal": "dpc=4178",
		itu + "chg-net:pcformat=HEX":                                                       "apc=0x2",
		tdm + "chg-slk:lsn=b:slc=0:rate=e1:ecm=pcr:n2=900:window=4095":                     "channel=16:rate=e1:ecm=pcr:n2=900",
		tdm + "chg-slk:lsn=b:slc=0:transport=unix:rpath=/run/Slot":                         "transport=unix:role=client:rpath=/run/Slot",
	} {
		built, err := build(text)
		if err != nil {
			t.Errorf("%s\n%v", text, err)
			continue
		}
		exported := conftest.Export(built)
		again, err := build(exported)
		if !strings.Contains(exported, want) || err != nil || len(conftest.Diff(built, again)) > 0 {
			t.Errorf("%s\nis exported as\n%swant it to have %q and to build the same (%v)", text, exported, want, err)
		}
	}
}
