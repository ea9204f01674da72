package ctl

// Changing the configuration.

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/mml"
)

func (s *session) provision(ctx context.Context, commands []*mml.Command) error {
	response, err := call(ctx, s, api.StpClient.Provision, &api.ProvisionRequest{
		Edits: mml.Edits(commands), Comment: s.comment, Force: slices.ContainsFunc(commands, func(c *mml.Command) bool { return c.Force })})
	if err != nil {
		return err
	}
	s.warn(response.GetImpact())
	return s.print(response, func() error { return s.line("ok") })
}

func (s *session) warn(impact *api.Impact) {
	for _, warning := range impact.GetWarnings() {
		fmt.Fprintln(s.complaints, "warning:", harmless(warning, ""))
	}
}

// perRequest is about how many octets one request of a stream has.
const perRequest = 64 << 10

// apply checks the whole file before it sends any of it, so that every fault is listed with its line.
func (s *session) apply(ctx context.Context, path string, o changeOptions) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }() // it was only read
	m := s.meter()
	defer m.clear()
	var edits packedEdits
	if _, err := mml.BuildFrom(path, m.reading(file, "reading"), edits.add); err != nil {
		return err
	}
	send := func(careful bool) error {
		return s.change(ctx, path, o, m, uploading(api.StpClient.StreamApply, func(send func(*api.ApplyRequest) error) error {
			return edits.send(&api.ApplyRequest{DryRun: o.dryRun, AllowEmpty: o.allowEmpty, Force: o.force, Comment: cmp.Or(s.comment, nameOf(path)),
				IfRevision: o.ifRevision, KeepOthersChanges: careful, ConfirmWithin: o.confirmWithin}, m, send)
		}))
	}
	canAsk := isTerminal(s.in) && isTerminal(s.out) && !o.dryRun && o.ifRevision == nil
	var refusal callError
	if err = send(canAsk); canAsk && errors.As(err, &refusal) && refusal.status.Code() == codes.Aborted {
		if s.complain(err); !s.agrees("apply it all the same?") {
			return errors.New("nothing was changed")
		}
		err = send(false)
	}
	if faults := faultsOf(err); faults != nil { // the daemon is of another version
		script := &mml.Script{Name: path}
		for _, f := range faults {
			script.Fault(edits.lines[min(int(f.GetEdit()), len(edits.lines)-1)], f.GetReason())
		}
		return script.Err()
	}
	return err
}

func (s *session) agrees(question string) bool {
	fmt.Fprint(s.complaints, question, " [y/N] ")
	answer, _ := bufio.NewReader(s.in).ReadString('\n') // no answer is no
	return slices.Contains([]string{"y", "yes"}, strings.ToLower(strings.TrimSpace(answer)))
}

func (s *session) confirm(ctx context.Context, _ string) error {
	response, err := call(ctx, s, api.StpClient.Confirm, &api.ConfirmRequest{})
	if err != nil {
		return err
	}
	return s.print(response, func() error { return s.line("revision %d is confirmed", response.GetRevision()) })
}

// packedEdits keeps a file's edits encoded, in parts of a request each.
type packedEdits struct {
	parts [][]byte
	lines []int
}

func (p *packedEdits) add(c *mml.Command) {
	if len(p.parts) == 0 || len(p.parts[len(p.parts)-1]) >= perRequest {
		p.parts = append(p.parts, nil)
	}
	last := &p.parts[len(p.parts)-1]
	*last, _ = proto.MarshalOptions{}.MarshalAppend(*last, &api.ApplyRequest{Edits: []*api.Edit{c.Edit}}) // MML has only UTF-8
	p.lines = append(p.lines, c.Line)
}

// send sends the parts, the first in a request that has been begun.
func (p *packedEdits) send(request *api.ApplyRequest, m *meter, send func(*api.ApplyRequest) error) error {
	if p.parts == nil {
		return send(request)
	}
	for i, part := range p.parts {
		m.show(&api.Progress{Stage: "sending", Done: uint64(i), Total: uint64(len(p.parts))})
		request.More = i < len(p.parts)-1
		if err := (proto.UnmarshalOptions{Merge: true}).Unmarshal(part, request); err != nil {
			return err
		} else if err := send(request); err != nil {
			return err
		}
		request = &api.ApplyRequest{}
	}
	return nil
}

func (s *session) rollback(ctx context.Context, revision string, o changeOptions) error {
	number, err := strconv.ParseUint(revision, 10, 64)
	if err != nil {
		return fmt.Errorf("%.40q is not a revision's number: see rtrv-rev", revision)
	}
	return s.change(ctx, "rollback", o, s.meter(), func(ctx context.Context, c api.StpClient, _ *watchdog) (receiver[api.ApplyResponse], error) {
		return c.StreamRollback(ctx, &api.RollbackRequest{Revision: number, DryRun: o.dryRun, Force: o.force, Comment: s.comment, IfRevision: o.ifRevision})
	})
}

func nameOf(path string) string { return strings.ToValidUTF8(filepath.Base(path), "?") }

// uploading returns what opens a stream, and has sendAll send its requests.
func uploading[Request, Response any](
	open func(api.StpClient, context.Context, ...grpc.CallOption) (grpc.BidiStreamingClient[Request, Response], error),
	sendAll func(send func(*Request) error) error,
) opener[Response] {
	return func(ctx context.Context, c api.StpClient, w *watchdog) (receiver[Response], error) {
		stream, err := open(c, ctx)
		if err != nil {
			return nil, err
		}
		w.rest()
		err = sendAll(func(request *Request) error {
			w.watch()
			defer w.rest()
			return stream.Send(request)
		})
		if errors.Is(err, io.EOF) { // the daemon has ended the call, and its answer says why
			err = nil
		}
		return stream, err
	}
}

// change prints the outcome of making the configuration equal to a source.
func (s *session) change(ctx context.Context, source string, o changeOptions, m *meter, open opener[api.ApplyResponse]) error {
	defer m.clear()
	changes, outcome := s.changeList(), &api.ApplyResponse{}
	err := receiveFrom(ctx, s, open, func(part *api.ApplyResponse) error {
		outcome = part
		if len(part.GetChanges()) == 0 {
			m.show(part.GetProgress())
			return nil
		}
		m.showBeside(part.GetProgress())
		return changes.add(part.GetChanges(), part.GetReplaced())
	})
	m.clear()
	s.warn(outcome.GetImpact())
	switch {
	case err != nil && outcome.GetRevision() != 0:
		return fmt.Errorf("%s: revision %d was made, but could not be listed: %w", source, outcome.GetRevision(), err)
	case err != nil:
		return fmt.Errorf("%s: %w", source, err)
	case s.json:
		changes.beginJSON()
		changes.object.field("impact", outcome.GetImpact())
		changes.object.number("revision", outcome.GetRevision())
		return changes.endJSON()
	case changes.count == 0:
		return s.line("no changes")
	case !o.dryRun:
		return s.lines(append(describeImpact(outcome.GetImpact(), false), fmt.Sprintf("changes made: %d, as revision %d", changes.count, outcome.GetRevision())))
	}
	lines := describeImpact(outcome.GetImpact(), true)
	for _, r := range outcome.GetImpact().GetRetranslated() {
		lines = append(lines, "would translate "+describeRetranslation(r))
	}
	if more := outcome.GetImpact().GetRetranslations() - uint64(len(outcome.GetImpact().GetRetranslated())); more > 0 {
		lines = append(lines, fmt.Sprintf("and %d more would be translated otherwise", more))
	}
	if changes.alterWhatPasses {
		lines = append(lines, "screening or a linkset's lst or maxsif would change, and so might discard messages")
	}
	return s.lines(append(lines, fmt.Sprint("changes that would be made: ", changes.count)))
}
