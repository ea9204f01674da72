package ctl

// Changing the configuration, and keeping copies of it.

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/mml"
	"github.com/stpd/stpd/internal/shell/apiaddr"
)

func (s *session) provision(ctx context.Context, commands []*mml.Command) error {
	response, err := call(ctx, s, api.StpClient.Provision, &api.ProvisionRequest{
		Edits: mml.Edits(commands), Comment: s.comment, Force: slices.ContainsFunc(commands, func(c *mml.Command) bool { return c.Force })})
	if err != nil {
		return err
	}
	return s.print(response, func() error { return s.line("ok") })
}

func (s *session) apply(ctx context.Context, path string, o changeOptions) error {
	script, err := mml.ReadFile(path)
	if err != nil {
		return err
	}
	if _, err := script.Build(); err != nil {
		return err
	}
	response, err := call(ctx, s, api.StpClient.Apply, &api.ApplyRequest{
		Edits: mml.Edits(script.Commands), DryRun: o.dryRun, AllowEmpty: o.allowEmpty, Force: o.force, Comment: cmp.Or(s.comment, nameOf(path))})
	if faultsOf(err) != nil {
		return blame(script, script.Commands, err)
	}
	return s.report(path, response, err, o)
}

func (s *session) rollback(ctx context.Context, revision string, o changeOptions) error {
	number, err := strconv.ParseUint(revision, 10, 64)
	if err != nil {
		return fmt.Errorf("%.40q is not a revision's number: see rtrv-rev", revision)
	}
	response, err := call(ctx, s, api.StpClient.Rollback, &api.RollbackRequest{Revision: number, DryRun: o.dryRun, Force: o.force, Comment: s.comment})
	return s.report("rollback", response, err, o)
}

func (s *session) restore(ctx context.Context, path string, o changeOptions) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	const most = apiaddr.MaxMessage - 1<<20
	data, err := io.ReadAll(io.LimitReader(file, most+1))
	if err = errors.Join(err, file.Close()); err != nil {
		return err
	} else if len(data) > most {
		return fmt.Errorf("%s is larger than the limit of %d MiB", path, most>>20)
	}
	response, err := call(ctx, s, api.StpClient.Restore, &api.RestoreRequest{
		Data: data, DryRun: o.dryRun, AllowEmpty: o.allowEmpty, Force: o.force, Comment: cmp.Or(s.comment, nameOf(path))})
	return s.report(path, response, err, o)
}

func nameOf(path string) string { return strings.ToValidUTF8(filepath.Base(path), "?") }

// report prints the outcome of making the configuration equal to a source.
func (s *session) report(source string, r *api.ApplyResponse, err error, o changeOptions) error {
	if err != nil {
		return fmt.Errorf("%s: %w", source, err)
	}
	return s.print(r, func() error {
		lines := append(describeChanges(r.GetChanges(), r.GetReplaced()), describeImpact(r.GetImpact(), o.dryRun)...)
		if o.dryRun && altersWhatPasses(r) {
			lines = append(lines, "screening or a linkset's lst or maxsif would change, and so might discard messages")
		}
		switch count := len(r.GetChanges()); {
		case count == 0:
			return s.line("no changes")
		case o.dryRun:
			return s.lines(append(lines, fmt.Sprint("changes that would be made: ", count)))
		default:
			return s.lines(append(lines, fmt.Sprintf("changes made: %d, as revision %d", count, r.GetRevision())))
		}
	})
}

// altersWhatPasses finds the changes whose effect depends on the traffic.
func altersWhatPasses(r *api.ApplyResponse) bool {
	before := map[string]*api.Linkset{}
	for _, edit := range r.GetReplaced() {
		before[edit.GetLinkset().GetNetwork()+"/"+edit.GetLinkset().GetName()] = edit.GetLinkset()
	}
	return slices.ContainsFunc(r.GetChanges(), func(change *api.Edit) bool {
		now := change.GetLinkset()
		was := before[now.GetNetwork()+"/"+now.GetName()]
		return change.GetRule() != nil ||
			was != nil && (was.GetType() != now.GetType() || was.GetMaxSif() > now.GetMaxSif() || was.GetScreening() != now.GetScreening())
	})
}

func describeChanges(changes, replaced []*api.Edit) (lines []string) {
	for _, change := range changes {
		text := mml.Describe(config.ObjectOf(change))
		if change.GetAction() == api.Action_ACTION_CHANGE && len(replaced) > 0 {
			text, replaced = mml.Difference(config.ObjectOf(replaced[0]), config.ObjectOf(change)), replaced[1:]
		}
		lines = append(lines, fmt.Sprintf("%-6s  %s", mml.Keyword(change.GetAction()), text))
	}
	return lines
}

func describeImpact(impact *api.Impact, dryRun bool) (lines []string) {
	add := func(would, did string, names []string) {
		const named = 20
		if len(names) > named {
			names = append(names[:named], fmt.Sprintf("and %d more", len(names)-named))
		}
		if len(names) > 0 {
			lines = append(lines, either(dryRun, would, did)+": "+strings.Join(names, ", "))
		}
	}
	codes := func(destinations []*api.Impact_Destination) (names []string) {
		for _, d := range destinations {
			names = append(names, d.GetNetwork()+"/"+d.GetDestination().GetText())
		}
		return names
	}
	var links []string
	for _, l := range impact.GetInterrupted() {
		links = append(links, fmt.Sprintf("%s/%s/%d", l.GetNetwork(), l.GetLinkset(), l.GetSlc()))
	}
	add("would interrupt links", "interrupted links", links)
	var servers []string
	for _, s := range impact.GetInterruptedServers() {
		servers = append(servers, s.GetNetwork()+"/"+s.GetName())
	}
	add("would interrupt application servers", "interrupted application servers", servers)
	add("would reroute", "rerouted", codes(impact.GetRerouted()))
	add("would ISOLATE, and so needs --force", "isolated", codes(impact.GetIsolated()))
	if lines == nil && dryRun {
		return []string{"no link or route in use would be disturbed"}
	}
	return lines
}

func (s *session) export(ctx context.Context) error {
	c, err := s.config(ctx)
	if err != nil {
		return err
	}
	return s.print(c.Flatten(), func() error {
		_, err := io.WriteString(s.out, mml.Export(c))
		return err
	})
}

// backup gives the file its name only once it is whole, so that a failure
// spoils no earlier backup.
func (s *session) backup(ctx context.Context, path string) error {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("%s exists and is not a plain file", path)
	} else if err == nil && isLocked(path) {
		return fmt.Errorf("%s is the store of a running stpd: choose another file", path)
	}
	file, err := os.CreateTemp(filepath.Dir(path), filepath.Base(path)+".*")
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, errors.Unwrap(err))
	}
	err = follow(ctx, s, api.StpClient.Backup, &api.BackupRequest{}, func(piece *api.BackupResponse) error {
		_, err := file.Write(piece.GetData())
		return err
	})
	if err = errors.Join(err, file.Sync(), file.Close()); err == nil {
		err = os.Rename(file.Name(), path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(file.Name()))
	}
	return s.line("%s", either(s.json, "{}", "ok"))
}

func isLocked(path string) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer func() { _ = file.Close() }() // it was not even read
	return errors.Is(syscall.Flock(int(file.Fd()), syscall.LOCK_SH|syscall.LOCK_NB), syscall.EWOULDBLOCK)
}

func (s *session) revisions(ctx context.Context, request *api.GetRevisionRequest) error {
	rows := func(revisions ...*api.Revision) [][]string {
		return tabulate("REV,TIME,WHO,CHANGES,WHAT,COMMENT", revisions, func(r *api.Revision) []any {
			return []any{r.GetNumber(), dateOf(r.GetTime()), r.GetWho(), r.GetChanges(), r.GetWhat(), r.GetComment()}
		})
	}
	if request.GetNumber() == 0 {
		response, err := call(ctx, s, api.StpClient.ListRevisions, &api.ListRevisionsRequest{})
		if err != nil {
			return err
		}
		return printList(s.printer, "revisions", response.GetRevisions(), rows(response.GetRevisions()...))
	}
	r, err := call(ctx, s, api.StpClient.GetRevision, request)
	if err != nil {
		return err
	}
	return s.print(r, func() error {
		changes := slices.DeleteFunc(describeChanges(r.GetChanges(), r.GetReplaced()), func(line string) bool { return !s.selects([]string{line}) })
		s.match = nil
		return errors.Join(s.table("revisions", rows(r.GetRevision())), s.line(""), s.lines(changes))
	})
}

func (s *session) audit(ctx context.Context, request *api.ListAuditRequest) error {
	response, err := call(ctx, s, api.StpClient.ListAudit, request)
	if err != nil {
		return err
	}
	return printList(s.printer, "records", response.GetRecords(), tabulate("TIME,WHO,ROLE,WHAT,OUTCOME", response.GetRecords(),
		func(r *api.AuditRecord) []any {
			outcome := either(r.GetRevision() != 0, fmt.Sprint("revision ", r.GetRevision()), "done")
			return []any{dateOf(r.GetTime()), r.GetWho(), r.GetRole(), r.GetWhat(), either(r.GetRefusal() != "", "refused: "+r.GetRefusal(), outcome)}
		}))
}
