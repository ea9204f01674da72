package routes

import (
	"testing"

	"github.com/stpd/stpd/tests/internal/mtp3wire"
)

// wide has A send to D and E through B, which has only wide routes, and C or F.
func wide(r *rig, routes ...string) {
	r.routes("A:D=ab A:E=ab C:A=bc F:A=bf D:A=cd,df E:A=ce")
	for _, route := range routes {
		r.point("B").MML("ent-rte:%s", route)
	}
	r.start()
	r.traffic("AD AE")
}

const wideLinksets = "ab1 bc1 bf1 cd1 ce1 df1"

func TestTheNarrowestRouteWins(t *testing.T) {
	r := newRig(t, mtp3wire.ITU, wideLinksets)
	wide(r, "dpc=*:lsn=bc")
	r.takes("AD", "bc bf", "bc")
	r.point("B").MML("ent-rte:dpc=0-4-*:lsn=bf")
	r.takes("AD", "bc bf", "bf")
	r.takes("AE", "bc bf", "bc")
	r.point("B").MML("ent-rte:dpc=0-4-0/13:lsn=bc")
	r.takes("AD", "bc bf", "bc")
	r.point("B").MML("dlt-rte:dpc=0-4-0/13:lsn=bc")
	r.takes("AD", "bc bf", "bf")
	r.point("B").MML("dlt-rte:dpc=0-4-*:lsn=bf")
	r.takes("AD", "bc bf", "bc")
	r.end(true)
}

func TestATFPMovesOnlyItsPoint(t *testing.T) {
	inEachVariant(t, wideLinksets, func(r *rig) {
		wide(r, "dpc=*:lsn=bc", "dpc=*:lsn=bf:rc=20")
		r.link("cd0").Cut()
		r.takes("AD", "bc bf", "bf")
		r.takes("AE", "bc bf", "bc")
		r.Wait(40 * second)
		r.heard("B RST 16>24 pc=32") // Q.704 §13.5.2
		r.link("cd0").Mend()
		r.Wait(80 * second)
		r.takes("AD", "bc bf", "bc")
		r.require(len(r.point("B").Point.Destinations()) == 4, "the exception has been kept: %v", r.point("B").Point.Codes(false))
		r.end(false)
	})
}

// No message names a block, so its points are prohibited as their traffic comes (Q.704 §13.2.2 iii).
func TestAFailedBlockIsToldPointByPoint(t *testing.T) {
	r := newRig(t, mtp3wire.ITU, wideLinksets)
	wide(r, "dpc=0-4-0/10:lsn=bc")
	r.link("bc0").Cut()
	r.Wait(5 * second)
	r.heard("B TFP 16>8 pc=32", "B TFP 16>8 pc=40")
	r.require(r.count("B TFP 16>8") == 3 && !r.point("A").Reaches(r.point("D")), "A was not told of C, D and E alone")
	r.link("bc0").Mend()
	r.forget()
	r.require(r.Until(20*second, func() bool { return r.point("A").Reaches(r.point("D")) && r.point("A").Reaches(r.point("E")) }), "they stay prohibited")
	r.never("A RST")
	r.end(false)
}

func TestDefaultRoutesThatFaceEachOtherDoNotLoop(t *testing.T) {
	inEachVariant(t, "ab1 bc1", func(r *rig) {
		r.routes("A:G=ab")
		r.point("B").MML("ent-rte:dpc=*:lsn=bc")
		r.point("C").MML("ent-rte:dpc=*:lsn=bc")
		r.start()
		r.traffic("AG")
		r.require(!r.point("A").Reaches(r.point("G")) && r.carried["bc 8>56"] < 20, "%v", r.carried)
		r.end(false)
	})
}
