package engine

import (
	"fmt"
	"log/slog"
	"net/netip"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/provision"
	"github.com/stpd/stpd/internal/conf/schema"
	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/shell/status"
	"github.com/stpd/stpd/mtp2hw"
	"github.com/stpd/stpd/mtp2hw/timeslot"
)

// tdmTerminal joins an MTP2 link to its timeslot, whose handler it is.
type tdmTerminal struct {
	*mtp2hw.Link
	engine *Engine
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
		Kind: timeslot.Kind(schema.Keyword(link.GetTransport())), Rate: rate,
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
	t.log.Warn("line down", "reason", why.String(), "remedy", status.Remedy(why.Cause))
	t.Link.LineDown(why)
}
