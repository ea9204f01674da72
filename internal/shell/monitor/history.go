package monitor

import (
	"context"
	"sync"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/shell/audit"
)

// mostUnwritten bounds the records that wait for the disk. Beyond it, the history has a gap in its numbers.
const mostUnwritten = 10_000

// history numbers what happens to alarms, and writes it down without making anyone wait.
type history struct {
	file *audit.Lines[*api.AlarmRecord]
	// due has a token while something is unwritten.
	due chan struct{}
	// writing keeps the batches in order.
	writing sync.Mutex

	mu        sync.Mutex
	latest    uint64
	unwritten []*api.AlarmRecord
}

func openHistory(dir string) *history {
	h := &history{file: audit.AlarmsIn(dir), due: make(chan struct{}, 1)}
	last, _ := h.file.Latest(1) // what cannot be read cannot be written either, which is an alarm
	for _, r := range last {
		h.latest = r.GetNumber()
	}
	return h
}

// note gives an alarm that is raised its number. The alarm must not change afterwards.
func (h *history) note(kind, who string, a *api.Alarm) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.latest++; kind == raised {
		a.Number = h.latest
	}
	// The last is always kept, as the next start numbers on from it.
	h.unwritten = append(h.unwritten[:min(len(h.unwritten), mostUnwritten-1)], &api.AlarmRecord{Number: h.latest, Time: timestamppb.Now(), Kind: kind, Who: who, Alarm: a})
	select {
	case h.due <- struct{}{}:
	default:
	}
}

func (h *history) write() {
	h.writing.Lock()
	defer h.writing.Unlock()
	h.mu.Lock()
	batch := h.unwritten
	h.unwritten = nil
	h.mu.Unlock()
	if batch != nil {
		_ = h.file.Append(batch...) // which keeps its fault for an alarm
	}
}

func (h *history) keep(ctx context.Context) {
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case <-h.due:
		}
		h.write()
	}
}

// History returns up to count of the latest records, the oldest first.
func (b *Alarms) History(count int) ([]*api.AlarmRecord, error) {
	b.review()
	b.history.write()
	return b.history.file.Latest(count)
}
