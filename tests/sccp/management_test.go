package sccp

import (
	"strings"
	"testing"
)

func TestManagement(t *testing.T) { runAll(t, management) }

const (
	// toFive sends the titles that begin with 49 to subsystem 6 of point 5.
	toFive = `
		mml ent-gta:gttsn=t:gta=49:pc=5:ri=ssn:ssn=6
		`
	passes = `
		a> UDT to=gt,49 from=gt,33
		c< UDT to=ssn,49,ssn=6 from=gt,33 dpc=5
		`
	stops = `
		a> UDT to=gt,49 from=gt,33
		`
	// tfc is an indication of congestion, and then more than Ta.
	tfc = `
		c> TFC pc=5
		wait 400ms
		`
)

var management = []scenario{
	{name: "4.1_management_in_any_unit_data", in: only(itu), script: `
		a> XUDT to=ssn,ssn=1 from=ssn,ssn=1 data=0301010000
		a< SSA ssn=1 pc=1
		a> LUDT to=ssn,ssn=1 from=ssn,ssn=1 data=0301010000
		a< SSA ssn=1 pc=1
		mml ent-gta:gttsn=t:gta=49:pc=1:ri=ssn
		a> SST ssn=1 pc=1 to=gt,49,ssn=1
		a< SSA ssn=1 pc=1`},
	{name: "5.2.5_after_a_restart", in: notANSI, script: toFive + `
		cut a
		cut b
		c> SSP ssn=6 pc=5 opc=5
		c> SSC ssn=1 pc=5 level=8 opc=5
		cut c
		mend c
		mend a
		wait 2s` + passes + `wait 40s`},
	{name: "5.2.3_tests_after_an_SSA_about_SCCP", in: notANSI, script: toFive + `
		mml ent-ss:pc=5:ssn=6:test=yes
		c> SSP ssn=7 pc=5 opc=5
		c> UPU pc=5 opc=5 cause=2
		wait 6s
		c< SST ssn=1 pc=5 dpc=5
		c> SSA ssn=1 pc=5 opc=5` + stops + `wait 5s
		c< SST ssn=6 pc=5 dpc=5`},
	{name: "5.3.2.1_a_subsystem_of_ours_in_a_group", script: `
		server s dpc=1:ssn=6
		mml ent-gttgrp:grp=g:as=s
		mml ent-gta:gttsn=t:gta=49:grp=g:ri=ssn:ssn=6
		down s` + stops + `a< SSP ssn=6 pc=1`},
	{name: "5.3.2.3_a_server_withdraws_only_itself", script: `
		server s dpc=1:ssn=6
		server u dpc=1:ssn=6
		s> SSP ssn=6 pc=1
		a> UDT to=ssn,ssn=6 from=gt,33 sls=0
		u< UDT to=ssn,ssn=6 from=gt,33 opc=2
		a> UDT to=ssn,ssn=6 from=gt,33 sls=1
		u< UDT to=ssn,ssn=6 from=gt,33 opc=2
		down u
		a> UDT to=ssn,ssn=6 from=gt,33
		a< SSP ssn=6 pc=1
		s> SSA ssn=1 pc=1
		a> UDT to=ssn,ssn=6 from=gt,33
		s< UDT to=ssn,ssn=6 from=gt,33 opc=2`},
	{name: "5.3.4.3_a_test_from_our_own_user", in: notANSI, script: `
		server s dpc=1:ssn=8
		s> SST ssn=8 pc=1
		s< SSA ssn=8 pc=1
		user on
		user> SST ssn=1 pc=1
		user< SSA ssn=1 pc=1`},
	{name: "5.2.2_a_pause_ends_the_tests", script: toFive + `
		c> SSP ssn=6 pc=5 opc=5
		c> TFP pc=5
		wait 40s` + stops + `
		c> SSP ssn=6 pc=5                                           # which cannot be true now
		failures mtp_failure=1`},
	{name: "5.2.2_unequipped_SCCP_is_not_tested", script: toFive + `
		c> SSP ssn=6 pc=5 opc=5
		c> UPU pc=5 opc=5 cause=1
		wait 70s` + stops + `
		c> UPU pc=6 opc=6 cause=1
		c> SSA ssn=1 pc=5 opc=5` + passes + `
		c> UPU pc=5 opc=5 cause=1 user=5` + passes + `
		c> UPU pc=5 opc=5 cause=1` + stops + `
		c> UDT to=gt,77 from=gt,33 opc=5                            # any SCCP message shows that it runs` + passes},
	{name: "5.2.3_a_resume_allows_the_subsystems", script: toFive + `
		c> SSP ssn=6 pc=5 opc=5` + stops + `
		cut c
		mend c` + passes + `
		wait 40s`},
	{name: "5.2.3_5_a_selected_subsystem_is_tested_first", in: notANSI, script: toFive + `
		mml ent-ss:pc=5:ssn=6:test=yes` + passes + `
		c> TFP pc=5
		c> TFA pc=5
		wait 1s` + stops + `
		wait 4s
		c< SST ssn=6 pc=5 dpc=5
		c> SSA ssn=6 pc=5 opc=5` + passes},
	{name: "5.2.3_a_wide_destination", script: `
		mml ent-rte:dpc=1-2-*:lsn=b
		mml ent-gta:gttsn=t:gta=49:pc=1-2-3:ri=ssn:ssn=6
		mml ent-gta:gttsn=t:gta=50:pc=2
		wait 2s
		cut b
		a> UDT to=gt,49 from=gt,33
		failures mtp_failure=1`},
	{name: "5.2.4_signalling_point_congested", in: notANSI, script: toFive + strings.Repeat(tfc, 16) + `
		c> TFC pc=5                                                 # level 4, and one sublevel
		c> TFC pc=5                                                 # within Ta` + passes + passes + passes + stops + `
		c> TFC pc=5` + passes + passes + passes + stops + `
		wait 400ms
		c> TFC pc=5` + stops + passes + passes + stops + `
		wait 1s                                                     # Td` + passes + passes + passes + stops + `
		wait 1s` + passes + passes + passes + passes + `
		a> UDTS to=gt,49 from=gt,33
		failures congestion=6
		c> TFP pc=5
		c> TFA pc=5
		wait 900ms
		a> CR ref=010203 class=2 to=gt,49 from=ssn,ssn=8,pc=2
		c< CR ref=010203 class=2 to=ssn,49,ssn=6 from=ssn,ssn=8,pc=2 dpc=5`},
	{name: "5.2.7.1_a_congested_node_says_so", in: notANSI, script: `
		user behind
		a> UDT to=ssn,ssn=6 from=gt,33
		user< UDT to=ssn,ssn=6 from=gt,33 opc=2
		a< SSC ssn=1 pc=1 level=4` + strings.Repeat(`
		a> UDT to=ssn,ssn=6 from=gt,33
		user< UDT to=ssn,ssn=6 from=gt,33 opc=2`, 7) + `
		b> UDT to=ssn,ssn=6 from=gt,33
		user< UDT to=ssn,ssn=6 from=gt,33 opc=3
		b< SSC ssn=1 pc=1 level=4`},
	{name: "5.2.7.2_SSC_and_Tcon", in: notANSI, script: toFive + `
		c> SSC ssn=1 pc=5 level=6 opc=5
		wait 1s
		c> SSC ssn=1 pc=5 level=2 opc=5                             # which neither lowers it nor restarts Tcon
		wait 2900ms` + stops + `
		wait 100ms` + passes + `
		c> SSC ssn=1 pc=5 level=9 opc=5
		c> UPU pc=5 opc=5 cause=1
		c> SSC ssn=1 pc=5 level=8
		c> SSA ssn=1 pc=5` + passes + `
		failures congestion=1 malformed=1`},
	{name: "5.3.2_no_SSP_about_management", script: toFive + `
		c> SSP ssn=1 pc=5 opc=5
		c> UDT to=ssn,ssn=1 from=ssn,ssn=1 data=020605
		c> UDT to=ssn,ssn=1 from=ssn,ssn=1 data=7706050000000000` + passes + `
		failures malformed=3`},
	{name: "5.3.2.1_the_response_method", script: `
		mml chg-net:cpc=9
		server s dpc=1:ssn=6
		mml ent-gta:gttsn=t:gta=49:pc=1:ssn=6
		down s
		c> UDT class=0x80 to=ssn,ssn=6 from=ssn,ssn=8,pc=6 opc=5
		c< SSP ssn=6 pc=1 dpc=5
		c< UDTS cause=3 to=ssn,ssn=8,pc=6 from=ssn,ssn=6 dpc=6
		c> UDT to=ssn,ssn=6 from=ssn,ssn=8 opc=5
		a> UDT to=gt,49 from=gt,33
		a< SSP ssn=6 pc=1
		b> UDT to=ssn,ssn=6 from=gt,33 dpc=9
		b< SSP ssn=6 pc=9
		wait 1s
		c> UDT to=ssn,ssn=6 from=ssn,ssn=8 opc=5
		c< SSP ssn=6 pc=1 dpc=5`},
	{name: "5.3.2.2_subsystem_prohibited", script: toFive + `
		mml ent-gta:gttsn=t:gta=50:pc=5:ri=ssn:ssn=7
		c> SSP ssn=6 pc=5 opc=5` + stops + `
		a> UDT to=gt,50 from=gt,33
		c< UDT to=ssn,50,ssn=7 from=gt,33 dpc=5
		mml ent-gta:gttsn=t:gta=51:pc=3                             # which does not make it forget` + stops + `
		failures subsystem_failure=2`},
	{name: "5.3.2.2_a_neighbour_cannot_speak_for_another", script: toFive + `
		a> SSP ssn=6 pc=5
		a> SSP ssn=6 pc=5 opc=5
		a> SSP ssn=6 pc=1` + passes + `
		failures wrong_source=3
		mml chg-ls:lsn=a:srccheck=off
		a> SSP ssn=6 pc=5` + stops},
	{name: "5.3.2.2_a_user_withdraws", script: `
		server s dpc=1:ssn=6,7
		mml ent-ss:ssn=6:concerned=3
		b< SSA ssn=1 pc=1
		s> SSP ssn=6 pc=1
		b< SSP ssn=6 pc=1
		a> UDT to=ssn,ssn=6 from=gt,33
		a< SSP ssn=6 pc=1
		a> UDT to=ssn,ssn=7 from=gt,33
		s< UDT to=ssn,ssn=7 from=gt,33 opc=2
		s> SSA ssn=6 pc=1
		b< SSA ssn=6 pc=1`},
	{name: "5.3.3_subsystem_allowed", script: toFive + `
		c> SSP ssn=6 pc=5 opc=5
		c> SSA ssn=7 pc=5 opc=5` + stops + `
		c> SSA ssn=6 pc=5 opc=5` + passes + `
		wait 40s
		c> UPU pc=5 opc=5 cause=2
		c> SSA ssn=6 pc=5                                           # which shows that its SCCP runs` + passes + `
		wait 40s`},
	{name: "5.3.4.2_a_the_test_of_a_subsystem", in: notANSI, script: toFive + `
		mml chg-net:tstatmax=15
		c> SSP ssn=6 pc=5 opc=5
		wait 2s
		c> SSP ssn=6 pc=5 opc=5
		wait 2900ms
		wait 100ms
		c< SST ssn=6 pc=5 dpc=5
		wait 9900ms
		wait 100ms
		c< SST ssn=6 pc=5 dpc=5
		wait 15s
		c< SST ssn=6 pc=5 dpc=5
		wait 15s
		c< SST ssn=6 pc=5 dpc=5
		mml dlt-gta:gttsn=t:gta=49
		wait 60s`},
	{name: "5.3.4.2_a_the_test_of_a_subsystem", in: only(ansi), script: toFive + `
		c> SSP ssn=6 pc=5 opc=5
		wait 29s
		wait 1s
		c< SST ssn=6 pc=5 dpc=5
		wait 30s
		c< SST ssn=6 pc=5 dpc=5`},
	{name: "5.3.4.2_b_the_test_of_SCCP", in: notANSI, script: toFive + `
		c> UPU pc=5 opc=5 cause=2
		wait 5s
		c< SST ssn=1 pc=5 dpc=5
		c> UPU pc=5 opc=5 cause=0
		wait 10s
		c< SST ssn=1 pc=5 dpc=5
		wait 14s` + stops + `
		wait 1s                                                     # a whole period with no UPU` + passes + `
		failures sccp_failure=1`},
	{name: "5.3.4.3_a_test_is_answered", script: `
		mml chg-net:cpc=9
		mml ent-ss:ssn=8
		server s dpc=1:ssn=6
		c> SST ssn=1 pc=1 opc=5
		c< SSA ssn=1 pc=1 dpc=5
		a> SST ssn=6 pc=9 dpc=9
		a< SSA ssn=6 pc=9
		a> SST ssn=8 pc=1
		a> SST ssn=7 pc=1
		a> SST ssn=6 pc=3
		down s
		user on
		a> SST ssn=6 pc=1
		a> SST ssn=8 pc=1
		a< SSA ssn=8 pc=1`},
	{name: "5.3.5_coordination_is_the_users", script: `
		a> SOR ssn=6 pc=2
		server s dpc=1:ssn=6
		a> SOR ssn=6 pc=2
		s< SOR ssn=6 pc=2 opc=2
		failures none`},
	{name: "5.3.6_local_broadcast", script: toFive + `
		server s dpc=1:ssn=8
		user on
		c> SSP ssn=6 pc=5 opc=5
		user< SSP ssn=6 pc=5 opc=5
		s< SSP ssn=6 pc=5 opc=5
		a> UDT to=ssn,ssn=146 from=gt,33
		user< UDT to=ssn,ssn=146 from=gt,33 opc=2`},
	{name: "5.3.7_broadcast_about_another_point", script: toFive + `
		mml ent-ss:pc=5:ssn=6:concerned=2,3,5
		a< SSA ssn=1 pc=1
		b< SSA ssn=1 pc=1
		c< SSA ssn=1 pc=1 dpc=5
		c> SSP ssn=6 pc=5 opc=5
		a< SSP ssn=6 pc=5
		b< SSP ssn=6 pc=5
		c> SSP ssn=6 pc=5 opc=5
		c> SSP ssn=7 pc=5 opc=5
		c> SSA ssn=6 pc=5 opc=5
		a< SSA ssn=6 pc=5
		b< SSA ssn=6 pc=5
		c> SSP ssn=6 pc=5                                           # from another informer` + stops},
	{name: "5.3.7_broadcast_about_this_point", script: `
		server s dpc=1:ssn=6
		mml ent-ss:ssn=6:concerned=2
		a< SSA ssn=1 pc=1
		mml ent-ss:ssn=8:concerned=2
		down s
		a< SSP ssn=6 pc=1
		up s
		a< SSA ssn=6 pc=1
		user on
		a< SSA ssn=8 pc=1
		user off
		a< SSP ssn=8 pc=1`},
	{name: "5.4_a_start_is_announced_once_it_can_be", script: `
		cut a
		mml ent-ss:ssn=6:concerned=2
		mend a
		a< SSA ssn=1 pc=1
		cut a
		mend a`},
}
