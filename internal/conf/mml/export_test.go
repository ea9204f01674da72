package mml_test

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/mml"
	"github.com/stpd/stpd/internal/testkit/conftest"
)

func TestExportIsWhatAnOperatorWouldWrite(t *testing.T) {
	const text = `ent-net:net=nat:variant=itu:ni=2:pc=0-0-1:stp=yes
chg-l3t:net=nat:t1=0.9s

ent-ls:lsn=b:apc=0-0-2:tra=no
chg-l2t:lsn=b:t7=2s
ent-slk:lsn=b:slc=0:type=m2pa:transport=sctp:role=client:rhost="::1,127.0.0.1"
act-slk:lsn=b:slc=0

chg-rte:dpc=0-0-2:lsn=b:rc=5
ent-rte:dpc=0-0-4:lsn=b:rc=10
`
	if got := conftest.Export(build(t, text)); got != text {
		t.Errorf("got:\n%s", got)
	}
}

func checkRoundTrip(t *testing.T, c config.Config) {
	t.Helper()
	text := conftest.Export(c)
	if again := build(t, text); !proto.Equal(again.Flatten(), c.Flatten()) {
		t.Fatalf("export and apply changed %v\nin:\n%s", conftest.Diff(c, again), text)
	}
}

// In a pattern, {a|b} stands for one of its choices.
var (
	choices  = regexp.MustCompile(`\{[^}]*\}`)
	patterns = []string{
		"ent-net:net={n|m}:pc={0|1|16383}{|:ni=0}{|:stp=no}{|:unknowntfp=no}{|:waitall=yes}",
		"chg-net:net={n|m}:{pc=1|pc=9|ni=3|stp=yes|waitall=no}",
		"dlt-net:net={n|m}",
		"ent-ls:net={n|m}:lsn={a|b.1}:apc={0|2|3}{|:maxsif=4091}{|:tra=no}",
		"chg-ls:net={n|m}:lsn={a|b.1}:{apc=2|apc=4|maxsif=272|tra=yes}",
		"dlt-ls:net={n|m}:lsn={a|b.1}",
		`ent-slk:net={n|m}:lsn={a|b.1}:slc={0|15}{|:transport=tcp}{|:role=server}{|:lhost=127.0.0.1|:lhost="::"}{|:lport=7|:lport=3565}` +
			`:rhost="{127.0.0.1|::ffff:127.0.0.2|fe80::1%Eth0.1|::1,127.0.0.3}"{|:rport=7|:rport=3565}{|:onset=1|:onset=200000}`,
		"chg-slk:net={n|m}:lsn={a|b.1}:slc={0|15}:{role=client:rport=8|role=server:lport=3565|lport=0|rport=0|lhost=any|proving=none|window=1}",
		"chg-slk:net={n|m}:lsn={a|b.1}:slc={0|15}:{onset=8192|onset=5000|abate=0|abate=4096|discard=131072|discard=300000}",
		"{act|dact|dlt}-slk:net={n|m}:lsn={a|b.1}:slc={0|15}",
		"{ent|chg}-rte:net={n|m}:dpc={0|2|3|4}:lsn={a|b.1}:rc={0|10|99}",
		"dlt-rte:net={n|m}:dpc={0|2|3|4}:lsn={a|b.1}",
		"ent-net:net={n|m}:pc=1:variant={ansi|china}{|:cpc=7,8}{|:pcformat=hex}{|:tfr=no}{|:priorities=yes}{|:echo=yes}",
		"chg-net:net={n|m}:{pcformat=decimal|pcformat=4-3-7|cpc=none|damping=off|exceptions=0}",
		"chg-ls:net={n|m}:lsn={a|b.1}:{screen=log|lst=c|slsbits=5|rotate=no|sltsi=1}",
		"ent-slk:net={n|m}:lsn={a|b.1}:slc={0|15}:type=mtp2:{channel=1|channel=2:buffers=4|transport=unix:rpath=/a}{|:rate=56|:rate=e1}{|:ecm=pcr:n2=9}",
		"ent-rte:net={n|m}:dpc={1-2-*|3-*-*}:lsn={a|b.1}",
		"{ent|chg}-scr:net={n|m}:lsn={a|b.1}:seq={1|9999}:action={allow|deny}{|:opc=any|:opc=1,5..9}{|:dpc=0|:dpc=1-2-*}{|:si=any|:si=5,0..3}{|:aftpc=4}",
		"dlt-scr:net={n|m}:lsn={a|b.1}:seq={1|9999}",
		"chg-l2t:net={n|m}{|:lsn=a}:{t7=1.000000001|t7=1.5|t7=default|t4n=8199ms}",
		"chg-l3t:net={n|m}:{t1=0.57|t1=default|t22=5m|slt2=30}",
	}
)

func TestExportThenApplyChangesNothing(t *testing.T) {
	accepted := map[string]bool{}
	for seed := range uint64(25) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			random, c := rand.New(rand.NewPCG(seed, 0)), config.Config{}
			checkRoundTrip(t, c)
			for range 300 {
				pattern := patterns[random.IntN(len(patterns))]
				command, err := mml.Parse(choices.ReplaceAllStringFunc(pattern, func(set string) string {
					options := strings.Split(set[1:len(set)-1], "|")
					return options[random.IntN(len(options))]
				}))
				if err != nil {
					t.Fatal(err)
				}
				if next, faults := c.Edit([]*api.Edit{command.Edit}); faults == nil {
					c, accepted[pattern] = next, true
					checkRoundTrip(t, c)
				}
			}
		})
	}
	for _, pattern := range patterns {
		if !accepted[pattern] {
			t.Errorf("never exercised: %s", pattern)
		}
	}
}

// Any file either has faults that name their lines, or survives an export.
func FuzzScript(f *testing.F) {
	for _, seed := range []string{
		sample, strings.ToUpper(sample), "\xff\xfee\x00n\x00t", "ent-ls:lsn=“b:;#\r=",
		sample + `chg-slk:lsn=to-b:slc=0:lhost=any:rhost="fe80::1%a"` + "\nchg-l2t:lsn=to-b:t7=1s500ms\nchg-rte:dpc=2:lsn=to-b:rc=1",
	} {
		f.Add([]byte(seed))
	}
	located := regexp.MustCompile(`^f:[1-9]\d*: \S`)
	f.Fuzz(func(t *testing.T, data []byte) {
		c, err := mml.ParseScript("f", data).Build()
		if err == nil {
			checkRoundTrip(t, c)
			return
		}
		for line := range strings.Lines(err.Error()) {
			if !located.MatchString(line) {
				t.Errorf("a fault has no place: %q", line)
			}
		}
	})
}
