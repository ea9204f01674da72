package audit

import (
	"os"
	"testing"

	"github.com/stpd/stpd/api"
)

func TestRecordsSurviveRotationAndATornLine(t *testing.T) {
	dir := t.TempDir()
	log := In(dir)
	log.limit = 200
	if err := os.WriteFile(log.path, []byte(`{"who":"cut sh`), 0o600); err != nil {
		t.Fatal(err)
	}
	const what = "a line\n{\"who\":\"forged\"}"
	for revision := uint64(1); revision <= 60; revision++ {
		if err := log.Append(&api.AuditRecord{What: what, Revision: revision}); err != nil {
			t.Fatal(err)
		}
		records, err := log.Latest(10)
		if err != nil || len(records) != int(min(revision, 10)) {
			t.Fatalf("after %d there are %v: %v", revision, records, err)
		}
		for i, r := range records {
			if r.GetRevision() != revision-uint64(len(records)-1-i) || r.GetWhat() != what {
				t.Fatalf("after %d there are %v", revision, records)
			}
		}
	}
	if files, _ := os.ReadDir(dir); len(files) != 1+olderFiles {
		t.Errorf("the directory has %v", files)
	}
}
