// Package daemon is the shell around the protocol core: it gives each network
// a clock and sockets, and serves the API and the metrics.
package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"sync"

	"github.com/stpd/stpd/internal/config"
	"github.com/stpd/stpd/internal/logging"
	"github.com/stpd/stpd/internal/mml"
	"github.com/stpd/stpd/internal/transport"
	"github.com/stpd/stpd/store"
)

// Options are the daemon's flags.
type Options struct {
	Data string
	// ConfigFile, if set, is applied at the start.
	ConfigFile string
	// API and HTTP are the addresses to serve; neither is served if empty.
	API, HTTP string
	// InsecureAPI allows an API address that is not on loopback.
	InsecureAPI bool
	// OptionalHTTP starts without metrics if the address is taken.
	OptionalHTTP bool
	Log          slog.Handler
}

// Daemon is a running stpd.
type Daemon struct {
	log        *slog.Logger
	logQueue   *logging.Queue
	transports *transport.Manager
	servers    servers
	stop       func() error

	// editing is held from reading the configuration to having applied the
	// next, which includes waiting for the disk. Nothing else waits for it.
	editing sync.Mutex
	store   *store.Store
	stopped bool

	mu      sync.Mutex
	current state
}

// state is a configuration and the engines that run it. It never changes.
type state struct {
	config  config.Config
	engines map[string]*engine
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
	d := &Daemon{store: st}
	d.log, d.logQueue = logging.New(o.Log)
	d.transports = transport.NewManager(d.log)
	d.stop = sync.OnceValue(d.shutDown)
	if err = d.servers.listen(o, d.log); err == nil && o.ConfigFile != "" {
		err = applyFile(st, o.ConfigFile, fromFile)
	}
	if err != nil {
		return nil, errors.Join(err, d.Stop())
	}
	d.run(st.Config())
	d.servers.serve(d)
	d.log.Info("started", "data", o.Data, "api", d.servers.apiAddress(), "http", d.servers.httpAddress(), "networks", len(st.Config()))
	return d, nil
}

// errEmpty guards against the file that a failed export or copy leaves.
var errEmpty = errors.New("it provisions nothing, so everything would be deleted: if that is meant, use stpctl apply --allow-empty")

func wipes(current, next config.Config) bool { return len(current) > 0 && len(next) == 0 }

func applyFile(st *store.Store, path string, next config.Config) error {
	if wipes(st.Config(), next) {
		return fmt.Errorf("%s: %w", path, errEmpty)
	}
	return st.Save(next)
}

func (d *Daemon) state() state {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.current
}

// run puts a configuration into effect.
func (d *Daemon) run(next config.Config) {
	previous := d.state()
	engines := map[string]*engine{}
	maps.Copy(engines, previous.engines)
	for name, e := range previous.engines {
		if next[name] == nil {
			e.close()
			delete(engines, name)
		}
	}
	for name, n := range next {
		if engines[name] == nil {
			engines[name] = newEngine(d.transports, d.log.With("net", name))
		}
		if n != previous.config[name] {
			engines[name].apply(n)
		}
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.current = state{next, engines}
}

var errStopping = errors.New("the daemon is stopping")

// edit stores and runs the configuration that change makes of the current one,
// unless it returns nil.
func (d *Daemon) edit(ctx context.Context, change func(config.Config) (config.Config, error)) error {
	d.editing.Lock()
	defer d.editing.Unlock()
	if d.stopped {
		return errStopping
	}
	next, err := change(d.store.Config())
	if err = cmp.Or(err, ctx.Err()); err != nil || next == nil {
		return err
	}
	changes := config.Diff(d.store.Config(), next)
	if err := d.store.Save(next); err != nil {
		d.log.Error("provisioning failed", "error", err)
		return fmt.Errorf("nothing was changed: %w", err)
	}
	d.run(next)
	for _, c := range changes {
		d.log.Info("provisioned", "action", mml.Keyword(c.GetAction()), "object", mml.Describe(config.ObjectOf(c)))
	}
	return nil
}

// Stop hands traffic back to the neighbours, and then ends everything.
func (d *Daemon) Stop() error { return d.stop() }

func (d *Daemon) shutDown() error {
	d.editing.Lock()
	d.stopped = true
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
	d.servers.close()
	d.transports.Wait()
	if d.state().engines != nil {
		d.log.Info("stopped")
	}
	d.logQueue.Close()
	return d.store.Close()
}
