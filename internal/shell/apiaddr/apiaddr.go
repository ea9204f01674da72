// Package apiaddr is the --api address that stpd and stpctl share: unix:PATH or
// HOST:PORT.
package apiaddr

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"
)

// MaxMessage is room for the largest configuration in one request.
const MaxMessage = 256 << 20

// TooLarge reports whether an error is gRPC's refusal of a message for its size.
func TooLarge(err error) bool {
	return status.Code(err) == codes.ResourceExhausted && strings.Contains(err.Error(), "larger than max")
}

const systemSocket = "/run/stpd/stpd.sock"

// Default returns the socket of the user's own daemon.
func Default() string {
	if dir := os.Getenv("RUNTIME_DIRECTORY"); dir == filepath.Dir(systemSocket) { // under the packaged unit
		return "unix:" + systemSocket
	}
	if os.Geteuid() == 0 {
		return "unix:" + systemSocket
	}
	if dir := os.Getenv("XDG_RUNTIME_DIR"); dir != "" {
		return "unix:" + filepath.Join(dir, "stpd", "stpd.sock")
	}
	return "unix:" + filepath.Join(os.TempDir(), fmt.Sprintf("stpd-%d", os.Geteuid()), "stpd.sock")
}

// Nearest returns the socket of the user's own daemon or, if there is only the
// system's, that one.
func Nearest() string {
	if _, err := os.Stat(strings.TrimPrefix(Default(), "unix:")); err != nil {
		if _, err := os.Stat(filepath.Dir(systemSocket)); err == nil {
			return "unix:" + systemSocket
		}
	}
	return Default()
}

// IsPort reports whether an address is not a Unix socket's.
func IsPort(address string) bool {
	network, _, _ := split(address)
	return network == "tcp"
}

func split(address string) (network, rest string, err error) {
	if path, isSocket := strings.CutPrefix(address, "unix:"); isSocket && path != "" {
		return "unix", path, nil
	}
	if _, port, err := net.SplitHostPort(address); err != nil || port == "" {
		return "", "", fmt.Errorf("the API address %q is neither unix:PATH nor HOST:PORT", address)
	}
	return "tcp", address, nil
}

// Dial returns a client connection without TLS, which connects at its first call.
func Dial(address string) (*grpc.ClientConn, error) { return DialTLS(address, nil) }

// DialTLS is Dial with TLS, if config is set and the address is a port.
func DialTLS(address string, config *tls.Config) (*grpc.ClientConn, error) {
	network, rest, err := split(address)
	if err != nil {
		return nil, err
	}
	name, security := "stpd", insecure.NewCredentials()
	if config != nil && network == "tcp" {
		name, security = rest, credentials.NewTLS(config)
	}
	return grpc.NewClient("passthrough:///stpd", grpc.WithAuthority(name),
		grpc.WithContextDialer(func(ctx context.Context, _ string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, network, rest)
		}),
		grpc.WithTransportCredentials(security),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(MaxMessage)))
}

// NoGroup keeps a socket for its owner alone.
const NoGroup = -1

// Listen opens the API. A socket is for its owner and one group.
func Listen(address string, group int) (net.Listener, error) {
	network, rest, err := split(address)
	if err != nil {
		return nil, err
	}
	if network == "unix" {
		return listenUnix(rest, address == Default(), group)
	}
	return net.Listen(network, rest)
}

func listenUnix(path string, isDefault bool, group int) (net.Listener, error) {
	if longest := len(syscall.RawSockaddrUnix{}.Path) - 1; len(path) > longest {
		return nil, fmt.Errorf("the socket's path %s is longer than the system's limit of %d octets", path, longest)
	}
	dir, dirMode, mode := filepath.Dir(path), fs.FileMode(0o700), fs.FileMode(0o600)
	if group != NoGroup {
		dirMode, mode = 0o711, 0o660
	}
	if err := os.MkdirAll(dir, dirMode); err != nil {
		return nil, err
	}
	if info, err := os.Lstat(dir); err == nil && isDefault && os.Geteuid() != 0 && int(info.Sys().(*syscall.Stat_t).Uid) != os.Geteuid() {
		return nil, fmt.Errorf("%s belongs to another user: choose a socket with --api", dir)
	}
	if err := removeStale(path); err != nil {
		return nil, err
	}
	// On Linux the file takes its mode from the socket, so it is never open to others.
	restrict := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) error {
		return raw.Control(func(fd uintptr) { _ = syscall.Fchmod(int(fd), 0o600) })
	}}
	l, err := restrict.Listen(context.Background(), "unix", path)
	if err != nil {
		return nil, err
	}
	if err := os.Chown(path, -1, group); err != nil {
		return nil, errors.Join(fmt.Errorf("%w: stpd's user must be in --api-group", err), l.Close())
	}
	if err := os.Chmod(path, mode); err != nil {
		return nil, errors.Join(err, l.Close())
	}
	return l, nil
}

// removeStale removes the socket that a killed daemon has left.
func removeStale(path string) error {
	info, err := os.Lstat(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	} else if info.Mode().Type() != fs.ModeSocket {
		return fmt.Errorf("%s exists and is not a socket", path)
	}
	c, err := net.Dial("unix", path)
	if err == nil {
		return errors.Join(fmt.Errorf("another stpd is listening on %s: give this one its own --api", path), c.Close())
	} else if !errors.Is(err, syscall.ECONNREFUSED) {
		return err
	}
	return os.Remove(path)
}
