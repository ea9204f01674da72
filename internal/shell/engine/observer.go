package engine

import (
	"context"
	"log/slog"

	"github.com/stpd/stpd/internal/core/event"
)

// observer logs a network's events.
type observer struct{ *Engine }

var levels = map[event.Kind]slog.Level{
	event.LinkUnavailable: slog.LevelWarn, event.LinkFailed: slog.LevelWarn, event.LinkCongested: slog.LevelWarn,
	event.NoAnswer: slog.LevelWarn, event.UnreasonableFSN: slog.LevelWarn, event.NoTRA: slog.LevelWarn,
	event.DestinationInaccessible: slog.LevelWarn, event.LinkStillFailed: slog.LevelWarn, event.ExceptionsFull: slog.LevelWarn,
	event.WrongSourceRefused: slog.LevelWarn, event.WrongSourcePassed: slog.LevelWarn, event.RouteLoops: slog.LevelWarn,
	event.SubsystemProhibited: slog.LevelWarn, event.Screened: slog.LevelWarn, event.WouldBeScreened: slog.LevelWarn,
	event.ServerUnavailable: slog.LevelWarn, event.ServerPending: slog.LevelWarn, event.ServerCongested: slog.LevelWarn,
	event.ASPDown: slog.LevelWarn, event.M3UAError: slog.LevelWarn,
}

func (o observer) Event(e event.Event) {
	attrs := make([]slog.Attr, 0, 4)
	if e.Linkset != "" && e.Kind.AboutM3UA() {
		attrs = append(attrs, slog.String("as", e.Linkset))
	} else if e.Linkset != "" {
		attrs = append(attrs, slog.String("lsn", e.Linkset))
	}
	if e.ASP != "" {
		attrs = append(attrs, slog.String("asp", e.ASP))
	}
	if e.Kind.AboutLink() {
		attrs = append(attrs, slog.Int("slc", int(e.SLC)))
	} else if !e.Kind.AboutM3UA() {
		attrs = append(attrs, slog.String("pc", o.config.Notation().Format(e.Code)))
		if name := o.config.NameOf(e.Code); name != "" {
			attrs = append(attrs, slog.String("name", name))
		}
	}
	if e.Reason != (event.Reason{}) {
		attrs = append(attrs, slog.String("reason", e.Reason.String()))
	}
	o.log.LogAttrs(context.Background(), levels[e.Kind], e.Kind.String(), attrs...)
}

func (o observer) Discarded(event.Discard, []byte) {}
