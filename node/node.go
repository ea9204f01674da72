// Package node runs stpd inside a Go program, so that the program's own user
// parts can send and receive messages.
package node

import (
	"cmp"
	"errors"
	"log/slog"

	"github.com/stpd/stpd/internal/shell/access"
	"github.com/stpd/stpd/internal/shell/daemon"
	"github.com/stpd/stpd/internal/shell/engine"
	"github.com/stpd/stpd/mtp3"
	"github.com/stpd/stpd/mtp3/msu"
)

// Options match stpd's flags.
type Options struct {
	// Data is the data directory, and is required.
	Data string
	// Config is an MML file to apply at the start.
	Config string
	// API is unix:PATH or HOST:PORT. If it is empty, none is served.
	API string
	// A HOST:PORT needs these PEM files for mutual TLS, unless APIInsecure is set.
	TLSCert, TLSKey, TLSCA string
	APIInsecure            bool
	// HTTP is the HOST:PORT for metrics and the status page. If it is empty, none is served.
	HTTP string
	// Logger defaults to slog.Default().
	Logger *slog.Logger
}

// Node is a running stpd. Its methods are safe for concurrent use.
type Node struct{ daemon *daemon.Daemon }

// Start starts a node from its store.
func Start(o Options) (*Node, error) {
	if o.Data == "" {
		return nil, errors.New("node: Options.Data is required")
	}
	d, err := daemon.Start(daemon.Options{
		Data: o.Data, ConfigFile: o.Config, API: o.API, HTTP: o.HTTP, Log: cmp.Or(o.Logger, slog.Default()).Handler(),
		TLS: access.TLS{Cert: o.TLSCert, Key: o.TLSKey, CA: o.TLSCA}, InsecureAPI: o.APIInsecure})
	if err != nil {
		return nil, err
	}
	return &Node{d}, nil
}

// Stop stops the node as SIGTERM stops stpd.
func (n *Node) Stop() error { return n.daemon.Stop() }

// Attach binds a user part to a service indicator. The network may be left
// empty if there is only one.
//
// The user part is called from one goroutine, in order, beginning with Resume
// for each destination that is accessible. It may call Send. If it falls far
// behind, messages for it are discarded and counted as user_part_slow, and it
// hears only the latest state of each destination.
func (n *Node) Attach(network string, si msu.SI, user mtp3.UserPart) (*Attachment, error) {
	if user == nil {
		return nil, errors.New("node: the user part is nil")
	}
	a, err := n.daemon.Attach(network, si, user)
	if err != nil {
		return nil, err
	}
	return &Attachment{a}, nil
}

// Attachment is a user part's access to its network.
type Attachment struct{ attachment *engine.Attachment }

// ErrDetached is Send's answer once the attachment is closed, its network is
// deleted, or the node has stopped.
var ErrDetached = engine.ErrDetached

// Send is the MTP-TRANSFER request. It uses the message's DPC, SLS and Data, and
// neither blocks nor keeps Data. A refusal matches ErrDetached or one of
// package mtp3's errors.
func (a *Attachment) Send(m mtp3.Message) error { return a.attachment.Send(m) }

// Close detaches the user part. Those who send to it then get a UPU.
func (a *Attachment) Close() { a.attachment.Close() }
