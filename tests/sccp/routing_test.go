package sccp

import "testing"

func TestRouting(t *testing.T) { runAll(t, routing) }

var routing = []scenario{
	{name: "1.1.4.2_unknown_types_and_options", script: `
		mml ent-gta:gttsn=t:gta=49:pc=3
		a> hex=15000304050101010101
		a> hex=00
		failures malformed=2
		a> XUDT to=gt,4917 from=gt,3311 opt=7703010203+7800
		b< XUDT hops=14 to=gt,4917 from=gt,3311 opt=7703010203+7800
		a> XUDT to=gt,4917 from=ssn,ssn=8 opt=7703010203+7800       # which is laid out afresh
		b< XUDT hops=14 to=gt,4917 from=ssn,ssn=8,pc=2 opt=7703010203+7800`},
	{name: "1.1.4.4_spare_fields", in: only(itu), script: `
		mml ent-gta:gttsn=t:gta=49:pc=3:ri=ssn:ssn=6
		a> UDT class=0x30 to=gt,4917,pc=0xc001,nat=1 from=ssn,ssn=8,pc=0x8002
		b< hex=0930030c1009+d301c006001204+9471+04430280+08+056203480101
		a> hex=0900030a0c+0712060011849471+024208+056203480101     # NAI's spare bit, and a filler that is not 0
		b< hex=0900030a0e+0752060011849471+0443020008+056203480101`},
	{name: "1.1.4.5_gaps_and_order", in: only(itu), script: `
		mml ent-gta:gttsn=t:gta=49:pc=3:ri=ssn
		a> hex=0900110902+ee+056203480101+0443020008+eeee+0712060012049471+eeee
		b< hex=0900110902+ee+056203480101+0443020008+eeee+0752060012049471+eeee
		a> hex=11000f040b0f14+0712060012049471+0443020008+056203480101+00     # a pointer to just the end of the options
		b< hex=11000e040b0f14+0752060012049471+0443020008+056203480101+00`},
	{name: "2.2.1_a_called_point_code_is_not_used", script: `
		mml ent-gta:gttsn=t:gta=49:pc=3
		a> UDT to=gt,4917,pc=4 from=gt,3311
		b< UDT to=gt,4917,pc=4 from=gt,3311
		a> UDT class=0x80 to=ssn,ssn=6,pc=3 from=ssn,ssn=8
		a< UDTS cause=4 to=ssn,ssn=8 from=ssn,ssn=6,pc=3`},
	{name: "2.2.1_only_our_own_codes", script: `
		mml chg-net:cpc=9
		mml ent-gta:gttsn=t:gta=49:pc=3
		a> UDT to=gt,4917 from=ssn,ssn=8 dpc=5
		c< UDT to=gt,4917 from=ssn,ssn=8 opc=2 dpc=5
		a> UDT to=gt,4917 from=gt,3311 dpc=9
		b< UDT to=gt,4917 from=gt,3311`},
	{name: "2.3.1_1_messages_of_a_connection", script: `
		a> hex=060102030001020102
		failures no_connection=1
		server s dpc=1:si=3
		a> hex=060102030001020102
		s< hex=060102030001020102 opc=2`},
	{name: "2.3.1_2_route_on_SSN", script: `
		server s dpc=1:ssn=6,7
		a> UDT to=ssn,ssn=7 from=ssn,ssn=8
		s< UDT to=ssn,ssn=7 from=ssn,ssn=8 opc=2
		a> XUDT hops=1 to=ssn,ssn=6,4917 from=gt,3311              # which is not translated
		s< XUDT hops=1 to=ssn,ssn=6,4917 from=gt,3311 opc=2
		a> CR ref=010203 class=2 to=ssn,ssn=6
		s< CR ref=010203 class=2 to=ssn,ssn=6 opc=2
		a> hex=060102030001020102
		s< hex=060102030001020102 opc=2`},
	{name: "2.3.1_3_hop_counter", script: `
		mml ent-gta:gttsn=t:gta=49:pc=3
		a> XUDT hops=2 to=gt,4917 from=gt,3311
		b< XUDT hops=1 to=gt,4917 from=gt,3311
		a> LUDT hops=9 to=gt,4917 from=gt,3311
		b< LUDT hops=8 to=gt,4917 from=gt,3311
		a> XUDTS cause=1 hops=3 to=gt,4917 from=gt,3311
		b< XUDTS cause=1 hops=2 to=gt,4917 from=gt,3311
		a> LUDTS cause=1 hops=3 to=gt,4917 from=gt,3311
		b< LUDTS cause=1 hops=2 to=gt,4917 from=gt,3311
		a> CR ref=010203 class=2 to=gt,4917 from=ssn,ssn=8,pc=2 opt=110105
		b< CR ref=010203 class=2 to=gt,4917 from=ssn,ssn=8,pc=2 opt=110104`},
	{name: "2.3.1_3a_translated_to_this_point", script: `
		server s dpc=1:ssn=6
		mml ent-gta:gttsn=t:gta=49:pc=1:ssn=6
		a> XUDT to=gt,4917 from=ssn,ssn=8
		s< XUDT hops=14 to=ssn,4917,ssn=6 from=ssn,ssn=8 opc=2`},
	{name: "2.3.2_from_this_points_users", script: `
		mml ent-gta:gttsn=t:gta=49:pc=3
		user on
		user> UDT to=gt,4917 from=ssn,ssn=8
		b< UDT to=gt,4917 from=ssn,ssn=8,pc=1
		user> UDT class=0x80 to=gt,5555 from=ssn,ssn=8
		user< UDTS cause=1 to=ssn,ssn=8 from=gt,5555
		user> CR ref=010203 class=2 to=gt,5555
		user< CREF ref=010203 cause=4
		user off
		server s dpc=1:ssn=8
		s> UDT to=gt,4917 from=ssn,ssn=8
		b< UDT to=gt,4917 from=ssn,ssn=8,pc=1
		s> UDT class=0x80 to=gt,5555 from=ssn,ssn=8
		s< UDTS cause=1 to=ssn,ssn=8 from=gt,5555
		server e dpc=20
		e> UDT to=gt,4917 from=ssn,ssn=8
		b< UDT to=gt,4917 from=ssn,ssn=8,pc=20
		e> CR ref=010203 class=2 to=gt,5555
		e< CREF ref=010203 cause=4`},
	{name: "2.4.2.1_every_form_of_title", in: notANSI, script: `
		mml ent-gta:gttsn=t:gta=123:pc=3
		mml ent-gta:gttsn=t:gta=1230:pc=4
		a> UDT to=gt,123,gti=1,nai=3 from=gt,6789,gti=3,np=7
		b< UDT to=gt,123,gti=1,nai=3 from=gt,6789,gti=3,np=7
		a> UDT to=gt,1230,gti=1 from=gt,67,gti=2,tt=9
		c< UDT to=gt,1230,gti=1 from=gt,67,gti=2,tt=9
		a> UDT to=gt,1230,gti=2,tt=200 from=gt,6,gti=1              # whose last 0 may be a digit
		c< UDT to=gt,1230,gti=2,tt=200 from=gt,6,gti=1
		a> UDT to=gt,123,gti=3 from=gt,1
		b< UDT to=gt,123,gti=3 from=gt,1
		a> UDT to=gt,123 from=none
		b< UDT to=gt,123 from=none
		a> UDT to=gt,1230567890123456789012345678901234567890 from=gt,1
		c< UDT to=gt,1230567890123456789012345678901234567890 from=gt,1`},
	{name: "2.4.2.1_every_form_of_title", in: only(ansi), script: `
		mml ent-gta:gttsn=t:gta=123:pc=3:ri=ssn:ssn=6
		a> UDT to=gt,123,gti=1 from=gt,6789,ssn=8,pc=0x040506
		b< UDT to=ssn,123,gti=1,ssn=6 from=gt,6789,ssn=8,pc=0x040506
		a> UDT to=gt,1234,tt=14,pc=0x010203 from=none
		b< UDT to=ssn,1234,tt=14,pc=0x010203,ssn=6 from=none
		a> UDT to=gt,12345,nat=0 from=ssn,ssn=8,nat=0               # ITU's layout has no room for the OPC
		b< UDT to=ssn,12345,nat=0,ssn=6 from=ssn,ssn=8,pc=2`},
	{name: "2.4.5_step_1_selectors", in: notANSI, script: `
		mml dlt-gttsel
		mml ent-gttset:gttsn=u
		mml ent-gttset:gttsn=v
		mml ent-gta:gttsn=t:gta=*:pc=3
		mml ent-gta:gttsn=u:gta=*:pc=4
		mml ent-gta:gttsn=v:gta=*:pc=5
		mml ent-gttsel:gttsn=t:gti=4:tt=0:np=e164:nai=intl
		mml ent-gttsel:gttsn=u:np=e214
		mml ent-gttsel:gttsn=v:lsn=b:tt=0
		a> UDT to=gt,49 from=gt,33
		b< UDT to=gt,49 from=gt,33
		a> UDT to=gt,49,gti=3,np=7 from=gt,33
		c< UDT to=gt,49,gti=3,np=7 from=gt,33
		b> UDT to=gt,49 from=gt,33
		c< UDT to=gt,49 from=gt,33 dpc=5
		a> UDT to=gt,49,nai=3 from=gt,33
		a> UDT to=gt,49,tt=1 from=gt,33
		a> UDT to=gt,49,gti=3 from=gt,33
		b> UDT to=gt,49,gti=1 from=gt,33                            # which has no TT, not even 0
		failures no_table=4
		mml chg-gttsel:gti=4:tt=0:np=1:nai=4:gttsn=u
		a> UDT to=gt,49 from=gt,33
		c< UDT to=gt,49 from=gt,33`},
	{name: "2.4.5_step_1_selectors", in: only(ansi), script: `
		mml dlt-gttsel
		mml ent-gttset:gttsn=u
		mml ent-gta:gttsn=t:gta=*:pc=3
		mml ent-gta:gttsn=u:gta=*:pc=4
		mml ent-gttsel:gttsn=t:gti=2:tt=10
		mml ent-gttsel:gttsn=u:gti=1:np=1
		a> UDT to=gt,49 from=gt,33
		b< UDT to=gt,49 from=gt,33
		a> UDT to=gt,49,gti=1 from=gt,33
		c< UDT to=gt,49,gti=1 from=gt,33
		a> UDT to=gt,49,tt=9 from=gt,33
		failures no_table=1`},
	{name: "2.4.5_step_2_rules", script: `
		mml ent-gta:gttsn=t:gta=491755:pc=5
		mml ent-gta:gttsn=t:gta=4910..4949:pc=4
		mml ent-gta:gttsn=t:gta=49:pc=3
		mml ent-gta:gttsn=t:gta=4920:pc=6
		mml ent-gta:gttsn=t:gta=D2:pc=6
		a> UDT to=gt,49175512 from=gt,33
		c< UDT to=gt,49175512 from=gt,33 dpc=5
		a> UDT to=gt,4917 from=gt,33
		c< UDT to=gt,4917 from=gt,33
		a> UDT to=gt,494999 from=gt,33
		c< UDT to=gt,494999 from=gt,33
		a> UDT to=gt,492000 from=gt,33
		c< UDT to=gt,492000 from=gt,33 dpc=6
		a> UDT to=gt,4950 from=gt,33
		b< UDT to=gt,4950 from=gt,33
		a> UDT to=gt,49 from=gt,33
		b< UDT to=gt,49 from=gt,33
		a> UDT to=gt,d2bc from=gt,33
		c< UDT to=gt,d2bc from=gt,33 dpc=6
		a> UDT to=gt,48 from=gt,33
		failures no_rule=1
		mml ent-gta:gttsn=t:gta=*:pc=3
		mml dlt-gta:gttsn=t:gta=491755
		a> UDT to=gt,48 from=gt,33
		b< UDT to=gt,48 from=gt,33
		a> UDT to=gt,49175512 from=gt,33
		c< UDT to=gt,49175512 from=gt,33`},
	{name: "2.4.5_step_2_further_tables", script: `
		mml ent-gttset:gttsn=callers:key=cggta
		mml ent-gttset:gttsn=called:key=cdssn
		mml ent-gttset:gttsn=calling:key=cgssn
		mml ent-gttset:gttsn=origins:key=opc
		mml ent-gta:gttsn=t:gta=49:pc=3:next=callers
		mml ent-gta:gttsn=t:gta=50:next=callers
		mml ent-gta:gttsn=callers:gta=33:next=called
		mml ent-gta:gttsn=called:cdssn=147:pc=4
		mml ent-gta:gttsn=called:gta=*:next=calling
		mml ent-gta:gttsn=calling:cgssn=8:next=origins
		mml ent-gta:gttsn=origins:opc=2:pc=5
		mml ent-gta:gttsn=origins:opc=0-0-*:pc=6
		a> UDT to=gt,49,ssn=147 from=gt,3311
		c< UDT to=gt,49,ssn=147 from=gt,3311
		a> UDT to=gt,49 from=gt,3311,ssn=8
		c< UDT to=gt,49 from=gt,3311,ssn=8 dpc=5
		b> UDT to=gt,50 from=gt,3311,ssn=8
		c< UDT to=gt,50 from=gt,3311,ssn=8 dpc=6
		a> UDT to=gt,49 from=gt,3311,ssn=7                          # the first rule decides after all
		b< UDT to=gt,49 from=gt,3311,ssn=7
		a> UDT to=gt,50 from=gt,4411
		failures no_rule=1`},
	{name: "2.4.5_step_2_edits", in: notANSI, script: `
		mml ent-gtmod:gtmod=intl:npdd=1:npds=49:nnai=intl
		mml ent-gtmod:gtmod=ends:nsdd=2:nsds=f
		mml ent-gtmod:gtmod=mgt:npdd=5:npds=4417000:nnp=e214
		mml ent-gtmod:gtmod=all:ngti=4:ntt=3:nnp=1:nnai=3:filler=yes:nssn=9:npc=77:nri=ssn:national=set
		mml ent-gtmod:gtmod=bare:ngti=0:droppc=yes
		mml ent-gta:gttsn=t:gta=0:pc=3:gtmod=intl:cggtmod=ends
		mml ent-gta:gttsn=t:gta=23415:pc=3:gtmod=mgt
		mml ent-gta:gttsn=t:gta=7:pc=3:cggtmod=all
		mml ent-gta:gttsn=t:gta=8:pc=3:gtmod=bare:ri=ssn
		mml ent-gta:gttsn=t:gta=9:pc=3:gtmod=bare
		a> UDT to=gt,0171,nai=3 from=gt,331122
		b< UDT to=gt,49171 from=gt,3311f
		a> UDT to=gt,01712345678901234567,gti=1,nai=3 from=gt,33112
		b< UDT to=gt,491712345678901234567,gti=1 from=gt,331f
		a> UDT to=gt,234150123456789,np=6 from=gt,33                # E.212 to E.214, cut to 15 digits
		b< UDT to=gt,441700001234567,np=7 from=gt,33
		a> UDT to=gt,70 from=gt,123450,gti=2
		b< UDT to=gt,70 from=ssn,12345,tt=3,nai=3,ssn=9,pc=77,nat=1
		a> UDT to=gt,80,ssn=6,pc=1 from=gt,33
		b< UDT to=ssn,ssn=6 from=gt,33
		a> UDT class=0x80 to=gt,0171 from=ssn,3,ssn=8               # returned as it came
		a< UDTS cause=7 to=ssn,3,ssn=8 from=gt,0171
		a> UDT to=gt,90 from=gt,33
		a> UDT to=gt,01234567890123456789012345678901 from=gt,3311
		failures edit_failed=3
		mml chg-gtmod:gtmod=intl:npds=44:nnai=none
		a> UDT to=gt,0171,nai=3 from=gt,331122
		b< UDT to=gt,44171,nai=3 from=gt,3311f`},
	{name: "2.4.5_step_2_an_edit_and_then_a_table", script: `
		mml ent-gttset:gttsn=u
		mml ent-gtmod:gtmod=intl:npdd=2:npds=4917
		mml ent-gta:gttsn=t:gta=01:gtmod=intl:next=u
		mml ent-gta:gttsn=u:gta=491755:pc=3
		a> UDT to=gt,0155 from=gt,33
		b< UDT to=gt,491755 from=gt,33`},
	{name: "2.4.5_step_2_discard_and_return", script: `
		mml ent-gta:gttsn=t:gta=10:action=discard
		mml ent-gta:gttsn=t:gta=20:action=return
		mml ent-gta:gttsn=t:gta=30:action=return:cause=1
		a> UDT class=0x80 to=gt,10 from=ssn,ssn=8
		a> UDT class=0x80 to=gt,20 from=ssn,ssn=8
		a< UDTS cause=7 to=ssn,ssn=8 from=gt,20
		a> UDT class=0x80 to=gt,30 from=ssn,ssn=8
		a< UDTS cause=1 to=ssn,ssn=8 from=gt,30
		a> UDT to=gt,30 from=ssn,ssn=8
		failures discarded_by_rule=1 returned_by_rule=3`},
	{name: "2.4.5_step_3_the_SSN", script: `
		mml ent-gta:gttsn=t:gta=10:pc=3:ri=ssn
		mml ent-gta:gttsn=t:gta=20:pc=3:ri=ssn:ssn=7
		mml ent-gta:gttsn=t:gta=30:pc=3:ssn=0
		mml ent-gta:gttsn=t:gta=40:pc=3:ri=ssn:ssn=0
		a> UDT to=gt,10,ssn=6 from=gt,33
		b< UDT to=ssn,10,ssn=6 from=gt,33
		a> UDT to=gt,20,ssn=6 from=gt,33
		b< UDT to=ssn,20,ssn=7 from=gt,33
		a> UDT to=gt,20 from=gt,33
		b< UDT to=ssn,20,ssn=7 from=gt,33
		a> UDT to=gt,30,ssn=6 from=gt,33
		b< UDT to=gt,30,ssn=0 from=gt,33
		a> UDT class=0x80 to=gt,10 from=ssn,ssn=8
		a< UDTS cause=1 to=ssn,ssn=8 from=gt,10
		a> UDT class=0x80 to=gt,40,ssn=6 from=ssn,ssn=8
		a< UDTS cause=1 to=ssn,ssn=8 from=gt,40,ssn=6
		failures no_ssn=2`},
	{name: "2.4.5_step_4_primary_and_backup", script: `
		mml ent-gttgrp:grp=g:pc=5:ssn=7:rc=20
		mml ent-gttgrp:grp=g:pc=3
		mml ent-gta:gttsn=t:gta=10:grp=g:ri=ssn:ssn=6
		mml ent-gta:gttsn=t:gta=20:grp=g:ssn=6
		a> UDT to=gt,10 from=gt,33
		b< UDT to=ssn,10,ssn=6 from=gt,33
		b> SSP ssn=6 pc=3
		a> UDT to=gt,10 from=gt,33
		c< UDT to=ssn,10,ssn=7 from=gt,33 dpc=5
		a> UDT to=gt,20 from=gt,33                                  # the subsystem counts only for routing on SSN
		b< UDT to=gt,20,ssn=6 from=gt,33
		c> TFP pc=5
		a> UDT class=0x80 to=gt,10 from=ssn,ssn=8
		a< UDTS cause=3 to=ssn,ssn=8 from=gt,10
		b> SSA ssn=6 pc=3
		a> UDT to=gt,10 from=gt,33
		b< UDT to=ssn,10,ssn=6 from=gt,33`},
	{name: "2.4.5_step_4_application_servers", script: `
		server s dpc=1:ssn=8
		server e dpc=20:si=5
		mml ent-gttgrp:grp=g:as=s
		mml ent-gttgrp:grp=g:as=e:rc=20
		mml ent-gta:gttsn=t:gta=10:grp=g
		a> UDT to=gt,10 from=gt,33
		s< UDT to=gt,10 from=gt,33 opc=2
		down s
		a> UDT to=gt,10 from=gt,33
		e< UDT to=gt,10 from=gt,33
		down e
		a> UDT to=gt,10 from=gt,33
		up s
		a> UDT to=gt,10 from=gt,33
		s< UDT to=gt,10 from=gt,33 opc=2
		s> UDT to=gt,10 from=gt,33
		failures loop=1 subsystem_failure=1`},
	{name: "2.7.5.1_the_OPC_in_unit_data", script: `
		mml ent-gta:gttsn=t:gta=49:pc=3
		c> UDT to=gt,4917 from=ssn,ssn=8 opc=5
		b< UDT to=gt,4917 from=ssn,ssn=8,pc=5
		a> XUDT to=gt,4917 from=ssn,ssn=8,3311 opt=1004c0010203
		b< XUDT hops=14 to=gt,4917 from=ssn,ssn=8,3311,pc=2 opt=1004c0010203
		a> LUDT to=gt,4917 from=ssn,ssn=8
		b< LUDT hops=14 to=gt,4917 from=ssn,ssn=8,pc=2
		a> UDT to=gt,4917 from=ssn,ssn=8,pc=6
		b< UDT to=gt,4917 from=ssn,ssn=8,pc=6
		a> UDT to=gt,4917 from=gt,3311,ssn=8
		b< UDT to=gt,4917 from=gt,3311,ssn=8`},
	{name: "2.7.5.2_the_OPC_in_a_CR", script: `
		mml ent-gta:gttsn=t:gta=49:pc=3:ri=ssn:ssn=254
		a> CR ref=010203 class=3 to=gt,4917 from=ssn,ssn=8,pc=6 opt=090107+0f02abcd
		b< CR ref=010203 class=3 to=ssn,4917,ssn=254 from=ssn,ssn=8,pc=6 opt=090107+0f02abcd
		a> CR ref=010203 class=2 to=gt,4917 from=gt,3311,ssn=8 opt=110109
		b< CR ref=010203 class=2 to=ssn,4917,ssn=254 from=gt,3311,ssn=8,pc=2 opt=110108
		a> CR ref=010203 class=2 to=gt,4917,ssn=254
		b< CR ref=010203 class=2 to=ssn,4917,ssn=254 from=ssn,ssn=0,pc=2`},
	{name: "2.8.1_no_translation_for_such_a_nature", script: `
		mml dlt-gttsel
		a> UDT class=0x80 to=gt,49 from=ssn,ssn=8
		a< UDTS cause=0 to=ssn,ssn=8 from=gt,49
		a> CR ref=010203 class=2 to=gt,49
		a< CREF ref=010203 cause=0x12`},
	{name: "2.8.2_no_translation_for_this_address", script: `
		a> UDT class=0x81 to=gt,49 from=ssn,ssn=8
		a< UDTS cause=1 to=ssn,ssn=8 from=gt,49
		a> CR ref=010203 class=2 to=gt,49
		a< CREF ref=010203 cause=4`},
	{name: "2.8.3_MTP_SCCP_and_subsystem_failure", script: `
		mml ent-gta:gttsn=t:gta=49:pc=5:ri=ssn:ssn=6
		c> SSP ssn=6 pc=5 opc=5
		a> UDT class=0x80 to=gt,49 from=ssn,ssn=8
		a< UDTS cause=3 to=ssn,ssn=8 from=gt,49
		a> CR ref=010203 class=2 to=gt,49
		a< CREF ref=010203 cause=10
		c> UPU pc=5 opc=5 cause=1
		a> UDT class=0x80 to=gt,49 from=ssn,ssn=8
		a< UDTS cause=11 to=ssn,ssn=8 from=gt,49
		a> CR ref=010203 class=2 to=gt,49
		a< CREF ref=010203 cause=0x11
		c> TFP pc=5
		a> UDT class=0x80 to=gt,49 from=ssn,ssn=8
		a< UDTS cause=5 to=ssn,ssn=8 from=gt,49
		a> CR ref=010203 class=2 to=gt,49
		a< CREF ref=010203 cause=5
		failures mtp_failure=2 sccp_failure=2 subsystem_failure=2`},
	{name: "2.8.4_congestion", in: notANSI, script: `
		mml ent-gta:gttsn=t:gta=49:pc=3
		b> SSC ssn=1 pc=3 level=5
		a> UDT class=0x80 to=gt,49 from=ssn,ssn=8
		a< UDTS cause=6 to=ssn,ssn=8 from=gt,49
		a> CR ref=010203 class=2 to=gt,49
		a< CREF ref=010203 cause=7`},
	{name: "2.8.4_congestion", in: only(ansi), script: `
		mml ent-gta:gttsn=t:gta=49:pc=5
		c> TFC pc=5 priority=3                                      # of level 1
		a> UDT class=0x80 to=gt,49 from=ssn,ssn=8
		a< UDTS cause=6 to=ssn,ssn=8 from=gt,49
		a> UDT to=gt,49 from=gt,33 priority=1
		c< UDT to=gt,49 from=gt,33 priority=1 dpc=5`},
	{name: "2.8.5_unequipped_user", script: `
		mml ent-gta:gttsn=t:gta=49:pc=1:ssn=9
		a> UDT class=0x80 to=ssn,ssn=9 from=ssn,ssn=8
		a< UDTS cause=4 to=ssn,ssn=8 from=ssn,ssn=9
		a> UDT class=0x80 to=gt,49 from=ssn,ssn=8
		a< UDTS cause=4 to=ssn,ssn=8 from=gt,49
		a> CR ref=010203 class=2 to=ssn,ssn=9
		a< CREF ref=010203 cause=0x13`},
	{name: "2.8.6_hop_counter_violation", script: `
		mml ent-gta:gttsn=t:gta=49:pc=3
		a> XUDT class=0x80 hops=1 to=gt,49 from=ssn,ssn=8
		a< XUDTS cause=12 to=ssn,ssn=8 from=gt,49
		a> LUDT class=0x80 hops=0 to=gt,49 from=ssn,ssn=8
		a< LUDTS cause=12 to=ssn,ssn=8 from=gt,49
		a> CR ref=010203 class=2 to=gt,49 opt=110101
		a< CREF ref=010203 cause=0x10
		a> XUDTS hops=1 to=gt,49 from=ssn,ssn=8
		failures hop_counter=4`},
	{name: "2.8.6_a_UDT_does_not_go_back", script: `
		mml ent-gta:gttsn=t:gta=10:pc=2
		mml ent-gta:gttsn=t:gta=20:pc=2:ri=ssn:ssn=6
		mml ent-gta:gttsn=t:gta=30:pc=2:back=yes
		a> UDT class=0x80 to=gt,10 from=ssn,ssn=8
		a< UDTS cause=12 to=ssn,ssn=8 from=gt,10
		a> UDTS cause=1 to=gt,10 from=gt,33
		failures loop=2
		a> XUDT to=gt,10 from=gt,33
		a< XUDT hops=14 to=gt,10 from=gt,33
		a> UDT to=gt,20 from=gt,33
		a< UDT to=ssn,20,ssn=6 from=gt,33
		a> UDT to=gt,30 from=gt,33
		a< UDT to=gt,30 from=gt,33`},
	{name: "3.2.1.2_a_refusal_goes_to_the_start_of_the_section", script: `
		a> CR ref=0a0b0c class=2 to=gt,49 from=ssn,ssn=8,pc=6
		c< CREF ref=0a0b0c cause=4 dpc=6
		a> CR ref=0a0b0c class=2 to=gt,49 from=gt,33
		a< CREF ref=0a0b0c cause=4`},
	{name: "3.2.1.2_a_refusal_for_this_point_s_own_user", script: `
		user on
		b> CR ref=010203 class=2 to=gt,49 from=ssn,ssn=8,pc=1
		user< CREF ref=010203 cause=4`},
	{name: "3.2.1.2_a_CR_that_cannot_go_on", in: only(itu), script: `
		mml ent-gta:gttsn=t:gta=49:pc=3
		a> CR ref=010203 class=2 to=gt,49 opt=77fa+ab*250
		a< CREF ref=010203 cause=15
		server s dpc=1:ssn=6
		down s
		a> CR ref=010203 class=2 to=ssn,ssn=6
		a< SSP ssn=6 pc=1
		a< CREF ref=010203 cause=10`},
	{name: "2.3.1_1_a_CR_goes_only_where_its_connection_will", script: `
		server s dpc=1:ssn=6
		mml ent-gta:gttsn=t:gta=49:pc=1:ssn=6
		a> CR ref=010203 class=2 to=gt,49
		s< CR ref=010203 class=2 to=ssn,49,ssn=6 opc=2
		user on
		a> CR ref=010203 class=2 to=ssn,ssn=6
		a< CREF ref=010203 cause=15
		a> CR ref=010203 class=2 to=ssn,ssn=7
		user< CR ref=010203 class=2 to=ssn,ssn=7 opc=2
		failures no_connection=1`},
	{name: "2.4.5_step_4_no_member_will_do", script: `
		mml ent-gttgrp:grp=g:pc=3
		mml ent-gttgrp:grp=g:pc=5
		mml ent-gta:gttsn=t:gta=49:grp=g:ri=ssn
		a> UDT class=0x80 to=gt,49 from=ssn,ssn=8
		a< UDTS cause=1 to=ssn,ssn=8 from=gt,49
		b> UPU pc=3 cause=1
		c> UPU pc=5 opc=5 cause=1
		a> UDT class=0x80 to=gt,49,ssn=6 from=ssn,ssn=8
		a< UDTS cause=11 to=ssn,ssn=8 from=gt,49,ssn=6`},
	{name: "4.2_a_return_where_every_selector_names_a_linkset", script: `
		mml dlt-gttsel
		mml ent-gttsel:gttsn=t:lsn=a
		mml ent-gta:gttsn=t:gta=33:pc=2
		a> UDT class=0x80 to=gt,49 from=gt,33
		a< UDTS cause=1 to=gt,33 from=gt,49`},
	{name: "4.2_no_return_to_a_prohibited_subsystem", script: `
		mml ent-ss:pc=2:ssn=8
		a> SSP ssn=8 pc=2
		a> UDT class=0x80 to=gt,49 from=ssn,ssn=8
		failures no_rule=1 no_way_back=1`},
	{name: "a_network_without_a_relay", script: `
		mml ent-gta:gttsn=t:gta=49:pc=3
		mml chg-net:sccp=no
		a> UDT class=0x80 to=gt,49 from=ssn,ssn=8
		a< UPU pc=1 cause=1
		server s dpc=1:si=3
		a> UDT to=gt,49 from=ssn,ssn=8
		s< UDT to=gt,49 from=ssn,ssn=8 opc=2
		user on
		a> SST ssn=1 pc=1
		user< SST ssn=1 pc=1 opc=2
		mml chg-net:sccp=yes
		a> UDT to=gt,49 from=gt,33
		b< UDT to=gt,49 from=gt,33`},
}

func TestMessagesToASecondaryCode_2_3_1(t *testing.T) {
	r := newRig(t, itu, nil)
	link := r.neighbours["a"].link
	for i, change := range []string{"spc=11", "apc=11"} {
		link.Ends[i].Command("dact-slk", "")
		link.Ends[i].Node.MML("chg-ls:lsn=a:%s", change)
		link.Ends[i].Command("act-slk", "")
	}
	r.run(`
		wait 20s
		mml ent-gta:gttsn=t:gta=49:pc=3
		mml ent-gta:gttsn=t:gta=33:pc=2
		a> UDT to=gt,49 from=gt,33 dpc=11
		b< UDT to=gt,49 from=gt,33
		b> UDT to=gt,33 from=gt,49
		a< UDT to=gt,33 from=gt,49 opc=11
		a> UDT class=0x80 to=gt,7 from=ssn,ssn=8 dpc=11
		a< UDTS cause=1 to=ssn,ssn=8 from=gt,7 opc=11
		a> SST ssn=1 pc=11 dpc=11
		a< SSA ssn=1 pc=11 opc=11 to=ssn,ssn=1,pc=2 from=ssn,ssn=1,pc=11 sls=any`)
}
