package daemon_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"
	rpcstatus "google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/mml"
	"github.com/stpd/stpd/store"
)

func (f *fixture) storeAlarms(t *testing.T) (reasons string) {
	t.Helper()
	response, err := f.ListAlarms(t.Context(), &api.ListAlarmsRequest{})
	must(t, err)
	for _, a := range response.GetAlarms() {
		if a.GetObject() == "store" {
			reasons += a.GetReason().GetCode()
		}
	}
	return reasons
}

func TestADamagedStoreIsAlarmedAndRebuilt(t *testing.T) {
	f := launch(t, provisioned)
	path, running := filepath.Join(f.options.Data, store.FileName), f.config(t)
	must(t, os.Truncate(path, 0))
	f.log.await(t, `"alarm raised".* object=store .*cut short.*rbld-store`)

	_, provision := f.Provision(t.Context(), &api.ProvisionRequest{Edits: editsOf(t, "ent-rte:dpc=8:lsn=b")})
	_, rollback := f.Rollback(t.Context(), &api.RollbackRequest{Revision: 1})
	_, revision := f.GetRevision(t.Context(), &api.GetRevisionRequest{Number: 1})
	stream, err := f.Backup(t.Context(), &api.BackupRequest{})
	must(t, err)
	_, backup := stream.Recv()
	for call, err := range map[string]error{"Provision": provision, "Rollback": rollback, "GetRevision": revision, "Backup": backup} {
		if s := rpcstatus.Convert(err); s.Code() != codes.FailedPrecondition || !strings.Contains(s.Message(), "cut short") || !strings.Contains(s.Message(), "rbld-store") {
			t.Errorf("%s: %v", call, err)
		}
	}
	if got := f.storeAlarms(t); got != "store_damaged" || !proto.Equal(f.config(t), running) {
		t.Errorf("the alarms are %q, and the configuration is %v", got, f.config(t))
	}

	rebuilt, err := f.RebuildStore(t.Context(), &api.RebuildStoreRequest{})
	must(t, err)
	if !proto.Equal(rebuilt, &api.RebuildStoreResponse{Revision: 2, Revisions: 1, Kept: path + ".damaged"}) || f.storeAlarms(t) != "" {
		t.Errorf("got %v, and the alarms %q", rebuilt, f.storeAlarms(t))
	}
	f.provision(t, "ent-rte:dpc=8:lsn=b")
	running = f.config(t)
	must(t, f.daemon.Stop())
	if got := launchOn(t, f.options.Data).config(t); !proto.Equal(got, running) {
		t.Errorf("after a restart: %v", got)
	}
}

func TestAStoreThatIsPutBackClearsItsAlarm(t *testing.T) {
	f := launch(t, provisioned)
	path := filepath.Join(f.options.Data, store.FileName)
	must(t, os.Rename(path, path+".moved"))
	if _, err := f.Provision(t.Context(), &api.ProvisionRequest{Edits: editsOf(t, "ent-rte:dpc=8:lsn=b")}); err == nil || f.storeAlarms(t) != "store_damaged" {
		t.Errorf("got %v, and the alarms %q", err, f.storeAlarms(t))
	}
	must(t, os.Rename(path+".moved", path))
	f.log.await(t, `"store sound"`)
	if got := f.storeAlarms(t); got != "" {
		t.Errorf("the alarms are %q", got)
	}
	must(t, os.Truncate(path, 0)) // for the stop
}

func TestARollbackCannotBringBackAContradiction(t *testing.T) {
	loader, dir := config.Config{}.Load(), t.TempDir()
	var sound config.Config
	for _, name := range []string{"first", "second"} {
		var err error
		sound, err = mml.ParseScript("test", []byte("ent-net:net=nat:pc=1\nent-ls:apc=2:lsn="+name)).Build()
		must(t, err)
		for m := range config.Listed(sound.Flatten()) {
			loader.Add(m)
		}
	}
	st, err := store.Open(config.Directory(dir))
	must(t, err)
	for _, c := range []config.Config{loader.Partial(), sound} {
		must(t, st.Save(c, &api.Revision{}, func() {}))
	}
	must(t, st.Close())
	_, err = launchOn(t, dir).Rollback(t.Context(), &api.RollbackRequest{Revision: 1, Force: true})
	if err == nil || !strings.Contains(err.Error(), "linksets first and second") {
		t.Errorf("got %v", err)
	}
}
