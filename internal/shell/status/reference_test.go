package status

// The pages of metrics and of alarms are written from the tables:
//
//	go test ./internal/shell/status -run Reference -update

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/schema"
	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/testkit/manual"
	"github.com/stpd/stpd/mtp2hw"
	"github.com/stpd/stpd/sccp"
)

func TestReferenceHasEveryAlarmWithARemedy(t *testing.T) {
	var text strings.Builder
	text.WriteString("\n## Causes\n\n| Severity | Object | Code | Cause | Remedy |\n|---|---|---|---|---|\n")
	for _, c := range conditions {
		fmt.Fprintf(&text, "| %s | `%s` | `%s` | %s | %s |\n", schema.Keyword(c.severity), c.object, c.code, c.meaning, c.remedy)
	}
	text.WriteString("\n## Why a link is down\n\n" +
		"These are also the causes for an `ASP` that is down, and an `AS` that is unavailable. They are major, except for an outage,\n" +
		"an inhibit and a blocked ASP, which are minor.\n\n| Code | Cause | Remedy |\n|---|---|---|\n")
	for cause := event.NoCause + 1; cause <= event.RemoteInhibit; cause++ {
		if cause == event.Deactivated {
			continue // which is no alarm
		} else if remedies[cause] == "" {
			t.Errorf("%s has no remedy", cause.Code())
		}
		fmt.Fprintf(&text, "| `%s` | %v | %s |\n", cause.Code(), cause, remedies[cause])
	}
	text.WriteString("\n## Why an SCCP message is not relayed\n\nA message that asks for it is returned with the cause given here, and a CR is refused.\n\n" +
		"| Code | Cause | Return cause | Refusal cause |\n|---|---|---|---|\n")
	for _, f := range sccp.Failures() {
		if cause, refusal, returned := f.Causes(); returned {
			fmt.Fprintf(&text, "| `%s` | %v | %d, %s | %d |\n", f.Code(), f, cause, cause.Meaning(), refusal)
		} else {
			fmt.Fprintf(&text, "| `%s` | %v | | |\n", f.Code(), f)
		}
	}
	manual.Require(t, "../../../docs/alarms.md", text.String())
}

func section[S any](family *Family[S]) string {
	text := "\n### " + family.Title + "\n\n"
	if family.Labels != nil {
		text += "Labels: `" + strings.Join(family.Labels, "`, `") + "`.\n\n"
	}
	text += "| Metric | Measurement | |\n|---|---|---|\n"
	quoted := func(before, name string) string {
		if name == "" {
			return ""
		}
		return "`" + before + name + "`"
	}
	for _, f := range family.Figures {
		text += fmt.Sprintf("| %s | %s | %s", quoted(family.Prefix, f.Metric), quoted("", string(f.Field)), f.Help)
		if f.By != "" {
			text += "; by `" + f.By + "`"
		}
		text += " |\n"
	}
	return text
}

func TestReferenceHasEveryFigure(t *testing.T) {
	manual.Require(t, "../../../docs/metrics.md", section(&Links)+section(&MTP2Links)+section(&Linksets)+section(&Servers)+section(&ASPs)+section(&Associations)+section(&Paths)+
		section(&Rules)+section(&Destinations)+section(&Relays)+section(&Tables)+section(&Members)+section(&Subsystems)+section(&Networks)+section(&Daemons))
}

// requireRows fails for a field that has no row, unless it says which subject is measured.
func requireRows[S any](t *testing.T, family *Family[S], m proto.Message, naming ...protoreflect.Name) {
	t.Helper()
	fields := m.ProtoReflect().Descriptor().Fields()
	for i := range fields.Len() {
		name := fields.Get(i).Name()
		if !slices.Contains(naming, name) && !slices.ContainsFunc(family.Figures, func(f Figure[S]) bool { return f.Field == name }) {
			t.Errorf("%s has no row among the figures of %s", fields.Get(i).FullName(), family.Title)
		}
	}
	Measured(family, new(S), m) // which panics for a row whose field is missing, or of another type
}

func TestEveryMeasurementHasItsRow(t *testing.T) {
	requireRows(t, &Links, &api.LinkMeasurements{}, "network", "linkset", "slc", "level2")
	requireRows(t, &Linksets, &api.LinksetMeasurements{}, "network", "linkset")
	requireRows(t, &Servers, &api.LinksetMeasurements{}, "network", "linkset")
	requireRows(t, &ASPs, &api.AspMeasurements{}, "network", "asp")
	requireRows(t, &Rules, &api.RuleMeasurements{}, "network", "linkset", "number", "verdict")
	requireRows(t, &Destinations, &api.DestinationMeasurements{}, "network", "destination")
	requireRows(t, &Networks, &api.NetworkMeasurements{}, "network")
	requireRows(t, &Relays, &api.RelayMeasurements{}, "network")
	requireRows(t, &Tables, &api.TableMeasurements{}, "network", "table")
	requireRows(t, &Members, &api.MemberStatus{}, "member", "reason")
	if counts, kept := level2Counts(&mtp2hw.Status{}), reflect.TypeFor[mtp2hw.Counters]().NumField(); len(counts) != kept {
		t.Errorf("MTP2 keeps %d counts, and these have rows: %v", kept, counts)
	}
}
