package m3ua

// The gateway's states, traffic modes and errors: RFC 4666 §4.3, §3.8.

const (
	// server has the ASPs a and b, and the point code 10.
	server = `
		mml ent-asp:asp=a
		mml ent-asp:asp=b
		mml ent-as:as=hlr:asps=a,b:rctx=7:dpc=10
	`
	aUp = `
		a> ASPUP id=1
		a< ASPUP_ACK
		a< NTFY status=1.2 rc=7
	`
	aActive = aUp + `
		a> ASPAC rc=7
		a< ASPAC_ACK rc=7
		a< NTFY status=1.3 rc=7
		ss7< TFA 1>2 pc=10
	`
	bStandsBy = `
		b> ASPUP id=2
		b< ASPUP_ACK
		b< NTFY status=1.3 rc=7
	`
	bJoins = bStandsBy + `
		b> ASPAC
		b< ASPAC_ACK
	`
)

var maintenance = []scenario{
	{name: "up_active_inactive_down", script: server + `
		state hlr down` + aUp + `
		state hlr inactive
		a> ASPAC mode=2 rc=7
		a< ASPAC_ACK mode=2 rc=7
		a< NTFY status=1.3 rc=7
		ss7< TFA 1>2 pc=10
		state hlr active
		a> ASPIA rc=7
		a< ASPIA_ACK rc=7
		a< NTFY status=1.4 rc=7
		wait 1900ms
		state hlr pending
		wait 100ms
		a< NTFY status=1.2 rc=7
		ss7< TFP 1>2 pc=10
		state hlr inactive
		a> ASPDN
		a< ASPDN_ACK
		state hlr down`},
	{name: "bytes_of_the_RFC", script: server + `
		a> HEX 01000301 00000008
		a< ASPUP_ACK
		a< NTFY status=1.2 rc=7
		a> HEX 01000401 00000018 000b0008 00000001 00060008 00000007
		a< ASPAC_ACK mode=1 rc=7
		a< NTFY status=1.3 rc=7
		ss7< TFA 1>2 pc=10
		a> HEX 01000101 00000024 00060008 00000007 02100011 0000000a 00000004 05020003 ab000000
		ss7< MSU 10>4 si=5 sls=3 data=ab
		a> HEX 01ff0303 0000000d 00090005 ab000000   # the length leaves out the padding
		a< BEAT_ACK beat=ab`},
	{name: "repeated_requests_are_acknowledged", script: server + `
		a> ASPDN
		a< ASPDN_ACK` + aUp + `
		a> ASPUP id=1
		a< ASPUP_ACK
		a> ASPIA
		a< ASPIA_ACK
		a> ASPAC
		a< ASPAC_ACK
		a< NTFY status=1.3 rc=7
		ss7< TFA 1>2 pc=10
		a>5 ASPAC rc=7 info=6869 0x8001=ff
		a< ASPAC_ACK rc=7`},
	{name: "up_while_active", script: server + aActive + `
		a> ASPUP
		a< ASPUP_ACK
		a< ERR code=0x06
		a< NTFY status=1.4 rc=7`},
	{name: "down_while_active", script: server + aActive + `
		a> ASPDN
		a< ASPDN_ACK
		state hlr pending
		wait 2s
		ss7< TFP 1>2 pc=10
		state hlr down`},
	{name: "pending_queue_goes_to_the_next_ASP", script: server + aActive + bStandsBy + `
		stall a
		ss7> MSU 4>10 si=3 sls=1 data=01
		cut a
		b< NTFY status=2.3 id=1 rc=7
		b< NTFY status=1.4 rc=7
		ss7> MSU 4>10 si=3 sls=1 data=02
		wait 1900ms
		b> ASPAC
		b< ASPAC_ACK
		b< NTFY status=1.3 rc=7
		b< DATA rc=7 pd=4,10,3,2,0,1,01
		b< DATA rc=7 pd=4,10,3,2,0,1,02
		wait 5s
		state hlr active`},
	{name: "pending_queue_is_discarded_after_T(r)", script: server + aActive + `
		mml chg-as:as=hlr:tr=0.5
		cut a
		ss7> MSU 4>10 si=3 sls=1 data=01
		wait 450ms
		wait 50ms
		ss7< TFP 1>2 pc=10
		discards inaccessible 1
		mend a` + aActive},
	{name: "ASP_that_comes_up_hears_of_pending", script: server + aActive + `
		cut a
		b> ASPUP
		b< ASPUP_ACK
		b< NTFY status=1.4 rc=7`},
	{name: "heartbeat", script: server + `
		a> BEAT beat=0102030405 info=78
		a< BEAT_ACK beat=0102030405 info=78
		a>4 BEAT
		a< BEAT_ACK` + aActive + `
		mml chg-asp:asp=a:tbeat=1
		wait 1s
		a< BEAT
		a> BEAT_ACK
		wait 1s
		a< BEAT
		wait 1s
		a< BEAT
		state hlr active
		wait 1s
		a< CLOSED
		state hlr pending`},
	{name: "blocking_an_ASP", script: server + aActive + `
		mml chg-asp:asp=a:blocked=yes
		a< ASPDN_ACK
		a> ASPUP
		a< ERR code=0x0d
		wait 2s
		ss7< TFP 1>2 pc=10
		mml chg-asp:asp=a:blocked=no` + aActive},
	{name: "blocking_a_server", script: server + aActive + `
		mml chg-as:as=hlr:blocked=yes
		a< ASPIA_ACK rc=7
		a< NTFY status=1.2 rc=7
		ss7< TFP 1>2 pc=10
		a> ASPAC
		a< ERR code=0x0d rc=7`},
	{name: "changes_while_running", script: server + aActive + `
		mml chg-as:as=hlr:asps=a:tr=5:onset=5000
		mml chg-asp:asp=a:tack=5
		b> ASPUP
		b< ASPUP_ACK
		mml chg-as:as=hlr:asps=b
		a< ASPIA_ACK rc=7
		b< NTFY status=1.4 rc=7
		b> ASPAC
		b< ASPAC_ACK
		b< NTFY status=1.3 rc=7
		mml chg-as:as=hlr:dpc=11:rctx=8
		b< ASPIA_ACK rc=7
		b< NTFY status=1.2 rc=8
		ss7< TFP 1>2 pc=10
		b> ASPAC rc=8
		b< ASPAC_ACK rc=8
		b< NTFY status=1.3 rc=8
		ss7< TFA 1>2 pc=11
		mml dlt-as:as=hlr
		b< ASPIA_ACK rc=8
		ss7< TFP 1>2 pc=11
		mml dlt-asp:asp=b
		b< ASPDN_ACK
		b< CLOSED`},
}

var modes = []scenario{
	{name: "override", script: server + aActive + bJoins + `
		a< NTFY status=2.2 id=2 rc=7
		a< BEAT beat=00000001
		ss7> MSU 4>10 si=3 sls=1 data=01
		b> DATA pd=10,4,3,2,0,1,bb
		a> DATA pd=10,4,3,2,0,1,aa   # sent before it heard
		ss7< MSU 10>4 si=3 sls=1 data=aa
		a> BEAT_ACK beat=00000009
		a> BEAT_ACK beat=00000001
		ss7< MSU 10>4 si=3 sls=1 data=bb
		b< DATA rc=7 pd=4,10,3,2,0,1,01
		a> ASPIA
		a< ASPIA_ACK
		wait 2s
		a> DATA rc=7 pd=10,4,3,2,0,1,aa
		a< ERR code=0x06 rc=7
		discards link_not_ready 1`},
	{name: "override_of_an_ASP_that_has_hung", script: server + aActive + bJoins + `
		a< NTFY status=2.2 id=2 rc=7
		a< BEAT beat=00000001
		ss7> MSU 4>10 si=3 sls=1 data=01
		wait 950ms
		wait 50ms
		b< DATA rc=7 pd=4,10,3,2,0,1,01`},
	{name: "override_of_an_ASP_that_then_fails", script: server + aActive + bJoins + `
		a< NTFY status=2.2 id=2 rc=7
		a< BEAT beat=00000001
		ss7> MSU 4>10 si=3 sls=1 data=01
		cut a
		b< NTFY status=2.3 id=1 rc=7
		b< DATA rc=7 pd=4,10,3,2,0,1,01`},
	{name: "loadshare_with_too_few", script: server + `
		mml chg-as:as=hlr:mode=loadshare:min=2` + aActive + bJoins + `
		stall a
		ss7> MSU 4>10 si=3 sls=0 data=01
		a> ASPIA
		b< DATA rc=7 pd=4,10,3,2,0,0,01
		unstall a
		a< ASPIA_ACK
		a< NTFY status=2.1 rc=7
		state hlr active`},
	{name: "broadcast", script: server + `
		mml chg-as:as=hlr:mode=broadcast` + aActive + `
		ss7> MSU 4>10 si=3 sls=1 data=01
		a< DATA rc=7 pd=4,10,3,2,0,1,01 corr=1
		ss7> MSU 4>10 si=3 sls=1 data=02
		a< DATA rc=7 pd=4,10,3,2,0,1,02` + bJoins + `
		ss7> MSU 4>10 si=3 sls=1 data=03
		a< DATA rc=7 pd=4,10,3,2,0,1,03 corr=2
		b< DATA rc=7 pd=4,10,3,2,0,1,03 corr=2
		stall a
		ss7> MSU 4>10 si=3 sls=2 data=04
		b< DATA rc=7 pd=4,10,3,2,0,2,04 corr=3
		cut a   # b has had its copy, and gets no second
		b< NTFY status=2.3 id=1 rc=7
		ss7> MSU 4>10 si=3 sls=2 data=05
		b< DATA rc=7 pd=4,10,3,2,0,2,05`},
	{name: "broadcast_with_full_and_pending_queues", script: server + `
		mml chg-as:as=hlr:mode=broadcast:onset=1:abate=0:discard=1` + aActive + bJoins + `
		stall a
		ss7> MSU 4>10 si=3 sls=1 data=01
		b< DATA rc=7 pd=4,10,3,2,0,1,01 corr=1
		ss7> MSU 4>10 si=3 sls=1 data=02
		b< DATA rc=7 pd=4,10,3,2,0,1,02
		ss7< TFC 1>4 pc=10 status=0
		discards congestion 1
		stall b
		ss7> MSU 4>10 si=3 sls=1 data=03
		cut a
		cut b
		wait 1s
		unstall a
		mend a
		a> ASPUP
		a< ASPUP_ACK
		a< NTFY status=1.4 rc=7
		a> ASPAC
		a< ASPAC_ACK
		a< NTFY status=1.3 rc=7
		a< DATA rc=7 pd=4,10,3,2,0,1,03
		cut a
		ss7> MSU 4>10 si=3 sls=1 data=04
		wait 2s
		ss7< TFP 1>2 pc=10
		discards inaccessible 1`},
	{name: "the_first_ASP_chooses_the_mode", script: server + aUp + `
		a> ASPAC mode=3
		a< ASPAC_ACK mode=3
		a< NTFY status=1.3 rc=7
		ss7< TFA 1>2 pc=10` + bStandsBy + `
		b> ASPAC mode=1
		b< ERR code=0x05 rc=7`},
}

// malformed is answered alike in either role, by a peer a that is active in context 7.
const malformed = `
	a> HEX 02000303 00000008
	a< ERR code=0x01
	a> 5.1
	a< ERR code=0x03
	a> 200.1 info=000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f202122232425
	a< ERR code=0x03
	a> 3.7
	a< ERR code=0x04
	a> 1.0
	a< ERR code=0x04
	a> HEX 010003
	a< ERR code=0x07
	a> HEX 01000303 00000010
	a< ERR code=0x07
	a> HEX 01000303 00000004 00090004
	a< ERR code=0x07
	a>0 DATA pd=10,4,3,2,0,1,aa
	a< ERR code=0x09
	a> DATA pd=16384,4,3,2,0,1,aa
	a< ERR code=0x11
	a> DATA pd=10,2,0,2,0,1,14   # MTP3's own management
	a< ERR code=0x11
	a> DATA pd=10,4,3,4,0,1,aa
	a< ERR code=0x11
	a> SCON pc=16384
	a< ERR code=0x11
	a> SCON pc=4 level=4
	a< ERR code=0x11
	a> HEX 01000303 0000000c 00090003
	a< ERR code=0x12
	a> HEX 01000303 00000010 00090010 00000000
	a< ERR code=0x12
	a> SCON 0x12=000004
	a< ERR code=0x12
	a> DATA 0x210=0000000a00000004
	a< ERR code=0x12
	a> DATA rc=7,7 pd=10,4,3,2,0,1,aa
	a< ERR code=0x12 rc=7,7
	a> BEAT mode=1
	a< ERR code=0x13
	a> SCON pc=4 pc=5
	a< ERR code=0x13
	a> DATA na=3 pd=10,4,3,2,0,1,aa
	a< ERR code=0x15 na=3
	a> DATA rc=7
	a< ERR code=0x16 rc=7
	a> DATA rc=9 pd=10,4,3,2,0,1,aa
	a< ERR code=0x19 rc=9
	a> ERR code=0x07   # an error never draws one
	a> ERR
	a>2 ERR code=0x07
	a> HEX 02000000 00000008
`

var refusals = []scenario{
	{name: "malformed_messages_harm_nothing", script: server + `
		mml chg-as:as=hlr:mode=loadshare` + aActive + bJoins + malformed + `
		a> DATA pd=10,4,3,2,0,1,aa
		ss7< MSU 10>4 si=3 sls=1 data=aa
		b> DATA pd=10,4,3,2,0,1,bb
		ss7< MSU 10>4 si=3 sls=1 data=bb`},
	{name: "before_ASP_Up", script: server + `
		a> ASPAC rc=7
		a< ERR code=0x06 rc=7
		a> ASPIA
		a< ERR code=0x06
		a> DAUD pc=4
		a< ERR code=0x06
		a> DATA pd=10,4,3,2,0,1,aa
		a< ERR code=0x06` + aUp + `
		a> DATA pd=10,4,3,2,0,1,aa
		a< ERR code=0x06
		a> SCON pc=10
		a< ERR code=0x06`},
	{name: "messages_of_a_gateway", script: server + aActive + `
		mml chg-asp:asp=a:register=any
		a> NTFY status=1.3
		a< ERR code=0x06
		a> DUNA rc=7 pc=4
		a< ERR code=0x06 rc=7
		a> DAVA pc=4
		a< ERR code=0x06
		a> DRST pc=4
		a< ERR code=0x06
		a> DUPU pc=4 cause=1.5
		a< ERR code=0x06
		a> ASPUP_ACK
		a< ERR code=0x06
		a> ASPDN_ACK
		a< ERR code=0x06
		a> ASPAC_ACK
		a< ERR code=0x06
		a> ASPIA_ACK
		a< ERR code=0x06
		a> REG_RSP result=(lk=1;reg=0;rc=7)
		a< ERR code=0x06
		a> DEREG_RSP deresult=(rc=7;dereg=0)
		a< ERR code=0x06
		state hlr active`},
	{name: "ASP_identifier", script: server + aUp + `
		b> ASPUP id=1
		b< ERR code=0x0f
		mml chg-asp:asp=b:aspid=5
		b> ASPUP
		b< ERR code=0x0e
		b> ASPUP id=6
		b< ERR code=0x0f
		b> ASPUP id=5
		b< ASPUP_ACK
		b< NTFY status=1.2 rc=7`},
	{name: "traffic_mode", script: server + aUp + `
		a> ASPAC mode=4
		a< ERR code=0x05 rc=7
		a> ASPAC mode=0
		a< ERR code=0x05 rc=7
		mml chg-as:as=hlr:mode=override
		a< NTFY status=1.2 rc=7
		a> ASPAC mode=2 rc=7
		a< ERR code=0x05 rc=7`},
	{name: "routing_context", script: server + aUp + `
		a> ASPAC rc=9
		a< ERR code=0x19 rc=9
		a> ASPIA rc=9
		a< ERR code=0x19 rc=9
		a> ASPAC rc=8,7,9
		a< ERR code=0x19 rc=8,9
		a< ASPAC_ACK rc=7
		a< NTFY status=1.3 rc=7
		ss7< TFA 1>2 pc=10`},
	{name: "no_server", script: `
		mml ent-asp:asp=a
		a> ASPUP
		a< ASPUP_ACK
		a> ASPAC
		a< ERR code=0x1a
		a> ASPIA
		a< ERR code=0x1a
		a> DATA pd=10,4,3,2,0,1,aa
		a< ERR code=0x1a`},
}
