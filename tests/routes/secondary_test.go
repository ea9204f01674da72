package routes

import (
	"strings"
	"testing"

	"github.com/stpd/stpd/mtp3/msu"
)

// twins joins B to C by a second linkset, on which B is 100. To C, that is another STP.
func twins(r *rig) {
	r.point("B").MML("ent-ls:lsn=bc2:apc=24:spc=100\nent-rte:dpc=32:lsn=bc\nent-rte:dpc=32:lsn=bc2")
	r.point("C").MML("ent-ls:lsn=bc2:apc=100\nent-rte:dpc=8:lsn=bc\nent-rte:dpc=8:lsn=bc2")
	r.addLinks("bc2", 2)
	r.routes("A:D=ab A:C=ab D:A=cd")
	r.start()
	r.traffic("AD DA AC")
}

func TestTwoLinksetsToOnePoint(t *testing.T) {
	inEachVariant(t, "ab1 bc1 cd1", func(r *rig) {
		twins(r)
		for _, pair := range []string{"AD", "DA", "AC"} {
			r.takes(pair, "bc bc2", "bc bc2")
		}
		r.link("bc20").Cut()
		r.Wait(3 * second)
		r.require(r.count("B XCO 100>24")+r.count("B XCA 100>24") > 0, "there was no changeover from the secondary code")
		r.link("bc20").Mend()
		r.Wait(100 * second)
		r.heard("B SLTM 100>24", "B SLTA 100>24", "B CBD 100>24")
		for _, said := range r.said {
			r.require(strings.Contains(said, " 100>") == (said[0] == 'B' && strings.HasSuffix(said, "on bc2")), "%s", said)
		}
		r.end(true)
	})
}

func TestEachLinksetHasItsOwnRouteManagementAndRestart(t *testing.T) {
	inEachVariant(t, "ab1 bc1 cd1", func(r *rig) {
		twins(r)
		r.link("ab0").Cut()
		r.Wait(5 * second)
		r.heard("B TFP 16>24 pc=8 on bc", "B TFP 100>24 pc=8 on bc2")
		r.link("ab0").Mend()
		r.Wait(100 * second)
		for _, linkset := range [][]string{{"bc0"}, {"bc20", "bc21"}} {
			for _, name := range linkset {
				r.link(name).Cut()
			}
			r.takes("AD", "bc bc2", map[int]string{1: "bc2", 2: "bc"}[len(linkset)])
			r.forget()
			for _, name := range linkset {
				r.link(name).Mend()
			}
			r.Wait(130 * second)
			r.heard(map[int]string{1: "B TRA 16>24", 2: "B TRA 100>24"}[len(linkset)])
			r.never("B TFP 16>8")
			r.takes("AD", "bc bc2", "bc bc2")
			r.takes("DA", "bc bc2", "bc bc2")
		}
		r.point("B").MML("dlt-rte:dpc=32:lsn=bc2\ndact-slk:lsn=bc2:slc=0\ndact-slk:lsn=bc2:slc=1\ndlt-slk:lsn=bc2:slc=0\ndlt-slk:lsn=bc2:slc=1\ndlt-ls:lsn=bc2")
		r.takes("AD", "bc bc2", "bc")
		r.require(len(r.point("B").Self.Secondaries) == 0, "the secondary code is still this point's")
		r.end(false)
	})
}

func TestAPointThatKnowsOnlyTheSecondaryCode(t *testing.T) {
	inEachVariant(t, "ab1", func(r *rig) {
		a, b := r.point("A"), r.point("B")
		b.MML("dact-slk:lsn=ab:slc=0\nchg-ls:lsn=ab:spc=100\nact-slk:lsn=ab:slc=0")
		a.MML("dact-slk:lsn=ab:slc=0\nchg-ls:lsn=ab:apc=100\nact-slk:lsn=ab:slc=0")
		r.start()
		b.Code = msu.PointCode(100) // for the streams, which fail on any other label
		r.traffic("AB BA")
		r.end(true)
	})
}
