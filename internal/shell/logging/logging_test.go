package logging

import (
	"bytes"
	"io"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestRecordsArriveWholeAndInOrder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out bytes.Buffer
		log, queue := New(slog.NewTextHandler(&out, nil))
		log.With("net", "nat").WithGroup("link").Warn("first", "slc", 1)
		log.Debug("below the level")
		log.Info("second")
		queue.Close()
		log.Info("after the end")
		lines := strings.Split(strings.TrimSpace(out.String()), "\n")
		if len(lines) != 2 || !strings.HasSuffix(lines[0], "level=WARN msg=first net=nat link.slc=1") || !strings.HasSuffix(lines[1], "msg=second") {
			t.Errorf("got:\n%s", &out)
		}
	})
}

func TestAFloodIsLimitedAndCounted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out bytes.Buffer
		log, queue := New(slog.NewTextHandler(&out, nil))
		for range 2000 {
			log.Info("flood")
		}
		log.Info("other")
		time.Sleep(time.Second) // of virtual time
		for range 2000 {
			log.Info("flood")
		}
		queue.Close()
		for text, want := range map[string]int{"msg=flood": 500 + 10, "msg=other": 1, "suppressed": 1, "msg=flood suppressed=1500\n": 1} {
			if got := strings.Count(out.String(), text); got != want {
				t.Errorf("%q appears %d times, want %d", text, got, want)
			}
		}
	})
}

// If logging or closing waited for the reader, the bubble would deadlock.
func TestAnUnreadLogHoldsUpNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		reader, writer := io.Pipe()
		log, queue := New(slog.NewTextHandler(writer, nil))
		for range 2 * queueLength {
			log.Info("event")
			time.Sleep(time.Second / perSecond) // of virtual time, to stay within the rate
		}
		queue.Close()
		go func() {
			<-queue.done
			writer.CloseWithError(io.EOF)
		}()
		text, err := io.ReadAll(reader)
		if got, want := bytes.Count(text, []byte("\n")), 1+queueLength; got != want || err != nil {
			t.Errorf("%d records were kept, want the %d being written or queued (%v)", got, want, err)
		}
	})
}
