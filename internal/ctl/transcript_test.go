package ctl

// Transcripts pin what stpctl prints. In testdata/*.txt:
//
//	# TEXT                  a remark
//	$ stpctl ARGUMENTS      runs it on the daemon "a", or on another with @NAME first
//	$ await stpctl ...      runs it until it prints what follows
//	$ write FILE            makes a file
//	< LINE                  is the input of the command before
//
// and all else is what the command before prints. After a change that is meant:
//
//	go test ./internal/ctl -update

import (
	"flag"
	"fmt"
	"log/slog"
	"os"
	"os/user"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/mattn/go-shellwords"

	"github.com/stpd/stpd/internal/shell/daemon"
	"github.com/stpd/stpd/internal/testkit/testport"
)

var update = flag.Bool("update", false, "write the transcripts anew")

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// bench is a directory, and the daemons in it.
type bench struct {
	*testing.T
	dir     string
	started map[string]bool
	// ports stand for PORT1 to PORT3.
	ports []string
}

func newBench(t *testing.T) *bench {
	dir, err := os.MkdirTemp("", "stpd-") // short enough for a socket
	must(t, err)
	t.Cleanup(func() { must(t, os.RemoveAll(dir)) })
	b := &bench{T: t, dir: dir, started: map[string]bool{}}
	for range 3 {
		b.ports = append(b.ports, fmt.Sprint(testport.Free(t)))
	}
	return b
}

func (b *bench) address(name string) string { return "unix:" + filepath.Join(b.dir, name+".sock") }

func (b *bench) start(name string) (stop func() error) {
	d, err := daemon.Start(daemon.Options{Data: filepath.Join(b.dir, name), API: b.address(name), Log: slog.DiscardHandler})
	must(b.T, err)
	b.Cleanup(func() { must(b.T, d.Stop()) })
	b.started[name] = true
	return d.Stop
}

// varying is what differs from run to run.
var varying = []struct {
	pattern *regexp.Regexp
	mask    string
}{
	{regexp.MustCompile(`\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d[.\dZ]*`), "DATE"},
	{regexp.MustCompile(`#\d+`), "#NUMBER"},
	{regexp.MustCompile(`"number": "\d+",(\s+"caused_by")`), `"number": NUMBER,$1`},
	{regexp.MustCompile(`127\.0\.0\.1:\d+`), "PEER"},
	{regexp.MustCompile(`\(default "unix:.*`), "(default SOCKET)"},
}

var (
	durations     = regexp.MustCompile(`(<=)?\b(\d+m)?[\d.]+(s|ms|µs)\b`)
	showsDuration = regexp.MustCompile(`rept-stat-(slk|alm|as)|rept-meas|tst-rte`)
	padding       = regexp.MustCompile(`  +`)
)

// mask also evens out the padding, where the widths depended on what it masked.
func (b *bench) mask(command, text string) string {
	masked := text
	for _, v := range varying {
		masked = v.pattern.ReplaceAllString(masked, v.mask)
	}
	if showsDuration.MatchString(command) {
		masked = durations.ReplaceAllString(masked, "TIME")
	}
	who := fmt.Sprint("uid ", os.Geteuid())
	if u, err := user.Current(); err == nil {
		who = u.Username
	}
	if strings.Contains(text, "WHO") || strings.Contains(text, `"who"`) {
		masked = regexp.MustCompile(`(DATE +|"who": ")`+regexp.QuoteMeta(who)).ReplaceAllString(masked, "${1}USER")
	}
	for i, port := range b.ports {
		masked = strings.ReplaceAll(masked, "port="+port, fmt.Sprint("port=PORT", 1+i))
	}
	if masked != text && !strings.HasPrefix(text, "{") {
		masked = padding.ReplaceAllString(masked, "  ")
	}
	return strings.ReplaceAll(masked, b.dir, "DIR")
}

func (b *bench) perform(command, input string) string {
	live := strings.NewReplacer("DIR", b.dir, "PORT1", b.ports[0], "PORT2", b.ports[1], "PORT3", b.ports[2])
	args, err := shellwords.Parse(live.Replace(command))
	must(b.T, err)
	if args[0] == "write" {
		must(b.T, os.WriteFile(args[1], []byte(live.Replace(input)), 0o600))
		return ""
	}
	name := "a"
	if args = args[1:]; len(args) > 0 && strings.HasPrefix(args[0], "@") {
		name, args = args[0][1:], args[1:]
	}
	if !b.started[name] {
		b.start(name)
	}
	var out strings.Builder
	if status := run(b.Context(), append([]string{"--api", b.address(name)}, args...), strings.NewReader(live.Replace(input)), &out, &out); status != 0 {
		fmt.Fprintf(&out, "[exit %d]\n", status)
	}
	return b.mask(command, out.String())
}

// step is a command, with what comes before the next.
var step = regexp.MustCompile(`(?m)^\$ (.*)\n((?:< .*\n)*)((?:\n*[^$#\n].*\n)*)`)

func TestTranscripts(t *testing.T) {
	files, err := filepath.Glob("testdata/*.txt")
	if len(files) == 0 {
		t.Fatal("there are no transcripts", err)
	}
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			t.Parallel()
			b := newBench(t)
			text, err := os.ReadFile(file)
			must(t, err)
			seen := step.ReplaceAllStringFunc(string(text), func(whole string) string {
				parts := step.FindStringSubmatch(whole)
				command, awaits := strings.CutPrefix(parts[1], "await ")
				input, want := strings.ReplaceAll("\n"+parts[2], "\n< ", "\n")[1:], parts[3]
				got := b.perform(command, input)
				for deadline := time.Now().Add(time.Minute); awaits && got != want && time.Now().Before(deadline); got = b.perform(command, input) {
					time.Sleep(20 * time.Millisecond)
				}
				if got != want && (awaits || !*update) {
					t.Fatalf("$ %s\nprinted:\n%s\nand not:\n%s", command, got, want)
				}
				return strings.TrimSuffix(whole, want) + got
			})
			if *update {
				must(t, os.WriteFile(file, []byte(seen), 0o644))
			}
		})
	}
}
