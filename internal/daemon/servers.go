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
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/health"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/reflection"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/access"
	"github.com/stpd/stpd/internal/apiaddr"
	"github.com/stpd/stpd/internal/statuspage"
)

// servers are the daemon's gRPC and HTTP servers.
type servers struct {
	apiListeners []net.Listener
	httpListener net.Listener
	credentials  credentials.TransportCredentials

	grpc    *grpc.Server
	health  *health.Server
	http    *http.Server
	running sync.WaitGroup
}

func (s *servers) listenAPI(o Options, d *Daemon) error {
	grants, err := access.ParseGrants(o.APIRoles)
	if err != nil {
		return err
	}
	if s.credentials, err = access.ServerCredentials(grants, o.TLS, d.guard.refusedConnection); err != nil {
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
		s.grpc = grpc.NewServer(
			grpc.Creds(s.credentials), grpc.UnaryInterceptor(d.guard.unary), grpc.StreamInterceptor(d.guard.stream),
			grpc.MaxRecvMsgSize(apiaddr.MaxMessage), grpc.MaxConcurrentStreams(256), grpc.ConnectionTimeout(10*time.Second),
			// A user part whose machine has gone must be found out, so that its peers get UPU.
			grpc.KeepaliveParams(keepalive.ServerParameters{Time: 10 * time.Second, Timeout: 20 * time.Second}))
		api.RegisterStpServer(s.grpc, service{daemon: d})
		s.health = health.NewServer()
		s.health.SetServingStatus(api.Stp_ServiceDesc.ServiceName, grpc_health_v1.HealthCheckResponse_SERVING)
		grpc_health_v1.RegisterHealthServer(s.grpc, s.health)
		reflection.Register(s.grpc)
		for _, l := range s.apiListeners {
			start("api", s.grpc.Serve, l)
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
	if s.grpc != nil {
		defer time.AfterFunc(answerGrace, s.grpc.Stop).Stop()
		s.grpc.GracefulStop()
	}
	if s.http != nil {
		_ = s.http.Close() // only reports closing the listener
	}
	for _, l := range append(s.apiListeners, s.httpListener) {
		if l != nil {
			_ = l.Close() // already closed if it was served
		}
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
