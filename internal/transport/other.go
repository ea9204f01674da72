//go:build !linux

package transport

import (
	"context"
	"syscall"
	"time"
)

func limitRetransmission(int, time.Duration) error { return nil }

func readNow(fd uintptr, into []byte) (int, error) { return syscall.Read(int(fd), into) }

func writeNow(fd uintptr, octets []byte) (int, error) { return syscall.Write(int(fd), octets) }

type sctpProtocol struct{}

func (sctpProtocol) dial(context.Context, Config) (conn, error) { return nil, errNoSCTP }

func (sctpProtocol) listen(Config) (acceptor, error) { return nil, errNoSCTP }
