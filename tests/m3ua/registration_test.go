package m3ua

// Routing key management at the gateway: RFC 4666 §4.4.

import (
	"fmt"
	"strings"
)

const registrant = `
	mml ent-asp:asp=c:register=any
	c> ASPUP
	c< ASPUP_ACK
`

func manyKeys(count int) string {
	var script strings.Builder
	for i := range count {
		fmt.Fprintf(&script, "c> REG_REQ key=(lk=1;dpc=%d)\nc< REG_RSP result=(lk=1;reg=0;rc=%d)\nc< NTFY status=1.2 rc=%[2]d\n", 100+i, 1000+i)
	}
	return script.String()
}

var registration = []scenario{
	{name: "off_unless_configured", script: server + aUp + `
		a> REG_REQ key=(lk=1;dpc=20)
		a< ERR code=0x03
		a> DEREG_REQ rc=7
		a< ERR code=0x03 rc=7`},
	{name: "new_key", script: registrant + `
		c> REG_REQ key=(lk=5;mode=2;dpc=20;si=3,5;opc=4)
		c< REG_RSP result=(lk=5;reg=0;rc=1000)
		c< NTFY status=1.2 rc=1000
		c> REG_REQ key=(lk=6;dpc=20;si=5,3,0,0;opc=4)
		c< REG_RSP result=(lk=6;reg=12;rc=1000)
		c> ASPAC rc=1000
		c< ASPAC_ACK rc=1000
		c< NTFY status=1.3 rc=1000
		ss7< TFA 1>2 pc=20
		mml ent-rte:dpc=20:lsn=ss7:rc=50   # the registered route stays
		ss7> MSU 4>20 si=3 sls=0 data=01
		c< DATA rc=1000 pd=4,20,3,2,0,0,01
		mml dlt-rte:dpc=20:lsn=ss7
		c> DEREG_REQ rc=1000
		c< DEREG_RSP deresult=(rc=1000;dereg=5)
		c> ASPIA
		c< ASPIA_ACK
		c< NTFY status=1.4 rc=1000
		c> DEREG_REQ rc=1000
		c< DEREG_RSP deresult=(rc=1000;dereg=0)
		wait 2s
		ss7< TFP 1>2 pc=20
		state @1000 gone`},
	{name: "registration_ends_with_the_association", script: registrant + `
		c> REG_REQ key=(lk=1;rc=3;dpc=20)
		c< REG_RSP result=(lk=1;reg=0;rc=3)
		c< NTFY status=1.2 rc=3
		state @3 inactive
		cut c
		state @3 gone`},
	{name: "context_0_asks_for_any", script: registrant + `
		c> REG_REQ key=(lk=1;rc=0;dpc=20) key=(lk=2;rc=0;dpc=21)
		c< REG_RSP result=(lk=1;reg=0;rc=1000) result=(lk=2;reg=0;rc=1001)
		c< NTFY status=1.2 rc=1000
		c< NTFY status=1.2 rc=1001`},
	{name: "provisioned_key", script: server + registrant + `
		mml chg-asp:asp=c:register=provisioned
		c> REG_REQ key=(lk=1;dpc=10)   # it lists others
		c< REG_RSP result=(lk=1;reg=5;rc=0)
		mml chg-as:as=hlr:mode=override:asps=none
		c> REG_REQ key=(lk=1;dpc=20) key=(lk=2;mode=2;dpc=10) key=(lk=3;dpc=10;na=1) key=(lk=4;dpc=10)
		c< REG_RSP result=(lk=1;reg=7;rc=0) result=(lk=2;reg=10;rc=0) result=(lk=3;reg=3;rc=0) result=(lk=4;reg=0;rc=7)
		c< NTFY status=1.2 rc=7
		c> ASPDN
		c< ASPDN_ACK
		c> ASPUP
		c< ASPUP_ACK
		c> ASPAC rc=7
		c< ERR code=0x19 rc=7
		c> DEREG_REQ rc=7,8
		c< DEREG_RSP deresult=(rc=7;dereg=4) deresult=(rc=8;dereg=2)
		mml chg-as:as=hlr:asps=a
		mml chg-asp:asp=a:register=provisioned` + aUp + `
		a> DEREG_REQ rc=7
		a< DEREG_RSP deresult=(rc=7;dereg=3)`},
	{name: "refused_keys", script: server + registrant + `
		c> REG_REQ key=(lk=1;dpc=16384)
		c< REG_RSP result=(lk=1;reg=2;rc=0)
		c> REG_REQ key=(lk=1) key=(lk=2;dpc=20;si=1)
		c< REG_RSP result=(lk=1;reg=4;rc=0) result=(lk=2;reg=4;rc=0)
		c> REG_REQ key=(lk=1;dpc=2)   # an adjacent point
		c< REG_RSP result=(lk=1;reg=5;rc=0)
		c> REG_REQ key=(lk=1;dpc=10;si=3)
		c< REG_RSP result=(lk=1;reg=6;rc=0)
		c> REG_REQ key=(lk=1;dpc=20;0x20f=00000000) key=(lk=2;dpc=20;dpc=21) key=(lk=3;dpc=20;opc=4/2)
		c< REG_RSP result=(lk=1;reg=9;rc=0) result=(lk=2;reg=9;rc=0) result=(lk=3;reg=9;rc=0)
		c> REG_REQ key=(lk=1;mode=9;dpc=20)
		c< REG_RSP result=(lk=1;reg=10;rc=0)
		c> REG_REQ key=(lk=1;rc=7;dpc=20)
		c< REG_RSP result=(lk=1;reg=11;rc=0)
		c> REG_REQ key=(dpc=20)
		c< ERR code=0x16`},
	{name: "too_many_keys", script: registrant + manyKeys(64) + `
		c> REG_REQ key=(lk=1;dpc=20)
		c< REG_RSP result=(lk=1;reg=8;rc=0)`},
	{name: "provisioning_takes_a_registered_key", script: registrant + manyKeys(1) + `
		mml ent-as:as=hlr:dpc=100:rctx=7
		state @1000 gone
		c> REG_REQ key=(lk=1;dpc=100)
		c< REG_RSP result=(lk=1;reg=0;rc=7)
		c< NTFY status=1.2 rc=7`},
}
