package ctl

// rtrv-rev and rtrv-audit.

import (
	"context"
	"errors"
	"fmt"

	"github.com/stpd/stpd/api"
)

// revisionRows cuts long texts short, unless there is one revision or a pattern is to be looked for in them.
func (p printer) revisionRows(revisions ...*api.Revision) [][]string {
	shorten := func(text string) string {
		const widest = 80
		if runes := []rune(text); len(revisions) > 1 && p.match == nil && len(runes) > widest {
			return string(runes[:widest-1]) + "…"
		}
		return text
	}
	return tabulate("REV,TIME,WHO,CHANGES,WHAT,COMMENT", revisions, func(r *api.Revision) []any {
		return []any{r.GetNumber(), dateOf(r.GetTime()), r.GetWho(), r.GetChanges(), shorten(r.GetWhat()), shorten(r.GetComment())}
	})
}

func (s *session) revisions(ctx context.Context, request *api.GetRevisionRequest) error {
	if request.GetNumber() == 0 {
		response, err := call(ctx, s, api.StpClient.ListRevisions, &api.ListRevisionsRequest{})
		if err != nil {
			return err
		}
		return printList(s.printer, "revisions", response.GetRevisions(), s.revisionRows(response.GetRevisions()...))
	}
	changes, m := s.changeList(), s.meter()
	defer m.clear()
	progress := &api.Progress{Stage: "listing"}
	if err := receive(ctx, s, api.StpClient.StreamRevision, request, func(part *api.GetRevisionResponse) error {
		if about := part.GetRevision(); about != nil {
			progress.Total = uint64(about.GetChanges())
			if err := changes.introduce(about); err != nil {
				return err
			}
		}
		progress.Done += uint64(len(part.GetChanges()))
		m.showBeside(progress)
		return changes.add(part.GetChanges(), part.GetReplaced())
	}); err != nil || !s.json {
		return err
	}
	return changes.endJSON()
}

func (c *changeList) introduce(about *api.Revision) error {
	if c.json {
		c.object.field("revision", about)
		return nil
	}
	all := c.printer
	all.match = nil
	return errors.Join(all.table("revisions", all.revisionRows(about)), all.line(""))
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
