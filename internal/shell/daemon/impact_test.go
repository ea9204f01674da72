package daemon_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stpd/stpd/api"
)

func TestImpactOfAChange(t *testing.T) {
	f, ports := launchPair(t)
	running := endOfPair(1, ports) + "ent-ls:lsn=down:apc=3\nent-rte:dpc=9:lsn=peer\nent-rte:dpc=9:lsn=down\n"
	_, err := f.Apply(t.Context(), &api.ApplyRequest{Edits: editsOf(t, running)})
	must(t, err)
	const everything = "peer/0 peer/1 0-0-2 0-1-1"
	for file, want := range map[string]string{
		running + "chg-l2t:t7=2\nchg-ls:lsn=peer:maxsif=300\nchg-slk:lsn=peer:slc=0:window=5:proving=auto": "",
		running + "dact-slk:lsn=peer:slc=1":                                           "peer/1",
		running + "dact-slk:lsn=peer:slc=1\nchg-slk:lsn=peer:slc=0:lhost=any":         everything,
		running + "dlt-rte:dpc=9:lsn=down":                                            "",
		running + "dlt-rte:dpc=9:lsn=peer":                                            "0-1-1",
		strings.Replace(running, "ent-ls:lsn=down:apc=3", "ent-ls:lsn=down:apc=4", 1): "",
		strings.Replace(running, "apc=2", "apc=4", 1):                                 everything,
		strings.ReplaceAll(running, "lsn=peer", "lsn=renamed"):                        everything,
		strings.Replace(running, "stp=no", "stp=yes", 1):                              everything,
		"ent-net:net=other:pc=1":                                                      everything,
	} {
		response, err := f.Apply(t.Context(), &api.ApplyRequest{Edits: editsOf(t, file), DryRun: true})
		must(t, err)
		var got []string
		for _, l := range response.GetImpact().GetInterrupted() {
			got = append(got, fmt.Sprintf("%s/%d", l.GetLinkset(), l.GetSlc()))
		}
		for _, d := range response.GetImpact().GetIsolated() {
			got = append(got, d.GetDestination().GetText())
		}
		if strings.Join(got, " ") != want {
			t.Errorf("got %q, want %q, for:\n%s", got, want, file)
		}
	}
}

func TestImpactFollowsClusters(t *testing.T) {
	f, second, ports := launchBoth(t)
	for pc, end := range map[int]*fixture{1: f, 2: second} {
		text := strings.Replace(endOfPair(pc, ports), "stp=no", "stp=no:variant=ansi:damping=off", 1) + "ent-ls:lsn=down:apc=3\nent-rte:dpc=7-7-*:lsn=peer\nent-rte:dpc=7-7-1:lsn=peer"
		_, err := end.Apply(t.Context(), &api.ApplyRequest{Edits: editsOf(t, text), Force: true})
		must(t, err)
	}
	f.log.await(t, `"destination accessible" net=nat pc=7-7-\*`)
	for command, want := range map[string]int{"dlt-rte:dpc=7-7-1:lsn=peer": 0, "dlt-rte:dpc=7-7-*:lsn=peer": 1, "ent-rte:dpc=7-7-2:lsn=down": 1, "ent-rte:dpc=7-8-2:lsn=down": 0} {
		response, err := f.Provision(t.Context(), &api.ProvisionRequest{Edits: editsOf(t, command), DryRun: true})
		if len(response.GetImpact().GetIsolated()) != want {
			t.Errorf("%s: %v, %v", command, response, err)
		}
	}
}
