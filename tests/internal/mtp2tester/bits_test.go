package mtp2tester

import (
	"encoding/hex"
	"testing"
)

// The tester judges the product, so it is itself held to frames that Wireshark
// has decoded.
func TestKnownFrames(t *testing.T) {
	for want, u := range map[string]Unit{"ffff00ffff": FISU, "ffff0103bcd4": SIOS} {
		u = u.Forward(0xff).Backward(0xff)
		var d deframer
		var frame bits
		for _, bit := range u.onLine(false) {
			frame, _ = d.take(bit)
		}
		if got := hex.EncodeToString(frame.octets()); got != want {
			t.Errorf("%v is %s, want %s", u, got, want)
		}
		if back, ok := frame.unit(false); !ok || !back.Matches(u) {
			t.Errorf("%s reads as %v, want %v", want, back, u)
		}
	}
}
