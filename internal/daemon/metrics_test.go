package daemon_test

import (
	"io"
	"net/http"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus/testutil/promlint"

	"github.com/stpd/stpd/api"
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
	} {
		if !regexp.MustCompile("(?m)^" + sample + "$").MatchString(text) {
			t.Errorf("there is no %s", sample)
		}
	}
}

func TestManualCoversMetricsAndCalls(t *testing.T) {
	manual, err := os.ReadFile("../../docs/api.md")
	must(t, err)
	text := launch(t, provisioned).scrape(t)
	var names []string
	for _, groups := range regexp.MustCompile(`# TYPE (stpd_\w+)|reason="(\w+)"`).FindAllStringSubmatch(text, -1) {
		names = append(names, groups[1]+groups[2])
	}
	for _, method := range api.Stp_ServiceDesc.Methods {
		names = append(names, method.MethodName)
	}
	for _, name := range names {
		if !strings.Contains(string(manual), "`"+name+"`") {
			t.Errorf("docs/api.md lacks %s", name)
		}
	}
	for _, promised := range regexp.MustCompile(`stpd_\w+`).FindAllString(string(manual), -1) {
		if !strings.Contains(text, "# TYPE "+promised+" ") {
			t.Errorf("%s is documented, but not served", promised)
		}
	}
}
