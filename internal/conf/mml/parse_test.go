package mml_test

import (
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/proto"

	"github.com/stpd/stpd/internal/conf/mml"
)

func TestCommandsBecomeRequests(t *testing.T) {
	for line, want := range map[string]string{
		"ent-net:net=nat:variant=itu:ni=2:pc=1:stp=yes": `action:ACTION_ENTER network{name:"nat" variant:VARIANT_ITU network_indicator:2 point_code{text:"1"} stp:true}`,
		"chg-net:unknowntfp=off:waitall=Y":              `action:ACTION_CHANGE network{answer_unknown:false wait_for_all:true}`,
		"dlt-net:net=nat":                               `action:ACTION_DELETE network{name:"nat"}`,
		"ent-ls:lsn=b:apc=0x2:maxsif=4091:tra=no":       `action:ACTION_ENTER linkset{name:"b" adjacent{text:"0x2"} max_sif:4091 expect_tra:false}`,
		"ent-rte:dpc=0-0-4:lsn=b:rc=0":                  `action:ACTION_ENTER route{destination{text:"0-0-4"} linkset:"b" cost:0}`,
		"act-slk:lsn=b:slc=1":                           `action:ACTION_CHANGE link{linkset:"b" slc:1 active:true}`,
		"dact-slk:lsn=b:slc=1":                          `action:ACTION_CHANGE link{linkset:"b" slc:1 active:false}`,
		"chg-l2t:t7=1.5":                                `action:ACTION_CHANGE network{level2_timers{key:"t7" value{seconds:1 nanos:500000000}}}`,
		"chg-l2t:lsn=b:T7=800 MS":                       `action:ACTION_CHANGE linkset{name:"b" level2_timers{key:"t7" value{nanos:800000000}}}`,
		"chg-l3t:t1=default":                            `action:ACTION_CHANGE network{level3_timers{key:"t1" value{}}}`,
		"inh-slk:net=nat:lsn=b:slc=3":                   `network:"nat" linkset:"b" slc:3`,
		"rept-stat-slk:lsn=b:slc=0":                     `linkset:"b" slc:0`,
		"rtrv-rte:dpc=4":                                `destination{text:"4"}`,

		`ent-slk:lsn=b:slc=0:transport=SCTP:role=server:lhost="::1, ::2":lport=9:rhost=“::3”:rport=8`: `action:ACTION_ENTER link{linkset:"b"
			transport:TRANSPORT_SCTP role:ROLE_SERVER local_hosts:["::1","::2"] local_port:9 remote_hosts:"::3" remote_port:8}`,
		"chg-slk:lsn=b:slc=0:proving=none:window=1:onset=3:abate=2:discard=4": `action:ACTION_CHANGE link{linkset:"b"
			proving:PROVING_NONE window:1 congestion_onset:3 congestion_abatement:2 congestion_discard:4}`,
	} {
		command, err := mml.Parse(line)
		if err != nil {
			t.Errorf("%s: %v", line, err)
			continue
		}
		var got proto.Message = command.Edit
		if command.Request != nil {
			got = command.Request
		}
		wanted := got.ProtoReflect().New().Interface()
		if err := prototext.Unmarshal([]byte(want), wanted); err != nil || !proto.Equal(got, wanted) {
			t.Errorf("%s gave %v, want %s (%v)", line, got, want, err)
		}
	}
}

func TestLinesWithoutCommands(t *testing.T) {
	for _, line := range []string{"", " \t", ";", "# it's: \"only\" a comment; really", "\ufeff# first"} {
		if command, err := mml.Parse(line); command != nil || err != nil {
			t.Errorf("%q gave %v, %v", line, command, err)
		}
	}
}

func TestNoHintIsTheOpposite(t *testing.T) {
	for line, opposite := range map[string]string{"cancel-slk": "act-slk", "deact-slk": " act-slk", "uact-slk": " act-slk", "uinh-slk": " inh-slk",
		"unblk-slk": " blk-slk", "nblk-slk": " blk-slk", "del-rte": "ent-rte", "ent-scr:action=disallow": "mean allow"} {
		if _, err := mml.Parse(line); err == nil || strings.Contains(err.Error(), opposite) {
			t.Errorf("%s: got %v", line, err)
		}
	}
	if c, err := mml.Parse("canc-slk:lsn=b:slc=0"); err != nil || c.Name != "dact-slk" {
		t.Errorf("canc-slk is %v, %v", c, err)
	}
}

func TestFaultsNameTheirCause(t *testing.T) {
	for line, want := range map[string]string{
		"ent-skl:lsn=b":                      `no command "ent-skl"; did you mean ent-slk?`,
		"uinh-slk":                           "did you mean unhb-slk?",
		"rept-stat-dst":                      "did you mean rept-stat-dstn?",
		"ent-ls lsn=b":                       "a colon is missing after ent-ls",
		"ent-ls:lsn=b apc=2":                 `a colon is missing in "lsn=b apc=2"`,
		":lsn=b":                             "the command's name is missing",
		"ent-ls:b":                           `"b" is not name=value`,
		"rtrv-ls; rtrv-slk":                  "one command on each line",
		"rtrv-ls # first\nrtrv-slk":          "more than one line",
		`rtrv-ls:lsn="b`:                     "quotation mark is not closed",
		"\x1b[32mrtrv-ls":                    "control character, U+001B",
		"ent-ls:lns=b:apc=2":                 `ent-ls: there is no parameter "lns"; did you mean lsn?`,
		"ent-rte:dpc=4:lsn=b:priority=1":     `no parameter "priority"; see help ent-rte`,
		"chg-l2t:lns=b:t7=1":                 `no parameter "lns"; did you mean lsn?`,
		"ent-ls:lsn=b:LSN=c":                 "lsn is given twice",
		"ent-ls:lsn=":                        "lsn has no value",
		"ent-net:pc=1":                       "net is required",
		"ent-net:net=a":                      "pc is required",
		"ent-ls:lsn=b":                       "apc is required",
		"ent-net:net=a:pc=1:variant=ttc":     "the Japanese (TTC) variant is not supported",
		"act-slk:lsn=b":                      "slc is required",
		"dlt-rte:lsn=b":                      "dpc is required",
		"chg-slk:lsn=b:slc=0":                "nothing to change",
		"chg-l2t:lsn=b":                      "nothing to change",
		"chg-net:stp=maybe":                  "stp=maybe is not valid: use yes|no",
		"chg-slk:transport=stcp":             "use sctp|tcp|dahdi|unix|udp|unixgram|unixpacket; did you mean sctp?",
		"chg-slk:slc=-1":                     "slc=-1 is not a whole number",
		"chg-slk:slc=4294967296":             "slc=4294967296 is out of range",
		"chg-slk:rhost=2001:db8::1":          `an IPv6 address needs quotes, as in rhost="`,
		"chg-slk:lhost=127.0.0.1:3565":       "a port goes in lport",
		"chg-l3t:t1=1,5":                     "t1=1,5 is not a time",
		"dact-slk:lsn=b:slc=0:force=perhaps": "force=perhaps is not valid",
		"chg-slk:lsn=b:slc=0:force=yes":      "nothing to change",
		"rtrv-ls:match=(":                    "not a regular expression",
		"chg-scr:si=3..16":                   "list numbers from 0 to 15",
		"#" + strings.Repeat("x", 20000):     "longer than the limit of 16 KiB",
		"chg-l3t:t1=0":                       "t1=0 is not a time",
	} {
		if _, err := mml.Parse(line); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", line, err, want)
		}
	}
}

func TestHelp(t *testing.T) {
	for topic, wants := range map[string][]string{
		"":               {"ent-net", "rept-meas"},
		"ENT-SLK":        {"slc=0..15 link code, the same at both ends (required)", "server listens (default client)", "(default 3565 for a client", "peer is sent fewer. For"},
		"ent-rte":        {"rc=0..99 cost", "(default 10)"},
		"rtrv-slk:lsn=b": {"rtrv-slk list links"},
		"l2t":            {"chg-l2t", "rtrv-l2t lists the timers", "rtrv-l2t list level 2"},
	} {
		text, err := mml.Help(topic)
		for _, want := range wants {
			if !strings.Contains(strings.Join(strings.Fields(text), " "), want) {
				t.Errorf("help %s lacks %q: %v\n%s", topic, want, err, text)
			}
		}
	}
	if _, err := mml.Help("ent-skl"); err == nil || !strings.Contains(err.Error(), "did you mean ent-slk?") {
		t.Errorf("help for a misspelt command: %v", err)
	}
}
