//go:build !linux

package transport

import (
	"context"
	"syscall"
	"time"
)

func limitRetransmission(int, time.Duration) error { return nil }

func limitUnsent(int, int) error { return nil }

func readNow(fd int, into []byte) (int, error) { return syscall.Read(fd, into) }

func writeNow(fd int, octets []byte) (int, error) { return syscall.Write(fd, octets) }

type sctpProtocol struct{}

func (sctpProtocol) dial(context.Context, Config) (conn, error) { return nil, errNoSCTP }

func (sctpProtocol) listen(Config) (acceptor, error) { return nil, errNoSCTP }

func bindToDevice(_ int, device string) error {
	if device != "" {
		return syscall.ENODEV
	}
	return nil
}
