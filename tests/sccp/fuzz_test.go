package sccp

import (
	"fmt"
	"testing"

	"github.com/stpd/stpd/tests/internal/sccpwire"
)

// FuzzRelay requires that whatever comes is counted once, and that all that is sent can be read.
func FuzzRelay(f *testing.F) {
	for _, title := range []string{"1", "20", "30", "40", "49", "5"} {
		for _, kind := range []string{"UDT class=0x81", "XUDT class=0x81 opt=1004c1000001", "LUDT class=0x80 opt=100480000001 data=ab*400", "CR ref=010203 class=2"} {
			f.Add(sccpwire.Parse(itu, kind+" to=gt,"+title+"17,ssn=6 from=gt,4917").Encode(itu), false)
		}
	}
	f.Add(sccpwire.Parse(ansi, "SSP ssn=6 pc=2").Encode(ansi), true)
	f.Fuzz(func(t *testing.T, octets []byte, national bool) {
		if len(octets) == 0 || len(octets) > 2000 {
			return
		}
		r := newRig(t, itu, &ansi)
		if national {
			r = newRig(t, ansi, &itu)
		}
		r.run(bothWays + `
			user on
			mml chg-ls:lsn=b:maxsif=272
			mml ent-gtmod:net=sim:gtmod=m:npdd=1:npds=00490049:nsds=f:npc=9
			mml ent-gttgrp:net=sim:grp=g:pc=3
			mml ent-gttgrp:net=sim:grp=g:pc=5
			mml ent-gta:gttsn=t:gta=2:grp=g:share=dialogue:gtmod=m:cggtmod=m
			mml ent-gta:gttsn=t:gta=30..39:pc=3:ri=ssn
			mml ent-gta:gttsn=t:gta=40:pc=1`)
		for range 2 {
			r.send("a", fmt.Sprintf("hex=%x", octets))
			r.wait(stepTime)
		}
		r.checkCounts()
		for name, n := range r.neighbours {
			for _, m := range n.inbox {
				if _, ok := sccpwire.Decode(n.Dialect, m.Data); !ok && m.Data[0] >= byte(sccpwire.Types["UDT"]) && name != "user" {
					t.Errorf("%s has received %x", name, m.Data)
				}
			}
		}
	})
}
