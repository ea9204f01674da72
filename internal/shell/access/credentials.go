package access

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"os"
	"sync/atomic"
	"time"

	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/peer"
)

// Caller is the other end of a connection.
type Caller struct {
	Name string
	Role Role
}

// AuthType makes a Caller a credentials.AuthInfo.
func (Caller) AuthType() string { return "stpd" }

// CallerOf returns who made a call.
func CallerOf(ctx context.Context) (c Caller) {
	if p, known := peer.FromContext(ctx); known {
		c, _ = p.AuthInfo.(Caller)
	}
	return c
}

// TLS names the PEM files of one end of mutual TLS. CA is what the other end's
// certificate must be signed by.
type TLS struct{ Cert, Key, CA string }

// Load reads the files, for either end.
func (t TLS) Load() (*tls.Config, error) {
	if t.Cert == "" || t.Key == "" || t.CA == "" {
		return nil, errors.New("--tls-cert, --tls-key and --tls-ca go together")
	}
	own, err := tls.LoadX509KeyPair(t.Cert, t.Key)
	if err != nil {
		return nil, fmt.Errorf("--tls-cert and --tls-key: %w", err)
	}
	authorities, err := os.ReadFile(t.CA)
	if err != nil {
		return nil, fmt.Errorf("--tls-ca: %w", err)
	}
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM(authorities) {
		return nil, fmt.Errorf("--tls-ca: %s holds no PEM certificate", t.CA)
	}
	return &tls.Config{
		MinVersion: tls.VersionTLS13, NextProtos: []string{"h2"}, Certificates: []tls.Certificate{own}, RootCAs: pool,
		ClientCAs: pool, ClientAuth: tls.RequireAndVerifyClientCert,
		// A client offers its certificate even if the server will not take it, so that the refusal says why.
		GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &own, nil },
		// A resumed session would outlive a change of CA.
		SessionTicketsDisabled: true,
	}, nil
}

// identifier knows a Unix socket's callers by their user, and a port's by their
// certificate. With no TLS files, all who reach a port are administrators.
type identifier struct {
	grants Grants
	files  TLS
	latest atomic.Pointer[tls.Config]
}

const handshakeLimit = 10 * time.Second

func hostOf(conn net.Conn) string {
	host, _, _ := net.SplitHostPort(conn.RemoteAddr().String())
	return host
}

func (i *identifier) identify(ctx context.Context, conn net.Conn) (identified, error) {
	if local, isLocal := conn.(*net.UnixConn); isLocal {
		uid, gid, err := peerOf(local)
		return identified{conn, i.grants.local(uid, gid)}, err
	}
	if i.files == (TLS{}) {
		return identified{conn, Caller{"anonymous@" + hostOf(conn), Administrator}}, nil
	}
	// Certificates are renewed without a restart. Half-written files keep the last good ones.
	if config, err := i.files.Load(); err == nil {
		i.latest.Store(config)
	}
	ctx, cancel := context.WithTimeout(ctx, handshakeLimit)
	defer cancel()
	secured := tls.Server(conn, i.latest.Load())
	if err := secured.HandshakeContext(ctx); err != nil {
		return identified{}, err
	}
	subject := secured.ConnectionState().PeerCertificates[0].Subject
	c := Caller{Name: fmt.Sprintf("%.64s@%s", cmp.Or(subject.CommonName, "unnamed"), hostOf(conn))}
	for _, unit := range subject.OrganizationalUnit {
		role, _ := parseRole(unit) // another unit gives none
		c.Role = max(c.Role, role)
	}
	return identified{secured, c}, nil
}

// identified is a connection whose caller is known.
type identified struct {
	net.Conn
	caller Caller
}

// Credentials let CallerOf work on a server of a Gate's listeners.
func Credentials() credentials.TransportCredentials { return passOn{insecure.NewCredentials()} }

type passOn struct {
	credentials.TransportCredentials
}

func (p passOn) Clone() credentials.TransportCredentials { return p }

func (passOn) ServerHandshake(conn net.Conn) (net.Conn, credentials.AuthInfo, error) {
	return conn, conn.(identified).caller, nil
}
