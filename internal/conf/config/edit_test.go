package config_test

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/proto"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/mml"
	"github.com/stpd/stpd/internal/conf/schema"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/internal/testkit/conftest"
)

const base = `
ent-net:net=nat:pc=1
ent-ls:lsn=busy:apc=2
ent-slk:lsn=busy:slc=0:role=server:lhost=127.0.0.1:lport=100:rhost=127.0.0.2
act-slk:lsn=busy:slc=0
ent-slk:lsn=busy:slc=1:rhost=127.0.0.2
ent-ls:lsn=routed:apc=3
ent-rte:dpc=9:lsn=routed
ent-ls:lsn=idle:apc=4
`

// editsOf reads MML, or the text form of one Edit for what MML cannot say.
func editsOf(t *testing.T, text string) []*api.Edit {
	t.Helper()
	if edit := new(api.Edit); prototext.Unmarshal([]byte(text), edit) == nil {
		return []*api.Edit{edit}
	}
	script := mml.ParseScript("test", []byte(text))
	if err := script.Err(); err != nil {
		t.Fatal(err)
	}
	return mml.Edits(script.Commands)
}

func edited(t *testing.T, c config.Config, text string) config.Config {
	t.Helper()
	next, faults := c.Edit(editsOf(t, text))
	if faults != nil {
		t.Fatalf("%s: %v", text, faults)
	}
	return next
}

func kindOf(err error) error {
	for _, kind := range []error{config.ErrNotFound, config.ErrExists, config.ErrInUse} {
		if errors.Is(err, kind) {
			return kind
		}
	}
	return nil
}

func TestRefusals(t *testing.T) {
	const (
		link   = "ent-slk:lsn=idle:slc=0:"
		change = "chg-slk:lsn=busy:slc=1:"
		second = "ent-net:net=int:pc=1\n"
	)
	for kind, cases := range map[error]map[string]string{
		config.ErrNotFound: {
			"chg-net:net=nta:ni=1":             `no network "nta"; did you mean nat?`,
			"dlt-ls:lsn=idel":                  `no linkset "idel"; did you mean idle?`,
			"act-slk:lsn=idle:slc=0":           "idle has no link with slc=0",
			"chg-rte:dpc=9:lsn=idle:rc=1":      "no route to 0-1-1 over idle",
			"dlt-rte:dpc=9:lsn=idle":           "no route to 0-1-1 over idle",
			second + "dlt-ls:net=int:lsn=idle": `no linkset "idle"`,
		},
		config.ErrExists: {
			"ent-net:net=NAT:pc=5":                   "network nat already exists",
			"ent-ls:lsn=IDLE:apc=5":                  "linkset idle already exists",
			"ent-ls:lsn=x:apc=4":                     "idle already leads to 0-0-4",
			"chg-ls:lsn=idle:apc=3":                  "routed already leads to 0-0-3",
			"ent-slk:lsn=busy:slc=1:rhost=127.0.0.1": "already has a link with slc=1",
			"ent-rte:dpc=0x9:lsn=routed":             "already exists",
			"ent-rte:dpc=4:lsn=idle":                 "change its cost with chg-rte",
		},
		config.ErrInUse: {
			"dlt-net":                "still has linkset busy",
			"dlt-ls:lsn=busy":        "still has link busy/0",
			"dlt-ls:lsn=routed":      "in use by the route to 0-1-1",
			"dlt-slk:lsn=busy:slc=0": "is active",
			"dlt-rte:dpc=4:lsn=idle": "use dlt-ls",
			"chg-net:pc=5":           "while link busy/0 is active",
			"chg-net:stp=no":         "while link busy/0 is active",
			"chg-net:pc=9":           "0-1-1 is a destination",
			"chg-ls:lsn=busy:apc=5":  "while link busy/0 is active",

			link + "role=both:lport=100:lhost=127.0.0.1,127.0.0.9:rhost=127.0.0.3": "need the same lhost",
			link + "role=server:lport=100:rhost=127.0.0.3":                         "need the same lhost",
			link + "role=server:lhost=127.0.0.1:lport=100:rhost=127.0.0.2":         "busy/0 has the same addresses and ports",

			second + "ent-ls:net=int:lsn=x:apc=2\nent-slk:lsn=x:slc=0:role=both:lport=100:lhost=127.0.0.1,127.0.0.9:rhost=127.0.0.3": "need the same lhost",
		},
		nil: {
			"ent-net:net=a/b:pc=1":                        "is not a name",
			"ent-ls:apc=5:lsn=" + strings.Repeat("x", 33): "is not a name",
			"ent-net:net=x:pc=16384":                      "pc: point code 16384 is out of range",
			"ent-net:net=x:pc=1:ni=4":                     "ni=4 is out of range: use 0 to 3",
			"ent-ls:lsn=x:apc=1":                          "own code",
			"ent-rte:dpc=1:lsn=idle":                      "own code",
			"ent-rte:dpc=8-0-0:lsn=idle":                  "out of range",
			"chg-ls:lsn=idle:maxsif=271":                  "use 272 to 4091",
			"chg-ls:lsn=idle:maxsif=4092":                 "use 272 to 4091",
			"ent-rte:dpc=5:lsn=idle:rc=100":               "rc=100 is out of range: use 0 to 99",
			"ent-slk:lsn=idle:slc=16:rhost=127.0.0.1":     "slc=16 is out of range: use 0 to 15",
			"act-slk:lsn=busy:slc=256":                    "slc=256 is out of range",
			"chg-l2t:t7=2.001":                            "t7=2.001s is out of range: use 0.5s to 2s",
			"chg-l2t:lsn=idle:t7=0.499":                   "out of range",
			"chg-l3t:stl1=5":                              "did you mean slt1?",
			"chg-l3t:t7=1":                                `no timer "t7" among t1, t2`,

			second + "ent-ls:lsn=x:apc=5":                             "net is required: it may be int or nat",
			second + "ent-ls:net=int:lsn=idle:apc=5\ndlt-ls:lsn=idle": "net is required: int and nat each have",

			change + "window=0":                                "window=0 is out of range",
			change + "window=32769":                            "use 1 to 32768",
			change + "abate=8192":                              "thresholds must rise",
			change + "discard=8191":                            "thresholds must rise",
			change + "discard=4194305":                         "use 1 to 4194304",
			change + "lport=65536":                             "lport=65536 is out of range",
			change + "rport=65536":                             "rport=65536 is out of range",
			change + "rport=0":                                 "role=client needs rport",
			change + "role=server":                             "role=server needs lport",
			change + "rhost=localhost":                         `"localhost" is not an IP address`,
			change + "rhost=127.0.0.1,":                        `"" is not an IP address`,
			change + `rhost="fe80::1%a#b"`:                     "is not an IP address",
			change + "rhost=0.0.0.0":                           "not a wildcard",
			change + "rhost=224.0.0.1":                         "multicast",
			change + "lhost=0.0.0.0,127.0.0.1":                 "cannot list a wildcard",
			change + `lhost="::1"`:                             "same IP version",
			change + `rhost="::1,[0::1]"`:                      "lists ::1 twice",
			change + "rhost=1,2,3,4,5,6,7,8,9":                 "more than 8",
			change + "transport=tcp:rhost=127.0.0.1,127.0.0.2": "only transport=sctp",

			`network{name:"nat"}`:                                                "no action",
			`action:ACTION_ENTER`:                                                "no object",
			`action:ACTION_ENTER network{point_code{}}`:                          "net is required",
			`action:ACTION_ENTER network{name:"x"}`:                              "pc is required",
			`action:ACTION_ENTER network{name:"x" variant:9}`:                    "variant has the unknown value 9",
			`action:ACTION_ENTER route{destination{value:5}}`:                    "lsn is required",
			`action:ACTION_ENTER route{linkset:"idle" destination{value:16384}}`: "out of range",
			`action:ACTION_ENTER link{linkset:"idle"}`:                           "rhost is required",
			`action:ACTION_CHANGE link{linkset:"busy" transport:0}`:              "transport has the unknown value 0",
		},
	} {
		for text, want := range cases {
			edits := editsOf(t, text)
			next, faults := edited(t, nil, base).Edit(edits)
			if next != nil || len(faults) != 1 || faults[0].Edit != len(edits)-1 ||
				!errors.Is(kindOf(faults[0].Err), kind) || !strings.Contains(faults[0].Err.Error(), want) {
				t.Errorf("%s: got %v, want %q of kind %v", text, faults, want, kind)
			}
		}
	}
}

func changes(before, after config.Config) []string {
	var all []string
	for d := range config.Diff(before, after) {
		edit := d.Edit()
		all = append(all, schema.Keyword(edit.GetAction())+" "+mml.Describe(config.ObjectOf(edit)))
	}
	return all
}

func TestEditsChangeOnlyWhatTheyName(t *testing.T) {
	const spare = "slk:net=nat:lsn=busy:slc=1:type=m2pa:transport=sctp:role=client:rhost=127.0.0.2"
	for text, want := range map[string][]string{
		"ent-ls:lsn=New:apc=5":   {"enter ls:net=nat:lsn=new:apc=0-0-5", "enter rte:net=nat:dpc=0-0-5:lsn=new:rc=0"},
		"dlt-ls:lsn=idle":        {"delete ls:net=nat:lsn=idle:apc=0-0-4", "delete rte:net=nat:dpc=0-0-4:lsn=idle:rc=0"},
		"ent-rte:dpc=0:lsn=idle": {"enter rte:net=nat:dpc=0-0-0:lsn=idle:rc=10"},
		"ent-net:net=int:pc=1\ndlt-rte:dpc=9:lsn=routed": {
			"enter net:net=int:variant=itu:ni=2:pc=0-0-1:stp=yes", "delete rte:net=nat:dpc=0-1-1:lsn=routed:rc=10"},
		"chg-rte:dpc=4:lsn=idle:rc=7\nchg-ls:lsn=idle:apc=5": {"change ls:net=nat:lsn=idle:apc=0-0-5",
			"delete rte:net=nat:dpc=0-0-4:lsn=idle:rc=0", "enter rte:net=nat:dpc=0-0-5:lsn=idle:rc=7"},
		"chg-net:waitall=yes":    {"change net:net=nat:variant=itu:ni=2:pc=0-0-1:stp=yes:waitall=yes"},
		"chg-l2t:lsn=idle:t7=1":  {"change ls:net=nat:lsn=idle:apc=0-0-4:l2t7=1s"},
		"act-slk:lsn=busy:slc=1": {"change " + spare + ":active=yes"},
		"dlt-slk:lsn=busy:slc=1": {"delete " + spare + ":active=no"},

		"act-slk:lsn=busy:slc=0":                          nil,
		"chg-net:pc=0x1":                                  nil,
		"chg-l3t:t1=1\nchg-l3t:t1=default":                nil,
		`chg-slk:lsn=busy:slc=1:rhost="::ffff:127.0.0.2"`: nil,
		"chg-slk:lsn=busy:slc=1:lhost=127.0.0.1\nchg-slk:lsn=busy:slc=1:lhost=ANY": nil,
	} {
		before, edits := edited(t, nil, base), editsOf(t, text)
		was, request := proto.Clone(before.Flatten()), proto.CloneOf(&api.ProvisionRequest{Edits: edits})
		after, faults := before.Edit(edits)
		if got := changes(before, after); faults != nil || !slices.Equal(got, want) {
			t.Errorf("%s: got %q and faults %v, want %q", text, got, faults, want)
		}
		if !proto.Equal(before.Flatten(), was) || !proto.Equal(request, &api.ProvisionRequest{Edits: edits}) {
			t.Errorf("%s changed the old configuration or the request", text)
		}
	}
}

func TestRefusedEditsLeaveNoTrace(t *testing.T) {
	c := edited(t, nil, base)
	was := proto.Clone(c.Flatten())
	_, faults := c.Edit(editsOf(t, "dlt-ls:lsn=idle\nchg-l3t:t1=1:t2=9\nchg-l2t:lsn=busy:t7=1\nchg-slk:lsn=busy:slc=0:window=0"))
	if len(faults) != 2 || faults[0].Edit != 1 || faults[1].Edit != 3 || !proto.Equal(c.Flatten(), was) {
		t.Errorf("got faults %v, and %v", faults, c.Flatten())
	}
}

func TestLinksMayShareAPort(t *testing.T) {
	const link = "ent-slk:lsn=idle:slc=0:role=server:lport=100:"
	for _, text := range []string{
		link + "lhost=127.0.0.1:rhost=127.0.0.3",
		link + "lhost=127.0.0.1:rhost=127.0.0.2:rport=5",
		link + "lhost=127.0.0.9:rhost=127.0.0.2",
		link + "lhost=127.0.0.1:rhost=127.0.0.2:transport=tcp",
		"chg-slk:lsn=busy:slc=0:lport=101\n" + link + "rhost=127.0.0.2",
		"dact-slk:lsn=busy:slc=0\ndlt-slk:lsn=busy:slc=0\n" + link + "rhost=127.0.0.2",
	} {
		if links := edited(t, edited(t, nil, base), text)["nat"].LinksOf("idle"); len(links) != 1 {
			t.Errorf("%s entered %v", text, links)
		}
	}
}

func TestLinksetsInheritTimers(t *testing.T) {
	n := edited(t, nil, base+"chg-l2t:t7=1:t6=4\nchg-l2t:lsn=busy:t7=2\nchg-l3t:t6=0.6")["nat"]
	for _, c := range []struct {
		linkset string
		timer   variant.Timer
		want    time.Duration
	}{
		{"busy", variant.Acknowledgement, 2 * time.Second}, {"idle", variant.Acknowledgement, time.Second},
		{"busy", variant.RemoteBusy, 4 * time.Second}, {"", variant.T6, 600 * time.Millisecond},
		{"busy", variant.T1, variant.ITU.Defaults()[variant.T1]},
	} {
		if got := n.Timers(c.linkset)[c.timer]; got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

func TestTimersAreStoredInValidForm(t *testing.T) {
	c := edited(t, edited(t, nil, base), `action:ACTION_CHANGE network{level2_timers{key:"t7" value{nanos:1500000000}}}`)
	if got := c["nat"].Settings.GetLevel2Timers()["t7"]; got.CheckValid() != nil || got.AsDuration() != 1500*time.Millisecond {
		t.Errorf("stored %v", got)
	}
}

func TestRestore(t *testing.T) {
	c := edited(t, nil, base)
	if again, err := conftest.Restore(c.Flatten()); err != nil || changes(c, again) != nil {
		t.Errorf("changed %v: %v", changes(c, again), err)
	}
	for want, spoil := range map[string]func(*api.Config){
		"variant that this version lacks": func(c *api.Config) { c.Networks[0].Variant = api.Variant(9).Enum() },
		"has no network":                  func(c *api.Config) { c.Networks = nil },
		"link busy/0 has no linkset":      func(c *api.Config) { c.Linksets = nil },
		"0-0-2 has no linkset":            func(c *api.Config) { c.Linksets, c.Links = nil, nil },
	} {
		flat := proto.CloneOf(c.Flatten())
		spoil(flat)
		if _, err := conftest.Restore(flat); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
