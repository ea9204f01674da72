package acceptance

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/stpd/stpd/tests/internal/mtp3wire"
)

// describe writes an entry on one line.
func (b *Bench) describe(e *Entry) string {
	switch {
	case e.End != nil:
		return fmt.Sprintf("%s %s", b.arrow(e), b.content(e))
	case e.Event == nil:
		return ": " + e.remark
	}
	subject := b.NameOf(uint32(e.Event.Code))
	for _, end := range e.Node.Ends {
		if e.Event.Kind.AboutLink() && end.Linkset == e.Event.Linkset && end.SLC == e.Event.SLC {
			subject = end.Name
		}
	}
	return strings.TrimSuffix(fmt.Sprintf("%s reports %v: %s: %v", e.Node.Name, e.Event.Kind, subject, e.Event.Reason), ": ")
}

// arrow keeps the link's first point on the left, as the specifications draw A.
func (b *Bench) arrow(e *Entry) string {
	left, right := e.End.Ends[0].Node.Name, e.End.Ends[1].Node.Name
	if e.End == e.End.Ends[0] {
		return fmt.Sprintf("%s ---%s--> %s", left, e.End.Name, right)
	}
	return fmt.Sprintf("%s <--%s--- %s", left, e.End.Name, right)
}

func (b *Bench) content(e *Entry) string {
	text := e.Kind
	if e.AboutLink() {
		text += " slc=" + b.linkNamedBy(e)
	}
	if e.AboutDestination() {
		text += " pc=" + b.NameOf(e.Affected)
	}
	if e.OPC != uint32(e.Node.Code) || e.DPC != uint32(e.End.Far().Node.Code) {
		text += fmt.Sprintf(" from=%s to=%s", b.NameOf(e.OPC), b.NameOf(e.DPC))
	}
	return text + e.Details()
}

func (b *Bench) linkNamedBy(e *Entry) string {
	for _, l := range b.Links {
		ends := []uint32{uint32(l.Ends[0].Node.Code), uint32(l.Ends[1].Node.Code)}
		if uint32(l.SLC) == e.SLC && slices.Contains(ends, e.OPC) && slices.Contains(ends, e.DPC) {
			return l.Name
		}
	}
	return fmt.Sprint(e.SLC)
}

// shown reports whether an entry is on A's links, or is about A or the test.
func shown(e *Entry) bool {
	if e.End != nil {
		return e.End.Ends[0].Node.Name == "A"
	}
	return e.Event == nil || e.Node.Name == "A"
}

// Ladder writes what has happened on A's links since the test began. Traffic
// is summed up between the other lines.
func (b *Bench) Ladder() string {
	var text strings.Builder
	var origin time.Duration
	if b.begin < len(b.log) {
		origin = b.log[b.begin].At
	}
	traffic := map[string]int{}
	sumUp := func() {
		if len(traffic) > 0 {
			var parts []string
			for _, way := range slices.Sorted(maps.Keys(traffic)) {
				parts = append(parts, fmt.Sprintf("%s %d", way, traffic[way]))
			}
			fmt.Fprintf(&text, "%10s  (traffic: %s)\n", "", strings.Join(parts, ", "))
			clear(traffic)
		}
	}
	for _, e := range b.log[b.begin:] {
		switch {
		case !shown(e):
		case e.Kind == mtp3wire.Traffic && e.Node.Name == "A":
			traffic[e.End.Name+" out"]++
		case e.Kind == mtp3wire.Traffic:
			traffic[e.End.Name+" in"]++
		default:
			sumUp()
			fmt.Fprintf(&text, "%9.3fs  %s\n", (e.At - origin).Seconds(), b.describe(e))
		}
	}
	sumUp()
	return text.String()
}
