package sccp

import "testing"

func TestTransfer(t *testing.T) { runAll(t, transfer) }

// A SIF of 272 octets leaves SCCP 268 in ITU, and 265 in the other variants.
var transfer = []scenario{
	{name: "2.5_a_message_that_outgrows_the_link", in: only(itu), script: `
		mml ent-gta:gttsn=t:gta=49:pc=3
		a> UDT class=0x80 to=gt,4917 from=ssn,ssn=8 data=ab*250
		b< UDT class=0x80 to=gt,4917 from=ssn,ssn=8,pc=2 data=ab*250
		a> UDT class=0x80 to=gt,4917 from=ssn,ssn=8 data=ab*251
		a< UDTS cause=14 to=ssn,ssn=8 from=gt,4917 data=ab*251
		mml chg-ls:lsn=b:maxsif=4091
		a> UDT class=0x80 to=gt,4917 from=ssn,ssn=8 data=ab*251
		b< UDT class=0x80 to=gt,4917 from=ssn,ssn=8,pc=2 data=ab*251
		failures too_long=1`},
	{name: "2.5_a_message_that_outgrows_the_link", in: only(ansi), script: `
		mml ent-gta:gttsn=t:gta=49:pc=3
		a> XUDT to=gt,4917 from=ssn,ssn=8 data=ab*246
		b< XUDT hops=14 to=gt,4917 from=ssn,ssn=8,pc=2 data=ab*246
		a> XUDT class=0x80 to=gt,4917 from=ssn,ssn=8 data=ab*247
		a< XUDTS cause=14 to=ssn,ssn=8 from=gt,4917 data=ab*247`},
	{name: "2.5_a_message_that_outgrows_its_pointers", in: only(itu), script: `
		mml ent-gta:gttsn=t:gta=49:pc=3
		a> XUDT to=gt,4917 from=ssn,ssn=8 data=ab*241 opt=120105
		b< XUDT hops=14 to=gt,4917 from=ssn,ssn=8,pc=2 data=ab*241 opt=120105
		a> XUDT to=gt,4917 from=ssn,ssn=8 data=ab*242 opt=120105    # so the options go first (Q.713 §1.5)
		b< hex=11000e080e1201+12010500+06100012049471+0443020008+f2+ab*242
		a> hex=090003fcfe+f9100012049471+00*243+024208+01ab          # the data's pointer would be 256
		failures too_long=1`},
	{name: "4.1.1.2_segments_go_to_one_server", in: only(itu), script: `
		server s dpc=1:ssn=6
		server u dpc=1:ssn=6
		down s
		a> XUDT class=1 to=ssn,ssn=6 from=gt,33 opt=1004c1000001 sls=0
		u< XUDT class=1 to=ssn,ssn=6 from=gt,33 opt=1004c1000001 opc=2
		up s
		a> XUDT class=1 to=ssn,ssn=6 from=gt,33 opt=100440000001 sls=0
		u< XUDT class=1 to=ssn,ssn=6 from=gt,33 opt=100440000001 opc=2
		a> XUDT class=1 to=ssn,ssn=6 from=gt,33 sls=0
		s< XUDT class=1 to=ssn,ssn=6 from=gt,33 opc=2`},
	{name: "2.6.2_importance_passes", in: notANSI, script: `
		mml ent-gta:gttsn=t:gta=49:pc=3
		a> XUDT to=gt,49 from=gt,33 opt=120107
		b< XUDT hops=14 to=gt,49 from=gt,33 opt=120107
		b> SSC ssn=1 pc=3 level=7                                   # but counts as no more than 6
		a> XUDT to=gt,49 from=gt,33 opt=120107
		failures congestion=1`},
	{name: "2.6.3_to_a_congested_node", in: notANSI, script: `
		mml ent-gta:gttsn=t:gta=49:pc=3
		b> SSC ssn=1 pc=3 level=3
		a> CR ref=010203 class=2 to=gt,49 from=ssn,ssn=8,pc=2
		a< CREF ref=010203 cause=7
		a> CR ref=010203 class=2 to=gt,49 from=ssn,ssn=8,pc=2 opt=120103
		b< CR ref=010203 class=2 to=gt,49 from=ssn,ssn=8,pc=2 opt=120103
		a> UDTS to=gt,49 from=gt,33
		b< UDTS to=gt,49 from=gt,33
		b> SSC ssn=1 pc=3 level=4
		a> UDTS to=gt,49 from=gt,33
		a> UDT to=gt,49 from=gt,33
		b< UDT to=gt,49 from=gt,33
		a> XUDT to=gt,49 from=gt,33 opt=120103
		b> SSC ssn=1 pc=3 level=5
		a> UDT to=gt,49 from=gt,33
		a> XUDT to=gt,49 from=gt,33 opt=120105
		b< XUDT hops=14 to=gt,49 from=gt,33 opt=120105
		failures congestion=4`},
	{name: "4.1_the_SLS_and_priority_stay", script: `
		mml chg-net:priorities=yes
		mml ent-gta:gttsn=t:gta=49:pc=3
		a> UDT class=1 to=gt,49 from=gt,33 sls=11 priority=2
		b< UDT class=1 to=gt,49 from=gt,33 sls=11 priority=2
		a> UDT class=0x81 to=gt,50 from=ssn,ssn=8 sls=3 priority=1
		a< UDTS cause=1 to=ssn,ssn=8 from=gt,50 sls=3 priority=1`},
	{name: "4.1.1.1.2_an_LUDT_is_segmented", in: only(itu), script: `
		mml chg-ls:lsn=a:maxsif=4091
		mml ent-gta:gttsn=t:gta=49:pc=3
		a> LUDT class=0x80 to=gt,4917 from=gt,3311 data=01*236+02*236+03*8 opt=120105+100480a1a2a3
		b< XUDT class=0x81 hops=14 to=gt,4917 from=gt,3311 data=01*236 opt=120105+100482a1a2a3
		b< XUDT class=1 hops=14 to=gt,4917 from=gt,3311 data=02*236 opt=120105+100401a1a2a3
		b< XUDT class=1 hops=14 to=gt,4917 from=gt,3311 data=03*8 opt=120105+100400a1a2a3
		a> LUDT class=1 to=gt,4917 from=gt,3311 data=01*239+02*239 opt=1004c0a1a2a3
		b< XUDT class=1 hops=14 to=gt,4917 from=gt,3311 data=01*239 opt=1004c1a1a2a3
		b< XUDT class=1 hops=14 to=gt,4917 from=gt,3311 data=02*239 opt=100440a1a2a3`},
	{name: "4.1.1.1.2_an_LUDT_is_segmented", in: only(ansi), script: `
		mml chg-ls:lsn=a:maxsif=4091
		mml ent-gta:gttsn=t:gta=49:pc=3
		a> LUDT to=gt,4917 from=ssn,ssn=8 data=01*239+02*100 opt=100480a1a2a3
		b< XUDT class=1 hops=14 to=gt,4917 from=ssn,ssn=8,pc=2 data=01*239 opt=100481a1a2a3
		b< XUDT class=1 hops=14 to=gt,4917 from=ssn,ssn=8,pc=2 data=02*100 opt=100400a1a2a3`},
	{name: "4.1.1.1.2_an_LUDT_is_segmented", in: only(china), script: `
		mml chg-ls:lsn=a:maxsif=4091
		mml ent-gta:gttsn=t:gta=49:pc=3
		a> LUDT to=gt,4917 from=gt,3311 data=01*236+02*100 opt=100480a1a2a3
		b< XUDT class=1 hops=14 to=gt,4917 from=gt,3311 data=01*236 opt=100481a1a2a3
		b< XUDT class=1 hops=14 to=gt,4917 from=gt,3311 data=02*100 opt=100400a1a2a3`},
	{name: "4.1.1.1.3_segmentation_fails", script: `
		mml chg-ls:lsn=a:maxsif=4091
		mml ent-gta:gttsn=t:gta=49:pc=3
		a> LUDT class=0x80 to=gt,4917 from=ssn,ssn=8 data=ab*300    # it has no reference
		a< LUDTS cause=14 to=ssn,ssn=8 from=gt,4917 data=ab*300
		a> LUDT to=gt,4917 from=gt,3311 data=ab*3952 opt=100480a1a2a3 # it needs 17
		a> LUDT class=1 to=gt,4917 from=gt,3311 data=ab*300 opt=100481a1a2a3 # it is a segment itself
		failures too_long=3`},
	{name: "4.1.2_message_change", in: only(itu), script: `
		mml chg-ls:lsn=a:maxsif=4091
		mml ent-gta:gttsn=t:gta=49:pc=3
		a> LUDT to=gt,4917 from=gt,3311 data=ab*246
		b< XUDT hops=14 to=gt,4917 from=gt,3311 data=ab*246
		a> LUDTS cause=1 to=gt,4917 from=gt,3311 data=ab*246+cd*900
		b< XUDTS cause=1 hops=14 to=gt,4917 from=gt,3311 data=ab*246
		mml chg-ls:lsn=b:maxsif=4091
		a> LUDT to=gt,4917 from=gt,3311 data=ab*3952
		b< LUDT hops=14 to=gt,4917 from=gt,3311 data=ab*3952`},
	{name: "4.2_a_return_has_its_type_and_the_data", script: `
		a> UDT class=0x80 to=gt,49,ssn=6 from=ssn,ssn=8 data=0102
		a< UDTS cause=1 to=ssn,ssn=8 from=gt,49,ssn=6 data=0102
		a> XUDT class=0x81 hops=4 to=gt,49 from=ssn,ssn=8 data=0304 opt=1004c1010203
		a< XUDTS cause=1 to=ssn,ssn=8 from=gt,49 data=0304 opt=1004c1010203
		a> LUDT class=0x80 to=gt,49 from=ssn,ssn=8 data=0506
		a< LUDTS cause=1 to=ssn,ssn=8 from=gt,49 data=0506`},
	{name: "4.2_only_if_asked_and_never_a_return", script: `
		a> UDT class=1 to=gt,49 from=ssn,ssn=8
		a> UDT class=0x90 to=gt,49 from=ssn,ssn=8
		a> UDTS cause=0x80 to=gt,49 from=ssn,ssn=8
		a> XUDTS cause=0x80 to=gt,49 from=ssn,ssn=8
		a> LUDTS cause=0x80 to=gt,49 from=ssn,ssn=8
		failures no_rule=5`},
	{name: "4.2_a_return_is_routed", script: `
		mml ent-gta:gttsn=t:gta=33:pc=3
		mml ent-gta:gttsn=t:gta=44:pc=2
		a> UDT class=0x80 to=gt,49 from=gt,3311
		b< UDTS cause=1 to=gt,3311 from=gt,49
		a> UDT class=0x80 to=gt,49 from=gt,4411
		a< UDTS cause=1 to=gt,4411 from=gt,49
		a> UDT class=0x80 to=gt,49 from=ssn,ssn=8,pc=6
		c< UDTS cause=1 to=ssn,ssn=8,pc=6 from=gt,49 dpc=6
		a> UDT class=0x80 to=ssn,ssn=9 from=gt,3311                 # which now needs our code
		b< UDTS cause=4 to=gt,3311 from=ssn,ssn=9,pc=1
		a> UDT class=0x80 to=gt,49 from=gt,5511
		a> UDT class=0x80 to=gt,49 from=ssn,ssn=8,pc=77
		a> UDT class=0x80 to=gt,49 from=none
		failures no_rule=6 no_way_back=3 unequipped=1`},
	{name: "4.2_a_return_is_cut_to_fit", in: only(itu), script: `
		mml chg-ls:lsn=a:maxsif=4091
		mml ent-gta:gttsn=t:gta=33:pc=3
		a> LUDT class=0x80 to=gt,4917 from=gt,3311 data=ab*246+cd*900
		b< XUDTS cause=1 to=gt,3311 from=gt,4917 data=ab*246`},
	{name: "4.3_syntax_errors", in: only(itu), script: `
		mml ent-gta:gttsn=t:gta=*:pc=3
		a> hex=0980030608+03080a21+024208+01ab                      # which is sound
		b< hex=098003060a+03080a21+0443020008+01ab
		a> hex=0982030608+03080a21+024208+01ab                      # a2: class 2
		a> CR ref=010203 class=1 to=gt,49                           # a2
		a> hex=0980030608+03140a21+024208+01ab                      # a3: GTI 5
		a> UDT class=0x80 to=gt,49,es=4 from=ssn,ssn=8              # a4
		a> hex=0980030608+03080a21+024208+00                        # b1: no data
		a> hex=0980030606+03080a21+00+01ab                          # b1: no calling address
		a> XUDT class=0x80 to=gt,49 from=ssn,ssn=8 opt=1003c10102   # b1
		a> XUDT class=0x80 to=gt,49 from=ssn,ssn=8 opt=12020505     # b1
		a> hex=098003060a+03080a21+024208+01ab                      # b2
		a> hex=0980000608+03080a21+024208+01ab                      # b2: a pointer of 0
		a> hex=0980030608+03080a21+024208+02ab                      # b2: a length
		a> hex=11800f0407090a+03080a21+024208+01ab+120305           # b3
		a> hex=0980030508+04080a21+024208+01ab                      # b4
		a> hex=0980030608+03130a21+024208+01ab                      # b5
		a> UDT class=0x80 to=ssn,49 from=ssn,ssn=8                  # b6
		a> UDT class=0x80 to=gt,49 from=ssn,pc=2                    # b6
		a> UDT class=0x80 to=gt,ssn=6 from=ssn,ssn=8                # b7
		a> UDT class=0x80 to=none from=ssn,ssn=8                    # b7
		a> hex=098003
		a> hex=13800f07000a000c000000+03080a21+024208+0200ab
		failures malformed=20`},
}
