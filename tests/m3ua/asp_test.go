package m3ua

// The ASP role. Peer a is a gateway, behind which are 20 and 21.

import "github.com/stpd/stpd/tests/internal/mtp3wire"

const (
	carrier = `
		mml ent-asp:asp=a:side=asp:aspid=9
		a< ASPUP id=9
		mml ent-as:as=carrier:side=asp:asps=a:rctx=7
		mml ent-rte:dpc=20:lsn=carrier
		mml ent-rte:dpc=21:lsn=carrier
	`
	accepted = `
		a> ASPUP_ACK
		a< ASPAC rc=7
	` + activated
	activated = `
		a> ASPAC_ACK rc=7
		a< DAUD rc=7 pc=20,21
		ss7< TFA 1>2 pc=20
		ss7< TFA 1>2 pc=21
	`
	lost = `
		ss7< TFP 1>2 pc=20
		ss7< TFP 1>2 pc=21
	`
	// forPoint4 has the server stand for point 4.
	forPoint4 = `
		mml chg-as:as=carrier:dpc=4
	`
)

var asASP = []scenario{
	{name: "start_and_transfer", script: carrier + `
		state carrier down
		a> ASPUP_ACK
		a< ASPAC rc=7
		a> NTFY status=1.2 rc=7
		state carrier inactive
		a> DATA rc=7 pd=20,4,3,2,0,1,aa   # ahead of the answer, on its own stream
		ss7< MSU 20>4 si=3 sls=1 data=aa` + activated + `
		a> NTFY status=1.3 rc=7
		state carrier active
		ss7> MSU 4>20 si=5 sls=2 data=01
		a< DATA rc=7 pd=4,20,5,2,0,2,01
		a> DATA pd=20,21,3,2,0,1,aa
		discards loop 1`},
	{name: "requests_are_repeated", script: carrier + `
		wait 2s
		a< ASPUP id=9
		a> ERR code=0x0d
		wait 2s
		a< ASPUP id=9
		mml chg-as:as=carrier:mode=loadshare:na=3
		a> ASPUP_ACK
		a< ASPAC mode=2 rc=7
		wait 1900ms
		wait 100ms
		a< ASPAC mode=2 rc=7
		a> ASPAC_ACK mode=2 rc=7
		a< DAUD na=3 rc=7 pc=20,21
		ss7< TFA 1>2 pc=20
		ss7< TFA 1>2 pc=21
		wait 10s`},
	{name: "lost_association", script: carrier + accepted + `
		a> DUNA pc=21
		ss7< TFP 1>2 pc=21
		cut a
		ss7< TFP 1>2 pc=20
		state carrier down
		wait 1s
		mend a
		a< ASPUP id=9` + accepted},
	{name: "unasked_answers", script: carrier + accepted + `
		a> ASPAC_ACK rc=7
		wait 1s
		a> ASPIA_ACK rc=7` + lost + `
		a< ASPAC rc=7` + activated + `
		wait 1s
		a> ASPUP_ACK` + lost + `
		a< ERR code=0x06
		a< ASPAC rc=7` + activated + `
		wait 1s
		a> ASPDN_ACK` + lost + `
		a< ASPUP id=9` + accepted},
	{name: "standing_by", script: carrier + accepted + `
		a> NTFY status=2.2 id=3 rc=7` + lost + `
		wait 5s
		state carrier inactive
		a> NTFY status=2.3 id=3 rc=7
		a> NTFY status=1.4 rc=8
		a> NTFY status=1.4 rc=7
		a< ASPAC rc=7` + activated + `
		a> NTFY status=2.2` + lost + `
		a> ASPAC_ACK rc=7
		a< ERR code=0x06 rc=7
		a> NTFY status=2.1
		a< ASPAC rc=7`},
	{name: "second_association", script: carrier + accepted + `
		mml ent-asp:asp=b:side=asp
		b< ASPUP
		mml chg-as:as=carrier:asps=a,b
		b> ASPUP_ACK
		b< ASPAC rc=7
		cut a
		state carrier pending
		ss7> MSU 4>20 si=5 sls=2 data=01
		b> ASPAC_ACK
		b< DAUD rc=7 pc=20,21
		b< DATA rc=7 pd=4,20,5,2,0,2,01`},
	{name: "blocking", script: carrier + accepted + `
		mml chg-as:as=carrier:blocked=yes
		a< ASPIA rc=7` + lost + `
		wait 2s
		a< ASPIA rc=7
		a> ASPIA_ACK rc=7
		wait 5s
		mml chg-as:as=carrier:blocked=no
		a< ASPAC rc=7` + activated + `
		mml chg-asp:asp=a:blocked=yes
		a< ASPDN` + lost + `
		wait 2s
		a< ASPDN
		a> ASPDN_ACK
		wait 5s
		mml chg-asp:asp=a:blocked=no
		a< ASPUP id=9`},
	{name: "answers_that_cross_a_withdrawal", script: carrier + `
		mml chg-asp:asp=a:blocked=yes
		a< ASPDN
		a> ASPUP_ACK
		a> NTFY status=1.2 rc=7
		a> ASPDN_ACK
		a> ASPUP_ACK
		a< ERR code=0x06
		a< ASPDN
		state carrier down`},
	{name: "gateway_that_implies_the_context", script: carrier + `
		mml chg-as:as=carrier:rctx=none
		a> ASPUP_ACK
		a< ASPAC` + activated + `
		a> DATA rc=7 pd=20,4,3,2,0,1,aa
		ss7< MSU 20>4 si=3 sls=1 data=aa
		a> ASPIA_ACK rc=8
		state carrier active`},
	{name: "active_only_while_its_point_is_reachable", script: carrier + forPoint4 + accepted + `
		ss7> TFP 2>1 pc=4
		a< ASPIA rc=7` + lost + `
		a> ASPIA_ACK rc=7
		wait 5s
		ss7> TFA 2>1 pc=4
		ss7< TFP 1>2 pc=4
		a< ASPAC rc=7` + activated},
	{name: "DUNA_DRST_DAVA", options: ":tfr=yes", script: carrier + accepted + `
		a> DUNA rc=7 pc=99,20
		ss7< TFP 1>2 pc=20
		wait 35s
		a< DAUD rc=7 pc=20
		a> DRST pc=20
		ss7< TFR 1>2 pc=20
		a> DAVA pc=20/1
		ss7< TFA 1>2 pc=20
		a> DUNA pc=0/14` + lost + `
		discards unexpected 0`},
	{name: "flood_of_wide_ranges", script: carrier + accepted + `
		a> BURST 256 DAVA pc=0/14
		wait 1s
		a> BURST 257 DAVA pc=0/14
		a< CLOSED` + lost},
	{name: "SCON_and_DUPU", script: carrier + forPoint4 + accepted + `
		a> SCON pc=20
		ss7< TFC 1>4 pc=20 status=0
		wait 250ms
		a> SCON pc=16/3
		ss7< TFC 1>4 pc=20 status=0
		ss7< TFC 1>4 pc=21 status=0
		a> DUPU pc=20 cause=2.5
		ss7< UPU 20>4 pc=20 user=5 cause=2
		a> DUPU pc=20/1 cause=2.5
		a< ERR code=0x11
		ss7> TFC 2>20 pc=4
		a< SCON rc=7 pc=4 concerned=20
		ss7> UPU 4>20 pc=4 user=5 cause=1   # an ASP has no message for this
		discards unexpected 1`},
	{name: "ANSI", dialect: mtp3wire.ANSI, script: carrier + forPoint4 + accepted + `
		mml ent-rte:dpc=0-1-*:lsn=carrier
		ss7< TCA 1>2 pc=256
		a> DUNA pc=0/8   # a cluster that is not provisioned as one` + lost + `
		a> DAVA pc=0/16
		ss7< TFA 1>2 pc=20
		ss7< TFA 1>2 pc=21
		a> DUNA pc=256/8
		ss7< TCP 1>2 pc=256
		a> SCON pc=20 level=2
		ss7< TFC 1>4 pc=20 status=2
		a> SCON pc=20 level=0
		wait 45s
		a< DAUD rc=7 pc=256/8`},
	{name: "registration", script: carrier + `
		mml chg-asp:asp=a:register=provisioned
		mml chg-as:as=carrier:rctx=none:mode=override:dpc=4:si=3,5:opc=20
		a> ASPUP_ACK
		a< REG_REQ key=(lk=1;mode=1;dpc=4;si=3,5;opc=20)
		a> REG_RSP result=(lk=1;reg=5;rc=0)
		wait 2s
		a< REG_REQ key=(lk=1;mode=1;dpc=4;si=3,5;opc=20)
		a> REG_RSP result=(lk=2;reg=0;rc=7)
		a< ERR code=0x11
		a> REG_RSP result=(lk=1)
		a< ERR code=0x16
		a> REG_RSP result=(lk=1;reg=0;rc=7)
		a< ASPAC mode=1 rc=7` + activated + `
		mml chg-as:as=carrier:blocked=yes
		a< ASPIA rc=7` + lost + `
		a> ASPIA_ACK rc=7
		a< DEREG_REQ rc=7
		a> DEREG_RSP deresult=(rc=7;dereg=0)
		wait 5s`},
	{name: "heartbeat", script: carrier + accepted + `
		a> BEAT beat=01
		a< BEAT_ACK beat=01
		mml chg-asp:asp=a:tbeat=1
		wait 1s
		a< BEAT
		a> BEAT_ACK
		wait 3s
		a< BEAT
		a< BEAT
		a< CLOSED` + lost + `
		wait 100ms
		a< ASPUP id=9`},
	{name: "malformed_messages_harm_nothing", script: carrier + accepted + malformed + `
		state carrier active`},
	{name: "messages_of_an_ASP", script: carrier + `
		a> DUNA pc=20
		a< ERR code=0x06` + accepted + `
		a> ASPUP
		a< ERR code=0x06
		a> ASPDN
		a< ERR code=0x06
		a> ASPAC
		a< ERR code=0x06
		a> ASPIA
		a< ERR code=0x06
		a> REG_REQ key=(lk=1;dpc=20)
		a< ERR code=0x06
		a> DEREG_REQ rc=7
		a< ERR code=0x06 rc=7
		state carrier active`},
	{name: "no_server", script: `
		mml ent-asp:asp=a:side=asp
		a< ASPUP
		a> ASPUP_ACK
		a> DUNA pc=20
		a< ERR code=0x1a`},
}
