package access

import "testing"

func TestMask(t *testing.T) {
	for text, want := range map[string]string{
		"ent-scr:seq=1:imsi=not,23415,234150123456789,@list-123456789:opcode=2": "ent-scr:seq=1:imsi=not,23415,23415xxxxxxxxxx,@list-123456789:opcode=2",
		"dn=+447700900123..447700900199; and gta=44770090":                      "dn=+44770xxxxxxx..44770xxxxxxx; and gta=44770090",
		"MSISDN=447700900123 cggta=D262447700900123":                            "MSISDN=44770xxxxxxx cggta=D2624xxxxxxxxxxx",
		"ent-as:as=1234567890:rctx=4294967295":                                  "ent-as:as=1234567890:rctx=4294967295",
	} {
		if got := Mask(text); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
