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
		MinVersion: tls.VersionTLS13, Certificates: []tls.Certificate{own}, RootCAs: pool,
		ClientCAs: pool, ClientAuth: tls.RequireAndVerifyClientCert,
		// A client offers its certificate even if the server will not take it, so that the refusal says why.
		GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &own, nil },
		// A resumed session would outlive a change of CA.
		SessionTicketsDisabled: true,
	}, nil
}

// server identifies the caller on each connection.
type server struct {
	credentials.TransportCredentials
	grants  Grants
	files   TLS
	latest  atomic.Pointer[tls.Config]
	refused func(who string, why error)
}

// ServerCredentials know a Unix socket's callers by their user, and a port's by
// their certificate. With no TLS files, all who reach a port are administrators.
func ServerCredentials(grants Grants, files TLS, refused func(who string, why error)) (credentials.TransportCredentials, error) {
	s := &server{TransportCredentials: insecure.NewCredentials(), grants: grants, files: files, refused: refused}
	if files == (TLS{}) {
		return s, nil
	}
	config, err := files.Load()
	s.latest.Store(config)
	return s, err
}

func (s *server) Clone() credentials.TransportCredentials { return s }

func (s *server) ServerHandshake(conn net.Conn) (net.Conn, credentials.AuthInfo, error) {
	if local, isLocal := conn.(*net.UnixConn); isLocal {
		uid, gid, err := peerOf(local)
		return conn, s.grants.local(uid, gid), err
	}
	host, _, _ := net.SplitHostPort(conn.RemoteAddr().String())
	if s.files == (TLS{}) {
		return conn, Caller{"anonymous@" + host, Administrator}, nil
	}
	// Certificates are renewed without a restart. Half-written files keep the last good ones.
	if config, err := s.files.Load(); err == nil {
		s.latest.Store(config)
	}
	secured, info, err := credentials.NewTLS(s.latest.Load()).ServerHandshake(conn)
	if err != nil {
		s.refused(host, err)
		return nil, nil, err
	}
	subject := info.(credentials.TLSInfo).State.PeerCertificates[0].Subject
	c := Caller{Name: fmt.Sprintf("%.64s@%s", cmp.Or(subject.CommonName, "unnamed"), host)}
	for _, unit := range subject.OrganizationalUnit {
		role, _ := parseRole(unit) // another unit gives none
		c.Role = max(c.Role, role)
	}
	return secured, c, nil
}
