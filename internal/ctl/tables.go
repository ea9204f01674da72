package ctl

// stpctl table: translation tables as CSV.

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/proto"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/mml"
	"github.com/stpd/stpd/internal/conf/schema"
	"github.com/stpd/stpd/internal/conf/sheet"
)

func (s *session) tableCommand() *cobra.Command {
	request := &api.LoadTableRequest{}
	o := &sheetOptions{}
	load := withOperands("load TABLE FILE", "Make a table's rules equal to a CSV file's, atomically", func(ctx context.Context, operands []string) error {
		request.Table = operands[0]
		return s.loadTable(ctx, operands[1], request)
	})
	load.Flags().BoolVar(&request.DryRun, "dry-run", false, "show the prefixes whose result would change, without changing them")
	load.Flags().BoolVar(&request.Merge, "merge", false, "keep the rules that the file does not have")
	load.Flags().BoolVar(&request.AllowEmpty, "allow-empty", false, "let a file that has no rules delete them all")
	save := subcommand("save TABLE", "Print a table's rules as a CSV file", func(ctx context.Context, table string) error {
		return s.saveTable(ctx, &api.Filter{Network: request.GetNetwork(), Table: table}, o)
	})
	return sheetCommand("table", "Load or save a translation table as CSV", &request.Network, o.on(save), load)
}

// sheetOptions say how CSV is written.
type sheetOptions struct{ plain, semicolons bool }

func (o *sheetOptions) on(save *cobra.Command) *cobra.Command {
	save.Flags().BoolVar(&o.semicolons, "semicolons", false, "separate the columns with semicolons, as spreadsheets do where the comma is decimal")
	save.Flags().BoolVar(&o.plain, "plain", false, `write 0049 and 2-20-1 as they are, and not as ="0049", which keeps a spreadsheet from changing them`)
	return save
}

func (o *sheetOptions) separator() rune { return rune(either(o.semicolons, ";", ",")[0]) }

func sheetCommand(name, short string, network *string, commands ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{Use: name, Short: short, Args: cobra.NoArgs, RunE: func(*cobra.Command, []string) error {
		var uses []string
		for _, c := range commands {
			uses = append(uses, "stpctl "+name+" "+c.Use)
		}
		return errors.New("usage: " + strings.Join(uses, ", or "))
	}}
	cmd.PersistentFlags().StringVar(network, "net", "", "the `NETWORK`, if nothing else settles it")
	cmd.AddCommand(commands...)
	return cmd
}

func (s *session) saveTable(ctx context.Context, filter *api.Filter, o *sheetOptions) error {
	if s.json {
		return s.retrieve(ctx, config.Translations.Kind, filter)
	} else if filter.GetTable() == "" {
		return errors.New("the table has no name")
	}
	m := s.meter()
	defer m.clear()
	var w *sheet.Writer
	if err := s.objects(ctx, filter, []*config.Kind{config.Tables.Kind, config.Translations.Kind}, m.showBeside, func(object proto.Message) (err error) {
		if table, isTable := object.(*api.GttTable); isTable {
			w, err = sheet.Rules.NewWriter(s.out, o.separator(), schema.Keyword(table.GetKey()))
			w.Plain = o.plain
			return err
		}
		return w.Write(object)
	}); err != nil {
		return err
	}
	return w.Flush()
}

// errFaulty abandons a load whose file has faults.
var errFaulty = errors.New("the file has faults")

// loadTable sends the rules as it reads them. The daemon changes nothing until the last request has come.
func (s *session) loadTable(ctx context.Context, path string, request *api.LoadTableRequest) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }() // it was only read
	m, faults, outcome, dryRun := s.meter(), &mml.Script{Name: path}, &api.LoadTableResponse{}, request.GetDryRun()
	defer m.clear()
	request.Comment = cmp.Or(s.comment, nameOf(path))
	var lines []int32
	listed := s.retranslationList()
	err = receiveFrom(ctx, s, uploading(api.StpClient.LoadTable, func(send func(*api.LoadTableRequest) error) error {
		const rulesPerRequest = 1024
		err := sheet.Rules.Read(m.reading(file, "reading"), faults, func(line int, rule *api.GttRule) (err error) {
			if len(request.GetRules()) == rulesPerRequest {
				request.More = true
				err, request = send(request), &api.LoadTableRequest{}
			}
			request.Rules, lines = append(request.Rules, rule), append(lines, int32(line))
			return err
		})
		if faults.Err() != nil && (err == nil || errors.Is(err, io.EOF)) {
			return errFaulty
		} else if err != nil {
			return err
		}
		return send(request)
	}), func(part *api.LoadTableResponse) error {
		if outcome = part; len(part.GetRetranslated()) == 0 {
			m.show(part.GetProgress())
			return nil
		}
		m.clear()
		return listed.add(part.GetRetranslated())
	})
	m.clear()
	for _, f := range faultsOf(err) {
		faults.Fault(int(lines[min(int(f.GetEdit()), len(lines)-1)]), f.GetReason())
	}
	if faults.Err() != nil {
		return errors.Join(faults.Err(), errUnchanged)
	} else if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return listed.end(outcome, dryRun)
}

// retranslationList prints them as they come.
type retranslationList struct {
	printer
	object *jsonObject
	count  int
}

func (p printer) retranslationList() *retranslationList {
	return &retranslationList{printer: p, object: p.jsonObject()}
}

func (l *retranslationList) add(some []*api.Retranslation) error {
	var lines []string
	for _, r := range some {
		if l.json && l.count == 0 {
			l.object.list("retranslated")
		}
		if l.count++; l.json {
			l.object.item(r)
		} else {
			lines = append(lines, describeRetranslation(r))
		}
	}
	return cmp.Or(l.object.err, l.lines(lines))
}

func (l *retranslationList) end(outcome *api.LoadTableResponse, dryRun bool) error {
	counts := fmt.Sprintf("%d entered, %d changed, %d deleted", outcome.GetEntered(), outcome.GetChanged(), outcome.GetDeleted())
	switch {
	case l.json:
		if l.count == 0 {
			l.object.list("retranslated")
		}
		l.object.number("entered", outcome.GetEntered())
		l.object.number("changed", outcome.GetChanged())
		l.object.number("deleted", outcome.GetDeleted())
		l.object.number("revision", outcome.GetRevision())
		return l.object.end()
	case outcome.GetEntered()+outcome.GetChanged()+outcome.GetDeleted() == 0:
		return l.line("no changes")
	case dryRun:
		return l.line("rules that would change: %s; %d of them would change a result", counts, l.count)
	default:
		return l.line("rules: %s, as revision %d", counts, outcome.GetRevision())
	}
}

func describeRetranslation(r *api.Retranslation) string {
	subject := config.Subject(r.GetSubject())
	result := func(rule *api.GttRule) string {
		if rule == nil {
			return "no rule"
		}
		return mml.Result(rule) + either(config.Subject(rule) == subject, "", " by "+config.Subject(rule))
	}
	return fmt.Sprintf("%s %s: %s (was %s)", r.GetSubject().GetTable(), subject, result(r.GetNow()), result(r.GetWas()))
}
