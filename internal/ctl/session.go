// Package ctl is stpctl: it carries out MML commands through the gRPC API, and
// prints the answers.
package ctl

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/apiaddr"
	"github.com/stpd/stpd/internal/config"
	"github.com/stpd/stpd/internal/mml"
)

// callLimit outlasts the longest procedure, a link test of two 12 s attempts.
const callLimit = time.Minute

// Session is a connection to a daemon.
type Session struct {
	printer
	address string
	conn    *grpc.ClientConn
	client  api.StpClient
}

// Open prepares a session. It connects at the first command.
func Open(address string, out io.Writer, asJSON bool) (*Session, error) {
	s := &Session{printer: printer{out, asJSON}, address: address}
	if err := s.dial(); err != nil {
		return nil, err
	}
	return s, nil
}

func (s *Session) dial() error {
	conn, err := apiaddr.Dial(s.address)
	if err == nil {
		s.conn, s.client = conn, api.NewStpClient(conn)
	}
	return err
}

// Close ends the session.
func (s *Session) Close() error { return s.conn.Close() }

// call makes one request.
func call[Request, Response any](s *Session, method func(context.Context, Request, ...grpc.CallOption) (Response, error), request Request) (Response, error) {
	ctx, cancel := context.WithTimeout(context.Background(), callLimit)
	defer cancel()
	response, err := method(ctx, request)
	if err == nil {
		return response, nil
	}
	failure := callError{status.Convert(err), s.address}
	if failure.status.Code() == codes.Unavailable {
		// A connection that has failed refuses calls until its back-off ends,
		// and a shell outlives the daemon's restart.
		return response, errors.Join(failure, s.conn.Close(), s.dial())
	}
	return response, failure
}

type callError struct {
	status  *status.Status
	address string
}

func (e callError) Error() string {
	message := e.status.Message()
	if code := e.status.Code(); code != codes.Unavailable && code != codes.DeadlineExceeded {
		return message
	}
	if _, cause, dialling := strings.Cut(message, "Error while dialing: "); dialling {
		cause = strings.Trim(cause[strings.LastIndex(cause, ": ")+1:], `" `)
		return fmt.Sprintf("cannot reach stpd at %s (%s): is it running, and with this --api?", e.address, cause)
	}
	return fmt.Sprintf("no answer from stpd at %s (%s)", e.address, message)
}

// faultsOf returns the edits that an error refuses.
func faultsOf(err error) []*api.Faults_Fault {
	var failed callError
	if errors.As(err, &failed) {
		for _, detail := range failed.status.Details() {
			if faults, ok := detail.(*api.Faults); ok {
				return faults.GetFaults()
			}
		}
	}
	return nil
}

// Run carries out one command.
func (s *Session) Run(line string) error {
	command, err := mml.Parse(line)
	if err != nil {
		return err
	} else if command == nil {
		return errors.New("there is no command to run; see stpctl --help")
	}
	return s.execute(command)
}

func (s *Session) execute(command *mml.Command) (err error) {
	switch {
	case command.Edit != nil:
		if _, err = call(s, s.client.Provision, &api.ProvisionRequest{Edits: []*api.Edit{command.Edit}}); err == nil {
			err = s.done()
		}
	case command.Link != nil:
		err = s.actOnLink(command.Name, command.Link)
	default:
		err = queries[command.Name](s, command.Filter)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", command.Name, err)
	}
	return nil
}

func (s *Session) actOnLink(name string, request *api.LinkRequest) error {
	action := map[string]struct {
		method  func(context.Context, *api.LinkRequest, ...grpc.CallOption) (*api.LinkResponse, error)
		outcome string
	}{
		"inh-slk": {s.client.InhibitLink, "inhibited"}, "unhb-slk": {s.client.UninhibitLink, "uninhibited"},
		"blk-slk": {s.client.BlockLink, "blocked"}, "ublk-slk": {s.client.UnblockLink, "unblocked"},
		"tst-slk": {s.client.TestLink, "test passed"},
	}[name]
	response, err := call(s, action.method, request)
	if err != nil {
		return err
	}
	now := "the link is available"
	if link := response.GetLink(); !link.GetAvailable() {
		now = "the link is unavailable: " + link.GetReason().GetText()
	}
	return s.print(response, func() error { return s.line("%s; %s", action.outcome, now) })
}

// ApplyOptions are the flags of stpctl apply.
type ApplyOptions struct{ DryRun, AllowEmpty bool }

// Apply makes the configuration equal to a file.
func (s *Session) Apply(path string, o ApplyOptions) error {
	script, err := mml.ReadFile(path)
	if err != nil {
		return err
	}
	if _, err := script.Build(); err != nil {
		return err
	}
	response, err := call(s, s.client.Apply, &api.ApplyRequest{Edits: mml.Edits(script.Commands), DryRun: o.DryRun, AllowEmpty: o.AllowEmpty})
	if faultsOf(err) != nil {
		return blame(script, script.Commands, err)
	} else if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return s.print(response, func() error {
		var text strings.Builder
		for _, change := range response.GetChanges() {
			fmt.Fprintf(&text, "%-6s  %s\n", mml.Keyword(change.GetAction()), mml.Describe(config.ObjectOf(change)))
		}
		switch count := len(response.GetChanges()); {
		case count == 0:
			return s.line("no changes")
		case o.DryRun:
			return s.line("%schanges that would be made: %d", &text, count)
		default:
			return s.line("%schanges made: %d", &text, count)
		}
	})
}

func (s *Session) config() (config.Config, error) {
	response, err := call(s, s.client.GetConfig, &api.GetConfigRequest{})
	if err != nil {
		return nil, err
	}
	return config.Restore(response.GetConfig())
}

// Export prints the configuration as MML.
func (s *Session) Export() error {
	c, err := s.config()
	if err != nil {
		return err
	}
	return s.print(c.Flatten(), func() error {
		_, err := io.WriteString(s.out, mml.Export(c))
		return err
	})
}

// Help describes the commands that match a topic.
func Help(out io.Writer, topic string) error {
	text, err := mml.Help(topic)
	if err == nil {
		_, err = io.WriteString(out, text)
	}
	return err
}
