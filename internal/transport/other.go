//go:build !linux

package transport

import (
	"context"
	"time"
)

func limitRetransmission(int, time.Duration) error { return nil }

type sctpProtocol struct{}

func (sctpProtocol) dial(context.Context, Config) (conn, error) { return nil, errNoSCTP }

func (sctpProtocol) listen(Config) (acceptor, error) { return nil, errNoSCTP }
