package ctl

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"

	"github.com/stpd/stpd/api"
)

// edit keeps its file if that is not applied, so that no work is lost.
func (s *session) edit(ctx context.Context, _ string, o changeOptions) error {
	// A change between this and the export only makes the check fail.
	history, err := call(ctx, s, api.StpClient.ListRevisions, &api.ListRevisionsRequest{})
	if err != nil {
		return err
	}
	o.ifRevision = new(uint64)
	for _, r := range history.GetRevisions() {
		*o.ifRevision = r.GetNumber()
	}
	file, err := os.CreateTemp("", "stpd-*.mml")
	if err != nil {
		return err
	}
	err = receive(ctx, s, api.StpClient.Export, &api.ExportRequest{}, func(piece *api.ExportResponse) error {
		_, err := file.Write(piece.GetText())
		return err
	})
	if err = errors.Join(err, file.Close()); err != nil {
		return errors.Join(err, os.Remove(file.Name()))
	}
	// As for other programs, the variable is a shell's command, which may have arguments.
	name := cmp.Or(os.Getenv("VISUAL"), os.Getenv("EDITOR"), "vi")
	editor := exec.Command("sh", "-c", name+` "$1"`, "sh", file.Name())
	editor.Stdin, editor.Stdout, editor.Stderr = s.in, s.out, s.complaints
	s.comment = cmp.Or(s.comment, "stpctl edit")
	if err = editor.Run(); err != nil {
		err = fmt.Errorf("the editor %s: %w", name, err)
	} else if err = s.apply(ctx, file.Name(), o); err == nil && !o.dryRun {
		return os.Remove(file.Name())
	}
	fmt.Fprintf(s.complaints, "your text, from revision %d, is kept in %s\n", *o.ifRevision, file.Name())
	return err
}
