package transport

// TCP carries the same messages as SCTP, back to back. Each is delimited by the
// length field of its common header (RFC 4165 §2.1, RFC 4666 §3.1).

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"syscall"
	"time"

	"github.com/stpd/stpd/internal/frames"
)

type tcpProtocol struct{}

func localTCP(c Config) *net.TCPAddr {
	if len(c.Local) == 0 {
		return &net.TCPAddr{Port: int(c.LocalPort)}
	}
	return net.TCPAddrFromAddrPort(netip.AddrPortFrom(c.Local[0], c.LocalPort))
}

func (tcpProtocol) dial(ctx context.Context, c Config) (conn, error) {
	dialer := net.Dialer{LocalAddr: localTCP(c), Control: func(_, _ string, raw syscall.RawConn) error {
		return control(raw, func(fd int) error {
			return syscall.SetsockoptInt(fd, syscall.SOL_SOCKET, syscall.SO_REUSEADDR, 1)
		})
	}}
	dialled, err := dialer.DialContext(ctx, "tcp", netip.AddrPortFrom(c.Remote[0], c.RemotePort).String())
	if err != nil {
		return nil, err
	}
	tcp := dialled.(*net.TCPConn)
	if c.LocalPort != 0 {
		// TIME_WAIT would keep the link from using its own port again.
		if err := tcp.SetLinger(0); err != nil {
			return nil, errors.Join(err, tcp.Close())
		}
	}
	return tcpConn{tcp, c.Payload}, nil
}

func control(raw syscall.RawConn, use func(fd int) error) (err error) {
	if controlErr := raw.Control(func(fd uintptr) { err = use(int(fd)) }); controlErr != nil {
		return controlErr
	}
	return err
}

func (tcpProtocol) listen(c Config) (acceptor, error) {
	l, err := net.ListenTCP("tcp", localTCP(c))
	return tcpAcceptor{l, c.Payload}, err
}

type tcpAcceptor struct {
	*net.TCPListener
	payload Payload
}

func (a tcpAcceptor) accept() (conn, error) {
	c, err := a.AcceptTCP()
	return tcpConn{c, a.payload}, err
}

type tcpConn struct {
	*net.TCPConn
	payload Payload
}

func (c tcpConn) peer() netip.AddrPort {
	addr, _ := c.RemoteAddr().(*net.TCPAddr)
	return netip.AddrPortFrom(addr.AddrPort().Addr().Unmap(), addr.AddrPort().Port())
}

// tune has a dead peer noticed within seconds, on an idle link too.
func (c tcpConn) tune(patience time.Duration) error {
	raw, err := c.SyscallConn()
	if err != nil {
		return err
	}
	return errors.Join(
		c.SetKeepAliveConfig(net.KeepAliveConfig{Enable: true, Idle: 2 * time.Second, Interval: time.Second, Count: 3}),
		control(raw, func(fd int) error { return limitRetransmission(fd, 4*patience) }),
	)
}

const (
	commonHeaderLen = 8
	// A read buffer starts small, as most links are nearly idle, and grows with use.
	firstReadBuffer = 2 << 10
)

func (c tcpConn) read(h Handler) error {
	buffer, filled := make([]byte, firstReadBuffer), 0
	var batch frames.Batch
	for {
		n, err := c.Read(buffer[filled:])
		if errors.Is(err, io.EOF) {
			return errClosed
		} else if err != nil {
			return err
		}
		filled += n
		err = delimit(buffer[:filled], &batch)
		if batch.Len() > 0 {
			h.Receive(&batch)
		}
		if err != nil {
			return fmt.Errorf("%w: is it speaking %v?", err, c.payload)
		}
		rest := buffer[len(batch.Bytes):filled]
		if filled == len(buffer) && len(buffer) < maxFrame {
			buffer = make([]byte, 2*len(buffer))
		}
		filled = copy(buffer, rest)
	}
}

// delimit makes the batch a view of the whole messages that data starts with.
func delimit(data []byte, batch *frames.Batch) error {
	batch.Reset()
	for end := 0; len(data)-end >= commonHeaderLen; {
		length := binary.BigEndian.Uint32(data[end+4:])
		if length < commonHeaderLen || length > maxFrame {
			return fmt.Errorf("the peer sent a message of length %d", length)
		}
		if end += int(length); end > len(data) {
			break
		}
		batch.Bytes = data[:end]
		batch.End(frames.UnknownStream)
	}
	return nil
}

func (c tcpConn) write(batch *frames.Batch) error {
	_, err := c.Write(batch.Bytes)
	return err
}
