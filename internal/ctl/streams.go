package ctl

// watch and trace.

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/schema"
	"github.com/stpd/stpd/internal/shell/trace"
)

func (s *session) watch(ctx context.Context) error {
	first := true
	return follow(ctx, s, api.StpClient.Watch, &api.WatchRequest{}, func(r *api.WatchResponse) error {
		if first {
			fmt.Fprintf(s.complaints, "watching; alarms that stand: %d\n", len(r.GetStanding()))
		}
		first = false
		var err error
		for _, a := range r.GetStanding() {
			err = errors.Join(err, s.event(&api.Event{Time: a.GetSince(), Level: "warn", Kind: "alarm standing", Alarm: a}))
		}
		for _, e := range r.GetEvents() {
			err = errors.Join(err, s.event(e))
		}
		s.reportDrops(r.GetDropped(), "events")
		return err
	})
}

func (s *session) reportDrops(count uint64, what string) {
	if count > 0 {
		fmt.Fprintf(s.complaints, "%d %s were dropped, as they came faster than they were read\n", count, what)
	}
}

// detailOrder puts what an event is about before what is said of it.
var detailOrder = []string{"net", "lsn", "slc", "as", "asp", "pc", "who", "what", "", "reason", "remedy"}

func (s *session) event(e *api.Event) error {
	if s.json {
		return s.jsonLine(e)
	}
	level, text := e.GetLevel(), e.GetKind()
	if a := e.GetAlarm(); a != nil {
		text += ": " + strings.TrimSpace(a.GetNetwork()+" "+a.GetObject())
		if level != "info" {
			level, text = schema.Keyword(a.GetSeverity()), fmt.Sprintf("%s: %s; remedy: %s", text, a.GetReason().GetText(), a.GetRemedy())
		}
	} else {
		rank := func(key string) int {
			if at := slices.Index(detailOrder, key); at >= 0 {
				return at
			}
			return slices.Index(detailOrder, "")
		}
		keys := slices.Sorted(maps.Keys(e.GetDetails()))
		slices.SortStableFunc(keys, func(a, b string) int { return rank(a) - rank(b) })
		for _, key := range keys {
			value := e.GetDetails()[key]
			text += " " + key + "=" + either(value == "" || strings.Contains(value, " "), strconv.Quote(value), value)
		}
	}
	_, err := fmt.Fprintf(s.out, "%s %s%*s %s\n", e.GetTime().AsTime().Local().Format("2006-01-02 15:04:05.000"),
		s.painted(harmless(level, "")), max(0, 8-len(level)), "", harmless(text, ""))
	return err
}

type traceOptions struct {
	file  string
	count uint
	// ip wraps the frames of a capture in IP and SCTP.
	ip bool
}

func (s *session) trace(ctx context.Context, request *api.TraceRequest, o traceOptions) (err error) {
	if o.ip && o.file == "" {
		return errors.New("--ip is for a capture: add -w FILE")
	}
	if o.file == "-" && isTerminal(s.out) {
		return errors.New("pcapng is not for a terminal: pipe it, as in stpctl trace -w - | wireshark -k -i -")
	}
	var write func([]*api.TracedFrame) error
	var file *os.File
	defer func() {
		if file != nil {
			err = errors.Join(err, file.Close())
		}
	}()
	seen := 0
	return follow(ctx, s, api.StpClient.Trace, request, func(r *api.TraceResponse) (err error) {
		// A file is made, or overwritten, only once the trace has been accepted.
		if write == nil {
			if write, file, err = s.traceWriter(o); err != nil {
				return err
			}
			fmt.Fprintln(s.complaints, "tracing")
		}
		frames := r.GetFrames()
		if o.file == "" {
			frames = slices.DeleteFunc(frames, func(f *api.TracedFrame) bool { return f.GetSummary() == "" })
		}
		if o.count > 0 {
			frames = frames[:min(len(frames), int(o.count)-seen)]
		}
		if seen, err = seen+len(frames), write(frames); err == nil && o.count > 0 && seen == int(o.count) {
			return io.EOF
		}
		s.reportDrops(r.GetDropped(), "frames")
		return err
	})
}

func (s *session) traceWriter(o traceOptions) (write func([]*api.TracedFrame) error, file *os.File, err error) {
	out := s.out
	if o.file == "" {
		return s.showFrames, nil, nil
	} else if o.file != "-" {
		// Messages hold subscribers' numbers.
		if file, err = os.OpenFile(o.file, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600); err != nil {
			return nil, nil, err
		}
		out = file
	}
	begin := trace.NewCapture
	if o.ip {
		begin = trace.NewIPCapture
	}
	capture, err := begin(out)
	return capture.Write, file, err
}

func (s *session) showFrames(frames []*api.TracedFrame) error {
	var lines []string
	for _, f := range frames {
		if !s.json {
			lines = append(lines, fmt.Sprintf("%s %-20s %s", f.GetTime().AsTime().Local().Format("15:04:05.000000"), trace.Place(f), f.GetSummary()))
		} else if err := s.jsonLine(f); err != nil {
			return err
		}
	}
	return s.lines(lines)
}
