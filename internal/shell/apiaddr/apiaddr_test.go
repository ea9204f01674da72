package apiaddr

import (
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/health"
	"google.golang.org/grpc/health/grpc_health_v1"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestDialReachesListen(t *testing.T) {
	for prefix, place := range map[string]string{"unix:": filepath.Join(t.TempDir(), "new", "api"), "": "127.0.0.1:0"} {
		l, err := Listen(prefix+place, NoGroup)
		must(t, err)
		server := grpc.NewServer()
		grpc_health_v1.RegisterHealthServer(server, health.NewServer())
		go func() { _ = server.Serve(l) }() // the call below fails if this does
		conn, err := Dial(prefix + l.Addr().String())
		must(t, err)
		if _, err := grpc_health_v1.NewHealthClient(conn).Check(t.Context(), &grpc_health_v1.HealthCheckRequest{}); err != nil {
			t.Errorf("%s: %v", place, err)
		}
		must(t, conn.Close())
		server.Stop()
	}
}

func TestSocketIsPrivateAndReplacesAStaleOne(t *testing.T) {
	path := filepath.Join(t.TempDir(), "api")
	killed, err := net.ListenUnix("unix", &net.UnixAddr{Name: path})
	must(t, err)
	killed.SetUnlinkOnClose(false)
	must(t, killed.Close())

	l, err := Listen("unix:"+path, NoGroup)
	must(t, err)
	if info, err := os.Stat(path); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("the socket is %v, %v", info, err)
	}
	must(t, l.Close())
	if _, err := os.Stat(path); !os.IsNotExist(err) {
		t.Errorf("the socket outlived its listener: %v", err)
	}
}

func TestRefusals(t *testing.T) {
	dir := t.TempDir()
	live, file := filepath.Join(dir, "live"), filepath.Join(dir, "file")
	must(t, os.WriteFile(file, nil, 0o600))
	l, err := Listen("unix:"+live, NoGroup)
	must(t, err)
	for address, want := range map[string]string{
		"unix:":                                  "neither unix:PATH nor HOST:PORT",
		"127.0.0.1":                              "neither",
		live:                                     "neither",
		"unix:" + live:                           "another stpd is listening",
		"unix:" + file:                           "is not a socket",
		"unix:" + dir + strings.Repeat("x", 100): "longer than the system's limit",
	} {
		if _, err := Listen(address, NoGroup); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", address, err, want)
		}
	}
	if entries, err := os.ReadDir(dir); len(entries) != 2 {
		t.Errorf("a refusal removed something: %v, %v", entries, err)
	}
	must(t, l.Close())
}
