package transport

// TCP carries the same messages as SCTP, back to back.

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"syscall"
	"time"

	"github.com/stpd/stpd/internal/core/frames"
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
		return control(raw, func(fd int) error { return errors.Join(prepareIP(fd, c), sharePort(fd, c)) })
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

func (tcpProtocol) listen(c Config) (acceptor, error) {
	options := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) error {
		return control(raw, func(fd int) error { return prepareIP(fd, c) })
	}}
	options.SetMultipathTCP(false)
	l, err := options.Listen(context.Background(), "tcp", localTCP(c).String())
	if err != nil {
		return nil, err
	}
	raw, err := l.(*net.TCPListener).SyscallConn()
	if err == nil {
		err = control(raw, func(fd int) error { return sharePort(fd, c) })
	}
	if err != nil {
		return nil, errors.Join(err, l.Close())
	}
	return tcpAcceptor{l.(*net.TCPListener), c.Payload}, nil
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
	socket
	// partial is the start of a message, and unwritten the end of a batch.
	partial, unwritten []byte
}

// newTCPConn has a dead peer noticed within seconds, on an idle link too.
func newTCPConn(tcp *net.TCPConn, payload Payload) (conn, error) {
	addr, _ := tcp.RemoteAddr().(*net.TCPAddr)
	peer := netip.AddrPortFrom(addr.AddrPort().Addr().Unmap(), addr.AddrPort().Port())
	// This fails only on a connection that has ended, as its first read will say.
	_ = tcp.SetKeepAliveConfig(net.KeepAliveConfig{Enable: true, Idle: 2 * time.Second, Interval: time.Second, Count: 3})
	fd, err := detach(tcp)
	if err != nil {
		return nil, err
	}
	return &tcpConn{socket: socket{fd: fd, address: peer, payload: payload}}, nil
}

func (c *tcpConn) Close() error { return c.closeAfter(func() {}) }

func (c *tcpConn) tune(config Config) error {
	return errors.Join(tuneIP(c.fd, config.Tuning), limitRetransmission(c.fd, 4*config.Patience), limitUnsent(c.fd, payloads[c.payload].mostUnsent))
}

func (c *tcpConn) survey(Config, *host) Survey { return Survey{Local: c.local()} }

func (*tcpConn) changed() <-chan struct{} { return nil }

func (*tcpConn) enoughStreams() bool { return true }

func (*tcpConn) unconfirmed() int { return 0 }

// tcpSpace is held only while there is something to read, so that thousands of
// idle links need few of them.
type tcpSpace struct {
	buffer [maxFrame]byte
	batch  frames.Batch
}

var tcpSpaces = sync.Pool{New: func() any { return new(tcpSpace) }}

func (c *tcpConn) read(h Handler) (load int, err error) {
	space := tcpSpaces.Get().(*tcpSpace)
	defer tcpSpaces.Put(space)
	kept := copy(space.buffer[:], c.partial)
	n, err := readNow(c.fd, space.buffer[kept:])
	if err != nil {
		return 0, unlessBlocked(err)
	} else if n == 0 {
		return 0, errClosed
	}
	data := space.buffer[:kept+n]
	if err = space.batch.Delimit(data, maxFrame); err != nil {
		err = fmt.Errorf("%w: is it speaking %v?", err, c.payload)
	}
	space.batch.More = len(data) == len(space.buffer)
	if space.batch.Len() > 0 {
		h.Receive(&space.batch)
	}
	c.partial = append(c.partial[:0], data[len(space.batch.Bytes):]...)
	return space.batch.Load(), err
}

func (c *tcpConn) write(batch *frames.Batch) (done bool, err error) {
	if c.unwritten == nil {
		c.unwritten = batch.Bytes
	}
	n, err := writeNow(c.fd, c.unwritten)
	c.unwritten = c.unwritten[max(n, 0):]
	if len(c.unwritten) == 0 {
		c.unwritten = nil
	}
	return c.unwritten == nil, unlessBlocked(err)
}
