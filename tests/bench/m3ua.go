//go:build linux

package main

import (
	"errors"
	"fmt"
	"os/exec"

	"github.com/stpd/stpd/tests/internal/load"
	"github.com/stpd/stpd/tests/internal/mtp3wire"
	"github.com/stpd/stpd/tests/internal/rawsock"
	"github.com/stpd/stpd/tests/internal/testbed"
)

// oneAssociation is how many messages may be in flight. Many more overrun a
// receive buffer of the default size, and then only retransmission is measured.
const oneAssociation = 384

// m3ua measures transit between two application servers, beside osmo-stp where
// that can run, and then from an M2PA link to a server. Each server has one ASP,
// as osmo-stp shares load without regard to order.
func (b bench) m3ua() error {
	type run struct {
		name     string
		subject  testbed.Subject
		fromM3UA bool
	}
	runs := []run{{"stpd", b.stpd, true}, {"stpd, from M2PA", b.stpd, false}}
	_, absent := exec.LookPath("osmo-stp")
	if absent == nil && b.transport == rawsock.SCTP {
		runs = append(runs, run{"osmo-stp", testbed.OsmoSTP, true})
	}
	rows := []string{"\tload\tMSU/s\tCPU per MSU\tmedian\t99th percentile\tgenerator's CPU\tpeak memory"}
	all := make([]transit, len(runs))
	var faults []error
	for i, r := range runs {
		t, plan := &all[i], testbed.Plan{Transport: b.transport, Dialect: mtp3wire.ITU,
			Neighbours: []testbed.Neighbour{{Name: "a", Links: 1, M3UA: r.fromM3UA}, {Name: "b", Links: 1, M3UA: true}}}
		faults = append(faults, b.withTraffic(r.subject, plan, func(bed *testbed.Bed, s *load.Stream) error {
			var errs [2]error
			if b.transport == rawsock.SCTP {
				s.InFlight = oneAssociation
			}
			t.light, errs[0] = b.offer(bed, s, lightLoad)
			t.full, errs[1] = b.offer(bed, s, load.Unlimited)
			t.memory = bed.PeakMemory()
			return errors.Join(errs[:]...)
		}))
		rows = append(rows, r.name+"\tfull\t"+t.full.cells()+megabytes(t.memory), "\tlight\t"+t.light.cells())
	}
	b.table(fmt.Sprintf("M3UA transit of %d-octet MSUs", load.MSULen), rows...)
	if len(all) > 2 {
		own, other := all[0].full, all[2].full
		b.table("stpd's ratios", fmt.Sprintf("to osmo-stp\tMSU/s x %.2f; CPU per MSU x %.3f", own.rate/other.rate, own.cpu/other.cpu))
	} else if b.transport == rawsock.SCTP {
		fmt.Fprintln(b.out, "  osmo-stp is left out:", absent)
	}
	return errors.Join(faults...)
}
