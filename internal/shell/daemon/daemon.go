// Package daemon is the shell around the protocol core: it gives each network
// a clock and sockets, and serves the API and the metrics.
package daemon

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"sync"
	"sync/atomic"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/build/version"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/mml"
	"github.com/stpd/stpd/internal/conf/provision"
	"github.com/stpd/stpd/internal/shell/access"
	"github.com/stpd/stpd/internal/shell/audit"
	"github.com/stpd/stpd/internal/shell/logging"
	"github.com/stpd/stpd/internal/shell/transport"
	"github.com/stpd/stpd/store"
)

// Options are the daemon's flags.
type Options struct {
	Data string
	// ConfigFile, if set, is applied at the start.
	ConfigFile string
	// These are the addresses to serve; one that is empty is not served.
	API, RemoteAPI, HTTP string
	// An API port needs TLS, unless InsecureAPI is set.
	TLS         access.TLS
	InsecureAPI bool
	// APIGroup may open the API's socket, and APIRoles says what its users may do.
	APIGroup string
	APIRoles []string
	// OptionalHTTP starts without HTTP if the address is taken.
	OptionalHTTP bool
	Log          slog.Handler
}

// Daemon is a running stpd.
type Daemon struct {
	log        *slog.Logger
	logQueue   *logging.Queue
	events     *events
	alarms     *alarmBoard
	guard      *guard
	transports *transport.Manager
	servers    servers
	stop       func() error
	// running ends, with errStopping, once the networks have stopped.
	running context.Context
	end     context.CancelCauseFunc

	// editing is held from reading the configuration to having applied the
	// next, which includes waiting for the disk. Nothing else waits for it.
	editing  sync.Mutex
	store    *store.Store
	stopping atomic.Bool

	mu      sync.Mutex
	current state
}

// state is a configuration and the engines that run it. It never changes.
type state struct {
	config   config.Config
	revision uint64
	engines  map[string]*engine
}

// Start starts a daemon. If it fails, the store is as it was.
func Start(o Options) (*Daemon, error) {
	var fromFile config.Config
	if o.ConfigFile != "" {
		script, err := mml.ReadFile(o.ConfigFile)
		if err != nil {
			return nil, err
		}
		if fromFile, err = script.Build(); err != nil {
			return nil, err
		}
	}
	st, err := store.Open(config.Directory(o.Data))
	if err != nil {
		return nil, err
	}
	d := &Daemon{store: st, events: &events{}}
	d.running, d.end = context.WithCancelCause(context.Background())
	plainLog, queue := logging.New(o.Log)
	d.alarms = newAlarmBoard(d, plainLog)
	d.log, d.logQueue = slog.New(eventHandler{Handler: plainLog.Handler(), daemon: d}), queue
	d.guard = newGuard(d, audit.In(o.Data))
	d.transports = transport.NewManager(d.log)
	d.stop = sync.OnceValue(d.shutDown)
	if err = d.servers.listen(o, d); err == nil && o.ConfigFile != "" {
		err = d.applyFile(o.ConfigFile, fromFile)
	}
	if err != nil {
		return nil, errors.Join(err, d.Stop())
	}
	d.run(st.Config(), nil)
	d.servers.serve(d)
	d.log.Info("started", "data", o.Data, "api", d.servers.apiAddress(), "http", addressOf(d.servers.httpListener),
		"networks", len(st.Config()), "version", version.String())
	return d, nil
}

func (d *Daemon) applyFile(path string, next config.Config) error {
	if wipes(d.store.Config(), next) {
		return fmt.Errorf("%s: %w", path, errEmpty)
	}
	revision := newRevision("stpd", "--config "+path, "")
	err := d.store.Save(next, config.Diff(d.store.Config(), next), revision)
	if err == nil && revision.GetNumber() != 0 {
		d.guard.record(&api.AuditRecord{Who: revision.GetWho(), What: revision.GetWhat(), Revision: revision.GetNumber()})
	}
	return err
}

func (d *Daemon) state() state {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.current
}

// run puts the stored configuration into effect. A network that has changed but
// has no plan starts afresh.
func (d *Daemon) run(next config.Config, plans map[string]*provision.Plan) {
	previous := d.state()
	now := state{config: next, engines: map[string]*engine{}}
	maps.Copy(now.engines, previous.engines)
	for name, e := range previous.engines {
		if next[name] == nil {
			e.close()
			delete(now.engines, name)
		}
	}
	for name, n := range next {
		if now.engines[name] == nil {
			now.engines[name] = newEngine(d.transports, d.log.With("net", name))
		}
		if e := now.engines[name]; n != previous.config[name] {
			e.apply(n, plans[name])
			e.tester.setEcho(n.Settings.GetEcho())
		}
	}
	if revisions := d.store.Revisions(); len(revisions) > 0 {
		now.revision = revisions[len(revisions)-1].GetNumber()
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.current = now
	d.alarms.prompt()
}

// Responsive returns once every network has shown that it is not stuck.
func (d *Daemon) Responsive() {
	for _, e := range d.state().engines {
		e.do(func(*provision.Instance) {})
	}
}

var errStopping = errors.New("the daemon is stopping")

// Stop hands traffic back to the neighbours, and then ends everything.
func (d *Daemon) Stop() error { return d.stop() }

func (d *Daemon) shutDown() error {
	d.editing.Lock()
	d.stopping.Store(true)
	d.editing.Unlock()
	d.servers.announceStop()
	var engines sync.WaitGroup
	for _, e := range d.state().engines {
		engines.Go(func() {
			e.drain()
			e.close()
		})
	}
	engines.Wait()
	d.end(errStopping)
	d.servers.close()
	d.transports.Wait()
	if d.state().engines != nil {
		d.log.Info("stopped")
	}
	d.logQueue.Close()
	d.editing.Lock()
	defer d.editing.Unlock()
	return d.store.Close()
}
