package ctl

import (
	"bytes"
	"cmp"
	"fmt"
	"os"
	"path/filepath"

	"github.com/peterh/liner"
)

// history keeps the shell's lines from one run to the next. The shell works as
// well without its file, so no failure here is reported.
type history struct {
	editor *liner.State
	path   string
}

func openHistory(editor *liner.State) history {
	home, err := os.UserHomeDir()
	if err != nil {
		return history{editor: editor}
	}
	h := history{editor, filepath.Join(cmp.Or(os.Getenv("XDG_STATE_HOME"), filepath.Join(home, ".local", "state")), "stpd", "history")}
	_ = os.MkdirAll(filepath.Dir(h.path), 0o700)
	earlier, _ := os.ReadFile(h.path)
	if lines, _ := editor.ReadHistory(bytes.NewReader(earlier)); lines > 2*liner.HistoryLimit {
		var latest bytes.Buffer
		_, _ = editor.WriteHistory(&latest)
		_ = os.WriteFile(h.path, latest.Bytes(), 0o600)
	}
	return h
}

// add appends at once, so that shells side by side lose none of each other's lines.
func (h history) add(line string) {
	h.editor.AppendHistory(line)
	if file, err := os.OpenFile(h.path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600); err == nil {
		fmt.Fprintln(file, line)
		_ = file.Close()
	}
}
