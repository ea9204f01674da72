package ctl

// Ported numbers: their MML commands, and stpctl numbers.

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/proto"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/mml"
	"github.com/stpd/stpd/internal/conf/sheet"
	"github.com/stpd/stpd/internal/core/ported"
)

var errUnchanged = errors.New("nothing was changed")

func (s *session) sendChanges(ctx context.Context, request *api.ChangeNumbersRequest) (status *api.NumbersStatus, err error) {
	err = receiveFrom(ctx, s, func(ctx context.Context, c api.StpClient, _ *watchdog) (receiver[api.NumbersStatus], error) {
		stream, err := c.ChangeNumbers(ctx)
		if err == nil {
			if err = stream.Send(request); err == nil || errors.Is(err, io.EOF) { // in which case the answer says why
				err = stream.CloseSend()
			}
		}
		return stream, err
	}, func(answer *api.NumbersStatus) error {
		status = answer
		return nil
	})
	return status, err
}

func (s *session) changeNumber(ctx context.Context, command string, number *api.PortedNumber) error {
	action := map[string]api.Action{"ent-dn": config.Enter, "chg-dn": config.Change, "dlt-dn": config.Delete}[command]
	status, err := s.sendChanges(ctx, &api.ChangeNumbersRequest{Network: number.GetNetwork(), Changes: []*api.NumberChange{{Action: action, Number: number}}})
	if err != nil {
		return err
	}
	return s.print(status, func() error { return s.line("ok") })
}

func (s *session) retrieveNumber(ctx context.Context, request *api.ListNumbersRequest) error {
	return receive(ctx, s, api.StpClient.ListNumbers, request, func(r *api.ListNumbersResponse) error {
		return printList(s.printer, "numbers", r.GetNumbers(), tabulate("NET,DN,RN,IMSI,PC,GRP", r.GetNumbers(), func(n *api.PortedNumber) []any {
			return []any{n.GetNetwork(), n.GetDigits(), n.GetRoutingNumber(), n.GetImsi(), named(n.GetPoint()), n.GetGroup()}
		}))
	})
}

func (s *session) reportNumbers(ctx context.Context, request *api.GetNumbersRequest) error {
	r, err := call(ctx, s, api.StpClient.GetNumbers, request)
	if err != nil {
		return err
	}
	return printList(s.printer, "tables", r.GetTables(), tabulate("NET,NUMBERS,RANGES,DIGEST", r.GetTables(), func(t *api.NumbersStatus) []any {
		return []any{t.GetNetwork(), t.GetNumbers(), t.GetRanges(), t.GetDigest()}
	}))
}

func (s *session) numbersCommand() *cobra.Command {
	request, o := &api.LoadNumbersRequest{}, &sheetOptions{}
	load := subcommand("load FILE", "Replace all the ported numbers with a CSV file's, at one moment", func(ctx context.Context, path string) error {
		return s.withNumbers(path, func(f *numberFile) (*api.NumbersStatus, error) { return s.loadNumbers(ctx, f, request) }, request.GetDryRun())
	})
	load.Flags().BoolVar(&request.DryRun, "dry-run", false, "check the file and show its digest, without loading it")
	load.Flags().BoolVar(&request.AllowShrink, "allow-shrink", false, "let the file have far fewer entries than the table")
	change := subcommand("change FILE", "Enter or change a CSV file's numbers, and delete those that have no home there", func(ctx context.Context, path string) error {
		return s.withNumbers(path, func(f *numberFile) (*api.NumbersStatus, error) { return s.changeNumbers(ctx, f, request.GetNetwork()) }, false)
	})
	save := subcommand("save", "Print the ported numbers as a CSV file", func(ctx context.Context, _ string) error { return s.saveNumbers(ctx, request.GetNetwork(), o) })
	return sheetCommand("numbers", "Load, change or save the ported numbers as CSV", &request.Network, o.on(save), load, change)
}

func (s *session) saveNumbers(ctx context.Context, network string, o *sheetOptions) error {
	w, err := sheet.Numbers.NewWriter(s.out, o.separator(), "")
	if w.Plain = o.plain; err != nil {
		return err
	}
	m, progress := s.meter(), &api.Progress{Stage: "saving"}
	defer m.clear()
	if err := receive(ctx, s, api.StpClient.ListNumbers, &api.ListNumbersRequest{Network: network}, func(r *api.ListNumbersResponse) (err error) {
		progress.Done, progress.Total = progress.GetDone()+uint64(len(r.GetNumbers())), r.GetTotal()
		m.showBeside(progress)
		for i := 0; i < len(r.GetNumbers()) && err == nil; i++ {
			if s.json {
				err = s.jsonLine(r.GetNumbers()[i])
			} else {
				err = w.Write(r.GetNumbers()[i])
			}
		}
		return err
	}); err != nil || s.json {
		return err
	}
	return w.Flush()
}

// numberFile is a CSV file of numbers, and its faults.
type numberFile struct {
	file   *os.File
	meter  *meter
	faults *mml.Script
}

func (s *session) withNumbers(path string, work func(*numberFile) (*api.NumbersStatus, error), dryRun bool) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }() // it was only read
	f := &numberFile{file, s.meter(), &mml.Script{Name: path}}
	status, err := work(f)
	if f.meter.clear(); f.faults.Err() != nil {
		return errors.Join(f.faults.Err(), errUnchanged)
	} else if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return s.print(status, func() error {
		return s.line("the table %s %d numbers and %d ranges; digest %s", either(dryRun, "would have", "has"), status.GetNumbers(), status.GetRanges(), status.GetDigest())
	})
}

// lastCharacter keeps the last octet of what is read that is not 0, as half of each is in UTF-16.
type lastCharacter byte

func (last *lastCharacter) Write(text []byte) (int, error) {
	for _, c := range text[max(len(text)-4, 0):] {
		if c != 0 && c != '\x1a' {
			*last = lastCharacter(c)
		}
	}
	return len(text), nil
}

// read takes a last row that has no end for one that was cut off, as it may still be a valid one.
func (f *numberFile) read(stage string, each func(line int, digits string, home *api.PortedNumber) error) error {
	var last lastCharacter
	var lastLine int
	err := sheet.ReadNumbers(io.TeeReader(f.meter.reading(f.file, stage), &last), f.faults, func(line int, digits string, home *api.PortedNumber) error {
		lastLine = line
		return each(line, digits, home)
	})
	if err == nil && f.faults.Err() == nil && lastLine > 0 && last != '\n' && last != '\r' {
		f.faults.Fault(lastLine, "the last row has no line ending, so the file may have been cut off: if it is whole, add one")
	}
	if err == nil && f.faults.Err() != nil {
		return errFaulty
	}
	return err
}

func (s *session) changeNumbers(ctx context.Context, f *numberFile, network string) (*api.NumbersStatus, error) {
	const most = 1_000_000
	request := &api.ChangeNumbersRequest{Network: network}
	var lines []int
	if err := f.read("reading", func(line int, digits string, home *api.PortedNumber) error {
		if len(lines) == most {
			return fmt.Errorf("it has more than %d changes: divide it, or load the whole table", most)
		}
		number := &api.PortedNumber{Digits: &digits, RoutingNumber: home.RoutingNumber, Imsi: home.Imsi, Point: home.GetPoint(), Group: home.Group}
		request.Changes, lines = append(request.Changes, &api.NumberChange{Number: number}), append(lines, line)
		return nil
	}); err != nil {
		return nil, err
	}
	status, err := s.sendChanges(ctx, request)
	for _, fault := range faultsOf(err) {
		f.faults.Fault(lines[min(int(fault.GetEdit()), len(lines)-1)], fault.GetReason())
	}
	return status, err
}

// loadNumbers sends the rows as it reads them. The daemon changes nothing until the last request has come.
func (s *session) loadNumbers(ctx context.Context, f *numberFile, request *api.LoadNumbersRequest) (status *api.NumbersStatus, err error) {
	const perRequest, mostHomes = 1 << 16, 1 << 16
	type firstUse struct {
		line int
		home *api.PortedNumber
	}
	var uses []firstUse
	groups, used, count := map[*api.PortedNumber]*api.NumberGroup{}, map[*api.PortedNumber]bool{}, 0
	err = receiveFrom(ctx, s, uploading(api.StpClient.LoadNumbers, func(send func(*api.LoadNumbersRequest) error) error {
		if err := f.read("sending", func(line int, digits string, home *api.PortedNumber) (err error) {
			if count++; count%perRequest == 0 {
				request.More = true
				err, request, groups = send(request), &api.LoadNumbersRequest{}, map[*api.PortedNumber]*api.NumberGroup{}
			}
			group := groups[home]
			if group == nil {
				group = &api.NumberGroup{Home: home}
				groups[home], request.Groups = group, append(request.Groups, group)
				if !used[home] && len(used) < mostHomes {
					used[home], uses = true, append(uses, firstUse{line, home})
				}
			}
			group.Digits = append(group.Digits, digits)
			return err
		}); err != nil {
			return err
		}
		return send(request)
	}), func(part *api.NumbersStatus) error {
		status = part
		f.meter.show(&api.Progress{Stage: part.GetStage()})
		return nil
	})
	refused := detailOf[*api.NumberFaults](err)
	if at := slices.IndexFunc(uses, func(u firstUse) bool { return proto.Equal(u.home, refused.GetHome()) }); at >= 0 {
		f.faults.Fault(uses[at].line, err.Error())
	} else if refused.GetConflicts() != nil {
		f.findConflicts(refused.GetConflicts())
	}
	return status, err
}

// findConflicts reads the file again, if it can, for the rows of entries that repeat or overlap.
func (f *numberFile) findConflicts(conflicts []string) {
	if _, err := f.file.Seek(0, io.SeekStart); err != nil {
		return
	}
	spans, firstLines, left := make([]ported.Span, len(conflicts)), make([]int, len(conflicts)), 100
	for i, text := range conflicts {
		spans[i], _ = ported.ParseSpan(text) // the daemon has written it
	}
	_ = f.read("finding the rows", func(line int, digits string, _ *api.PortedNumber) error { // which has been read once
		span, _ := ported.ParseSpan(digits)
		at := slices.IndexFunc(spans, func(c ported.Span) bool {
			return c.IsRange() == span.IsRange() && c.First <= span.Last && span.First <= c.Last
		})
		if at >= 0 && firstLines[at] == 0 {
			firstLines[at] = line
		} else if at >= 0 {
			f.faults.Fault(line, fmt.Sprintf("dn=%s %s line %d", digits, either(span.IsRange(), "overlaps", "is also in"), firstLines[at]))
			left--
		}
		if left == 0 {
			return errFaulty
		}
		return nil
	})
}
