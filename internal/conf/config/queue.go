package config

// The parameters of a transmit queue, which links and application servers both have.

import (
	"fmt"
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/schema"
	"github.com/stpd/stpd/internal/core/level2"
)

// queued is a link or an application server.
type queued interface {
	proto.Message
	GetCongestionOnset() uint32
	GetCongestionAbatement() uint32
	GetCongestionDiscard() uint32
}

const usualOnset, usualDiscard = 8192, 131_072

var (
	abatement = row{Name: "abate", Field: "congestion_abatement", Help: "backlog at which it ends",
		Default: schema.Depends("half of `onset`", func(q queued) any { return q.GetCongestionOnset() / 2 })}
	backlogs = schema.Between(1, 1<<22)
	maxDelay = row{Name: "maxdelay", Field: "max_delay", Rare: true, Range: schema.Lasting(500*time.Millisecond, time.Minute),
		Assumed: schema.Is(3 * time.Second), Since: 2,
		Help: "seconds of backlog, at the peer's pace, at which new traffic is discarded; congestion begins at a quarter of it"}
)

func checkThresholds(q queued) error {
	onset, abate, discard := q.GetCongestionOnset(), q.GetCongestionAbatement(), q.GetCongestionDiscard()
	if abate >= onset || onset > discard {
		return fmt.Errorf("congestion thresholds must rise: abate=%d must be below onset=%d, and onset at most discard=%d", abate, onset, discard)
	}
	return nil
}

// threshold returns the row of a threshold for priorities, which is by default some quarters of onset.
func threshold(name string, field protoreflect.Name, quarters uint32, effect string) row {
	return row{Name: name, Field: field, Rare: true, Help: "with `priorities`: backlog at which " + effect,
		Assumed: schema.Depends(fmt.Sprintf("%g × `onset`", float64(quarters)/4), func(q queued) any { return q.GetCongestionOnset() * quarters / 4 })}
}

// Levels returns the thresholds for priorities of a link as it is in force.
func Levels(l *api.Link) [3]level2.Thresholds {
	return [3]level2.Thresholds{
		{Onset: int(l.GetCongestionOnset()), Abate: int(l.GetCongestionAbatement()), Discard: int(l.GetDiscard1())},
		{Onset: int(l.GetOnset2()), Abate: int(l.GetAbatement2()), Discard: int(l.GetDiscard2())},
		{Onset: int(l.GetOnset3()), Abate: int(l.GetAbatement3()), Discard: int(l.GetDiscard3())},
	}
}

func checkLevels(link *api.Link) error {
	all := Levels(link)
	for i, level := range all {
		if level.Abate >= level.Onset || level.Discard < level.Onset || i > 0 && level.Onset <= all[i-1].Onset {
			return fmt.Errorf("congestion level %d has abate=%d, onset=%d and discard=%d: these must rise, and onset must be above the last level's",
				i+1, level.Abate, level.Onset, level.Discard)
		}
	}
	return nil
}
