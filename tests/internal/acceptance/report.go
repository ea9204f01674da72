package acceptance

import (
	_ "embed"
	"errors"
	"fmt"
	"html/template"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/stpd/stpd/tests/internal/mtp3wire"
)

// report collects the results of a suite.
type report struct {
	Suite
	// dir is empty if nothing is to be written.
	dir string

	mu      sync.Mutex
	Results []*caseResult
	// sent holds each distinct message that A has sent, and what it was taken for.
	sent   map[mtp3wire.Dialect]map[string]mtp3wire.Message
	Tshark string
	errs   []error
}

type caseResult struct {
	Profile       string
	Number, Title string
	Runs          []runResult
}

type runResult struct {
	Name, Ladder, Capture string
	Passed                bool
}

// Passed reports whether the case was run, and every run passed.
func (c *caseResult) Passed() bool {
	for _, run := range c.Runs {
		if !run.Passed {
			return false
		}
	}
	return len(c.Runs) > 0
}

// Passes counts the cases that passed.
func (r *report) Passes() (n int) {
	for _, c := range r.Results {
		if c.Passed() {
			n++
		}
	}
	return n
}

func newReport(s Suite, dir string) *report {
	r := &report{Suite: s, sent: map[mtp3wire.Dialect]map[string]mtp3wire.Message{}, Tshark: "The messages were not checked with tshark."}
	if dir != "" {
		r.dir = filepath.Join(dir, s.Name)
		r.errs = append(r.errs, os.MkdirAll(r.dir, 0o755))
	}
	return r
}

func (r *report) addCase(profile Profile, c Case) *caseResult {
	result := &caseResult{Profile: profile.Name, Number: c.Number, Title: strings.ReplaceAll(c.Title, "_", " ")}
	r.Results = append(r.Results, result)
	return result
}

func (r *report) addRun(c *caseResult, name string, b *Bench) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.sent[b.Dialect] == nil {
		r.sent[b.Dialect] = map[string]mtp3wire.Message{}
	}
	var messages []*Entry
	for i, e := range b.log {
		if e.End != nil && e.Node.Name == "A" {
			r.sent[b.Dialect][string(e.Octets)] = e.Message
		}
		if e.End != nil && shown(e) && i >= b.begin {
			messages = append(messages, e)
		}
	}
	run := runResult{Name: strings.ReplaceAll(name, "_", " "), Passed: !b.Failed()}
	if r.dir != "" {
		run.Ladder, run.Capture = b.Ladder(), fmt.Sprintf("%s_%s_%s.pcapng", c.Profile, c.Number, name)
		r.errs = append(r.errs, writeCapture(filepath.Join(r.dir, run.Capture), messages))
	}
	c.Runs = append(c.Runs, run)
}

// writeCapture writes messages with an interface for each link and direction.
func writeCapture(path string, messages []*Entry) (err error) {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	interfaceFor := func(name string) pcapgo.NgInterface {
		return pcapgo.NgInterface{Name: name, LinkType: layers.LinkTypeMTP3, TimestampResolution: 9}
	}
	w, err := pcapgo.NewNgWriterInterface(file, interfaceFor("any"), pcapgo.NgWriterOptions{})
	if err != nil {
		return err
	}
	interfaces := map[string]int{"": 0}
	for _, e := range messages {
		var name string
		if e.End != nil {
			name = fmt.Sprintf("link %s from %s", e.End.Name, e.Node.Name)
		}
		if _, known := interfaces[name]; !known {
			if interfaces[name], err = w.AddInterface(interfaceFor(name)); err != nil {
				return err
			}
		}
		info := gopacket.CaptureInfo{Timestamp: time.Unix(0, int64(e.At)),
			CaptureLength: len(e.Octets), Length: len(e.Octets), InterfaceIndex: interfaces[name]}
		if err := w.WritePacket(info, e.Octets); err != nil {
			return err
		}
	}
	return w.Flush()
}

//go:embed report.html
var page string

// Version names the commit that was tested.
func (r *report) Version() string {
	out, err := exec.Command("git", "describe", "--always", "--dirty").Output()
	if err != nil {
		return "unknown"
	}
	return strings.TrimSpace(string(out))
}

// Date is when the report was written.
func (r *report) Date() string { return time.Now().UTC().Format(time.DateOnly) }

func (r *report) write() error {
	if r.dir == "" {
		return nil
	}
	var html strings.Builder
	if err := template.Must(template.New("").Parse(page)).Execute(&html, r); err != nil {
		return err
	}
	return errors.Join(append(r.errs, os.WriteFile(filepath.Join(r.dir, "index.html"), []byte(html.String()), 0o644))...)
}
