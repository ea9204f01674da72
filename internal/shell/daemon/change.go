package daemon

// The one way in which the configuration changes while the daemon runs.

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/mml"
	"github.com/stpd/stpd/internal/conf/provision"
	"github.com/stpd/stpd/internal/shell/access"
)

// changeRequest is what the requests that change the configuration share.
type changeRequest interface {
	GetDryRun() bool
	GetForce() bool
	GetComment() string
}

// errEmpty guards against the file that a failed export or copy leaves.
var errEmpty = errors.New("it provisions nothing, so everything would be deleted: if that is meant, use stpctl's --allow-empty")

func wipes(current, next config.Config) bool { return len(current) > 0 && len(next) == 0 }

const (
	maxComment = 500
	// loggedChanges is how many of a revision's objects the log lists.
	loggedChanges = 200
)

func newRevision(who, what, comment string) *api.Revision {
	return &api.Revision{Time: timestamppb.Now(), Who: who, What: printable(what), Comment: comment}
}

// change stores and runs the configuration that build makes of the current one.
func (d *Daemon) change(ctx context.Context, request changeRequest, allowEmpty bool, build func(config.Config) (config.Config, error)) (*api.ApplyResponse, error) {
	if len(request.GetComment()) > maxComment {
		return nil, rpcError(fmt.Errorf("the comment is longer than %d octets", maxComment), codes.InvalidArgument)
	}
	d.editing.Lock()
	defer d.editing.Unlock()
	if d.stopping.Load() {
		return nil, rpcError(errStopping, codes.Unavailable)
	}
	current := d.store.Config()
	next, err := build(current)
	if err == nil && !allowEmpty && wipes(current, next) {
		err = errEmpty
	}
	if err != nil {
		return nil, rpcError(err, codes.Internal)
	}
	changes := config.Diff(current, next)
	plans := plansFor(current, next)
	outcome := &api.ApplyResponse{Changes: changes, Replaced: current.Replaced(changes), Impact: d.impact(next, plans)}
	if request.GetDryRun() || len(changes) == 0 {
		return outcome, nil
	}
	if !request.GetForce() {
		err = isolation(outcome.GetImpact())
	}
	if err = cmp.Or(err, ctx.Err()); err != nil {
		return nil, rpcError(err, codes.Internal)
	}
	revision := newRevision(access.CallerOf(ctx).Name, describeRequest(ctx, request), request.GetComment())
	err = d.store.Save(next, changes, revision)
	d.alarms.setTrouble(storeTrouble, err)
	if err != nil {
		d.log.Error("provisioning failed", "error", err)
		return nil, rpcError(fmt.Errorf("nothing was changed: %w", err), codes.Internal)
	}
	d.run(next, plans)
	for _, c := range changes[:min(len(changes), loggedChanges)] {
		d.log.Info("provisioned", "action", mml.Keyword(c.GetAction()), "object", mml.Describe(config.ObjectOf(c)), "revision", revision.GetNumber())
	}
	outcome.Revision = revision.GetNumber()
	return outcome, nil
}

// plansFor has a plan for each network that changes and can do so as it runs.
func plansFor(current, next config.Config) map[string]*provision.Plan {
	plans := map[string]*provision.Plan{}
	for name, n := range next {
		if was := current[name]; was != nil && was != n && was.Identity() == n.Identity() {
			plans[name] = provision.NewPlan(was, n)
		}
	}
	return plans
}
