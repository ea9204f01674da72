package sccp

import (
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/tests/internal/simnet"
	"github.com/stpd/stpd/tests/internal/tcapwire"
)

var (
	sendRouting = tcapwire.Invoke(45, identities.Replace("30{80'M 81:ff 82:N}"))
	locate      = tcapwire.Invoke(71, identities.Replace("30{a0{80'I} a1{80:} 83:N}"))
	harmless    = tcapwire.Begin(tcapwire.Request(20, 3), sendRouting)
	harmful     = tcapwire.Begin(tcapwire.Request(29, 3), locate)
)

func about(operation int, subscriber string) string {
	return tcapwire.Begin("", tcapwire.Invoke(operation, map[int]string{2: "30{04'", 70: "30{80'"}[operation]+tcapwire.Number(subscriber)+"}"))
}

func udt(tcap string, more ...string) string {
	return "UDT to=gt,4917,ssn=6 from=gt,3361,ssn=8 data=" + tcapwire.Hex(tcap) + " " + strings.Join(more, " ")
}

func xudt(data, options string) string {
	return "XUDT to=gt,4917,ssn=6 from=gt,3361,ssn=8 data=" + data + " opt=" + options
}

// gets reports whether a message gets from a neighbour to b, both in transit and by translation.
func (r *rig) gets(from, text string) bool {
	r.Helper()
	var arrived [2]int
	for i, dpc := range []string{" dpc=3", ""} {
		r.step(from+">", text+dpc)
		arrived[i] = len(r.take("b"))
	}
	if arrived[0] != arrived[1] {
		r.Errorf("of %s, transit and translation pass %v", text, arrived)
	}
	return arrived[0] == 1
}

func newBorder(t *testing.T, rules string) *rig {
	r := newRig(t, itu, nil)
	r.run("mml ent-gta:gttsn=t:gta=*:pc=3:ri=ssn:ssn=6")
	r.mml(`ent-lst:lst=own
		ent-item:lst=own:digits=23415
		ent-item:lst=own:digits=4910..4919
		ent-lst:lst=imsis
		ent-item:lst=imsis:digits=208:opr=other
		ent-item:lst=imsis:digits=20801:opr=orange
		ent-lst:lst=titles
		ent-item:lst=titles:digits=336:opr=orange`)
	r.mml(regexp.MustCompile(`(?m)^\s*seq`).ReplaceAllString(rules, "ent-scr:lsn=a:seq"))
	return r
}

func TestWhatRulesMatch(t *testing.T) {
	var (
		withID    = "48:01 49:01 "
		global    = tcapwire.Begin("", "a1{02:01 06:04000047}")
		emptyOpen = "62{48:01 " + tcapwire.Request(29, 3) + "}"
		cutShort  = strings.TrimSuffix(udt(harmless), " ")
		first     = "1004c1000001"
	)
	cutShort = cutShort[:len(cutShort)-2]
	for rules, c := range map[string]struct{ passed, stopped []string }{
		"cggta=3361,44":        {[]string{udt(harmful, "from=gt,3362"), udt(harmful, "from=gt,336"), udt(harmful, "from=ssn,ssn=8")}, []string{udt(harmful), udt(harmful, "from=gt,4411")}},
		"cggta=not,3360..3369": {[]string{udt(harmful), udt(harmful, "from=ssn,ssn=8")}, []string{udt(harmful, "from=gt,3371"), udt(harmful, "from=gt,336")}},
		"cdgta=@own":           {[]string{udt(harmful, "to=gt,4920")}, []string{udt(harmful), udt(harmful, "to=gt,234159")}},
		"cdssn=0,6..7:cgssn=8": {[]string{udt(harmful, "to=gt,49,ssn=8"), udt(harmful, "from=gt,33")}, []string{udt(harmful), udt(harmful, "to=gt,49")}},
		"type=xudt,cr":         {[]string{udt(harmful)}, []string{xudt("ab", ""), "CR ref=010203 class=2 to=gt,49"}},
		"tcap=continue":        {[]string{udt(harmful)}, []string{udt("65{" + withID + "}")}},
		"acn=29,5.2,0.4.0.0.2": {[]string{udt(harmless), udt(tcapwire.Begin("", locate)), udt(tcapwire.Begin(tcapwire.Request(5, 3), locate))}, []string{udt(harmful)}},
		"msisdn=4477":          {[]string{udt(harmful)}, []string{udt(harmless)}},
		"imsi=@own":            {[]string{udt(harmless), udt(about(2, "20801123"))}, []string{udt(harmful), udt(about(2, imsi))}},
		"opcode=2:imsi=not,@own": {[]string{udt(about(2, imsi)), udt(about(70, "20801123"))}, []string{udt(about(2, "20801123")),
			udt(tcapwire.Begin(tcapwire.Request(1, 3, tcapwire.Opening("96"+tcapwire.Number("20801123"))), tcapwire.Invoke(2, identities.Replace("30{04'I}"))))}},
		"diffopr=imsis,titles": {[]string{udt(about(70, "20801123")), udt(harmless)},
			[]string{udt(about(70, "20802123")), udt(about(70, "31015123")), udt(about(70, "20801123"), "from=gt,44"), udt(about(70, "20801123"), "from=ssn,ssn=8")}},
		"sameopr=imsis,titles": {[]string{udt(about(70, "20802123")), udt(about(70, "31015123"), "from=gt,44")}, []string{udt(about(70, "20801123"))}},
		"opcode=71": {
			[]string{udt(harmless), udt(emptyOpen), udt("64{49:01 6c{a2{02:01 30{02:47 30{}}}}}"), udt("00:0102"), udt("e2{c7:01020304}"),
				"UDTS cause=1 to=gt,49 from=gt,33 data=" + tcapwire.Hex(harmful), xudt(tcapwire.Hex(harmless)[:110], first), xudt("ab", "100440000001")},
			[]string{udt(harmful), udt(tcapwire.Begin("", sendRouting, locate)), udt(tcapwire.Begin("", "a2{02:01}", locate, sendRouting)),
				udt("65{" + withID + "6c{" + locate + "}}"), udt("64{49:01 6c{" + locate + "}}"), udt("61{6c{" + locate + "}}"), udt(tcapwire.Begin("", "a1{02:01 80:05 02:47}")),
				xudt(tcapwire.Hex(harmful)[:100], first),
				// The built-in rule stops these.
				udt(global), udt(tcapwire.Begin("", "a1{02:01 02:0147}")), cutShort, udt("62{48:01 6c{" + sendRouting + "} 6c{" + sendRouting + "}}"),
				udt(tcapwire.Begin("", tcapwire.Invoke(45, identities.Replace("30{80'M 80'M}")))), udt(about(2, "23f15012")), udt(tcapwire.Begin("", strings.Repeat("a2{02:01}", 17))),
				xudt(tcapwire.Hex(harmful)[:40], first), udt("62{} 05:"), "UDT to=gt,49 from=gt,33 data=6280+" + strings.Repeat("6c80", 30)}},
		"doubt=late,segmented":                        {[]string{udt(harmful), udt(global), xudt("ab", "100480000001")}, []string{udt(emptyOpen), xudt("ab", "100440000001")}},
		"opcode=71\nseq=20:action=allow:doubt=global": {[]string{udt(global)}, []string{cutShort}},
		"opcode=71\nseq=5:action=allow:cggta=3361":    {[]string{udt(harmful), cutShort}, []string{udt(harmful, "from=gt,44")}},
		"opcode=71\nseq=5:action=allow:opcode=45":     {[]string{udt(harmless)}, []string{udt(tcapwire.Begin("", sendRouting, locate))}},
		// A rule in log mode neither stops a message, nor lets one past the rules after it.
		"opcode=71:screen=log":                     {[]string{udt(harmful), cutShort}, nil},
		"opcode=71\nseq=5:action=allow:screen=log": {nil, []string{udt(harmful)}},
	} {
		t.Run(rules, func(t *testing.T) {
			r := newBorder(t, "seq=10:action=deny:"+rules)
			for want, texts := range map[bool][]string{true: c.passed, false: c.stopped} {
				for _, text := range texts {
					if r.gets("a", text) != want || !r.gets("c", text) {
						t.Errorf("whether it passes from a is not %t, or it does not from c: %s", want, text)
					}
				}
			}
		})
	}
}

func TestADenialCanBeReturned(t *testing.T) {
	r := newBorder(t, "seq=10:action=return:opcode=71:cause=4\nseq=20:action=return:type=cr")
	data := " data=" + tcapwire.Hex(harmful)
	r.run(`
		a> UDT class=0x80 to=gt,4917 from=ssn,ssn=8` + data + `
		a< UDTS cause=4 to=ssn,ssn=8 from=gt,4917` + data + `
		a> UDT class=0x80 to=ssn,ssn=6 from=ssn,ssn=8 dpc=3` + data + `
		a< UDTS cause=4 to=ssn,ssn=8 from=ssn,ssn=6` + data + `
		a> UDT to=gt,4917 from=ssn,ssn=8` + data + `
		a> CR ref=010203 class=2 to=gt,49
		a< CREF ref=010203 cause=15`)
}

func TestLimits(t *testing.T) {
	for per, want := range map[string][2]int{"rule": {50 + 100, 0}, "caller": {50 + 100, 20}} { // a second's burst, and two seconds
		r := newBorder(t, "seq=10:action=limit:rate=50:per="+per)
		passed := map[string]int{}
		for i := range 2000 {
			r.send("a", udt(harmless))
			if i%100 == 99 {
				r.send("a", udt(harmless, "from=gt,44"))
			}
			r.wait(time.Millisecond)
		}
		r.wait(stepTime)
		for _, m := range r.take("b") {
			passed[m.From.Digits]++
		}
		if busy := passed["3361"]; busy < want[0]-2 || busy > want[0] || passed["44"] != want[1] {
			t.Errorf("per %s, these pass: %v", per, passed)
		}
	}
}

func TestSharedSetsAndTheirCounts(t *testing.T) {
	r := newBorder(t, `ent-scrset:scrset=border:screen=log
		ent-scr:lsn=border:seq=10:action=deny:opcode=71:imsi=@own
		chg-ls:lsn=a:scrset=border
		chg-ls:lsn=c:scrset=border
		seq=10:action=allow:cggta=44`)
	var reports []string
	r.Noted = func(_ *simnet.Node, e simnet.Event) {
		if e.Kind == event.Screened || e.Kind == event.WouldBeScreened {
			reports = append(reports, fmt.Sprint(e.Kind, ": ", e.Reason.Detail))
		}
	}
	require := func(step string, want ...bool) {
		got := []bool{r.gets("a", udt(harmful)), r.gets("c", udt(harmful)), r.gets("a", udt(harmful, "from=gt,44"))}
		if r.run("wait 1s"); fmt.Sprint(got) != fmt.Sprint(want) {
			t.Errorf("%s, these pass: %v", step, got)
		}
	}
	require("in log mode", true, true, true)
	r.mml("chg-scrset:scrset=border:screen=enforce")
	require("enforced", false, false, true)
	r.mml("dlt-item:lst=own:digits=23415")
	require("without the IMSI", true, true, true)
	const denial = " rule 10 of border: SI 3 to 0-0-3, type=udt:cdgta=4917:cdssn=6:cggta=3361:cgssn=8:tcap=begin:acn=0.4.0.0.1.0.29.3:opcode=71:imsi=" + imsi
	if want := "message would be screened out:" + denial + "\nmessage screened out:" + denial; strings.Join(reports, "\n") != want {
		t.Errorf("the reports are %q", reports)
	}
	rule, callers := r.point.SharedRules["border"].Rules[1], r.point.Point.DeniedCallers()
	if rule.Matched != 8 || rule.Denied != 8 || len(callers) != 2 || callers[0].Title.String() != "3361" || callers[0].Count != 4 {
		t.Errorf("the counts are %+v, and %+v", rule.Counts, callers)
	}
}

func TestTablesKeyedOnTheOperationAndTheIMSI(t *testing.T) {
	newRig(t, itu, nil).run(`
		mml ent-gttset:gttsn=operations:key=opcode
		mml ent-gttset:gttsn=subscribers:key=imsi
		mml ent-gta:gttsn=subscribers:gta=23415:pc=5
		mml ent-gta:gttsn=operations:opcode=2:pc=6:next=subscribers
		mml ent-gta:gttsn=t:gta=49:pc=3:next=operations
		a> ` + udt(about(2, imsi)) + `
		c< ` + udt(about(2, imsi), "dpc=5") + `
		a> ` + udt(about(2, "20801123")) + `
		c< ` + udt(about(2, "20801123"), "dpc=6") + `
		a> ` + udt(harmful) + `
		b< ` + udt(harmful))
}

func TestTheExamplePolicy(t *testing.T) {
	r := newRig(t, itu, nil)
	example, err := os.ReadFile("../../deploy/examples/firewall.mml")
	r.check(err)
	r.mml(strings.Join(regexp.MustCompile(`(?m)^ent-(lst|item|scr).*`).FindAllString(string(example), -1), "\n"))
	r.run("mml chg-ls:lsn=a:scrset=border\nmml ent-gta:gttsn=t:gta=*:pc=3")
	const ours, theirs, partner, stranger = "234150123456789", "208011234567890", "from=gt,33689000001", "from=gt,12025550100"
	cases := map[string]bool{
		udt(harmless, partner): true, udt(harmful, partner): false, udt(harmless, "from=gt,447700900001"): false,
		udt(about(70, theirs), partner): true, udt(about(70, theirs), stranger): false, udt(about(70, ours), partner): false,
		udt(about(2, ours), partner): true, udt(about(2, theirs), partner): false, udt(about(2, ours), stranger): false,
		udt("65{48:01 49:01 6c{"+tcapwire.Invoke(7, "30{82:0a}")+"}}", partner):                             true,
		udt("65{48:01 49:01 6c{"+tcapwire.Invoke(24, "30{80:07}")+"}}", partner, "to=gt,447700900,ssn=146"): true,
	}
	for _, mode := range []string{"log", "enforce"} {
		for text, sound := range cases {
			if r.gets("a", text) != (sound || mode == "log") {
				t.Errorf("in %s mode, it is wrong about %s", mode, text)
			}
		}
		r.mml("chg-scrset:scrset=border:screen=enforce")
	}
}
