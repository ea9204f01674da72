package daemon

import (
	"fmt"
	"log/slog"
	"net/netip"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/mml"
	"github.com/stpd/stpd/internal/conf/provision"
	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/mtp2hw"
	"github.com/stpd/stpd/mtp2hw/timeslot"
)

// tdmTerminal joins an MTP2 link to its timeslot, whose handler it is.
type tdmTerminal struct {
	*mtp2hw.Link
	engine *engine
	log    *slog.Logger
	// driver is nil until the link is first activated. It then stays, so that a
	// deactivated link sends SIOS.
	driver  *timeslot.Driver
	slot    timeslot.Config
	framing api.Framing
}

func (t *tdmTerminal) Level2() level2.Link { return t.Link }

func (t *tdmTerminal) Configure(link *api.Link, l2 level2.Config) {
	settings := provision.MTP2(link, l2)
	t.Link.Configure(settings)
	t.framing = api.Framing_FRAMING_MTP2
	if settings.Extended {
		t.framing = api.Framing_FRAMING_MTP2_EXTENDED
	}
	slot := timeslotOf(link, settings.Rate)
	if t.driver != nil && slot != t.slot {
		t.Close()
		t.Link.LineDown(event.Reason{Cause: event.ConnectionLost, Detail: "its timeslot was changed"})
	}
	if t.driver == nil && link.GetActive() {
		t.driver, t.slot = timeslot.Open(slot, t), slot
	}
}

func timeslotOf(link *api.Link, rate mtp2hw.Rate) timeslot.Config {
	address := func(path string, hosts []string, port uint32) string {
		if len(hosts) > 0 {
			return netip.AddrPortFrom(config.Hosts(hosts)[0], uint16(port)).String()
		} else if port != 0 {
			return fmt.Sprint(":", port)
		}
		return path
	}
	return timeslot.Config{
		Kind: timeslot.Kind(mml.Keyword(link.GetTransport())), Rate: rate,
		Channel: int(link.GetChannel()), Buffers: int(link.GetBuffers()), Listens: link.GetRole() == api.Role_ROLE_SERVER,
		Local:  address(link.GetLocalPath(), link.GetLocalHosts(), link.GetLocalPort()),
		Remote: address(link.GetRemotePath(), link.GetRemoteHosts(), link.GetRemotePort()),
	}
}

func (t *tdmTerminal) Close() {
	if t.driver != nil {
		t.driver.Close()
		t.engine.timeslots.Go(t.driver.Wait)
		t.driver = nil
	}
}

func (t *tdmTerminal) Lock() { t.engine.lock() }

func (t *tdmTerminal) Unlock() { t.engine.unlock() }

func (t *tdmTerminal) LineUp() {
	t.log.Info("line up")
	t.Link.LineUp()
}

func (t *tdmTerminal) LineDown(why event.Reason) {
	t.log.Warn("line down", "reason", why.String(), "remedy", remedies[why.Cause])
	t.Link.LineDown(why)
}

// level2Counters names an MTP2 link's counters for the API and the metrics.
var level2Counters = []struct {
	name, help string
	value      func(mtp2hw.Counters) uint64
}{
	{"received_units", "Signal units that passed their check.", func(c mtp2hw.Counters) uint64 { return c.ReceivedUnits }},
	{"bad_units", "Signal units that failed their check.", func(c mtp2hw.Counters) uint64 { return c.BadUnits }},
	{"alignment_losses", "Times that octet counting began.", func(c mtp2hw.Counters) uint64 { return c.AlignmentLosses }},
	{"aborted_provings", "Proving periods aborted by errors.", func(c mtp2hw.Counters) uint64 { return c.AbortedProvings }},
	{"retransmissions", "MSUs sent again.", func(c mtp2hw.Counters) uint64 { return c.Retransmissions }},
	{"sent_nacks", "Negative acknowledgements sent.", func(c mtp2hw.Counters) uint64 { return c.SentNacks }},
	{"received_nacks", "Negative acknowledgements received.", func(c mtp2hw.Counters) uint64 { return c.ReceivedNacks }},
	{"received_busy", "SIBs received.", func(c mtp2hw.Counters) uint64 { return c.ReceivedBusy }},
	{"abnormal_bsns", "Units with an abnormal BSN.", func(c mtp2hw.Counters) uint64 { return c.AbnormalBSNs }},
	{"abnormal_fibs", "Units with an abnormal FIB.", func(c mtp2hw.Counters) uint64 { return c.AbnormalFIBs }},
}

func (l linkSnapshot) level2Counts() map[string]uint64 {
	if l.mtp2 == nil {
		return nil
	}
	counts := map[string]uint64{}
	for _, c := range level2Counters {
		counts[c.name] = c.value(l.mtp2.Counters)
	}
	return counts
}
