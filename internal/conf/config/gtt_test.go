package config_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/testkit/conftest"
)

const withSCCP = withM3UA + `
chg-net:sccp=yes:tstat=6:tstatmax=60:ta=0.1:td=2:tcon=3
ent-as:as=smsc:dpc=1:ssn=8
ent-net:net=us:variant=ansi:pc=1-1-1:sccp=yes
ent-alias:net=nat:pc=50:xnet=us:xpc=1-2-3
ent-gttset:net=nat:gttsn=t
ent-gttset:net=nat:gttsn=origins:key=opc
ent-gttset:net=nat:gttsn=users:key=cgssn
ent-gttsel:lsn=idle:gti=4:tt=0:np=e164:nai=intl:gttsn=t
ent-gttgrp:net=nat:grp=g:pc=9:ssn=6:wt=3
ent-gttgrp:net=nat:grp=h:as=smsc:rc=20
ent-gtmod:net=nat:gtmod=m:npdd=2:npds=0049:nnp=e214:npc=3:nri=gt
ent-ss:net=nat:pc=9:ssn=6:concerned=2,3:test=yes
ent-ss:net=nat:ssn=8:concerned=2
ent-gta:gttsn=t:gta=49:grp=g:ri=ssn:share=dialogue
ent-gta:gttsn=t:gta=4910..4919:pc=3:gtmod=m:next=origins
ent-gta:gttsn=t:gta=1:xnet=us
ent-gta:gttsn=t:gta=*:action=return:cause=1
ent-gta:gttsn=origins:opc=2:next=users
ent-gta:gttsn=users:cgssn=200:action=discard
`

func TestSCCPRefusals(t *testing.T) {
	c := edited(t, nil, withSCCP)
	for command, want := range map[string]string{
		"ent-gta:gttsn=tt:gta=3:pc=3":               `table "tt"`,
		"ent-gta:gttsn=t:gta=3:grp=gg":              `group "gg"`,
		"ent-gta:gttsn=t:gta=3:pc=3:cggtmod=n":      `edit "n"`,
		"ent-gta:gttsn=t:gta=3:next=user":           "did you mean users?",
		"ent-gta:gttsn=t:gta=3:xnet=uk":             `network "uk"`,
		"ent-gta:gttsn=t:gta=3:xnet=nat":            "another network",
		"ent-gta:gttsn=t:gta=3:pc=77":               "no route to 0-9-5",
		"ent-gta:gttsn=t:gta=3:pc=50":               "is an alias",
		"ent-gttgrp:net=nat:grp=g:pc=77":            "no route to 0-9-5",
		"ent-gttgrp:net=nat:grp=g:as=carrier":       "leads to a gateway",
		"ent-gttsel:net=nat:gttsn=none2":            `table "none2"`,
		"ent-gttsel:net=nat:gti=2:np=1:gttsn=t":     "no title would match",
		"ent-gta:gttsn=users:cgssn=8:next=t":        "circle: users > t > origins > users",
		"ent-gta:gttsn=t:gta=3:next=t":              "circle: t > t",
		"ent-gta:gttsn=t:gta=4900..4910:pc=3":       "overlaps 4910..4919",
		"ent-gta:gttsn=t:gta=4919..4920:pc=3":       "overlaps 4910..4919",
		"ent-gta:gttsn=t:gta=49..4:pc=3":            "as many digits",
		"ent-gta:gttsn=t:gta=49..48:pc=3":           "backwards",
		"ent-gta:gttsn=t:gta=4.9E+11:pc=3":          "spreadsheet",
		"ent-gta:gttsn=t:gta=49:pc=3":               "already exists",
		"ent-gta:gttsn=t:gta=3":                     "is required",
		"ent-gta:gttsn=t:gta=3:pc=3:grp=g":          "only one of",
		"ent-gta:gttsn=origins:gta=3:pc=3":          "needs opc",
		"dlt-gttset:gttsn=users":                    "table users",
		"dlt-gtmod:net=nat:gtmod=m":                 "in use by a rule of table t",
		"dlt-gttgrp:net=nat:grp=g:pc=9:ssn=6":       "would have no member",
		"dlt-as:as=smsc":                            "group h",
		"dlt-ls:lsn=idle":                           "selector",
		"dlt-net:net=us":                            "still named",
		"dlt-rte:dpc=9:lsn=routed":                  "0-1-1",
		"ent-rte:dpc=50:lsn=routed":                 "alias",
		"ent-alias:net=nat:pc=9:xnet=us:xpc=1-2-4":  "is a destination",
		"ent-alias:net=nat:pc=51:xnet=us:xpc=1-2-3": "already has the alias",
		"ent-ss:net=nat:ssn=7:test=yes":             "only for another point",
	} {
		if _, faults := c.Edit(editsOf(t, command)); len(faults) != 1 || !strings.Contains(faults[0].Err.Error(), want) {
			t.Errorf("%s: got %v, want %q", command, faults, want)
		}
	}
}

func TestSCCPSurvivesExportAndStorage(t *testing.T) {
	c := edited(t, nil, withSCCP)
	if changes := conftest.Diff(c, edited(t, nil, conftest.Export(c))); len(changes) > 0 {
		t.Errorf("the export changes %v:\n%s", changes, conftest.Export(c))
	}
	restored, err := conftest.Restore(c.Flatten())
	if err != nil || len(conftest.Diff(c, restored)) > 0 || len(restored["nat"].Results()) != 6 {
		t.Errorf("it is restored as\n%s%v", conftest.Export(restored), err)
	}
}

func loaded(t *testing.T, c config.Config, merge bool, commands string) (_ config.Config, refused []string) {
	load, err := c.LoadTable("", "t", merge)
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(commands) {
		if load.Add(editsOf(t, line)[0].GetGttRule()) != nil {
			refused = append(refused, line)
		}
	}
	next, _ := load.Config()
	return next, refused
}

func TestALoadEqualsItsCommands(t *testing.T) {
	c, r := edited(t, nil, withSCCP), rand.New(rand.NewPCG(1, 0))
	want, _ := loaded(t, c, false, "")
	var commands, faulty []string
	for range 600 {
		digits := fmt.Sprintf("%03x", r.IntN(2000))
		if r.IntN(3) == 0 {
			digits += fmt.Sprintf("%d..%s%d", r.IntN(6), digits, r.IntN(9))
		}
		command := fmt.Sprintf("ent-gta:gttsn=t:gta=%s:%s\n", strings.ToUpper(digits), []string{"pc=3", "pc=0-0-3:ri=gt", "grp=G:ssn=6", "pc=77", "next=t"}[r.IntN(5)])
		if next, faults := want.Edit(editsOf(t, command)); faults == nil {
			want = next
		} else {
			faulty = append(faulty, command)
		}
		commands = append(commands, command)
	}
	got, refused := loaded(t, c, false, strings.Join(commands, ""))
	if changes := conftest.Diff(want, got); len(changes) > 0 || !slices.Equal(refused, faulty) || len(got["nat"].Results()) != len(want["nat"].Results()) {
		t.Errorf("the load differs by %v, and refuses %d and not %d", changes, len(refused), len(faulty))
	}
}

func TestOnlyChangedResultsAreRetranslations(t *testing.T) {
	before := edited(t, nil, withSCCP+"ent-gta:gttsn=t:gta=33:action=return:cause=1\nent-gta:gttsn=t:gta=34:pc=3")
	after, _ := loaded(t, before, true, "ent-gta:gttsn=t:gta=491:grp=g:ri=ssn:share=dialogue\nent-gta:gttsn=t:gta=49155:pc=2\nent-gta:gttsn=t:gta=1:pc=2\n")
	after = edited(t, after, "dlt-gta:gttsn=t:gta=33\ndlt-gta:gttsn=t:gta=34")
	var got []string
	for r := range config.Retranslations(before, after) {
		for _, rule := range []*api.GttRule{r.GetSubject(), r.GetWas(), r.GetNow()} {
			got = append(got, rule.GetDigits())
		}
	}
	if want := "1 1 1 34 34 * 49155 4910..4919 49155"; strings.Join(got, " ") != want {
		t.Errorf("got %v, want %s", got, want)
	}
}
