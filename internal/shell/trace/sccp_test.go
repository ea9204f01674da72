package trace

import (
	"encoding/hex"
	"strings"
	"testing"

	"github.com/stpd/stpd/internal/core/sccpmsg"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/mtp3/msu"
)

func TestSCCP(t *testing.T) {
	const addresses = "030a11 0712060012049471 0712080011043301"
	notation, _ := variant.ITU.Notation("decimal")
	for octets, want := range map[string]string{
		"0981" + addresses + "12 6210 480401020304 6c08 a106 020101 02012d": " to ri=gt,ssn=6,gti=4,tt=0,np=1,nai=4,gta=4917 from ri=gt,ssn=8,gti=4,tt=0,np=1,nai=4,gta=331" +
			" class=1 TCAP begin otid=01020304 op=45 (sendRoutingInfoForSM)",
		"0900" + addresses + "19 6480 490107 6c80 a280 020101 3003 020102 0000 0000 0000 0000": "class=0 TCAP end dtid=07 op=2 (updateLocation)",
		"0a01" + addresses + "08 e206 c70401020304":                                            "cause=1 (no translation for this specific address) TCAP query otid=01020304",
		"0900030507 024201 024201 05 0206030000":                                               "SSP ssn=6 pc=3",
	} {
		data, _ := hex.DecodeString(strings.ReplaceAll(octets, " ", ""))
		if got := describeSCCP(variant.ITU, notation, data); !strings.HasSuffix(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
		for title, has := range map[string]bool{"49": true, "331": true, "3310": false, "917": false} {
			digits, _ := sccpmsg.ParseDigits(title)
			if f := (Filter{Title: digits}); f.hasTitle(variant.ITU, msu.SCCP, data) != (has && strings.Contains(octets, addresses)) || f.hasTitle(variant.ITU, msu.ISUP, data) {
				t.Errorf("the filter %s is wrong about %s", title, want)
			}
		}
	}
}
