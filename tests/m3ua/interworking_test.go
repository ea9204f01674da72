package m3ua

// The gateway between M3UA and MTP3: RFC 4666 §1.4.2, §3.4, §4.5.

import (
	"strings"

	"github.com/stpd/stpd/tests/internal/mtp3wire"
)

var interworking = []scenario{
	{name: "transfer", script: server + `
		mml chg-as:as=hlr:na=3` + aActive + `
		ss7> MSU 4>10 si=5 sls=9 data=0102030405
		a< DATA na=3 rc=7 pd=4,10,5,2,0,9,0102030405
		a> DATA na=3 rc=7 pd=10,5,3,2,0,250,0607 corr=1   # an SLS wider than the network's
		ss7< MSU 10>5 si=3 sls=10 data=0607
		a> DATA pd=10,5,3,0,0,1,aa
		discards wrong_network 1
		a> DATA pd=10,10,3,2,0,1,aa
		discards loop 1`},
	{name: "too_long_for_the_outgoing_link", script: server + aActive + `
		a> DATA pd=10,4,3,2,0,1,` + strings.Repeat("aa", 268) + `
		ss7< MSU 10>4 si=3 sls=1 data=` + strings.Repeat("aa", 268) + `
		a> DATA pd=10,4,3,2,0,1,` + strings.Repeat("aa", 269) + `
		discards too_long 1
		mml chg-ls:lsn=ss7:maxsif=4091
		a> DATA pd=10,4,3,2,0,1,` + strings.Repeat("aa", 4088) + `
		discards too_long 2`},
	{name: "TFP_TFR_TFA", options: ":tfr=yes", script: server + aActive + bStandsBy + `
		ss7> TFP 2>1 pc=4
		a< DUNA rc=7 pc=4
		ss7> TFR 2>1 pc=4
		a< DRST rc=7 pc=4
		ss7< TFP 1>2 pc=4
		ss7> TFA 2>1 pc=4
		a< DAVA rc=7 pc=4`},
	{name: "failed_linkset", script: server + aActive + `
		cut ss7
		a< DUNA rc=7 pc=2,4,5
		mend ss7
		wait 5s
		a< DAVA rc=7 pc=2,4,5
		ss7< TFP 1>2 pc=4
		ss7< TFP 1>2 pc=5`},
	{name: "new_ASP_hears_of_troubles", script: server + `
		ss7> TFP 2>1 pc=4
		ss7> TFP 2>1 pc=5` + aActive + `
		a< DUNA rc=7 pc=4,5`},
	{name: "DATA_for_an_unreachable_point", script: server + aActive + `
		a> DATA pd=10,99,3,2,0,1,aa
		a< DUNA rc=7 pc=99
		a> DATA pd=10,99,3,2,0,1,aa
		discards no_route 2
		wait 2s
		a> DATA pd=10,99,3,2,0,1,aa
		a< DUNA rc=7 pc=99`},
	{name: "MSU_and_route_test_for_a_server_that_is_down", script: server + `
		ss7> MSU 4>10 si=3 sls=1 data=01
		ss7< TFP 1>2 pc=10
		ss7> RST 2>1 pc=10` + aActive + `
		ss7> RST 2>1 pc=10
		ss7< TFA 1>2 pc=10`},
	{name: "audit", options: ":tfr=yes", script: server + `
		ss7> TFP 2>1 pc=4
		ss7> TFR 2>1 pc=5` + aUp + `
		a> DAUD rc=7 pc=1,2,4,5,99
		a< DAVA rc=7 pc=1,2
		a< DUNA rc=7 pc=4
		a< DRST rc=7 pc=5
		a< DUNA rc=7 pc=99
		a> DAUD pc=2/2
		a< DUNA rc=7 pc=0
		a< DAVA rc=7 pc=1,2
		a< DUNA rc=7 pc=3
		a> DAUD pc=0/14
		a< ERR code=0x14 rc=7 pc=0/14
		a> DAUD na=1 pc=2
		a< ERR code=0x15 na=1`},
	{name: "TFC_and_UPU", script: server + aActive + `
		ss7> TFC 2>10 pc=4
		a< SCON rc=7 pc=4
		ss7> UPU 4>10 pc=4 user=5 cause=2
		a< DUPU rc=7 pc=4 cause=2.5
		a> DATA pd=10,1,5,2,0,1,aa   # to a user part that this point lacks
		a< DUPU rc=7 pc=1 cause=1.5
		a> SCON pc=10 concerned=4
		ss7< TFC 1>4 pc=10 status=0`},
	{name: "congested_ASP", script: server + aActive + `
		a> SCON pc=10
		ss7> MSU 4>10 si=3 sls=1 data=01
		a< DATA rc=7 pd=4,10,3,2,0,1,01
		ss7< TFC 1>4 pc=10 status=0
		a> SCON pc=10 level=0
		a> SCON pc=10 level=1
		wait 2s
		ss7> MSU 4>10 si=3 sls=1 data=02
		a< DATA rc=7 pd=4,10,3,2,0,1,02`},
	{name: "full_queue", script: server + aActive + `
		mml chg-as:as=hlr:onset=1:abate=0:discard=2
		stall a
		ss7> MSU 4>10 si=3 sls=1 data=01
		ss7> MSU 4>10 si=3 sls=1 data=02
		ss7< TFC 1>4 pc=10 status=0
		ss7> MSU 4>10 si=3 sls=1 data=03
		discards congestion 1
		unstall a
		a< DATA rc=7 pd=4,10,3,2,0,1,01
		a< DATA rc=7 pd=4,10,3,2,0,1,02
		ss7> MSU 4>10 si=3 sls=1 data=04
		a< DATA rc=7 pd=4,10,3,2,0,1,04`},
	{name: "congested_server_with_priorities", dialect: mtp3wire.ANSI, script: server + aActive + `
		mml chg-as:as=hlr:onset=4:abate=0:discard=100
		stall a` + strings.Repeat("\nss7> MSU 4>10 si=3 sls=1 data=01 priority=2", 8) + `
		ss7> MSU 4>10 si=3 sls=1 data=02 priority=0   # level 2 begins at twice onset
		ss7< TFC 1>4 pc=10 status=2
		discards low_priority 1`},
	{name: "congested_link", script: server + aActive + `
		mml chg-slk:lsn=ss7:slc=0:onset=4:abate=0:window=1
		a> BURST 5 DATA pd=10,4,3,2,0,1,aa
		a< SCON rc=7 pc=4` + strings.Repeat("\nss7< MSU 10>4 si=3 sls=1 data=aa", 5)},
	{name: "screening", script: server + aActive + `
		mml ent-scr:lsn=hlr:seq=1:action=deny:dpc=5
		mml ent-scr:lsn=hlr:seq=2:action=deny:aftpc=5
		a> DATA pd=10,5,3,2,0,1,aa
		discards screened 1
		a> DAUD pc=4,5
		a< DAVA rc=7 pc=4
		a< ERR code=0x14 rc=7 pc=5
		mml chg-scr:lsn=hlr:seq=2:aftpc=10
		a> SCON pc=10 concerned=4
		discards screened 3`},
	{name: "mate_takes_the_queue_and_gives_it_back", mate: true, script: server + aActive + `
		mate< TFA 1>3 pc=10
		mml ent-rte:dpc=10:lsn=mate:rc=20
		cut a
		ss7> MSU 4>10 si=3 sls=1 data=01
		wait 2s
		mate< TFP 1>3 pc=10
		mate< MSU 4>10 si=3 sls=1 data=01
		mend a` + aUp + `
		a> ASPAC
		a< ASPAC_ACK
		a< NTFY status=1.3 rc=7
		mate< TFA 1>3 pc=10
		ss7> MSU 4>10 si=3 sls=1 data=02   # waits T3 for those by the mate
		wait 2s
		a< DATA rc=7 pd=4,10,3,2,0,1,02`},
	{name: "ANSI", dialect: mtp3wire.ANSI, script: server + `
		mml ent-rte:dpc=0-1-*:lsn=ss7
		ss7< TCP 1>2 pc=256` + aActive + `
		ss7> MSU 4>10 si=5 sls=200 data=01 priority=2
		a< DATA rc=7 pd=4,10,5,2,2,200,01
		a> DATA pd=10,300,5,2,1,201,02
		ss7< MSU 10>300 si=5 sls=201 data=02 priority=1
		ss7> TFC 2>10 pc=4 status=2
		a< SCON rc=7 pc=4 level=2
		ss7> TFC 2>1 pc=4 status=2
		a> DAUD pc=4
		a< SCON rc=7 pc=4 level=2
		a< DAVA rc=7 pc=4
		ss7> TCP 2>1 pc=256
		a< DUNA rc=7 pc=256/8
		ss7> TFA 2>1 pc=300
		a< DAVA rc=7 pc=256/8,300   # a cluster stands as its best member
		ss7< TFP 1>2 pc=300
		a> DAUD pc=256/8
		a< DAVA rc=7 pc=256/8,300
		a> DAUD pc=301
		a< DUNA rc=7 pc=301
		ss7> TFP 2>1 pc=300
		a< DUNA rc=7 pc=256/8,300
		a> DAUD pc=0/8   # known only by some members
		a< DAVA rc=7 pc=2
		a< SCON rc=7 pc=4 level=2
		a< DAVA rc=7 pc=4
		a< DAVA rc=7 pc=5,10
		a> BURST 257 DAUD pc=65536/16` + strings.Repeat("\na< DUNA rc=7 pc=65536/16", 256) + `
		a< ERR code=0x14 rc=7 pc=65536/16`},
}

// twoServers has a in sccp and b in isup, at one point code.
const twoServers = `
	mml ent-asp:asp=a
	mml ent-asp:asp=b
	mml ent-as:as=sccp:asps=a:rctx=7:dpc=10:si=3
	mml ent-as:as=isup:asps=b:rctx=8:dpc=10:si=5
` + aActive + `
	b> ASPUP
	b< ASPUP_ACK
	b< NTFY status=1.2 rc=8
	b> ASPAC
	b< ASPAC_ACK
	b< NTFY status=1.3 rc=8
`

var keys = []scenario{
	{name: "servers_that_share_a_point_code", script: twoServers + `
		ss7> MSU 4>10 si=3 sls=0 data=01
		a< DATA rc=7 pd=4,10,3,2,0,0,01
		ss7> MSU 4>10 si=3 sls=1 data=02
		a< DATA rc=7 pd=4,10,3,2,0,1,02
		ss7> MSU 4>10 si=5 sls=0 data=03
		b< DATA rc=8 pd=4,10,5,2,0,0,03
		a> DATA pd=10,10,5,2,0,0,04
		b< DATA rc=8 pd=10,10,5,2,0,0,04
		ss7> MSU 4>10 si=4 sls=0 data=05
		ss7< UPU 1>4 pc=10 user=4 cause=1
		ss7> TFC 2>10 pc=4
		a< SCON rc=7 pc=4
		b< SCON rc=8 pc=4
		ss7> UPU 4>10 pc=4 user=5 cause=1
		b< DUPU rc=8 pc=4 cause=1.5
		cut b
		ss7> MSU 4>10 si=5 sls=1 data=06
		wait 2s   # no TFP, as a part of the point is left
		ss7> MSU 4>10 si=5 sls=0 data=07
		ss7< UPU 1>4 pc=10 user=5 cause=2
		discards no_user_part 3
		ss7> MSU 4>10 si=3 sls=1 data=08
		a< DATA rc=7 pd=4,10,3,2,0,1,08
		cut a
		wait 2s
		ss7< TFP 1>2 pc=10`},
	{name: "the_most_particular_key_wins", script: `
		mml ent-asp:asp=a
		mml ent-as:as=rest:asps=a:rctx=1:dpc=10
		mml ent-as:as=isup:asps=a:rctx=2:dpc=10:si=5
		mml ent-as:as=from5:asps=a:rctx=3:dpc=10:opc=5
		a> ASPUP
		a< ASPUP_ACK
		a< NTFY status=1.2 rc=1
		a< NTFY status=1.2 rc=2
		a< NTFY status=1.2 rc=3
		a> ASPAC
		a< ASPAC_ACK
		a< NTFY status=1.3 rc=1
		a< NTFY status=1.3 rc=2
		a< NTFY status=1.3 rc=3
		ss7< TFA 1>2 pc=10
		ss7> MSU 4>10 si=3 sls=0 data=01
		a< DATA rc=1 pd=4,10,3,2,0,0,01
		ss7> MSU 4>10 si=5 sls=0 data=02
		a< DATA rc=2 pd=4,10,5,2,0,0,02
		ss7> MSU 5>10 si=5 sls=0 data=03
		a< DATA rc=3 pd=5,10,5,2,0,0,03
		a> DATA pd=10,4,3,2,0,1,aa
		a< ERR code=0x16`},
	{name: "user_part_of_this_point", script: `
		mml ent-asp:asp=a
		mml ent-as:as=isup:asps=a:dpc=1:si=5
		ss7> MSU 4>1 si=5 sls=0 data=01
		ss7< UPU 1>4 pc=1 user=5 cause=2
		a> ASPUP
		a< ASPUP_ACK
		a< NTFY status=1.2
		a> ASPAC
		a< ASPAC_ACK
		a< NTFY status=1.3
		ss7> MSU 4>1 si=5 sls=0 data=02
		a< DATA pd=4,1,5,2,0,0,02
		a> DATA pd=1,4,5,2,0,0,03
		ss7< MSU 1>4 si=5 sls=0 data=03
		ss7> MSU 4>1 si=3 sls=0 data=04
		ss7< UPU 1>4 pc=1 user=3 cause=1
		ss7> TFC 2>1 pc=4
		a< SCON pc=4
		ss7> UPU 4>1 pc=4 user=5 cause=0
		a< DUPU pc=4 cause=0.5
		ss7> TFP 2>1 pc=4
		a< DUNA pc=4`},
	{name: "user_part_of_an_end_point", endPoint: true, script: `
		mml ent-asp:asp=a
		mml ent-as:as=all:asps=a:rctx=7:dpc=1:onset=1:abate=0` + aUp + `
		a> ASPAC
		a< ASPAC_ACK
		a< NTFY status=1.3 rc=7
		a> DATA pd=1,4,5,2,0,0,01
		ss7< MSU 1>4 si=5 sls=0 data=01
		a> DATA pd=9,4,5,2,0,0,02
		discards not_for_us 1
		a> DATA pd=1,1,5,2,0,0,03
		discards loop 1
		ss7> TFP 2>1 pc=5
		a< DUNA rc=7 pc=5
		stall a
		ss7> MSU 4>1 si=5 sls=0 data=04
		ss7> MSU 4>1 si=3 sls=0 data=05
		ss7< TFC 1>4 pc=1 status=0
		cut a
		wait 2s
		discards no_user_part 2`},
	{name: "between_servers_with_no_link", script: server + `
		mml chg-as:as=hlr:asps=a
		mml ent-as:as=msc:asps=b:dpc=11` + aActive + `
		a< DUNA rc=7 pc=11
		cut ss7
		a< DUNA rc=7 pc=2,4,5
		b> ASPUP
		b< ASPUP_ACK
		b< NTFY status=1.2
		b> ASPAC
		b< ASPAC_ACK
		b< NTFY status=1.3
		b< DUNA pc=2,4,5
		a< DAVA rc=7 pc=11
		a> DATA pd=10,11,3,2,0,1,aa
		b< DATA pd=10,11,3,2,0,1,aa`},
	{name: "route_through_a_server", script: server + `
		mml ent-rte:dpc=20:lsn=hlr` + aActive + `
		a< DAVA rc=7 pc=20
		ss7< TFA 1>2 pc=20
		ss7> MSU 4>20 si=3 sls=0 data=01
		a< DATA rc=7 pd=4,20,3,2,0,0,01`},
}
