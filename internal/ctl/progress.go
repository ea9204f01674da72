package ctl

import (
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"

	"github.com/stpd/stpd/api"
)

// quickEnough is how long something may take without a progress bar.
var quickEnough = 300 * time.Millisecond

// meter shows a progress bar, if it has a terminal.
type meter struct {
	// terminal is nil if there is none.
	terminal io.Writer
	// shared is set if the answer goes to a terminal too.
	shared bool
	began  time.Time
	stage  string
	bar    *progressbar.ProgressBar
}

func (s *session) meter() *meter {
	m := &meter{began: time.Now(), shared: isTerminal(s.out)}
	if isTerminal(s.complaints) {
		m.terminal = s.complaints
	}
	return m
}

// show takes the latest progress, which may be nil.
func (m *meter) show(p *api.Progress) {
	if m.terminal == nil || p.GetStage() == "" || time.Since(m.began) < quickEnough {
		return
	}
	if p.GetStage() != m.stage {
		m.clear()
		total := int64(p.GetTotal())
		if total == 0 {
			total = -1 // which draws a spinner
		}
		m.stage, m.bar = p.GetStage(), progressbar.NewOptions64(total,
			progressbar.OptionSetWriter(m.terminal), progressbar.OptionSetDescription(harmless(p.GetStage(), "")), progressbar.OptionSetWidth(30), progressbar.OptionSetRenderBlankState(true),
			progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish(), progressbar.OptionSetSpinnerChangeInterval(0))
	}
	_ = m.bar.Set64(int64(p.GetDone())) // a bar that cannot be drawn does no harm
}

// showBeside is show while the answer is being written. On the bar's terminal, that takes its place.
func (m *meter) showBeside(p *api.Progress) {
	if m.shared {
		m.clear()
	} else {
		m.show(p)
	}
}

func (m *meter) clear() {
	if m.bar != nil {
		_ = m.bar.Clear() // as for show
	}
	m.stage, m.bar = "", nil
}

// meteredFile shows how much of a file has been read.
type meteredFile struct {
	io.Reader
	meter    *meter
	progress *api.Progress
}

// reading returns a reader of a file that shows its progress as a stage.
func (m *meter) reading(file *os.File, stage string) io.Reader {
	progress := &api.Progress{Stage: stage}
	if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
		progress.Total = uint64(info.Size())
	}
	return meteredFile{file, m, progress}
}

func (f meteredFile) Read(into []byte) (int, error) {
	n, err := f.Reader.Read(into)
	f.progress.Done += uint64(n)
	f.meter.show(f.progress)
	return n, err
}
