package engine

import (
	"log/slog"
	"net/netip"
	"testing"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/core/frames"
	"github.com/stpd/stpd/internal/shell/transport"
)

func TestAWrongPPIDOutlastsItsConnection(t *testing.T) {
	link := New(nil, slog.New(slog.DiscardHandler), nil, nil).NewTerminal(&api.Link{}).(*terminal)
	w := &wire{connector: &link.connector, endpoint: &transport.Endpoint{}}
	link.wire = w
	// A Link Status of Out of Service (RFC 4165 §2.3.2).
	var batch frames.Batch
	batch.Bytes = []byte{1, 0, 11, 2, 0, 0, 0, 20, 0, 255, 255, 255, 0, 255, 255, 255, 0, 0, 0, 9}
	batch.End(0)
	connect := func(ppid uint32) {
		w.Connected(netip.MustParseAddrPort("192.0.2.1:3565"))
		w.hearFirst(&batch)
		w.Surveyed(transport.Survey{ForeignPPID: ppid})
	}
	connect(3)
	during := w.hindrance()
	w.Disconnected("closed by the peer")
	if during.Cause.Code() != "wrong_ppid" || during.Detail != "it sends 3" || w.hindrance() != during {
		t.Errorf("it says %q, and then %q", during, w.hindrance())
	}
	if connect(0); w.hindrance().String() != "" {
		t.Errorf("once mended, it says %q", w.hindrance())
	}
}
