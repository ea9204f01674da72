package ctl

// stpctl list: the lists of screening rules as CSV.

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/mml"
	"github.com/stpd/stpd/internal/conf/schema"
	"github.com/stpd/stpd/internal/conf/sheet"
)

// listLoad is the edits that make a list equal to a file.
type listLoad struct {
	filter                    api.Filter
	dryRun, merge, allowEmpty bool

	// unmatched has the list's items that the file has not had yet.
	unmatched map[string]*api.ListItem
	edits     []*api.Edit
	lines     []int
	rows      int
}

func (s *session) listCommand() *cobra.Command {
	l, o := &listLoad{}, &sheetOptions{}
	load := withOperands("load LIST FILE", "Make a list, which may be new, equal to a CSV file, atomically", func(ctx context.Context, operands []string) error {
		l.filter.List = operands[0]
		return s.loadList(ctx, operands[1], l)
	})
	load.Flags().BoolVar(&l.dryRun, "dry-run", false, "show the changes, without making them")
	load.Flags().BoolVar(&l.merge, "merge", false, "keep the items that the file does not have")
	load.Flags().BoolVar(&l.allowEmpty, "allow-empty", false, "let a file that has no items delete them all")
	save := subcommand("save LIST", "Print a list as a CSV file", func(ctx context.Context, list string) error {
		l.filter.List = list
		return s.saveList(ctx, &l.filter, o)
	})
	return sheetCommand("list", "Load or save a list for screening as CSV", &l.filter.Network, o.on(save), load)
}

func (s *session) saveList(ctx context.Context, filter *api.Filter, o *sheetOptions) error {
	if filter.GetList() == "" {
		return errors.New("the list has no name")
	} else if s.json {
		return s.retrieve(ctx, config.ListItems.Kind, filter)
	}
	w, err := sheet.Items.NewWriter(s.out, o.separator(), "")
	if w.Plain = o.plain; err != nil {
		return err
	} else if err := s.objects(ctx, filter, []*config.Kind{config.ListItems.Kind}, func(*api.Progress) {}, w.Write); err != nil {
		return err
	}
	return w.Flush()
}

func (s *session) loadList(ctx context.Context, path string, l *listLoad) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }() // it was only read
	m, faults := s.meter(), &mml.Script{Name: path}
	defer m.clear()
	l.unmatched = map[string]*api.ListItem{}
	err = s.objects(ctx, &l.filter, []*config.Kind{config.ListItems.Kind}, m.show, func(item proto.Message) error {
		l.unmatched[item.(*api.ListItem).GetDigits()] = item.(*api.ListItem)
		return nil
	})
	var first []*api.Edit
	if failed := (callError{}); errors.As(err, &failed) && failed.status.Code() == codes.NotFound {
		first = append(first, config.NewEdit(config.Enter, &api.DigitList{Network: l.filter.GetNetwork(), Name: l.filter.GetList()}))
	} else if err != nil {
		return err
	}
	if err := sheet.Items.Read(m.reading(file, "reading"), faults, l.add); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	} else if faults.Err() != nil {
		return errors.Join(faults.Err(), errUnchanged)
	} else if l.rows == 0 && len(l.unmatched) > 0 && !l.allowEmpty && !l.merge {
		return fmt.Errorf("%s has no items, so all the list's would be deleted: if that is meant, use --allow-empty", path)
	}
	for _, digits := range slices.Sorted(maps.Keys(l.unmatched)) { // first, as a new range may overlap one that goes
		if item := l.unmatched[digits]; !l.merge {
			item.Operator, first = nil, append(first, config.NewEdit(config.Delete, item))
		}
	}
	m.clear()
	return s.editList(ctx, l, first, faults)
}

func (l *listLoad) add(line int, item *api.ListItem) error {
	digits, _ := config.ListItems.Keys[2].Settle(item.GetDigits()) // the sheet has checked them
	item.Network, item.List, item.Digits = l.filter.GetNetwork(), l.filter.GetList(), &digits
	l.rows++
	action, was := config.Enter, l.unmatched[digits]
	if delete(l.unmatched, digits); was != nil && was.GetOperator() == strings.ToLower(item.GetOperator()) {
		return nil
	} else if was != nil {
		action, item.Operator = config.Change, cmp.Or(item.Operator, new(schema.None))
	}
	l.edits, l.lines = append(l.edits, config.NewEdit(action, item)), append(l.lines, line)
	return nil
}

func (s *session) editList(ctx context.Context, l *listLoad, first []*api.Edit, faults *mml.Script) error {
	edits := slices.Concat(first, l.edits)
	if len(edits) == 0 {
		return s.line("%s", either(s.json, "{}", "no changes"))
	} else if l.dryRun {
		lines := make([]string, len(edits))
		for i, edit := range edits {
			lines[i] = mml.Quote(edit)
		}
		return s.print(&api.ProvisionRequest{Edits: edits}, func() error { return s.lines(lines) })
	}
	response, err := begin(ctx, s, api.StpClient.Provision, &api.ProvisionRequest{Edits: edits, Comment: cmp.Or(s.comment, nameOf(faults.Name))})
	for _, f := range faultsOf(err) {
		if at := int(f.GetEdit()) - len(first); at < 0 {
			return err
		} else if at < len(l.lines) {
			faults.Fault(l.lines[at], f.GetReason())
		}
	}
	if faults.Err() != nil {
		return errors.Join(faults.Err(), errUnchanged)
	} else if err != nil {
		return err
	}
	return s.print(response, func() error { return s.line("%d changes, as revision %d", len(edits), response.GetRevision()) })
}
