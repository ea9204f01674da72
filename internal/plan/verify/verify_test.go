package verify

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stpd/stpd/internal/testkit/testneed"
)

const examples = "../../../deploy/examples/"

func matedPair() []string {
	files, _ := filepath.Glob(examples + "mated-pair/*.mml")
	return files
}

func expectParts(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is not in:\n%.4000s", part, text)
		}
	}
}

func (r *Report) failure(name string) Failure {
	return r.Failures[slices.IndexFunc(r.Failures, func(f Failure) bool { return f.Name == name })]
}

func TestTheExamples(t *testing.T) {
	if r := run(t, Options{Files: matedPair()}); len(r.Findings) > 0 || len(r.Failures) != 11 {
		t.Errorf("the mated pair has\n%s", textOf(r))
	}
	alone, _ := filepath.Glob(examples + "*.mml")
	networks := [][]string{{examples + "loopback-a.mml", examples + "loopback-b.mml"}}
	for _, file := range slices.Concat(alone, matedPair()) {
		networks = append(networks, []string{file})
	}
	for _, files := range networks {
		if r := run(t, Options{Files: files}); r.Count(Error) > 0 {
			t.Errorf("%s has\n%s", files, textOf(r))
		}
	}
}

// changed returns the mated pair, with more lines in the file of one node.
func changed(t *testing.T, more map[string]string) (files []string) {
	dir := t.TempDir()
	for _, file := range matedPair() {
		text, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		files = append(files, writeFile(t, dir, filepath.Base(file), string(text)+more[strings.TrimSuffix(filepath.Base(file), ".mml")]))
	}
	return files
}

// A node that has failed sends no acknowledgement, so its neighbours wait for T2 (Q.704 §5.7.2). One link's
// changeover takes only an exchange through the mate.
func TestHowLongTrafficStops(t *testing.T) {
	for _, t2 := range []float64{0.7, 2} {
		timer := fmt.Sprint("chg-l3t:t2=", t2)
		r := run(t, Options{Files: changed(t, map[string]string{"msc": timer, "hlr": timer, "stp2": timer})})
		if stop := r.failure("node stp1").StopSeconds; stop < t2 || stop > 1.15*t2 || r.failure("link msc:stp1/0").StopSeconds > 0.1 {
			t.Errorf("with a T2 of %v s, the failures are %+v", t2, r.Failures)
		}
	}
}

func TestPairs(t *testing.T) {
	r := run(t, Options{Files: matedPair(), Pairs: true})
	expectParts(t, textOf(r), "link msc:stp1/0 and link msc:stp2/0 cuts off hlr from msc", "node stp1 and node stp2 cuts off", "link hlr:stp1/0 and node stp2 cuts off")
	if both := r.failure("link hlr:stp1/0 and link msc:stp2/0"); both.CutOff["msc"] != nil || both.Loads["stp1:stp2"] == 0 || r.Count(Error) > 0 {
		t.Errorf("the traffic should cross the C links, and got %+v", both)
	}
	r = run(t, Options{Files: changed(t, map[string]string{"stp1": "ent-scr:lsn=stp2:seq=1:action=deny:opc=2-20-1"}), Pairs: true})
	expectParts(t, textOf(r), "denies the traffic from msc to hlr\n    after: the failure of link hlr:stp2/0\n")
}

// The MSC sends 100 messages a second, of which each mate has seen half, and which it has counted itself too.
func TestOccupancyAtWorst(t *testing.T) {
	const heading = "start,seconds,incomplete,net,lsn,opc,dpc,si,messages,octets,rest\n"
	dir, half := t.TempDir(), "t1,900,,nat,msc,\"=\"\"2-20-1\"\"\",2-20-2,3,45000,4500000,\nt2,900,,nat,msc,2-20-1,2-20-2,3,900,90000,\n"
	o := Options{Files: changed(t, map[string]string{"stp1": "chg-slk:lsn=hlr:slc=0:tps=80", "stp2": "chg-slk:lsn=hlr:slc=0:tps=110"}), Traffic: []string{
		writeFile(t, dir, "1.csv", heading+half), writeFile(t, dir, "2.csv", heading+half+"t1,900,,nat,,,,,1800,9000,yes\n"),
		writeFile(t, dir, "msc.csv", heading+"t1,900,,nat,,2-20-1,2-20-2,3,90000,9000000,\n"), writeFile(t, dir, "hlr.csv", heading+"t1,900,,nat,stp1,2-20-1,2-20-2,3,45000,4500000,\n")}}
	// The hour has the same messages again.
	o.Traffic = append(o.Traffic, writeFile(t, dir, "hour.csv", heading+"t1,3600,,nat,msc,2-20-1,2-20-2,3,45900,4590000,\n"))
	text := strings.Join(strings.Fields(textOf(run(t, o))), " ")
	expectParts(t, text, "error: link stp1:hlr/0 would be loaded outward to 125%", "warning: link stp2:hlr/0 would be loaded outward to 91%",
		"stp1:hlr/0 out 50.0 0.62 100.0 1.25 ", "msc:stp1/0 out 50.0 - 100.0 - ", "2.0 messages a second had no room")
	for row, why := range map[string]string{"t,900,,nat,nowhere,1,2,3,1,1,": "no node has", "t,0,,nat,msc,1,2,3,1,1,": "bad.csv:2: seconds", "t,900,,nat,msc,x,2,3,1,1,": "bad.csv:2: "} {
		o.Traffic = []string{writeFile(t, dir, "bad.csv", heading+row)}
		if _, err := Run(o); err == nil || !strings.Contains(err.Error(), why) {
			t.Errorf("%s draws %v", row, err)
		}
	}
}

func TestALinkThatCarriesNothing(t *testing.T) {
	text := "ent-net:net=n:pc=1:stp=no\nent-ls:lsn=b:apc=3\nent-ls:lsn=a:apc=2\nent-rte:dpc=9:lsn=a\nent-rte:dpc=9:lsn=b:wt=7\nent-slk:lsn=b:slc=0:rhost=10.0.0.2\nact-slk:lsn=b:slc=0\n"
	for slc := range 4 {
		text += fmt.Sprintf("ent-slk:lsn=a:slc=%d:rhost=10.0.0.1\nact-slk:lsn=a:slc=%[1]d\n", slc)
	}
	// Its weight gives linkset a two of the 16 values.
	dir := t.TempDir()
	r := run(t, Options{Files: []string{writeFile(t, dir, "e.mml", text)}, Traffic: []string{writeFile(t, dir, "m.csv", "seconds,lsn,opc,dpc,si,messages,octets\n1,,1,9,5,16,160")}})
	if text := textOf(r); strings.Count(text, "carries none of") != 2 || strings.Count(text, "carries 2.0 times its share") != 2 {
		t.Errorf("got\n%s", text)
	}
}

func TestBefore(t *testing.T) {
	before := changed(t, map[string]string{"msc": "ent-rte:dpc=3-3-3:lsn=stp1"})
	now := changed(t, map[string]string{"msc": "dlt-rte:dpc=2-20-2:lsn=stp2"})
	for _, earlier := range [][]string{{before[1]}, {filepath.Dir(before[0])}} {
		expectParts(t, textOf(run(t, Options{Files: now, Before: earlier})), "new warning: the failure of node stp1 cuts off hlr from msc",
			"mended error: msc routes 3-3-3 through stp1, which has no route to it", "changed: msc to 2-20-2: the way was msc:stp1, msc:stp2, stp1:hlr, stp2:hlr, and is msc:stp1, stp1:hlr")
	}
	if r := run(t, Options{Files: now, Before: now}); len(r.Change.Effects)+len(r.Change.Mended) > 0 || strings.Contains(textOf(r), "warning:") {
		t.Errorf("no change does\n%s", textOf(r))
	}
}

func TestNodesJoinedByM3UA(t *testing.T) {
	dir := t.TempDir()
	gateway := writeFile(t, dir, "gateway.mml", `ent-net:net=n:pc=1
		ent-ls:lsn=msc:apc=3
		ent-slk:lsn=msc:slc=0:rhost=10.0.0.3
		act-slk:lsn=msc:slc=0
		ent-asp:asp=h:lhost=10.0.0.1:rhost=10.0.0.2
		ent-as:as=hlr:asps=h:rctx=7:dpc=2`)
	const hlr = `ent-net:net=n:pc=2:stp=no
		ent-asp:asp=g:side=asp:rhost=10.0.0.1
		ent-as:as=sg:side=asp:asps=g:dpc=2:rctx=%d
		ent-rte:dpc=3:lsn=sg`
	r := run(t, Options{Files: []string{gateway, writeFile(t, dir, "hlr.mml", fmt.Sprintf(hlr, 7))}})
	if cut := r.failure("link gateway:msc/0").CutOff; r.Count(Error) > 0 || !slices.Contains(cut["hlr"], "0-0-3") {
		t.Errorf("got %v and\n%s", cut, textOf(r))
	}
	expectParts(t, textOf(run(t, Options{Files: []string{gateway, writeFile(t, dir, "hlr.mml", fmt.Sprintf(hlr, 8))}})), "gateway.mml:6: error: application server gateway:hlr never becomes active")
	for _, c := range [][3]string{{"rhost=10.0.0.1", "rhost=10.0.0.1:rport=2906", "hlr.mml:2: error: ASP hlr:g has rport=2906, and its other end lport=2905"},
		{"rhost=10.0.0.1", "rhost=10.0.0.1:transport=tcp", "has transport=tcp"}, {"stp=no", "stp=no:ni=1", "is in a network that has ni="},
		{"rhost=10.0.0.1", "rhost=10.0.0.1:lhost=10.0.0.9", "gateway.mml:5: error: ASP gateway:h has rhost 10.0.0.2, and its other end lhost=10.0.0.9"}} {
		r := run(t, Options{Files: []string{gateway, writeFile(t, dir, "hlr.mml", strings.Replace(fmt.Sprintf(hlr, 7), c[0], c[1], 1))}})
		if expectParts(t, textOf(r), c[2]); r.Count(Error) != 1 {
			t.Errorf("%s has\n%s", c[1], textOf(r))
		}
	}
}

func TestWhichRulesHideALaterOne(t *testing.T) {
	const node = `ent-net:net=n:pc=1:sccp=yes
		ent-ls:lsn=a:apc=2
		ent-ls:lsn=b:apc=3
		ent-ls:lsn=notts:apc=4
		ent-ls:lsn=not:apc=5
		ent-rte:dpc=9:lsn=a
		`
	const policies, rules = "ent-rtx:dpc=9:seq=1:lsn=a:%s\nent-rtx:dpc=9:seq=2:lsn=b:%s", "ent-scr:lsn=a:seq=1:action=allow:%s\nent-scr:lsn=a:seq=2:action=deny:%s"
	for _, c := range []struct {
		form, first, later string
		hidden             bool
	}{
		{policies, "ilsn=notts", "ilsn=notts:si=5", true}, {policies, "ilsn=not,notts", "ilsn=notts", true}, {policies, "ilsn=notts", "ilsn=not,notts", false},
		{policies, "ilsn=notts", "si=5", false}, {rules, "cdgta=44,49", "cdgta=4410..4419", true}, {rules, "cdgta=441", "cdgta=44", false},
		{rules, "cdgta=not,44", "cdgta=4410", false}, {rules, "cdgta=44", "cdgta=not,4410", false}, {rules, "cdgta=44", "cggta=44", false},
		{rules, "cdssn=6,7", "cdssn=7", true}, {rules, "cdssn=1", "cdssn=14", false},
	} {
		text := textOf(run(t, Options{Files: []string{writeFile(t, t.TempDir(), "n.mml", node+fmt.Sprintf(c.form, c.first, c.later))}}))
		if strings.Contains(text, "can never match") != c.hidden {
			t.Errorf("%s before %s gives\n%s", c.first, c.later, text)
		}
	}
}

func TestThePageShowsAFailureAndKeepsNamesAsText(t *testing.T) {
	testneed.Tools(t, "chromium")
	const name = `<img src=x onerror=alert(1)>'"<!--<script>`
	files, dir := matedPair(), t.TempDir()
	text, _ := os.ReadFile(files[0])
	files[0] = writeFile(t, dir, name+".mml", string(text)+"ent-rte:dpc=3-3-3:lsn=stp1")
	var page bytes.Buffer
	if err := run(t, Options{Files: files}).WriteHTML(&page); err != nil {
		t.Fatal(err)
	}
	document, err := exec.CommandContext(t.Context(), "chromium", "--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND",
		"--user-data-dir="+t.TempDir(), "--dump-dom", "file://"+writeFile(t, dir, "report.html", page.String())+"#node%20stp1").Output()
	if err != nil {
		t.Fatal(err)
	}
	escaped := strings.NewReplacer("<", "&lt;", ">", "&gt;").Replace(name)
	expectParts(t, string(document), `<line class="down"`, `<line class="more"`, ">"+escaped+"</text>", escaped+" routes 3-3-3", "<li>msc to "+escaped+": msc:stp2 › stp2:hlr › "+escaped)
	if strings.Contains(string(document), "<img") {
		t.Error("a name has become markup")
	}
}
