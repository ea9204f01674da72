//go:build linux

package main

import (
	"encoding/binary"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stpd/stpd/tests/internal/load"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
	"github.com/stpd/stpd/tests/internal/rawsock"
	"github.com/stpd/stpd/tests/internal/testbed"
)

const faultVariable = "STPD_BENCH_FAULT"

// A fault is given a message, and the next of its flow. It returns what the
// relay is to send in their place.
var faults = map[string]struct {
	commit func(first, second []byte) [][]byte
	want   string
}{
	"none":       {func(a, b []byte) [][]byte { return [][]byte{a, b} }, ""},
	"loss":       {func(_, b []byte) [][]byte { return [][]byte{b} }, "1 were lost, 0 repeated or out of order, and 0 damaged"},
	"repetition": {func(a, b []byte) [][]byte { return [][]byte{a, a, b} }, "0 were lost, 1 repeated or out of order, and 0 damaged"},
	"disorder":   {func(a, b []byte) [][]byte { return [][]byte{b, a} }, "0 were lost, 1 repeated or out of order, and 0 damaged"},
	"damage":     {func(a, b []byte) [][]byte { a[30]++; return [][]byte{a, b} }, "1 were lost, 0 repeated or out of order, and 1 damaged"},
}

func TestMain(m *testing.M) {
	if plan := os.Getenv(relayVariable); plan != "" {
		fmt.Println(relay(plan, faulty(os.Getenv(faultVariable))))
		os.Exit(1)
	}
	m.Run()
}

// faulty commits a fault once, on the messages with FSN 10 and 11.
func faulty(name string) func([]byte) []byte {
	var held []byte
	return func(in []byte) (out []byte) {
		for n := rawsock.First(in); n > 0; in, n = in[n:], rawsock.First(in[n:]) {
			switch fsn := binary.BigEndian.Uint32(in[12:]); {
			case n > load.MSULen && fsn == 10:
				held = slices.Clone(in[:n])
			case n > load.MSULen && fsn == 11:
				out = append(out, slices.Concat(faults[name].commit(held, in[:n])...)...)
			default:
				out = append(out, in[:n]...)
			}
		}
		return out
	}
}

func TestChecksCanFail(t *testing.T) {
	for name, fault := range faults {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			subject := nullRelay
			subject.Command = func(plan *testbed.Plan, dir string) (*exec.Cmd, error) {
				cmd, err := nullRelay.Command(plan, dir)
				cmd.Env = append(cmd.Env, faultVariable+"="+name)
				return cmd, err
			}
			b := bench{out: io.Discard, transport: rawsock.TCP}
			err := with(subject, b.small(mtp3wire.ITU), func(bed *testbed.Bed) error {
				if err := bed.Until("the links", bed.Ready); err != nil {
					return err
				}
				s := bed.NewStream().AddFlows(1, bed.Point("a"), bed.Point("b").Code)
				s.Rate = 10_000
				if err := bed.Until("traffic", func() bool { return s.Received > 100 }); err != nil {
					return err
				}
				s.Rate = 0
				if err := bed.Until("the rest", s.Settled); err != nil {
					return err
				}
				return s.Finish(0)
			})
			if (err == nil) != (fault.want == "") || err != nil && !strings.Contains(err.Error(), fault.want) {
				t.Errorf("got %v, want %q", err, fault.want)
			}
		})
	}
}

func TestPercentiles(t *testing.T) {
	var h load.Histogram
	for i := range 1000 {
		h.Add(time.Duration(i+1) * time.Microsecond)
	}
	for percent, want := range map[float64]time.Duration{1: 10 * time.Microsecond, 50: 500 * time.Microsecond, 100: time.Millisecond} {
		if got := h.Percentile(percent); got < want || got > want+want/32 {
			t.Errorf("percentile %v is %v, want %v", percent, got, want)
		}
	}
}
