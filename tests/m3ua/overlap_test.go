package m3ua

// Procedures that overlap or are left half done, and peers that overreach.

import (
	"fmt"
	"strings"
)

// bOverrides leaves a's heartbeat unanswered.
const bOverrides = server + aActive + bJoins + `
	a< NTFY status=2.2 id=2 rc=7
	a< BEAT beat=00000001
`

const broadcastToA = server + "mml chg-as:as=hlr:mode=broadcast" + aActive

// series repeats a format for a run of numbers.
func series(format, separator string, first, count int) string {
	items := make([]string, count)
	for i := range items {
		items[i] = fmt.Sprintf(format, first+i)
	}
	return strings.Join(items, separator)
}

var overlaps = []scenario{
	{name: "override_ASP_withdraws", script: server + aActive + bStandsBy + `
		a> ASPIA
		a< ASPIA_ACK
		a< NTFY status=1.4 rc=7
		a< BEAT beat=00000001
		b< NTFY status=1.4 rc=7
		ss7> MSU 4>10 si=3 sls=1 data=01
		b> ASPAC
		b< ASPAC_ACK
		b< NTFY status=1.3 rc=7
		a< NTFY status=1.3 rc=7
		a> BEAT_ACK beat=00000001
		b< DATA rc=7 pd=4,10,3,2,0,1,01`},
	{name: "successor_withdraws_during_a_handover", script: bOverrides + `
		b> DATA pd=10,4,3,2,0,1,02
		b> ASPIA
		b< ASPIA_ACK
		b< NTFY status=1.4 rc=7
		b< BEAT beat=00000002
		a< NTFY status=1.4 rc=7
		b> DATA pd=10,4,3,2,0,1,03   # on another stream, and so late
		b> BEAT_ACK beat=00000002
		a> DATA pd=10,4,3,2,0,1,01
		ss7< MSU 10>4 si=3 sls=1 data=01
		a> BEAT_ACK beat=00000001
		ss7< MSU 10>4 si=3 sls=1 data=02
		ss7< MSU 10>4 si=3 sls=1 data=03`},
	{name: "third_ASP_overrides_during_a_handover", script: bOverrides + `
		mml ent-asp:asp=c
		mml chg-as:as=hlr:asps=a,b,c
		c> ASPUP id=3
		c< ASPUP_ACK
		c< NTFY status=1.3 rc=7
		c> ASPAC
		c< ASPAC_ACK
		b< NTFY status=2.2 id=3 rc=7
		b< BEAT beat=00000002
		ss7> MSU 4>10 si=3 sls=1 data=aa
		c> DATA pd=10,4,3,2,0,1,03
		b> DATA pd=10,4,3,2,0,1,02
		a> DATA pd=10,4,3,2,0,1,01
		ss7< MSU 10>4 si=3 sls=1 data=01
		a> BEAT_ACK beat=00000001
		ss7< MSU 10>4 si=3 sls=1 data=02
		b> BEAT_ACK beat=00000002
		ss7< MSU 10>4 si=3 sls=1 data=03
		c< DATA rc=7 pd=4,10,3,2,0,1,aa`},
	{name: "handover_that_would_hold_too_much", script: bOverrides + `
		mml ent-scr:lsn=hlr:seq=1:action=deny   # which counts what is released
		b> BURST 1000 DATA pd=10,4,3,2,0,1,` + strings.Repeat("00", 4000) + `
		discards screened 0
		b> BURST 100 DATA pd=10,4,3,2,0,1,` + strings.Repeat("00", 4000) + `
		discards screened 1100`},
	{name: "recovery_while_inactive", script: server + "mml chg-as:as=hlr:mode=loadshare" + aActive + bJoins + `
		ss7> TFP 2>1 pc=4
		a< DUNA rc=7 pc=4
		b< DUNA rc=7 pc=4
		a> ASPIA
		a< ASPIA_ACK
		ss7> TFA 2>1 pc=4
		b< DAVA rc=7 pc=4
		ss7< TFP 1>2 pc=4   # as traffic goes that way again
		ss7> TFP 2>1 pc=5
		b< DUNA rc=7 pc=5
		ss7> TFA 2>1 pc=5
		b< DAVA rc=7 pc=5
		ss7< TFP 1>2 pc=5   # as traffic goes that way again
		ss7> TFP 2>1 pc=5
		b< DUNA rc=7 pc=5
		wait 1s
		a> ASPAC
		a< ASPAC_ACK
		a< DAVA rc=7 pc=4
		a< DUNA rc=7 pc=5`},
	{name: "broadcast_that_nobody_else_had", script: broadcastToA + `
		stall a
		ss7> MSU 4>10 si=3 sls=1 data=01` + bJoins + `
		ss7> MSU 4>10 si=3 sls=1 data=02
		b< DATA rc=7 pd=4,10,3,2,0,1,02 corr=2
		cut a
		b< NTFY status=2.3 id=1 rc=7
		discards stale 1`},
	{name: "broadcast_with_no_room_and_then_no_ASP", script: broadcastToA + `
		mml chg-as:as=hlr:onset=1:abate=0:discard=1
		stall a
		ss7> MSU 4>10 si=3 sls=1 data=01
		ss7> MSU 4>10 si=3 sls=1 data=02
		ss7< TFC 1>4 pc=10 status=0
		discards congestion 1
		cut a
		wait 2100ms
		ss7< TFP 1>2 pc=10
		discards inaccessible 1`},
	{name: "SCON_for_another's_point", script: server + aActive + `
		a> SCON pc=5 concerned=4
		a> SCON pc=0/3 concerned=4
		mml ent-rte:dpc=5:lsn=hlr:rc=50
		a> SCON pc=5 concerned=4
		ss7< TFC 1>4 pc=5 status=0`},
	{name: "SCON_that_repeats_itself", script: server + aActive + `
		a> BURST 20 SCON pc=10` + strings.Repeat(",10", 2000) + ` concerned=4
		ss7< TFC 1>4 pc=10 status=0
		wait 250ms
		a> SCON pc=10 concerned=4
		ss7< TFC 1>4 pc=10 status=0`},
	{name: "leave_to_register_is_narrowed", script: registrant + manyKeys(1) + `
		mml ent-as:as=hlr:rctx=7:dpc=10
		c> REG_REQ key=(lk=1;dpc=10)
		c< REG_RSP result=(lk=1;reg=0;rc=7)
		c< NTFY status=1.2 rc=7
		c> ASPAC rc=7
		c< ASPAC_ACK rc=7
		c< NTFY status=1.3 rc=7
		ss7< TFA 1>2 pc=10
		c< DUNA rc=7 pc=100
		mml chg-asp:asp=c:register=provisioned
		state @1000 gone
		state hlr active
		mml chg-asp:asp=c:register=no
		c< ASPIA_ACK rc=7
		c> ASPAC rc=7
		c< ERR code=0x19 rc=7`},
	{name: "registered_mode_holds", script: registrant + `
		mml ent-asp:asp=d:register=provisioned
		mml ent-as:as=hlr:rctx=7:dpc=10
		d> ASPUP
		d< ASPUP_ACK
		c> REG_REQ key=(lk=1;mode=2;dpc=10)
		c< REG_RSP result=(lk=1;reg=0;rc=7)
		c< NTFY status=1.2 rc=7
		c> ASPAC
		c< ASPAC_ACK
		c< NTFY status=1.3 rc=7
		ss7< TFA 1>2 pc=10
		d> REG_REQ key=(lk=1;mode=2;dpc=10)
		d< REG_RSP result=(lk=1;reg=0;rc=7)
		d< NTFY status=1.3 rc=7
		d> ASPAC   # and c is not displaced
		d< ASPAC_ACK`},
	{name: "linkset_takes_a_registered_point", script: registrant + manyKeys(1) + `
		mml ent-ls:lsn=new:apc=100
		state @1000 gone`},
	{name: "keys_that_cannot_be_told_apart", script: registrant + `
		mml ent-as:as=hlr:dpc=10
		c> REG_REQ key=(lk=1;dpc=10) key=(lk=2;dpc=20;opc=16384)
		c< REG_RSP result=(lk=1;reg=5;rc=0) result=(lk=2;reg=4;rc=0)`},
}

var gatewayHabits = []scenario{
	{name: "context_that_the_gateway_implies", script: carrier + `
		mml chg-as:as=carrier:rctx=none
		a> ASPUP_ACK
		a< ASPAC
		a> ASPAC_ACK
		a< DAUD pc=20,21
		ss7< TFA 1>2 pc=20
		ss7< TFA 1>2 pc=21
		a> DATA rc=7 pd=20,4,3,2,0,1,aa
		ss7< MSU 20>4 si=3 sls=1 data=aa
		a> DUNA rc=7 pc=20
		ss7< TFP 1>2 pc=20`},
	{name: "SCON_for_a_thousand_points", script: carrier + forPoint4 + accepted +
		series("mml ent-rte:dpc=%d:lsn=carrier\nss7< TFA 1>2 pc=%[1]d", "\n", 1024, 1000) + `
		a> SCON pc=1024/10` + strings.Repeat(",1024/10", 200) + "\n" +
		series("ss7< TFC 1>4 pc=%d status=0", "\n", 1024, 64)},
	{name: "news_for_this_point_itself", script: carrier + accepted + `
		a> SCON pc=20
		a> DUPU pc=20 cause=2.5   # which has no such user part
		discards unexpected 1`},
}
