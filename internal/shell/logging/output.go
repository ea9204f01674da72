package logging

// Where the log goes: standard error or journald, and syslog.

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"regexp"
	"strings"
	"sync"
)

// Output writes each record as one line, with its priority where that can be carried.
type Output struct {
	To io.Writer
	// Journal is set if To is journald's stream, which reads a priority at the start of a line.
	Journal bool
	// Syslog may be nil.
	Syslog net.Conn
	Level  slog.Level
	JSON   bool

	mu   sync.Mutex
	line bytes.Buffer
}

// DialSyslog takes udp:HOST:PORT. Datagrams wait for no collector.
func DialSyslog(address string) (net.Conn, error) {
	hostPort, isUDP := strings.CutPrefix(address, "udp:")
	if !isUDP {
		return nil, fmt.Errorf("%q is not udp:HOST:PORT", address)
	}
	return net.Dial("udp", hostPort)
}

// Handler returns what writes to it.
func (o *Output) Handler() slog.Handler {
	options := &slog.HandlerOptions{Level: o.Level}
	if o.JSON {
		return lines{slog.NewJSONHandler(&o.line, options), o}
	}
	return lines{slog.NewTextHandler(&o.line, options), o}
}

type lines struct {
	slog.Handler
	output *Output
}

func (l lines) WithAttrs(attrs []slog.Attr) slog.Handler {
	return lines{l.Handler.WithAttrs(attrs), l.output}
}

func (l lines) WithGroup(name string) slog.Handler { return lines{l.Handler.WithGroup(name), l.output} }

func (l lines) Handle(ctx context.Context, record slog.Record) error {
	o := l.output
	o.mu.Lock()
	defer o.mu.Unlock()
	o.line.Reset()
	if err := l.Handler.Handle(ctx, record); err != nil {
		return err
	}
	if o.Syslog != nil {
		_, _ = o.Syslog.Write(syslogMessage(record, bytes.TrimSpace(o.line.Bytes()))) // the other log has it
	}
	priority := ""
	if o.Journal {
		priority = fmt.Sprintf("<%d>", severityOf(record.Level))
	}
	_, err := fmt.Fprintf(o.To, "%s%s", priority, &o.line)
	return err
}

// severityOf is RFC 5424's table 2.
func severityOf(level slog.Level) int {
	const failure, warning, information = 3, 4, 6
	switch {
	case level >= slog.LevelError:
		return failure
	case level >= slog.LevelWarn:
		return warning
	default:
		return information
	}
}

var hostName = sync.OnceValue(func() string {
	if name, _ := os.Hostname(); regexp.MustCompile(`^[!-~]{1,255}$`).MatchString(name) {
		return name
	}
	return "-"
})

// syslogMessage follows RFC 5424 §6, with no MSGID or structured data.
func syslogMessage(record slog.Record, line []byte) []byte {
	const systemDaemons = 3
	return fmt.Appendf(nil, "<%d>1 %s %s stpd %d - - \ufeff%s", 8*systemDaemons+severityOf(record.Level),
		record.Time.Format("2006-01-02T15:04:05.000000Z07:00"), hostName(), os.Getpid(), line)
}
