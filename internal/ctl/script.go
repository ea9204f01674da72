package ctl

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/mml"
)

// script carries out a script. It checks the whole of it first, so that only a
// refusal by the network or a rival change can stop it part of the way.
func (s *session) script(ctx context.Context, in io.Reader) error {
	script, err := mml.Read("stdin", in)
	if err != nil {
		return err
	}
	m := s.meter()
	current, err := s.config(ctx, m.show, config.Kinds()...)
	m.clear()
	if err != nil {
		return errors.Join(script.Err(), err)
	}
	if err := script.Rehearse(current); err != nil {
		return err
	}
	for i, step := range script.Steps() {
		if err := s.executeAll(ctx, step); err != nil {
			if err = blame(script, step, err); i > 0 {
				err = fmt.Errorf("%w\nthe commands before line %d were carried out", err, step[0].Line)
			}
			return err
		}
	}
	return nil
}

func (s *session) executeAll(ctx context.Context, commands []*mml.Command) error {
	if commands[0].Edit == nil {
		return s.execute(ctx, commands[0])
	}
	return s.provision(ctx, commands)
}

// blame names the lines of the commands that failed.
func blame(script *mml.Script, commands []*mml.Command, err error) error {
	for _, fault := range faultsOf(err) {
		if int(fault.GetEdit()) < len(commands) {
			command := commands[fault.GetEdit()]
			script.Fault(command.Line, command.Name+": "+fault.GetReason())
		}
	}
	if script.Err() == nil {
		script.Fault(commands[0].Line, err.Error())
	}
	return script.Err()
}
