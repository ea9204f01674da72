package main

import (
	"context"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"

	"github.com/stpd/stpd/internal/shell/daemon"
)

// supervise keeps systemd informed, if it is there, until the context ends.
func supervise(ctx context.Context, d *daemon.Daemon) {
	// If systemd cannot be told, its own time limits deal with that.
	notify := func(state string) { _, _ = systemd.SdNotify(false, state) }
	notify(systemd.SdNotifyReady)
	defer notify(systemd.SdNotifyStopping)
	limit, _ := systemd.SdWatchdogEnabled(false)
	for due := time.Tick(limit / 3); ; { // with no watchdog, it is never due
		select {
		case <-ctx.Done():
			return
		case <-due:
			d.Responsive()
			notify(systemd.SdNotifyWatchdog)
		}
	}
}
