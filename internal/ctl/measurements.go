package ctl

// rept-meas.

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/schema"
	"github.com/stpd/stpd/internal/shell/status"
)

func reportMeasurements(ctx context.Context, s *session, filter *api.Filter) error {
	m, err := call(ctx, s, api.StpClient.GetMeasurements, &api.GetMeasurementsRequest{Filter: filter, WithDestinations: true})
	if err != nil {
		return err
	}
	return s.print(m, func() error {
		if filter.GetDestination() != nil {
			return s.table("destinations", destinationRows(m.GetDestinations()))
		}
		// A network has many destinations, of which few may be of interest.
		busy := slices.DeleteFunc(m.GetDestinations(), func(d *api.DestinationMeasurements) bool {
			return d.GetMessages()+d.GetOutages() == 0 && len(d.GetDiscards()) == 0
		})
		err := s.tables("links", linkRows(m.GetLinks()),
			level2Rows(m.GetLinks()),
			figureRows(&status.Linksets, "NET,LSN", m.GetLinksets(), setNames),
			figureRows(&status.Servers, "NET,AS", m.GetServers(), setNames),
			figureRows(&status.ASPs, "NET,ASP", m.GetAsps(), aspNames),
			destinationRows(busy),
			figureRows(&status.Rules, "NET,LSN,SEQ,ACTION", m.GetRules(), ruleNames),
			tabulate("NET,DENIED CALLER,OPC,DENIED", m.GetCallers(), func(c *api.DeniedCaller) []any {
				return []any{c.GetNetwork(), c.GetDigits(), named(c.GetOrigin()), c.GetDenials()}
			}),
			figureRows(&status.Networks, "NET", m.GetNetworks(), func(n *api.NetworkMeasurements) []any { return []any{n.GetNetwork()} }),
		)
		return errors.Join(err, s.line(""), s.line("refused connections: %d", m.GetRefusedConnections()))
	})
}

// counts lists those that are not zero.
func counts(byName map[string]uint64) string {
	var items []string
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		if byName[name] > 0 {
			items = append(items, fmt.Sprintf("%s=%d", name, byName[name]))
		}
	}
	return strings.Join(items, " ")
}

// figureRows makes a table of measurements: the columns that name each, and then a family's.
func figureRows[S any, M proto.Message](family *status.Family[S], naming string, items []M, names func(M) []any) [][]string {
	shown := slices.DeleteFunc(slices.Clone(family.Figures), func(f status.Figure[S]) bool { return f.Heading == "" })
	heading := naming
	for _, f := range shown {
		heading += "," + f.Heading
	}
	return tabulate(heading, items, func(item M) []any {
		cells := names(item)
		for _, f := range shown {
			cells = append(cells, figureCells(item.ProtoReflect(), f.Field)...)
		}
		return cells
	})
}

func figureCells(m protoreflect.Message, name protoreflect.Name) []any {
	field := m.Descriptor().Fields().ByName(name)
	switch value := m.Get(field); {
	case field.IsMap():
		byName := map[string]uint64{}
		for key, count := range value.Map().Range {
			byName[key.String()] = count.Uint()
		}
		return []any{counts(byName)}
	case field.Message() == nil:
		return []any{value.Uint()}
	}
	if h, is := m.Get(field).Message().Interface().(*api.Histogram); is {
		return []any{percentile(h, 50), percentile(h, 95), percentile(h, 99), percentile(h, 100)}
	}
	return []any{m.Get(field).Message().Interface().(*durationpb.Duration).AsDuration().Round(100 * time.Millisecond)}
}

func linkRows(links []*api.LinkMeasurements) [][]string {
	return figureRows(&status.Links, "NET,LSN,SLC", links, func(l *api.LinkMeasurements) []any { return []any{l.GetNetwork(), l.GetLinkset(), l.GetSlc()} })
}

func setNames(set *api.LinksetMeasurements) []any { return []any{set.GetNetwork(), set.GetLinkset()} }

func aspNames(a *api.AspMeasurements) []any { return []any{a.GetNetwork(), a.GetAsp()} }

func ruleNames(r *api.RuleMeasurements) []any {
	return []any{r.GetNetwork(), r.GetLinkset(), r.GetNumber(), schema.Keyword(r.GetVerdict())}
}

func destinationRows(destinations []*api.DestinationMeasurements) [][]string {
	return figureRows(&status.Destinations, "NET,DPC", destinations,
		func(d *api.DestinationMeasurements) []any { return []any{d.GetNetwork(), d.GetDestination().GetText()} })
}

func level2Rows(links []*api.LinkMeasurements) [][]string {
	links = slices.DeleteFunc(slices.Clone(links), func(l *api.LinkMeasurements) bool { return counts(l.GetLevel2()) == "" })
	return tabulate("NET,LSN,SLC,AT LEVEL 2", links, func(l *api.LinkMeasurements) []any {
		return []any{l.GetNetwork(), l.GetLinkset(), l.GetSlc(), counts(l.GetLevel2())}
	})
}

// percentile gives the bound of the bucket that it falls in.
func percentile(h *api.Histogram, percent uint64) string {
	var total, sofar uint64
	for _, b := range h.GetBuckets() {
		total += b.GetCount()
	}
	for _, b := range h.GetBuckets() {
		sofar += b.GetCount()
		if sofar > 0 && 100*sofar >= percent*total {
			return either(b.GetBound() != nil, fmt.Sprint("<=", b.GetBound().AsDuration()), "longer")
		}
	}
	return ""
}
