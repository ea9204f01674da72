package sccp

// TS 23.066, annexes B and C.

import (
	"fmt"
	"math/rand/v2"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/mml"
	"github.com/stpd/stpd/internal/core/ported"
	"github.com/stpd/stpd/internal/core/tcap"
	"github.com/stpd/stpd/internal/testkit/testneed"
	"github.com/stpd/stpd/tests/internal/tcapwire"
)

func (r *rig) port(digits, home string) {
	command, err := mml.Parse("ent-dn:dn=" + digits + ":" + home)
	r.check(err)
	entry := command.Request.(*api.PortedNumber)
	r.check(r.point.Config.CheckHome(entry))
	span, err := ported.ParseSpan(digits)
	r.check(err)
	d := r.point.Numbers.Draft()
	r.check(d.Put(span, new(config.HomeOf(entry))))
	d.Commit(func(change func()) { change() })
}

// portable has our range, 4917, at the HLR b, and a foreign one, 4915. The other networks are behind c.
const portable = `
		mml chg-net:rn=d1
		mml ent-gttgrp:grp=hlrs:pc=6
		mml ent-gta:gttsn=t:gta=4917:pc=3:ri=ssn:ssn=6:srvc=mnp
		mml ent-gta:gttsn=t:gta=4915:pc=4:srvc=mnp:foreign=yes
		mml ent-gta:gttsn=t:gta=d1:srvc=mnp
		mml ent-gta:gttsn=t:gta=d2:pc=5
		mml ent-gta:gttsn=t:gta=33:pc=2
		ported 49171000..49171999 rn=d2:imsi=26202
		ported 49171500 rn=d1
		ported 49172000 grp=hlrs
		ported 49151000 pc=3
		ported 49152000 rn=d2
		ported 49153000 rn=d3
		`

func asksRouting(version int, number string) string {
	dialogue := tcapwire.Request(5, version)
	if version == 1 {
		dialogue = ""
	}
	return " data=" + tcapwire.Hex("62{48:0a0b0c0d "+dialogue+" 6c{a1{02:07 02:16 30{80:91"+tcapwire.Number(number)+" 83:00 86:9133}}}}")
}

func answers(version int, component string) string {
	dialogue := fmt.Sprintf("6b{28{06:00118605010101 a0{61{80:0780 a1{06:040000010005%02x} a2{02:00} a3{a1{02:00}}}}}}", version)
	if version == 1 {
		dialogue = ""
	}
	return " data=" + tcapwire.Hex("64{49:0a0b0c0d "+dialogue+" 6c{"+component+"}}")
}

func routes(result string) string {
	return "a2{02:07 30{02:16 " + regexp.MustCompile(`<\w+>`).ReplaceAllStringFunc(result, func(digits string) string { return tcapwire.Number(strings.Trim(digits, "<>")) }) + "}}"
}

func TestPorting(t *testing.T) { runAll(t, porting) }

var porting = []scenario{
	{name: "B.3.1_not_about_a_call", script: portable + `
		a> UDT to=gt,49170000 from=gt,33            # our own, not ported out
		b< UDT to=ssn,49170000,ssn=6 from=gt,33
		a> XUDT to=gt,49171999 from=gt,33           # our own, ported out
		c< XUDT hops=14 to=gt,d249171999 from=gt,33 dpc=5
		a> UDT to=gt,49171500 from=gt,33            # and one of that range that has come back
		b< UDT to=ssn,49171500,ssn=6 from=gt,33
		a> UDT to=gt,49172000 from=gt,33
		c< UDT to=ssn,49172000,ssn=6 from=gt,33 dpc=6
		a> UDT to=gt,49151000 from=gt,33            # foreign, ported in
		b< UDT to=ssn,49151000,ssn=6 from=gt,33
		a> UDT to=gt,49152000 from=gt,33            # foreign, ported to a foreign network
		c< UDT to=gt,d249152000 from=gt,33 dpc=5
		a> UDT to=gt,49150000 from=gt,33            # not known to be ported
		c< UDT to=gt,49150000 from=gt,33
		a> UDT to=gt,4917199900 from=gt,33          # a longer number is another
		b< UDT to=ssn,4917199900,ssn=6 from=gt,33
		a> UDT class=0x80 to=gt,49153000 from=gt,33
		a< UDTS cause=1 to=gt,33 from=gt,49153000
		failures no_rule=1`},
	{name: "with_our_own_routing_number", script: portable + `
		c> UDT to=gt,d149151000,ssn=7 from=gt,33
		b< UDT to=ssn,49151000,ssn=7 from=gt,33
		c> UDT to=gt,d149170000 from=gt,33
		b< UDT to=ssn,49170000,ssn=6 from=gt,33
		c> UDT class=0x80 to=gt,d149171000 from=gt,33
		a< UDTS cause=12 to=gt,33 from=gt,d149171000
		c> UDT to=gt,d149150000 from=gt,33
		failures porting_loop=2`},
	{name: "a_routing_number_after_the_country_code", in: notANSI, script: portable + `
		mml ent-gta:gttsn=t:gta=49:pc=3:srvc=mnp:rnat=2
		mml chg-gta:gttsn=t:gta=4917:rnat=2
		a> UDT to=gt,49171000 from=gt,33            # which must not go to our own HLR
		failures no_rule=1
		mml ent-gta:gttsn=t:gta=49d2:pc=5
		a> UDT to=gt,49171000 from=gt,33
		c< UDT to=gt,49d2171000 from=gt,33 dpc=5
		c> UDT to=gt,49d1151000 from=gt,33
		b< UDT to=ssn,49151000,ssn=6 from=gt,33`},
	{name: "C.2.1_about_a_call", in: only(itu), script: aboutACall},
}

var aboutACall = portable + `
		a> UDT class=0x81 to=gt,49171000 from=gt,33,ssn=8` + asksRouting(3, "49171000") + `
		a< UDT class=1 to=gt,33,ssn=8 from=gt,49171000,ssn=6` + answers(3, routes("a3{89:<262020000000000> 04:81<d249171000> 8d:01}")) + `
		a> XUDT hops=3 to=gt,49152000 from=ssn,ssn=8` + asksRouting(3, "49152000") + `
		a< XUDT to=ssn,ssn=8 from=gt,49152000,ssn=6` + answers(3, routes("a3{89:<001010000000000> 04:81<d249152000> 8d:02}")) + `
		mml chg-net:npimsi=26201
		a> UDT to=gt,49150000 from=ssn,ssn=8` + asksRouting(3, "49150000") + `
		a< UDT to=ssn,ssn=8 from=gt,49150000,ssn=6` + answers(3, routes("a3{89:<262010000000000> 04:91<49150000> 8d:00}")) + `
		a> UDT to=gt,49171000 from=ssn,ssn=8` + asksRouting(2, "49171000") + `
		a< UDT to=ssn,ssn=8 from=gt,49171000,ssn=6` + answers(2, routes("30{04:<262020000000000> 04:81<d249171000>}")) + `
		a> UDT to=gt,49171000 from=ssn,ssn=8` + asksRouting(1, "49171000") + `
		a< UDT to=ssn,ssn=8 from=gt,49171000,ssn=6` + answers(1, routes("30{04:<262020000000000> 04:81<d249171000>}")) + `
		ported 491712345678901 rn=1234              # too long together
		a> UDT to=gt,491712345678901 from=ssn,ssn=8` + asksRouting(3, "491712345678901") + `
		a< UDT to=ssn,ssn=8 from=gt,491712345678901,ssn=6` + answers(3, routes("a3{89:<262010000000000> 04:81<1234> 8c:91<491712345678901> 8d:01}")) + `
		a> UDT to=gt,491712345678901 from=ssn,ssn=8` + asksRouting(2, "491712345678901") + `
		a< UDT to=ssn,ssn=8 from=gt,491712345678901,ssn=6` + answers(2, "a3{02:07 02:22}") + `
		a> UDT to=gt,49170000 from=gt,33` + asksRouting(3, "49170000") + `
		b< UDT to=ssn,49170000,ssn=6 from=gt,33` + asksRouting(3, "49170000") + `
		a> XUDT to=gt,49171000 from=gt,33 opt=1004c1000001` + asksRouting(3, "49171000") + `
		c< XUDT hops=14 to=gt,d249171000 from=gt,33 opt=1004c1000001 dpc=5` + asksRouting(3, "49171000") + `
		a> UDT to=gt,49171000 from=gt,77` + asksRouting(3, "49171000") + `
		failures no_way_back=1`

func TestTsharkReadsOurAnswers(t *testing.T) {
	testneed.Tools(t, "tshark")
	r := newRig(t, itu, nil)
	r.run(aboutACall)
	lines := tsharkFields(t, itu, r.sent[:7], "-E", "occurrence=a", "-E", "separator=/s", "-e", "tcap.dtid", "-e", "tcap.application_context_name", "-e", "tcap.result",
		"-e", "gsm_old.invokeID", "-e", "gsm_old.localValue", "-e", "e212.imsi", "-e", "gsm_map.address.digits", "-e", "e164.msisdn", "-e", "gsm_map.ch.numberPortabilityStatus", "-e", "_ws.malformed")
	const v3, v2 = "0a0b0c0d 0.4.0.0.1.0.5.3 0 7 ", "0a0b0c0d 0.4.0.0.1.0.5.2 0 7 "
	for i, want := range []string{v3 + "22 262020000000000 ?249171000 1", v3 + "22 001010000000000 ?249152000 2", v3 + "22 262010000000000 49150000 0",
		v2 + "22 262020000000000 ?249171000", "0a0b0c0d 7 22 262020000000000 ?249171000", v3 + "22 262010000000000 1234 491712345678901 1", v2 + "34"} {
		if got := strings.Join(strings.Fields(lines[i]), " "); got != want { // it has a ? for the digit d
			t.Errorf("tshark reads %q, and not %q", got, want)
		}
	}
}

func TestNoEncodingHidesARequestForRouting(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for range 1000 {
		if data := tcapwire.Encode(tcapwire.Begin("", tcapwire.Invoke(22, "30{80:9133}")), random); !tcap.MayAskForRouting(data) {
			t.Fatalf("%x is passed over", data)
		}
	}
}

func TestTheManualsPorting(t *testing.T) {
	r := newRig(t, itu, nil)
	page, err := os.ReadFile("../../docs/porting.md")
	r.check(err)
	r.mml("dlt-gttsel")
	for line := range strings.Lines(string(regexp.MustCompile("(?s)```mml\n(.*?)```").FindSubmatch(page)[1])) {
		if entry, isData := strings.CutPrefix(strings.TrimSpace(line), "ent-dn:dn="); isData {
			digits, home, _ := strings.Cut(entry, ":")
			r.port(digits, home)
		} else {
			r.mml(line)
		}
	}
	r.run(`
		a> UDT to=gt,447700900123 from=gt,33
		c< UDT to=gt,7602447700900123,np=1 from=gt,33
		a> UDT to=gt,447700900124 from=gt,33
		b< UDT to=ssn,447700900124,ssn=6 from=gt,33
		c> UDT to=gt,7601447911123456 from=gt,33
		b< UDT to=ssn,447911123456,ssn=6 from=gt,33
		a> UDT to=gt,447911123457 from=gt,33
		c< UDT to=gt,447911123457 from=gt,33`)
}
