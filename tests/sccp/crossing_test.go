package sccp

import (
	"fmt"
	"testing"

	"github.com/stpd/stpd/tests/internal/mtp3wire"
)

func TestCrossing(t *testing.T) { runAll(t, crossing) }

// bothWays leads 1 into the far network and on to x, and 49 back to a.
const bothWays = `
		mml ent-gta:gttsn=t:gta=1:xnet=far
		mml ent-gta:gttsn=f:gta=1:pc=102
		mml ent-gta:gttsn=f:gta=49:xnet=sim
		mml ent-gta:gttsn=t:gta=49:pc=2
		`

var crossing = []scenario{
	{name: "a_national_number_needs_an_edit_for_ANSI", in: only(itu), far: &ansi, script: bothWays + `
		a> UDT to=gt,1212 from=gt,4917,nai=3
		failures far/cannot_cross=1`},
	{name: "nothing_crosses_unless_a_rule_says_so", in: only(itu), far: &itu, script: `
		mml ent-gta:gttsn=f:gta=*:pc=102
		a> UDT to=gt,12 from=gt,49
		a> UDT to=gt,12 from=gt,49 dpc=102
		failures no_rule=1`},
	{name: "2.7.2_point_codes_stay_behind", in: only(itu), far: &china, script: bothWays + `
		a> XUDT to=gt,1212,pc=1,ssn=6 from=gt,4917,pc=2 opt=120105
		x< XUDT hops=14 to=gt,1212,ssn=6 from=gt,4917 opt=120105
		a> UDT to=gt,1212 from=ssn,4917,ssn=8
		x< UDT to=gt,1212 from=gt,4917,ssn=8
		x> UDTS cause=1 to=gt,4917,ssn=8 from=gt,1212
		a< UDTS cause=1 to=gt,4917,ssn=8 from=gt,1212
		a> UDT class=0x80 to=gt,1212 from=ssn,ssn=8
		a< UDTS cause=7 to=ssn,ssn=8 from=gt,1212
		a> CR ref=010203 class=2 to=gt,1212 from=gt,4917
		a< CREF ref=010203 cause=15
		failures cannot_cross=1 far/cannot_cross=1`},
	{name: "aliases", in: only(itu), far: &ansi, script: bothWays + `
		mml ent-alias:net=far:pc=150:xnet=sim:xpc=2
		mml ent-alias:net=sim:pc=50:xnet=far:xpc=103
		a> UDT to=gt,1212 from=ssn,ssn=8
		x< UDT to=gt,1212 from=ssn,ssn=8,pc=150 sls=any
		x> UDTS cause=1 to=ssn,ssn=8,pc=150 from=ssn,ssn=6 dpc=150
		a< UDTS cause=1 to=ssn,ssn=8 from=ssn,ssn=6,pc=1
		y> UDT to=ssn,ssn=8,pc=150 from=ssn,ssn=6 dpc=150
		a< UDT to=ssn,ssn=8 from=ssn,ssn=6,pc=50
		a> UDT to=ssn,ssn=6 from=ssn,ssn=8 dpc=50
		y< UDT to=ssn,ssn=6 from=ssn,ssn=8,pc=150 sls=any
		a> SST ssn=6 pc=50 dpc=50
		a< SSA ssn=6 pc=50
		a> hex=010001 si=5 dpc=50
		a< UPU pc=50 user=5 cause=1
		cut y
		a> UDT class=0x80 to=ssn,ssn=6 from=ssn,ssn=8 dpc=50
		a< UDTS cause=5 to=ssn,ssn=8 from=ssn,ssn=6`},
	{name: "ITU_to_ANSI_and_back", in: only(itu), far: &ansi, script: bothWays + `
		mml ent-gta:gttsn=t:gta=310:xnet=far
		mml ent-gta:gttsn=f:gta=310:pc=102
		a> UDT to=gt,12125550100,ssn=6 from=gt,491720000001,ssn=8
		x< UDT to=gt,121255501000,ssn=6,tt=14 from=gt,491720000001,ssn=8,tt=10 sls=any
		x> UDT to=gt,491720000001,ssn=8 from=gt,121255501000,ssn=6
		a< UDT to=gt,491720000001,ssn=8 from=gt,12125550100,ssn=6
		a> UDT to=gt,310150123456789,np=6,ssn=6 from=gt,4917,gti=3
		x< UDT to=gt,3101501234567890,ssn=6,tt=9 from=gt,4917,gti=1,tt=0 sls=any
		x> UDT to=gt,4917,tt=200 from=gt,3101501234567890,tt=9
		a< UDT to=gt,4917,gti=2,tt=200 from=gt,310150123456789,np=6
		a> UDT class=0x80 to=gt,1212,np=7 from=gt,4917              # E.214 means nothing there
		a< UDTS cause=7 to=gt,4917 from=gt,1212,np=7
		mml ent-gtmod:net=sim:gtmod=imsi:npdd=4:npds=310150:nnp=e212
		mml ent-gta:gttsn=t:gta=1206:xnet=far:gtmod=imsi
		a> UDT to=gt,120612345678,np=7 from=gt,4917
		x< UDT to=gt,31015012345678,tt=9 from=gt,4917 sls=any
		mml ent-gtmod:net=far:gtmod=odd:filler=yes:ngti=4:ntt=0:nnp=e164:nnai=intl
		mml ent-gta:gttsn=f:gta=4930:xnet=sim:gtmod=odd
		x> UDT to=gt,493010 from=gt,1212
		a< UDT to=gt,49301 from=gt,1212`},
	{name: "2.6.2_importance_and_priority", in: only(itu), far: &ansi, script: bothWays + `
		a> XUDT to=gt,1212 from=gt,4917 opt=120106+1004c0010203
		x< XUDT hops=14 to=gt,1212 from=gt,4917 opt=1004c0010203 priority=2 sls=any
		x> XUDT to=gt,4917 from=gt,1212 opt=fa0101+7701aa priority=1
		a< XUDT hops=14 to=gt,4917 from=gt,1212 opt=7701aa+120105
		x> XUDT to=gt,4917 from=gt,1212 opt=fa0101
		a< XUDT hops=14 to=gt,4917 from=gt,1212`},
	{name: "4.2_a_return_finds_its_way_home", in: only(ansi), far: &itu, script: `
		mml ent-gtmod:net=sim:gtmod=m:npds=00
		mml ent-gta:gttsn=t:gta=33:xnet=far:gtmod=m
		mml ent-gta:gttsn=t:gta=12:pc=3
		a> XUDT class=0x80 to=gt,3311 from=gt,1212 sls=200 priority=1  # far has no rule, and none that leads back
		b< XUDTS cause=1 to=gt,1212 from=gt,3311 sls=200 priority=1
		mml ent-gta:gttsn=f:gta=00:xnet=sim
		a> UDT class=0x80 to=gt,3311 from=gt,1212
		b< UDTS cause=7 to=gt,1212 from=gt,3311
		failures far/cannot_cross=1 far/no_rule=1
		mml chg-gta:gttsn=f:gta=00:pc=102
		a> UDT class=0x80 to=gt,77 from=gt,3311                     # a return that is made here can cross too
		x< UDTS cause=1 to=gt,003311 from=gt,77
		mml chg-net:net=far:sccp=no
		a> UDT class=0x80 to=gt,3311 from=gt,1212
		b< UDTS cause=11 to=gt,1212 from=gt,3311`},
	{name: "2.5_what_no_longer_fits", in: only(itu), far: &china, script: bothWays + `
		a> UDT class=0x80 to=gt,1212 from=gt,4917 data=ab*248
		a< UDTS cause=14 to=gt,4917 from=gt,1212 data=ab*248`},
}

func TestCrossingIntoAnInternationalNetwork_2_7_2(t *testing.T) {
	r := newRig(t, itu, &itu)
	far := r.sides[1]
	far.ni = 0
	for _, node := range far.Nodes {
		node.Crash()
		for _, command := range []string{"dact-slk", "ni", "act-slk"} {
			for _, end := range node.Ends {
				if command == "ni" {
					node.MML("chg-net:net=far:ni=0")
				} else {
					end.Command(command, "")
				}
			}
		}
		node.Start()
	}
	r.run(bothWays + `
		wait 20s
		a> UDT to=gt,1212,nat=1 from=gt,4917,nat=1,ssn=8
		x< UDT to=gt,1212,ssn=0 from=gt,4917,ssn=8
		x> UDT to=gt,4917,ssn=8 from=gt,1212,ssn=6
		a< UDT to=gt,4917,ssn=8 from=gt,1212,ssn=6
		a> UDT class=0x80 to=gt,1212 from=gt,4917,gti=2
		a< UDTS cause=7 to=gt,4917,gti=2 from=gt,1212
		a> UDT to=gt,1212 from=gt,0172,nai=3
		failures far/not_international=2
		mml ent-gtmod:net=sim:gtmod=intl:ngti=4:ntt=0:nnp=e164:nnai=intl:npdd=1:npds=49
		mml chg-gta:gttsn=t:gta=1:cggtmod=intl
		a> UDT to=gt,1212 from=gt,0172,gti=2
		x< UDT to=gt,1212,ssn=0 from=gt,49172,ssn=0`)
}

func TestCrossingKeepsOrder_4_1(t *testing.T) {
	for _, pair := range [][2]mtp3wire.Dialect{{itu, ansi}, {ansi, itu}} {
		r := newRig(t, pair[0], &pair[1])
		r.run(bothWays)
		values := 1 << pair[0].SLSBits
		for number := range 4 * values {
			r.send("a", fmt.Sprintf("UDT class=1 to=gt,1212 from=gt,4917 data=%04x sls=%d", number, number%values))
		}
		r.wait(10 * stepTime)
		inbox, given, used := r.neighbours["x"].inbox, map[int]uint32{}, map[uint32]bool{}
		for number, m := range r.take("x") {
			sls, seen := given[number%values]
			if fmt.Sprintf("%x", m.Data) != fmt.Sprintf("%04x", number) || seen && sls != inbox[number].SLS {
				t.Fatalf("message %d is %x, with SLS %d", number, m.Data, inbox[number].SLS)
			}
			given[number%values], used[inbox[number].SLS] = inbox[number].SLS, true
		}
		if len(inbox) != 4*values || len(used) != 16 {
			t.Errorf("%d messages came, with %d SLS values", len(inbox), len(used))
		}
	}
}
