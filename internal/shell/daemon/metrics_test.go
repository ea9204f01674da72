package daemon_test

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus/testutil/promlint"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/testkit/testport"
	"github.com/stpd/stpd/mtp3"
	"github.com/stpd/stpd/mtp3/msu"
)

func (f *fixture) scrape(t *testing.T) string {
	t.Helper()
	response, err := http.Get("http://" + f.log.await(t, `msg=started .* http=(\S+)`)[1] + "/metrics")
	must(t, err)
	text, err := io.ReadAll(response.Body)
	must(t, err)
	must(t, response.Body.Close())
	return string(text)
}

func TestMetricsFollowTheLinks(t *testing.T) {
	f, _ := launchPair(t)
	f.provision(t, "dact-slk:lsn=peer:slc=1\nent-ls:lsn=q:apc=3\nent-rte:dpc=4:lsn=q")
	text := f.scrape(t)
	if problems, err := promlint.New(strings.NewReader(text)).Lint(); len(problems) > 0 || err != nil {
		t.Errorf("promlint: %v, %v", problems, err)
	}
	for _, sample := range []string{
		`stpd_link_active{linkset="peer",network="nat",slc="1"} 0`,
		`stpd_link_available{linkset="peer",network="nat",slc="0"} 1`,
		`stpd_link_available{linkset="peer",network="nat",slc="1"} 0`,
		`stpd_link_changeovers_total{linkset="peer",network="nat",slc="1"} 1`,
		`stpd_link_received_messages_total{linkset="peer",network="nat",slc="0"} [1-9]\d*`,
		`stpd_linkset_available_links{linkset="peer",network="nat"} 1`,
		`stpd_destinations{network="nat",state="accessible"} 1`,
		`stpd_destinations{network="nat",state="inaccessible"} 2`,
		`stpd_discarded_messages_total{network="nat",reason="no_route"} 0`,
		`stpd_refused_connections_total 0`,
		`stpd_link_unavailable_seconds_total{linkset="peer",network="nat",slc="1"} [\d.]*[1-9].*`,
		`stpd_linkset_changeovers_total{linkset="peer",network="nat"} 1`,
		`stpd_linkset_outages_total{linkset="peer",network="nat"} 0`,
		`stpd_destination_accessible{destination="0-0-4",network="nat"} 0`,
		`stpd_transit_seconds_count{network="nat"} [1-9]\d*`,
		`stpd_config_revision 2`,
	} {
		if !regexp.MustCompile("(?m)^" + sample + "$").MatchString(text) {
			t.Errorf("there is no %s", sample)
		}
	}
}

func TestDestinationSeriesAreBounded(t *testing.T) {
	text := provisioned
	for dpc := 100; dpc < 1600; dpc++ {
		text += fmt.Sprintf("ent-rte:dpc=%d:lsn=b\n", dpc)
	}
	metrics := launch(t, text).scrape(t)
	if series := strings.Count(metrics, "\nstpd_destination_accessible{"); series != 1000 ||
		!strings.Contains(metrics, `stpd_destinations{network="nat",state="inaccessible"} 1503`) {
		t.Errorf("there are %d series, or the total is wrong", series)
	}
}

func TestHealthAndReadiness(t *testing.T) {
	f, _ := launchPair(t)
	statusOf := func(path string) int {
		response, err := http.Get("http://" + f.log.await(t, `msg=started .* http=(\S+)`)[1] + path)
		must(t, err)
		must(t, response.Body.Close())
		return response.StatusCode
	}
	if health, ready := statusOf("/healthz"), statusOf("/readyz"); health != http.StatusOK || ready != http.StatusOK {
		t.Errorf("while it runs: %d and %d", health, ready)
	}
	f.daemon.BeginStopping()
	if health, ready := statusOf("/healthz"), statusOf("/readyz"); health != http.StatusOK || ready != http.StatusServiceUnavailable {
		t.Errorf("while it stops: %d and %d", health, ready)
	}
}

// serveItself has a client connect to the server beside it, which screens out its audit.
func serveItself(t *testing.T, f *fixture) {
	t.Helper()
	f.provision(t, fmt.Sprintf(`ent-asp:asp=in:transport=tcp:lhost=127.0.0.1:rhost=127.0.0.1:lport=%d
		ent-asp:asp=out:side=asp:transport=tcp:rhost=127.0.0.1:rport=%[1]d
		ent-as:as=served:asps=in:dpc=20
		ent-as:as=gateway:side=asp:asps=out
		ent-rte:dpc=20:lsn=gateway:rc=0
		chg-rte:dpc=20:lsn=served:rc=1
		ent-scr:lsn=served:seq=1:action=deny`, testport.Free(t)))
	f.log.await(t, "message screened out")
}

func TestManualCoversM3UAsMetrics(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/metrics.md")
	must(t, err)
	f := launch(t, "ent-net:net=nat:pc=1")
	serveItself(t, f)
	text := f.scrape(t)
	if problems, err := promlint.New(strings.NewReader(text)).Lint(); len(problems) > 0 || err != nil {
		t.Errorf("promlint: %v, %v", problems, err)
	}
	names := func(text string) []string {
		return slices.Compact(slices.Sorted(slices.Values(regexp.MustCompile(`stpd_asp?_\w+`).FindAllString(text, -1))))
	}
	if served, promised := names(text), names(string(manual)); !slices.Equal(served, promised) {
		t.Errorf("served: %v\ndocumented: %v", served, promised)
	}
	for _, sample := range []string{
		`stpd_as_available{as="served",network="nat"} 1`, `stpd_asp_active{asp="out",network="nat"} 1`,
		`stpd_as_discarded_messages_total{as="served",network="nat",reason="screened"} 1`,
		`stpd_screening_matches_total{action="deny",linkset="served",network="nat",rule="1"} 1`,
	} {
		if !strings.Contains(text, sample+"\n") {
			t.Errorf("there is no %s", sample)
		}
	}
}

func TestManualCoversMetricsAndCalls(t *testing.T) {
	var manual []byte
	for _, page := range []string{"api", "metrics"} {
		text, err := os.ReadFile("../../../docs/" + page + ".md")
		must(t, err)
		manual = append(manual, text...)
	}
	// Some series appear only with a rule, after a discard, or for MTP2, M3UA or SCCP.
	a, b := launchLoaded(t)
	a.provision(t, "ent-scr:lsn=peer:seq=1:action=deny:si=8\nent-ls:lsn=q:apc=3\nent-slk:lsn=q:slc=0:type=mtp2:channel=1")
	a.provision(t, "chg-net:sccp=yes\nent-gttset:gttsn=t\nent-gttgrp:grp=g:pc=2")
	gateway := launch(t, "ent-net:net=nat:pc=1")
	serveItself(t, gateway)
	_, err := a.TestRoute(t.Context(), &api.TestRouteRequest{Destination: &api.PointCode{Value: 3}})
	must(t, err)
	must(t, b.attach(t, msu.MTPTester).Send(mtp3.Message{DPC: 1, Data: []byte{0}}))
	a.log.await(t, `"message screened out" net=nat lsn=peer`)
	text := a.scrape(t) + gateway.scrape(t)
	var names []string
	for _, groups := range regexp.MustCompile(`# TYPE (stpd_\w+)|reason="(\w+)"`).FindAllStringSubmatch(text, -1) {
		names = append(names, groups[1]+groups[2])
	}
	for _, method := range api.Stp_ServiceDesc.Methods {
		names = append(names, method.MethodName)
	}
	for _, stream := range api.Stp_ServiceDesc.Streams {
		names = append(names, stream.StreamName)
	}
	for _, name := range names {
		if !strings.Contains(string(manual), "`"+name+"`") {
			t.Errorf("the manual lacks %s", name)
		}
	}
	for _, promised := range regexp.MustCompile(`stpd_\w+`).FindAllString(string(manual), -1) {
		// tests/e2e has the same check for these, on a kernel with SCTP.
		needsSCTP := strings.HasPrefix(promised, "stpd_sctp_") || strings.HasPrefix(promised, "stpd_path_")
		if !needsSCTP && !strings.Contains(text, "# TYPE "+promised+" ") {
			t.Errorf("%s is documented, but not served", promised)
		}
	}
}
