package mml_test

import (
	"encoding/binary"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/proto"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/mml"
)

const sample = `ent-net:net=nat:variant=itu:ni=2:pc=1:stp=yes
ent-ls:lsn=to-b:apc=2
ent-slk:lsn=to-b:slc=0:type=m2pa:transport=tcp:role=server:lhost=127.0.0.1:lport=13565:rhost=127.0.0.1
act-slk:lsn=to-b:slc=0
ent-rte:dpc=0-0-4:lsn=to-b:rc=10
`

const sampleMeaning = `
networks{name:"nat" variant:VARIANT_ITU network_indicator:2 point_code{value:1 text:"0-0-1"} stp:true answer_unknown:true wait_for_all:false}
linksets{network:"nat" name:"to-b" adjacent{value:2 text:"0-0-2"} max_sif:272 expect_tra:true}
links{network:"nat" linkset:"to-b" slc:0 active:true type:LINK_TYPE_M2PA proving:PROVING_AUTO window:4096
	congestion_onset:8192 congestion_abatement:4096 congestion_discard:131072 transport:TRANSPORT_TCP role:ROLE_SERVER
	local_hosts:"127.0.0.1" local_port:13565 remote_hosts:"127.0.0.1" remote_port:0}
routes{network:"nat" destination{value:2 text:"0-0-2"} linkset:"to-b" cost:0}
routes{network:"nat" destination{value:4 text:"0-0-4"} linkset:"to-b" cost:10}`

func build(t *testing.T, text string) config.Config {
	t.Helper()
	c, err := mml.ParseScript("f", []byte(text)).Build()
	if err != nil {
		t.Fatalf("%v\nin:\n%s", err, text)
	}
	return c
}

func encode(text string, order binary.ByteOrder, wide bool) string {
	var units any = utf16.Encode([]rune(text))
	if wide {
		units = []rune(text)
	}
	encoded, _ := binary.Append(nil, order, units) // both are of fixed size
	return string(encoded)
}

func TestEveryWayOfSavingMeansTheSame(t *testing.T) {
	want := &api.Config{}
	if err := prototext.Unmarshal([]byte(sampleMeaning), want); err != nil {
		t.Fatal(err)
	}
	with := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(sample) }
	for name, text := range map[string]string{
		"plain":                 sample,
		"BOM":                   "\ufeff" + sample,
		"BOMs of joined files":  with("\n", "\n\ufeff"),
		"UTF-16LE":              encode("\ufeff"+with("\n", "\r\n"), binary.LittleEndian, false),
		"UTF-16BE":              encode("\ufeff"+sample, binary.BigEndian, false),
		"UTF-16LE without BOM":  encode(sample, binary.LittleEndian, false),
		"UTF-16BE without BOM":  encode(sample, binary.BigEndian, false),
		"UTF-32LE":              encode("\ufeff"+sample, binary.LittleEndian, true),
		"UTF-32BE":              encode("\ufeff"+sample, binary.BigEndian, true),
		"Latin-1 comment":       "# Z\xfcrich\n" + sample,
		"CRLF":                  with("\n", "\r\n"),
		"CR":                    with("\n", "\r"),
		"control-Z":             sample + "\x1a",
		"no last newline":       strings.TrimSpace(sample),
		"tabs":                  with(":", "\t:\t", "\n", "\t\n\t"),
		"spaces":                with(":", " : ", "=", " = ", "\n", "  \n  "),
		"no-break spaces":       with("=", "\u00a0=\u00a0"),
		"upper case":            strings.ToUpper(sample),
		"blank lines":           with("\n", "\n\n \n"),
		"semicolons":            with("\n", ";\n"),
		"semicolon and comment": with("\n", " ; # it's done\n"),
		"empty fields":          with(":lsn", ":::lsn"),
		"quotes":                with("=to-b", `="to-b"`, "=nat", "='nat'"),
		"other point codes":     with("pc=1", "pc=0x0001", "0-0-4", "4"),
	} {
		t.Run(name, func(t *testing.T) {
			if got := build(t, text).Flatten(); !proto.Equal(got, want) {
				t.Errorf("got %v", got)
			}
		})
	}
}

// wantFaults checks that err has a line for each prefix, and no other.
func wantFaults(t *testing.T, err error, prefixes ...string) {
	t.Helper()
	var got []string
	if err != nil {
		got = strings.Split(err.Error(), "\n")
	}
	if !slices.EqualFunc(got, prefixes, strings.HasPrefix) {
		t.Errorf("got  %q\nwant %q", got, prefixes)
	}
}

func TestBuildReportsEachFaultOnce(t *testing.T) {
	with := func(old, replacement string) string { return strings.Replace(sample, old, replacement, 1) }
	for name, c := range map[string]struct {
		text string
		want []string
	}{
		"in order of line": {sample + "ent-rte:dpc=16384:lsn=to-b\r\n\r\nent-ret\r\nrtrv-ls\r\nent-rte:dpc=5:lsn=tob", []string{
			"f:6: ent-rte: dpc: point code 16384 is out of range", `f:8: there is no command "ent-ret"; did you mean ent-rte?`,
			"f:9: rtrv-ls is not provisioning", `f:10: ent-rte: there is no linkset "tob"; did you mean to-b?`}},
		"a bad network": {with("ni=2", "ni=4"), []string{"f:1: ent-net: ni=4"}},
		"a bad linkset": {with("apc=2", "apc=1") + "ent-rte:dpc=5:lsn=c", []string{"f:2: ent-ls: apc", "f:6: ent-rte: there is no linkset"}},
		"a bad link": {with("rhost=127.0.0.1", "rhost=fd00::1") + "act-slk:lsn=to-b:slc=1",
			[]string{`f:3: "1" is not name=value`, "f:6: act-slk: linkset to-b has no link with slc=1"}},
		"a repeated network": {sample + "ent-net:net=nat:pc=1\nent-rte:dpc=5:lsn=c",
			[]string{"f:6: ent-net: network nat already exists", "f:7: ent-rte: there is no linkset"}},
		"another network's fault": {sample + "ent-net:net=int:pc=x\nent-rte:net=nat:dpc=5:lsn=c",
			[]string{"f:6: ent-net: pc", "f:7: ent-rte: there is no linkset"}},
		"a stray NUL":   {with("rc=10", "rc=1\x000"), []string{"f:5: there is a control character, U+0000"}},
		"a binary file": {"\x7fELF\n\x01\n" + strings.Repeat("\x00", 100), []string{"f:1: this is not a text file"}},
	} {
		t.Run(name, func(t *testing.T) {
			built, err := mml.ParseScript("f", []byte(c.text)).Build()
			wantFaults(t, err, c.want...)
			if built != nil {
				t.Error("a part of the file was built")
			}
		})
	}
}

func TestRehearsalFollowsTheScript(t *testing.T) {
	for text, want := range map[string][]string{
		"ent-rte:dpc=5:lsn=to-b\nrtrv-rte:dpc=5\ndlt-rte:dpc=5:lsn=to-b": nil,
		"dlt-rte:dpc=4:lsn=to-b\nrtrv-rte:dpc=4":                         {"f:2: rtrv-rte: there is no route to 0-0-4"},
		"ent-rte:dpc=5:lsn=to-b\ninh-slk:lsn=tob:slc=0":                  {"f:2: inh-slk: there is no linkset"},
		"dlt-ls:lsn=to-b\nrtrv-ls\nfoo\nchg-net:ni=9":                    {"f:1: dlt-ls: linkset to-b still has", "f:3: there is no command", "f:4: chg-net: ni=9"},
	} {
		wantFaults(t, mml.ParseScript("f", []byte(text)).Rehearse(build(t, sample)), want...)
	}
}

func TestStepsEndAtDeactivation(t *testing.T) {
	const link = ":lsn=b:slc=0\n"
	var sizes []int
	for _, step := range mml.ParseScript("f", []byte("dlt-slk"+link+"dact-slk"+link+"act-slk"+link+"tst-slk"+link+"rtrv-slk"+link+sample)).Steps() {
		sizes = append(sizes, len(step))
	}
	if want := []int{2, 1, 1, 1, 5}; !slices.Equal(sizes, want) {
		t.Errorf("steps have %v commands, want %v", sizes, want)
	}
}

func TestExamplesAreValid(t *testing.T) {
	paths, _ := filepath.Glob("../../../deploy/examples/*.mml") // the pattern is valid
	if len(paths) == 0 {
		t.Fatal("there are no examples")
	}
	for _, path := range paths {
		if _, err := mml.BuildFile(path); err != nil {
			t.Error(err)
		}
	}
}
