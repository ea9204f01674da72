// Package daemon puts the shell together: the networks, their monitoring, the API and HTTP. It starts
// and stops them in order, and has no other work.
package daemon

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/build/version"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/mml"
	"github.com/stpd/stpd/internal/shell/access"
	"github.com/stpd/stpd/internal/shell/audit"
	"github.com/stpd/stpd/internal/shell/engine"
	"github.com/stpd/stpd/internal/shell/logging"
	"github.com/stpd/stpd/internal/shell/monitor"
	"github.com/stpd/stpd/internal/shell/networks"
	"github.com/stpd/stpd/internal/shell/porting"
	"github.com/stpd/stpd/internal/shell/rpc"
	"github.com/stpd/stpd/mtp3"
	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/store"
)

// Options are the daemon's flags.
type Options struct {
	Data string
	// ConfigFile, if set, is applied at the start, or with OnlyAtFirst to a store that has no revision.
	ConfigFile  string
	OnlyAtFirst bool
	// These are the addresses to serve; one that is empty is not served.
	API, RemoteAPI, HTTP string
	// An API port needs TLS, unless InsecureAPI is set.
	TLS         access.TLS
	InsecureAPI bool
	// APIGroup may open the API's socket, and APIRoles says what its users may do.
	APIGroup string
	APIRoles []string
	// HTTPHosts are further names by which the status page may be asked for.
	HTTPHosts []string
	// OptionalHTTP starts without HTTP if the address is taken.
	OptionalHTTP bool
	Log          slog.Handler
	// LogIdentities leaves subscribers' numbers unmasked in the log and the audit log.
	LogIdentities bool
}

// Daemon is a running stpd.
type Daemon struct {
	log      *slog.Logger
	logQueue *logging.Queue
	networks *networks.Set
	api      *rpc.API
	http     *http.Server
	// httpListener is nil if HTTP is not served.
	httpListener net.Listener
	running      sync.WaitGroup
	stop         func() error
}

// Start starts a daemon. If it fails, the store is as it was.
func Start(o Options) (_ *Daemon, err error) {
	var fromFile config.Config
	if o.ConfigFile != "" && !o.OnlyAtFirst {
		if fromFile, err = mml.BuildFile(o.ConfigFile); err != nil {
			return nil, err
		}
	}
	st, err := store.Open(config.Directory(o.Data))
	if err != nil {
		return nil, err
	}
	if o.OnlyAtFirst && len(st.Revisions()) > 0 {
		o.ConfigFile = ""
	} else if o.OnlyAtFirst {
		if fromFile, err = mml.BuildFile(o.ConfigFile); err != nil {
			return nil, errors.Join(err, st.Close())
		}
	}
	numbers, err := porting.Open(o.Data)
	if err != nil {
		return nil, errors.Join(err, st.Close())
	}
	plainLog, queue := logging.New(o.Log)
	events, log := monitor.NewEvents(plainLog.Handler())
	if !o.LogIdentities {
		log = slog.New(access.MaskingLog{Handler: log.Handler()})
	}
	set, records := networks.New(o.Data, st, numbers, log), audit.In(o.Data)
	alarms := monitor.NewAlarms(o.Data, set, records, events)
	d := &Daemon{log: log, logQueue: queue, networks: set, api: rpc.New(set, alarms, records, log, o.LogIdentities)}
	d.http, d.stop = d.newHTTP(alarms, o), sync.OnceValue(d.shutDown)
	if err = d.listen(o); err == nil && o.ConfigFile != "" {
		err = d.applyFile(o.ConfigFile, fromFile)
	}
	if err != nil {
		return nil, errors.Join(err, d.Stop())
	}
	set.Start()
	d.running.Go(func() { alarms.Keep(set.Life()) })
	d.api.Serve()
	d.running.Go(d.serveHTTP)
	log.Info("started", "data", o.Data, "api", addressesOf(d.api.Listeners()...), "http", addressesOf(d.httpListener),
		"networks", len(set.State().Config), "version", version.String())
	return d, nil
}

func (d *Daemon) applyFile(path string, next config.Config) error {
	r := networks.Request{Who: "stpd", What: "--config " + path}
	revision, err := d.networks.Replace(next, r)
	if errors.Is(err, networks.ErrEmpty) {
		return fmt.Errorf("%s: %w", path, err)
	} else if err == nil && revision != 0 {
		d.api.Record(&api.AuditRecord{Who: r.Who, What: r.What, Revision: revision})
	}
	return err
}

// Attach binds a user part, which is then called from a goroutine of its own.
func (d *Daemon) Attach(network string, si msu.SI, user mtp3.UserPart) (*engine.Attachment, error) {
	a, err := d.networks.Attach(network, si)
	if err == nil {
		go a.Deliver(user)
	}
	return a, err
}

// Responsive returns once every network has shown that it is not stuck.
func (d *Daemon) Responsive() { d.networks.Responsive() }

// Stop hands traffic back to the neighbours, and then ends everything.
func (d *Daemon) Stop() error { return d.stop() }

func (d *Daemon) shutDown() error {
	d.networks.BeginStopping()
	d.api.AnnounceStop()
	d.networks.Stop()
	d.closeHTTP()
	d.api.Close()
	d.running.Wait()
	err := d.networks.Close()
	if d.networks.State().Engines != nil {
		d.log.Info("stopped")
	}
	d.logQueue.Close()
	return err
}
