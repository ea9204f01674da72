package daemon_test

import (
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/stpd/stpd/internal/shell/daemon"
)

func TestStartAppliesItsFileOrLeavesTheStore(t *testing.T) {
	const other = "ent-net:net=other:pc=5\n"
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer func() { must(t, taken.Close()) }()
	for name, c := range map[string]struct {
		file    string
		adjust  func(*daemon.Options)
		refusal string
	}{
		"good":          {file: other},
		"faulty file":   {file: other + "ent-ls:lsn=b:apc=5", refusal: "stp.mml:2: ent-ls: apc"},
		"empty file":    {file: "# nothing\n", refusal: "stp.mml: it provisions nothing"},
		"missing file":  {adjust: func(o *daemon.Options) { o.ConfigFile += "x" }, refusal: "no such file"},
		"bad API":       {other, func(o *daemon.Options) { o.API = "api" }, "cannot serve the API"},
		"HTTP taken":    {other, func(o *daemon.Options) { o.HTTP = taken.Addr().String() }, "cannot serve --http"},
		"HTTP optional": {other, func(o *daemon.Options) { o.HTTP, o.OptionalHTTP = taken.Addr().String(), true }, ""},
	} {
		t.Run(name, func(t *testing.T) {
			f := launch(t, provisioned)
			before, options := f.config(t), f.options
			must(t, f.daemon.Stop())
			options.ConfigFile = filepath.Join(options.Data, "stp.mml")
			must(t, os.WriteFile(options.ConfigFile, []byte(c.file), 0o600))
			if c.adjust != nil {
				c.adjust(&options)
			}
			d, err := daemon.Start(options)
			if err == nil {
				must(t, d.Stop())
			}
			after := launchOn(t, options.Data).config(t)
			if c.refusal == "" && (err != nil || len(after.GetNetworks()) != 1 || after.GetNetworks()[0].GetName() != "other") {
				t.Errorf("got %v, and %v", err, after)
			}
			if c.refusal != "" && (err == nil || !strings.Contains(err.Error(), c.refusal) || !proto.Equal(after, before)) {
				t.Errorf("got %v, want %q; the store holds %v", err, c.refusal, after)
			}
		})
	}
}
