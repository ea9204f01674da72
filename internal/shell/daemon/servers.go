package daemon

import (
	"errors"
	"fmt"
	"net"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/health"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/reflection"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/shell/access"
	"github.com/stpd/stpd/internal/shell/apiaddr"
	"github.com/stpd/stpd/internal/shell/statuspage"
)

// servers are the daemon's gRPC and HTTP servers.
type servers struct {
	apiListeners []net.Listener
	httpListener net.Listener
	gate         *access.Gate

	grpc    []*grpc.Server
	health  *health.Server
	http    *http.Server
	running sync.WaitGroup
}

func (s *servers) listenAPI(o Options, d *Daemon) error {
	grants, err := access.ParseGrants(o.APIRoles)
	if err != nil {
		return err
	}
	if s.gate, err = access.NewGate(grants, o.TLS, d.guard.refusedConnection); err != nil {
		return err
	}
	group := apiaddr.NoGroup
	if o.APIGroup != "" {
		id, err := access.GroupID(o.APIGroup)
		if err != nil {
			return fmt.Errorf("--api-group: %w", err)
		}
		group, _ = strconv.Atoi(id) // GroupID gives only numbers
	}
	for _, address := range []string{o.API, o.RemoteAPI} {
		if address == "" {
			continue
		} else if apiaddr.IsPort(address) && o.TLS == (access.TLS{}) && !o.InsecureAPI {
			return fmt.Errorf("%s is a port, which needs mutual TLS: give --tls-cert, --tls-key and --tls-ca, or open it to all with --api-insecure", address)
		}
		l, err := apiaddr.Listen(address, group)
		if err != nil {
			return err
		}
		s.apiListeners = append(s.apiListeners, l)
	}
	return nil
}

func (s *servers) listen(o Options, d *Daemon) error {
	if err := s.listenAPI(o, d); err != nil {
		return fmt.Errorf("cannot serve the API: %w", err)
	}
	if o.HTTP == "" {
		return nil
	}
	l, err := net.Listen("tcp", o.HTTP)
	if errors.Is(err, syscall.EADDRINUSE) && o.OptionalHTTP {
		d.log.Warn("not serving metrics: the default address is taken; choose one with --http", "http", o.HTTP)
	} else if err != nil {
		return fmt.Errorf("cannot serve --http: %w", err)
	}
	s.httpListener = l
	return nil
}

func (s *servers) serve(d *Daemon) {
	start := func(name string, serve func(net.Listener) error, l net.Listener) {
		s.running.Go(func() {
			if err := serve(l); err != nil && !errors.Is(err, http.ErrServerClosed) && !errors.Is(err, grpc.ErrServerStopped) {
				d.log.Error("server failed", "server", name, "error", err)
			}
		})
	}
	s.running.Go(func() { d.alarms.keep(d.running) })
	if s.apiListeners != nil {
		s.health = health.NewServer()
		s.health.SetServingStatus(api.Stp_ServiceDesc.ServiceName, grpc_health_v1.HealthCheckResponse_SERVING)
		start("api", s.newGRPC(d, grpc.MaxRecvMsgSize(apiaddr.MaxMessage)).Serve, s.gate.Administrators)
		start("api", s.newGRPC(d, grpc.MaxRecvMsgSize(lesserRequest), grpc.StatsHandler(oversize{d.guard})).Serve, s.gate.Others)
		for _, l := range s.apiListeners {
			s.running.Go(func() { s.gate.Admit(l) })
		}
	}
	if s.httpListener != nil {
		mux := http.NewServeMux()
		mux.Handle("GET /metrics", metricsHandler(d))
		mux.Handle("GET /healthz", check(d, false))
		mux.Handle("GET /readyz", check(d, true))
		mux.Handle("GET /", statuspage.Handler(service{daemon: d}))
		s.http = &http.Server{Handler: mux, ReadHeaderTimeout: 10 * time.Second, WriteTimeout: time.Minute, IdleTimeout: 5 * time.Minute}
		start("http", s.http.Serve, s.httpListener)
	}
}

// lesserRequest is the most that anyone but an administrator may send at once.
const lesserRequest = 128 << 10

func (s *servers) newGRPC(d *Daemon, options ...grpc.ServerOption) *grpc.Server {
	server := grpc.NewServer(append(options,
		grpc.Creds(access.Credentials()), grpc.UnaryInterceptor(d.guard.unary), grpc.StreamInterceptor(d.guard.stream),
		grpc.MaxConcurrentStreams(256), grpc.ConnectionTimeout(10*time.Second),
		// A user part whose machine has gone must be found out, so that its peers get UPU.
		grpc.KeepaliveParams(keepalive.ServerParameters{Time: 10 * time.Second, Timeout: 20 * time.Second}))...)
	api.RegisterStpServer(server, service{daemon: d})
	grpc_health_v1.RegisterHealthServer(server, s.health)
	reflection.Register(server)
	s.grpc = append(s.grpc, server)
	return server
}

// check answers 503 if a network is stuck or, for readiness, once a stop has begun.
func check(d *Daemon, readiness bool) http.Handler {
	return http.TimeoutHandler(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if readiness && d.stopping.Load() {
			http.Error(w, errStopping.Error(), http.StatusServiceUnavailable)
			return
		}
		d.Responsive()
		fmt.Fprintln(w, "ok")
	}), 5*time.Second, "a network does not respond\n")
}

// announceStop has health checks fail while traffic is being handed back.
func (s *servers) announceStop() {
	if s.health != nil {
		s.health.Shutdown()
	}
}

// answerGrace is how long calls in progress have to finish at a stop.
const answerGrace = 500 * time.Millisecond

func (s *servers) close() {
	if s.http != nil {
		_ = s.http.Close() // only reports closing the listener
	}
	for _, l := range append(s.apiListeners, s.httpListener) {
		if l != nil {
			_ = l.Close() // perhaps already closed
		}
	}
	for _, server := range s.grpc {
		defer time.AfterFunc(answerGrace, server.Stop).Stop()
		s.running.Go(server.GracefulStop)
	}
	s.running.Wait()
}

func (s *servers) apiAddress() string {
	if s.apiListeners == nil {
		return addressOf(nil)
	}
	var all []string
	for _, l := range s.apiListeners {
		all = append(all, addressOf(l))
	}
	return strings.Join(all, ",")
}

func addressOf(l net.Listener) string {
	switch {
	case l == nil:
		return "none"
	case l.Addr().Network() == "unix":
		return "unix:" + l.Addr().String()
	default:
		return l.Addr().String()
	}
}
