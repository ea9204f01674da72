package daemon

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"syscall"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/health"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/reflection"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/apiaddr"
	"github.com/stpd/stpd/internal/statuspage"
)

// servers are the daemon's gRPC and HTTP servers.
type servers struct {
	apiListener, httpListener net.Listener

	grpc    *grpc.Server
	health  *health.Server
	http    *http.Server
	running sync.WaitGroup
}

func (s *servers) listen(o Options, log *slog.Logger) error {
	if o.API != "" {
		l, err := apiaddr.Listen(o.API, o.InsecureAPI)
		if err != nil {
			return fmt.Errorf("cannot serve the API: %w", err)
		}
		s.apiListener = l
	}
	if o.HTTP == "" {
		return nil
	}
	l, err := net.Listen("tcp", o.HTTP)
	if errors.Is(err, syscall.EADDRINUSE) && o.OptionalHTTP {
		log.Warn("not serving metrics: the default address is taken; choose one with --http", "http", o.HTTP)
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
	if s.apiListener != nil {
		s.grpc = grpc.NewServer(grpc.MaxRecvMsgSize(apiaddr.MaxMessage))
		api.RegisterStpServer(s.grpc, service{daemon: d})
		s.health = health.NewServer()
		s.health.SetServingStatus(api.Stp_ServiceDesc.ServiceName, grpc_health_v1.HealthCheckResponse_SERVING)
		grpc_health_v1.RegisterHealthServer(s.grpc, s.health)
		reflection.Register(s.grpc)
		start("api", s.grpc.Serve, s.apiListener)
	}
	if s.httpListener != nil {
		mux := http.NewServeMux()
		mux.Handle("GET /metrics", metricsHandler(d))
		mux.Handle("GET /", statuspage.Handler(service{daemon: d}))
		s.http = &http.Server{Handler: mux, ReadHeaderTimeout: 10 * time.Second, WriteTimeout: time.Minute, IdleTimeout: 5 * time.Minute}
		start("http", s.http.Serve, s.httpListener)
	}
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
	for _, l := range []net.Listener{s.apiListener, s.httpListener} {
		if l != nil {
			_ = l.Close() // already closed if it was served
		}
	}
	s.running.Wait()
}

func (s *servers) apiAddress() string { return addressOf(s.apiListener) }

func (s *servers) httpAddress() string { return addressOf(s.httpListener) }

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
