package mml

// Writing a configuration as a file.

import (
	"bufio"
	"io"
	"slices"

	"google.golang.org/protobuf/proto"

	"github.com/stpd/stpd/internal/conf/config"
)

// Export writes the commands that build a configuration from nothing. It calls wrote after each
// object, and stops at the first error.
func Export(out io.Writer, c config.Config, wrote func()) error {
	e := exporter{out: bufio.NewWriterSize(out, exportBuffer), wrote: wrote, oneNetwork: len(c) == 1}
	kinds := config.Kinds()
	for _, last := range []bool{false, true} {
		for _, name := range c.Names() {
			for i, k := range kinds {
				if k.Layout == config.Nested || last != (k.Layout == config.Last) {
					continue
				} else if k.Layout != config.Continued {
					e.parted = e.begun
				}
				if err := e.objects(c[name], kinds[i:], nil); err != nil {
					return err
				}
			}
		}
	}
	return e.out.Flush()
}

const exportBuffer = 128 << 10

type exporter struct {
	out        *bufio.Writer
	wrote      func()
	oneNetwork bool
	// begun is set once anything has been written, and parted while a blank line is due.
	begun, parted bool
}

// objects writes those of the first kind that an object owns, or all. Each is followed by its own
// objects of the next kind, if that is nested.
func (e *exporter) objects(n *config.Network, kinds []*config.Kind, owner proto.Message) error {
	k, nests := kinds[0], len(kinds) > 1 && kinds[1].Layout == config.Nested
	parameters := slices.Concat(k.Keys, inCommands(k))
	for m := range k.Objects(n, owner) {
		e.wrote()
		verb := "ent-"
		if implied, asMade := k.Implied(n, m); implied && asMade {
			continue
		} else if implied {
			verb = "chg-"
		}
		w := writer{oneNetwork: e.oneNetwork}
		if e.parted || nests {
			w.WriteString("\n")
		}
		e.begun, e.parted = true, false
		w.command(verb+k.Name, m, parameters)
		w.apart(k, m)
		if w.Len() > e.out.Available() { // so that each piece is of whole lines
			_ = e.out.Flush() // whose error the next write has too
		}
		if _, err := e.out.WriteString(w.String()); err != nil {
			return err
		} else if !nests {
			continue
		}
		if err := e.objects(n, kinds[1:], m); err != nil {
			return err
		}
	}
	return nil
}
