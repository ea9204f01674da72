package variant

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/stpd/stpd/mtp3/msu"
)

func TestParsePointCode(t *testing.T) {
	for text, want := range map[string]msu.PointCode{
		"0": 0, "16383": 16383, "010": 10, "0x10": 16, "0X3fFF": 16383,
		"0-0-4": 4, "0-1-0": 8, "1-0-0": 2048, "7-255-7": 16383, "2 - 010 - 1": 4177,
	} {
		if got, err := ITU.Usual().Parse(text); got != want || err != nil {
			t.Errorf("%s gave %d, %v; want %d", text, got, err, want)
		}
	}
}

func TestRefusePointCode(t *testing.T) {
	for want, texts := range map[string][]string{
		"out of range: ITU allows 0 to 16383": {"16384", "0x4000", "8-0-0", "0-256-0", "0-0-8", "4294967297", "99999999999999999999"},
		"is not a point code":                 {"", "-1", "+1", "1-2", "1-2-3-4", "1--3", "2.1-3", "2.1", "0x", "ff", "0x1-0-0", "1_0", "1 0"},
	} {
		for _, text := range texts {
			if _, err := ITU.Usual().Parse(text); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%q: got %v, want %q", text, err, want)
			}
		}
	}
}

func TestEveryPointCodeIsReadAsWritten(t *testing.T) {
	for pc := range ITU.MaxPointCode() + 1 {
		if got, err := ITU.Usual().Parse(ITU.Usual().Format(pc)); got != pc || err != nil {
			t.Fatalf("%d is written %s, and read as %d, %v", pc, ITU.Usual().Format(pc), got, err)
		}
	}
}

// Q.704 §2.2: DPC, OPC and SLS, least significant bit first.
func TestHeader(t *testing.T) {
	for header, octets := range map[Header][]byte{
		{SI: 5, NI: 2, DPC: 2, OPC: 1, SLS: 9}: {0x85, 0x02, 0x40, 0x00, 0x90},
		{SI: 15, DPC: 16383}:                   {0x0f, 0xff, 0x3f, 0x00, 0x00},
		{NI: 3, OPC: 16383}:                    {0xc0, 0x00, 0xc0, 0xff, 0x0f},
	} {
		if got := ITU.AppendHeader(nil, header); !bytes.Equal(got, octets) {
			t.Errorf("%+v is written % x", header, got)
		}
		if got, whole := ITU.Header(octets); got != header || !whole {
			t.Errorf("% x is read as %+v", octets, got)
		}
		if _, whole := ITU.Header(octets[:4]); whole {
			t.Error("a short header was read")
		}
	}
}

func TestEveryTimerHasADefaultInItsRange(t *testing.T) {
	ansiOnly := func(timer Timer) bool { return timer >= ResponseTFR }
	ituOnly := func(timer Timer) bool { return timer == OwnRestart }
	for v, lacks := range map[*Variant]func(Timer) bool{ITU: ansiOnly, China: ansiOnly, ANSI: ituOnly} {
		for _, spec := range slices.Concat(v.Level2Timers, v.Level3Timers) {
			if spec.Default < spec.Min || spec.Default > spec.Max {
				t.Errorf("%s: %+v", v.Name, spec)
			}
		}
		for timer, value := range v.Defaults() {
			if (value == 0) != lacks(Timer(timer)) {
				t.Errorf("%s: timer %d has the default %v", v.Name, timer, value)
			}
		}
	}
}

// The values are worked out by hand, from ITU's 3-8-3 and the others' 8-8-8.
func TestDottedAndWideCodes(t *testing.T) {
	for _, c := range []struct {
		v            *Variant
		text, usual  string
		first, count msu.PointCode
	}{
		{ITU, "2.10.1", "2-10-1", 4177, 1},
		{ITU, "2.10.*", "2-10-*", 4176, 8},
		{ITU, "2-*-*", "2-*-*", 4096, 2048},
		{ITU, "2-10-4/12", "2-10-4/12", 4180, 4},
		{ITU, "4176/11", "2-10-*", 4176, 8},
		{ITU, "*", "*", 0, 1 << 14},
		{China, "1-2-*", "1-2-*", 0x010200, 256},
		{China, "*-*-*", "*", 0, 1 << 24},
		{ANSI, "1.2.*", "1-2-*", 0x010200, 256},
		{ANSI, "*", "*", 0, 1 << 24},
	} {
		pc, err := c.v.Usual().Parse(c.text)
		last := c.first + c.count - 1
		if err != nil || c.v.Usual().Format(pc) != c.usual || pc.First() != c.first || !pc.Covers(last) || last < c.v.MaxPointCode() && pc.Covers(last+1) {
			t.Errorf("%s %s: got %s from %d, %v", c.v.Name, c.text, c.v.Usual().Format(pc), pc.First(), err)
		}
	}
	for _, text := range []string{"2-*-1", "2-10-5/12", "2-10-4/14", "2-10-4/x", "*/3", "2-*"} {
		if pc, err := ITU.Usual().Parse(text); err == nil {
			t.Errorf("%s was read as %s", text, ITU.Usual().Format(pc))
		}
	}
}
