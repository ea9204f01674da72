package ctl

// Reading the configuration: export, and the rtrv- commands of the kinds of object.

import (
	"context"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/mml"
	"github.com/stpd/stpd/internal/conf/schema"
)

// objects passes on the objects of some kinds, in the order of api.Config's lists.
func (s *session) objects(ctx context.Context, filter *api.Filter, kinds []*config.Kind, show func(*api.Progress), each func(proto.Message) error) error {
	request := &api.GetConfigRequest{Filter: filter}
	for _, k := range kinds {
		request.Lists = append(request.Lists, k.ListName())
	}
	return receive(ctx, s, api.StpClient.StreamConfig, request, func(part *api.GetConfigResponse) error {
		show(part.GetProgress())
		for m := range config.Listed(part.GetConfig()) {
			if err := each(m); err != nil {
				return err
			}
		}
		return nil
	})
}

// config returns the networks with their objects of some kinds. With an error, it returns what had come.
func (s *session) config(ctx context.Context, show func(*api.Progress), kinds ...*config.Kind) (config.Config, error) {
	loader := config.Config{}.Load()
	err := s.objects(ctx, nil, append([]*config.Kind{config.Networks.Kind}, kinds...), show, func(m proto.Message) error {
		loader.Add(m)
		return nil
	})
	return loader.Partial(), err
}

func (s *session) export(ctx context.Context) error {
	m := s.meter()
	defer m.clear()
	if s.json {
		return s.exportJSON(ctx, m)
	}
	return receive(ctx, s, api.StpClient.Export, &api.ExportRequest{}, func(piece *api.ExportResponse) error {
		m.showBeside(piece.GetProgress())
		_, err := s.out.Write(piece.GetText())
		return err
	})
}

func (s *session) exportJSON(ctx context.Context, m *meter) error {
	object, unlisted := s.jsonObject(), config.KindsAsListed()
	if err := s.objects(ctx, nil, unlisted, m.showBeside, func(item proto.Message) error {
		for slices.Contains(unlisted, config.KindOf(item)) {
			object.list(unlisted[0].ListName())
			unlisted = unlisted[1:]
		}
		object.item(item)
		return object.err
	}); err != nil {
		return err
	}
	for _, k := range unlisted {
		object.list(k.ListName())
	}
	return object.end()
}

// retrieve lists the objects of a kind as they come.
func (s *session) retrieve(ctx context.Context, k *config.Kind, filter *api.Filter) error {
	m := s.meter()
	defer m.clear()
	l := &listing{columns: columns{printer: s.printer}, kind: k, all: mml.Columns(k), inUse: map[*schema.Parameter]bool{}}
	if s.json {
		l.object = s.jsonObject()
		l.object.list(k.ListName())
	}
	if err := s.objects(ctx, filter, []*config.Kind{k}, m.showBeside, l.add); err != nil {
		return err
	}
	return l.end()
}

// perPage is how many rows of a listing are aligned together.
const perPage = 2000

// listing is a table of objects, or a JSON list of them, that is written a page at a time.
type listing struct {
	columns
	kind *config.Kind
	all  schema.Parameters
	// inUse marks the rare parameters that some object has had. A page that brings another has a new heading.
	inUse  map[*schema.Parameter]bool
	page   []proto.Message
	seen   int
	object *jsonObject
}

func (l *listing) add(m proto.Message) error {
	l.page = append(l.page, m)
	l.seen++
	for _, p := range l.all {
		if p.Rare && p.In(m) {
			l.inUse[p] = true
		}
	}
	if len(l.page) < perPage {
		return nil
	}
	return l.writePage()
}

func (l *listing) writePage() error {
	shown := l.all.Where(func(p *schema.Parameter) bool { return !p.Rare || l.inUse[p] })
	var rows [][]string
	for _, m := range l.page {
		row := make([]string, len(shown))
		for i, p := range shown {
			row[i] = p.Format(m)
		}
		if !l.selects(row) {
			continue
		} else if l.json {
			l.object.item(m)
		} else {
			rows = append(rows, row)
		}
	}
	l.page = l.page[:0]
	if l.json {
		return l.object.err
	} else if rows == nil {
		return nil
	}
	return l.write(strings.Split(strings.ToUpper(strings.Join(shown.Names(), ",")), ","), rows)
}

func (l *listing) end() error {
	switch err := l.writePage(); {
	case err != nil:
		return err
	case l.json:
		return l.object.end()
	case l.heading == nil:
		return l.none(l.kind.ListName(), l.seen > 0)
	default:
		return nil
	}
}
