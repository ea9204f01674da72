package transport

// TCP carries the same messages as SCTP, back to back.

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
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
	return newTCPConn(tcp, c.Payload)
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
	if err != nil {
		return nil, err
	}
	return newTCPConn(c, a.payload)
}

type tcpConn struct {
	*net.TCPConn
	raw     syscall.RawConn
	payload Payload
	closed  atomic.Bool
	sender
	unwritten []byte
}

func newTCPConn(tcp *net.TCPConn, payload Payload) (conn, error) {
	raw, err := tcp.SyscallConn()
	if err != nil {
		return nil, errors.Join(err, tcp.Close())
	}
	c := &tcpConn{TCPConn: tcp, raw: raw, payload: payload}
	c.prepare(c.writeSome)
	return c, nil
}

func (c *tcpConn) Close() error {
	c.closed.Store(true)
	return c.TCPConn.Close()
}

func (c *tcpConn) peer() netip.AddrPort {
	addr, _ := c.RemoteAddr().(*net.TCPAddr)
	return netip.AddrPortFrom(addr.AddrPort().Addr().Unmap(), addr.AddrPort().Port())
}

// tune has a dead peer noticed within seconds, on an idle link too.
func (c *tcpConn) tune(patience time.Duration) error {
	return errors.Join(
		c.SetKeepAliveConfig(net.KeepAliveConfig{Enable: true, Idle: 2 * time.Second, Interval: time.Second, Count: 3}),
		control(c.raw, func(fd int) error { return limitRetransmission(fd, 4*patience) }),
	)
}

// tcpSpace is held only while there is something to read, so that thousands of
// idle links need few of them.
type tcpSpace struct {
	buffer [maxFrame]byte
	batch  frames.Batch
}

var tcpSpaces = sync.Pool{New: func() any { return new(tcpSpace) }}

func (c *tcpConn) read(h Handler, g *Group) error {
	var partial []byte
	var end error
	waitErr := c.raw.Read(func(fd uintptr) bool {
		g.inTurn(func() bool {
			partial, end = c.readSome(fd, partial, h)
			return end != nil || c.closed.Load()
		})
		return !errors.Is(end, syscall.EAGAIN)
	})
	return cmp.Or(waitErr, end, net.ErrClosed)
}

// readSome is given the start of a message, and returns that of a later one.
func (c *tcpConn) readSome(fd uintptr, partial []byte, h Handler) ([]byte, error) {
	space := tcpSpaces.Get().(*tcpSpace)
	defer tcpSpaces.Put(space)
	kept := copy(space.buffer[:], partial)
	n, err := readNow(fd, space.buffer[kept:])
	if err != nil || n == 0 {
		return partial, cmp.Or(err, errClosed)
	}
	data := space.buffer[:kept+n]
	if err = space.batch.Delimit(data, maxFrame); err != nil {
		err = fmt.Errorf("%w: is it speaking %v?", err, c.payload)
	}
	if space.batch.Len() > 0 {
		h.Receive(&space.batch)
	}
	return append(partial[:0], data[len(space.batch.Bytes):]...), err
}

func (c *tcpConn) write(batch *frames.Batch, wait bool) (bool, error) {
	if len(c.unwritten) == 0 {
		c.unwritten = batch.Bytes
	}
	return c.send(c.raw, wait)
}

func (c *tcpConn) writeSome(fd uintptr) (done bool, err error) {
	n, err := writeNow(fd, c.unwritten)
	if c.unwritten = c.unwritten[max(n, 0):]; len(c.unwritten) == 0 {
		c.unwritten = nil
	}
	return c.unwritten == nil, err
}
