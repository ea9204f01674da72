package deploy

import (
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/stpd/stpd/node"
)

// everyKind has one of everything that has metrics of its own.
const everyKind = `
ent-net:net=nat:pc=1
ent-ls:lsn=b:apc=2
ent-slk:lsn=b:slc=0:type=mtp2:transport=unix:rpath=%s/absent
ent-scr:lsn=b:seq=10:action=allow
chg-net:sccp=yes
ent-gttset:gttsn=t
ent-gttgrp:grp=g:pc=2
`

// scrape returns the /metrics of a live daemon.
func scrape(t *testing.T) string {
	dir := t.TempDir()
	config, address := filepath.Join(dir, "point.mml"), make(httpAddress, 1)
	if err := os.WriteFile(config, fmt.Appendf(nil, everyKind, dir), 0o600); err != nil {
		t.Fatal(err)
	}
	n := must(node.Start(node.Options{Data: dir, Config: config, HTTP: "127.0.0.1:0", Logger: slog.New(slog.NewTextHandler(address, nil))}))
	defer func() { _ = n.Stop() }()
	response := must(http.Get("http://" + <-address + "/metrics"))
	defer func() { _ = response.Body.Close() }()
	return string(must(io.ReadAll(response.Body)))
}

// httpAddress is a log that passes on the address at which the daemon started.
type httpAddress chan string

func (a httpAddress) Write(line []byte) (int, error) {
	for _, found := range matches(`msg=started .*http=(\S+)`, string(line)) {
		a <- found[1]
	}
	return len(line), nil
}

func matches(pattern, text string) [][]string {
	return regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1)
}

// query is PromQL, and the text that is made from its result's labels.
type query struct{ expr, template string }

// queries returns those of the rules and of the dashboard, as JSON is YAML too.
func queries(t *testing.T) (all []query) {
	var files struct {
		Groups []struct {
			Rules []struct {
				Expr        string
				Annotations map[string]string
			}
		}
		Panels []struct {
			Targets []struct {
				Expr   string
				Legend string `yaml:"legendFormat"`
			}
		}
		Templating struct{ List []struct{ Query string } }
	}
	for _, name := range []string{"monitoring/alerts.yml", "monitoring/dashboard.json"} {
		if err := yaml.Unmarshal(must(os.ReadFile(name)), &files); err != nil {
			t.Fatal(name, err)
		}
	}
	for _, group := range files.Groups {
		for _, rule := range group.Rules {
			all = append(all, query{rule.Expr, fmt.Sprint(rule.Annotations)})
		}
	}
	for _, panel := range files.Panels {
		for _, target := range panel.Targets {
			all = append(all, query{strings.ReplaceAll(target.Expr, "$__rate_interval", "1m"), target.Legend})
		}
	}
	for _, variable := range files.Templating.List {
		for _, found := range matches(`^label_values\((.*), (\w+)\)$`, variable.Query) {
			all = append(all, query{found[1], "{{" + found[2] + "}}"})
		}
	}
	if len(files.Groups) == 0 || len(files.Panels) == 0 || len(files.Templating.List) == 0 {
		t.Fatalf("some queries were not found: %+v", files)
	}
	return all
}

// served holds, for each metric, the names of its labels and each name="value".
type served map[string][]string

func parseMetrics(text string) served {
	all := served{}
	// Prometheus adds the metric up, and two labels to every series.
	for _, sample := range matches(`(?m)^(\w+)(\{.*\})? `, text+"up 1\n") {
		for _, label := range matches(`(\w+)="[^"]*"`, sample[2]+`job="stpd",instance=""`) {
			all[sample[1]] = append(all[sample[1]], label[0], label[1])
		}
	}
	return all
}

// lacks returns what a query needs and would not find.
func (s served) lacks(q query) (missing []string) {
	var needed []string // of every metric in the query
	for _, label := range matches(`(?:\{\{|\$labels\.)(\w+)`, q.template) {
		needed = append(needed, label[1])
	}
	const grouping = `\b(?:by|on) \(([^)]*)\)`
	for _, group := range matches(grouping, q.expr) {
		needed = append(needed, strings.Split(group[1], ", ")...)
	}
	// What is left without groupings, functions and operators is selectors.
	rest := regexp.MustCompile(grouping+`|\w+\(|\b(?:sum|and)\b`).ReplaceAllString(q.expr, " ")
	for _, selector := range matches(`\b([a-z]\w*)(\{[^}]*\})?`, rest) {
		name, labels := selector[1], slices.Clone(needed)
		if s[name] == nil {
			missing = append(missing, name)
			continue
		}
		for _, matcher := range matches(`(\w+)(=~|!~|!=|=)("[^"]*")`, selector[2]) {
			if labels = append(labels, matcher[1]); !strings.Contains(matcher[2], "~") {
				labels = append(labels, matcher[1]+"="+matcher[3])
			}
		}
		for _, label := range labels {
			if !slices.Contains(s[name], label) {
				missing = append(missing, name+"{"+label+"}")
			}
		}
	}
	return missing
}

func TestQueriesUseWhatIsServed(t *testing.T) {
	live := parseMetrics(scrape(t))
	for _, q := range queries(t) {
		if missing := live.lacks(q); len(missing) > 0 {
			t.Errorf("%s needs %v", q.expr, missing)
		}
	}
	wrong := query{`sum by (a) (rate(stpd_destinations{b=~"x",state!="c"}[1m])) / d`, "{{e}} {{ $labels.f }}"}
	if missing := live.lacks(wrong); len(missing) != 6 {
		t.Errorf("of six mistakes, the check finds %v", missing)
	}
}

func TestPromtoolAcceptsTheMetrics(t *testing.T) {
	cmd := tool(t, "promtool", "check", "metrics")
	cmd.Stdin = strings.NewReader(scrape(t))
	run(t, cmd)
}

func TestPromtoolAcceptsTheQueries(t *testing.T) {
	rules, file := "groups:\n- name: queries\n  rules:\n", filepath.Join(t.TempDir(), "queries.yml")
	for i, q := range queries(t) {
		rules += fmt.Sprintf("  - {record: query%d, expr: %q}\n", i, q.expr)
	}
	if err := os.WriteFile(file, []byte(rules), 0o600); err != nil {
		t.Fatal(err)
	}
	run(t, tool(t, "promtool", "check", "rules", "--lint-fatal", "monitoring/alerts.yml", file))
}

func TestAlertsFire(t *testing.T) {
	const cases = "testdata/alerts_test.yml"
	run(t, tool(t, "promtool", "test", "rules", cases))
	for _, alert := range matches(`- alert: (\w+)`, string(must(os.ReadFile("monitoring/alerts.yml")))) {
		if !strings.Contains(string(must(os.ReadFile(cases))), "alertname: "+alert[1]+"\n") {
			t.Errorf("%s has no case for %s", cases, alert[1])
		}
	}
}
