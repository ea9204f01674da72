package e2e

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/stpd/stpd/api"
)

func (p *point) alarmOf(object string) *api.Alarm {
	p.rig.Helper()
	var found *api.Alarm
	p.rig.await("the alarm of "+object, func() bool {
		all := p.alarms()
		if at := slices.IndexFunc(all, func(a *api.Alarm) bool { return a.GetObject() == object }); at >= 0 {
			found = all[at]
		}
		return found.GetNumber() != 0
	})
	return found
}

// deadLink waits for a peer that never calls, so that its alarm keeps one cause.
func (r *rig) deadLink(linkset string) []string {
	return []string{fmt.Sprintf("ent-slk:lsn=%s:slc=0:transport=tcp:%s", linkset, server(r.freeAddress(r.host))), "act-slk:slc=0:lsn=" + linkset}
}

func TestOneCauseIsOneAlarmWithAHistory(t *testing.T) {
	onTCP(t, func(r *rig) {
		stp := r.startAlone("stp")
		stp.script(append(r.deadLink("b"), "ent-rte:dpc=3:lsn=b", "ent-ls:lsn=c:apc=5", "ent-rte:dpc=4:lsn=b", "ent-rte:dpc=4:lsn=c",
			"ent-asp:asp=h1:transport=tcp:"+server(r.freeAddress(r.host)), "ent-as:as=hlr:asps=h1:dpc=6")...)
		for object, cause := range map[string]string{"link b/0": "", "linkset b": "link b/0", "destination 0-0-2": "link b/0", "destination 0-0-3": "link b/0",
			"linkset c": "", "destination 0-0-5": "linkset c", "destination 0-0-4": "", "AS hlr": "ASP h1", "destination 0-0-6": "ASP h1"} {
			if got := stp.alarmOf(object).GetCausedBy(); got != cause {
				r.Errorf("%s follows from %q, and not %q", object, got, cause)
			}
		}
		number := stp.alarmOf("link b/0").GetNumber()
		stp.do(fmt.Sprint("ack-alm:alm=", number))
		r.expectText(stp.refuse("ack-alm:alm=9999"), "no alarm 9999 stands")
		if shown := stp.do("rept-stat-alm"); strings.Count(shown, "acknowledged by") != 4 ||
			!regexp.MustCompile(`nat +link b/0 .*\n.* - destination 0-0-2 .*\n.* - destination 0-0-3 .*\n.* - linkset b `).MatchString(shown) {
			r.Errorf("got\n%s", shown)
		}
		stp.do("dact-slk:lsn=b:slc=0")
		stp.do("rtrv-log")
		stp.restart(syscall.SIGKILL)
		history := stp.do("rtrv-log:count=1000")
		if !regexp.MustCompile(fmt.Sprintf(`(?s)started.*\n%[1]d [^\n]*raised[^\n]*link b/0.*acknowledged.*cleared[^\n]*#%[1]d,.*started.*raised`, number)).MatchString(history) {
			r.Errorf("got\n%s", history)
		} else if again := stp.alarmOf("linkset b").GetNumber(); again <= number {
			r.Errorf("after %d, the numbers have gone back to %d", number, again)
		}
	})
}

func TestShelvedAlarmsAreSilent(t *testing.T) {
	onTCP(t, func(r *rig) {
		stp := r.startAlone("stp")
		stp.script(append(r.deadLink("b"), "ent-ls:lsn=c:apc=5", "ent-rte:dpc=4:lsn=b", "ent-rte:dpc=4:lsn=c")...)
		for command, why := range map[string]string{"inh-alm:minutes=5": "give one of", "inh-alm:lsn=x:minutes=5": "there is no",
			"inh-alm:lsn=b:minutes=99999": "minutes", "inh-alm:lsn=b:minutes=0": "minutes", "unhb-alm:lsn=b": "linkset b is not shelved"} {
			r.expectText(stp.refuse(command), why)
		}
		stp.script("inh-alm:lsn=b:minutes=60", "inh-alm:dpc=5:minutes=60")
		stp.process.stop(syscall.SIGTERM)
		before := len(stp.log.String())
		stp.startDaemon()
		for object, shelved := range map[string]bool{"link b/0": true, "linkset b": true, "destination 0-0-2": true, "destination 0-0-5": true,
			"linkset c": false, "destination 0-0-4": false} {
			if got := stp.alarmOf(object); (got.GetShelvedUntil() != nil) != shelved {
				r.Errorf("got %v", got)
			}
		}
		logged := func(object string) bool { return strings.Contains(stp.log.String()[before:], `object="`+object) }
		if r.await("the other alarms", func() bool { return logged("linkset c") }); logged("link b/0") || logged("destination 0-0-2") {
			r.Error("a shelved alarm was announced")
		}
		stp.do("unhb-alm:lsn=b")
		r.await("the alarm that still stands", func() bool { return logged("link b/0") })
	})
}
