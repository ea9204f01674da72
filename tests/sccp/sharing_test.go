package sccp

import (
	"fmt"
	"maps"
	"slices"
	"testing"
)

// shared sends 49 to a group of the points 3, 5 and 6, with some more for its rule and each member.
func shared(t *testing.T, rule string, members ...string) *rig {
	r := newRig(t, itu, nil)
	for i, parameters := range members {
		r.mml(fmt.Sprintf("ent-gttgrp:grp=g:pc=%d%s", []int{3, 5, 6}[i], parameters))
	}
	r.mml("ent-gta:gttsn=t:gta=49:grp=g:ri=ssn:ssn=6" + rule)
	return r
}

// memberFor sends a message from a, and returns the point that gets it.
func (r *rig) memberFor(format string, args ...any) uint32 {
	r.Helper()
	r.send("a", fmt.Sprintf(format, args...))
	r.wait(3 * stepTime / 10)
	inbox := slices.Concat(r.neighbours["b"].inbox, r.neighbours["c"].inbox)
	r.neighbours["b"].inbox, r.neighbours["c"].inbox = nil, nil
	if len(inbox) != 1 {
		r.Fatalf("%d messages came of %s", len(inbox), fmt.Sprintf(format, args...))
	}
	return inbox[0].DPC
}

// flows returns the member of each of 16 SLS values from each of 40 origins.
func (r *rig) flows() (members []uint32) {
	for flow := range 640 {
		members = append(members, r.memberFor("UDT class=1 to=gt,4917 from=gt,33 opc=%d sls=%d", 100+flow/16, flow%16))
	}
	return members
}

func shares(members []uint32) map[uint32]int {
	counts := map[uint32]int{}
	for _, m := range members {
		counts[m]++
	}
	return counts
}

func TestClass1IsSharedAndKeptInOrder_4_1(t *testing.T) {
	r := shared(t, "", "", "")
	for name, takes := range map[string]func(sls int) bool{
		"all": func(int) bool { return true }, "even": func(sls int) bool { return sls%2 == 0 }, "high": func(sls int) bool { return sls >= 8 },
	} {
		var members []uint32
		linkBits := map[[2]int]bool{}
		for sls := range 16 {
			if !takes(sls) {
				continue
			}
			first := r.memberFor("UDT class=1 to=gt,4917 from=gt,33 sls=%d", sls)
			if again := r.memberFor("XUDT class=1 to=gt,4918 from=gt,44 sls=%d", sls); again != first {
				t.Errorf("SLS %d went to %d and %d", sls, first, again)
			}
			members, linkBits[[2]int{int(first), sls % 4}] = append(members, first), true
		}
		if counts := shares(members); counts[3] != counts[5] || name == "all" && len(linkBits) != 8 {
			t.Errorf("%s values: %v; members and low bits: %v", name, counts, linkBits)
		}
	}
}

func TestWeights_5_1(t *testing.T) {
	r := shared(t, "", ":wt=3", "", ":rc=20:wt=100")
	if counts := shares(r.flows()); !maps.Equal(counts, map[uint32]int{3: 480, 5: 160}) {
		t.Errorf("class 1: %v", counts)
	}
	var members []uint32
	for title := range 1000 {
		members = append(members, r.memberFor("UDT to=gt,49%04d from=gt,33", title))
	}
	if counts := shares(members); counts[3] < 700 || counts[3] > 800 || counts[6] > 0 {
		t.Errorf("class 0 with one SLS: %v", counts)
	}
}

func TestOnlyAFailedMembersShareMoves_5_1(t *testing.T) {
	r := shared(t, "", "", "", "")
	before := r.flows()
	r.run("b> SSP ssn=6 pc=3")
	var moved []uint32
	for flow, member := range r.flows() {
		if before[flow] == 3 {
			moved = append(moved, member)
		} else if member != before[flow] {
			t.Fatalf("flow %d moved from %d to %d", flow, before[flow], member)
		}
	}
	if counts := shares(moved); counts[3] > 0 || min(counts[5], counts[6]) < len(moved)/3 {
		t.Errorf("its share went to %v", counts)
	}
	r.run("b> SSA ssn=6 pc=3")
	if fmt.Sprint(r.flows()) != fmt.Sprint(before) {
		t.Error("the flows have not all returned")
	}
}

func TestAllSegmentsGoOneWay_4_1_1_1_2(t *testing.T) {
	for _, rule := range []string{"", ":share=dialogue"} {
		r := shared(t, rule, "", "")
		var members []uint32
		for i := range 16 {
			const segment = "XUDT class=1 to=gt,4917 from=gt,33 data=%s opt=1004%x0000%02x sls=%[3]d"
			r.run(fmt.Sprintf("b> SS%c ssn=6 pc=3", "AP"[i%4/3]))
			first := r.memberFor(segment, fmt.Sprintf("6281f048010%x", i), 0x82, i)
			r.run("b> SSA ssn=6 pc=3") // which must not take the rest
			if second, last := r.memberFor(segment, "6203480177", 0x11, i), r.memberFor(segment, "ffff", 0x10, i); second != first || last != first {
				t.Errorf("%s: the segments went to %d, %d and %d", rule, first, second, last)
			}
			members = append(members, first)
		}
		if len(shares(members)) != 2 {
			t.Errorf("%s: all went to %d", rule, members[0])
		}
	}
}

func TestADialogueStaysOnOneMember_5_1(t *testing.T) {
	r := shared(t, ":share=dialogue", "", "")
	r.mml("ent-gta:gttsn=t:gta=33:pc=2")
	const send = "UDT to=gt,4917 from=gt,3311 data=%s sls=%d"
	var members []uint32
	for i := range 64 {
		ours, theirs := fmt.Sprintf("0400%06x", i), fmt.Sprintf("04ff%06x", 977*i)
		r.run(fmt.Sprintf("b> SS%c ssn=6 pc=3", "AP"[i%4/3]))
		member := r.memberFor(send, "620648"+ours, i%16)
		r.run("b> SSA ssn=6 pc=3")
		// An end names only the member's ID, which one side or the other has shown.
		if i%2 == 0 {
			from := map[uint32]string{3: "b", 5: "c"}[member]
			r.run(fmt.Sprintf("%s> UDT to=gt,3311 from=gt,4999,ssn=6 data=%s opc=%d\na< UDT to=gt,3311 from=gt,4999,ssn=6 data=%[2]s", from, "650c48"+theirs+"49"+ours, member))
		} else if next := r.memberFor(send, "658048"+ours+"49"+theirs+"0000", (i+1)%16); next != member {
			t.Fatalf("dialogue %d began at %d, and went on at %d", i, member, next)
		}
		if end := r.memberFor(send, "64810649"+theirs, (i+2)%16); end != member {
			t.Fatalf("dialogue %d began at %d, and ended at %d", i, member, end)
		}
		members = append(members, member)
	}
	if counts := shares(members); min(counts[3], counts[5]) < 12 {
		t.Errorf("the dialogues went to %v", counts)
	}
}

func TestACallerStaysOnOneMember_5_1(t *testing.T) {
	r := shared(t, ":share=caller", "", "")
	var members []uint32
	for caller := range 64 {
		first := r.memberFor("UDT to=gt,4917 from=gt,33%02d sls=1", caller)
		if again := r.memberFor("UDT to=gt,4918 from=gt,33%02d sls=2 opc=6", caller); again != first {
			t.Fatalf("caller %d went to %d and %d", caller, first, again)
		}
		members = append(members, first)
	}
	if counts := shares(members); min(counts[3], counts[5]) < 20 {
		t.Errorf("the callers went to %v", counts)
	}
}

// Q.715 §8.3.1.
func TestAReturnsLastHopIsNotShared_4_2(t *testing.T) {
	r := shared(t, "", "", "")
	for sls := range 16 {
		if member := r.memberFor("UDTS to=gt,4917 from=gt,33 sls=%d", sls); member != 3 {
			t.Errorf("SLS %d went to %d", sls, member)
		}
	}
}

// lapsOf has one message come again and again, until it does not go on.
func (r *rig) lapsOf(from, text, to string, most int) (laps int) {
	for ; laps < most; laps++ {
		if r.step(from+">", text); len(r.take(to)) == 0 {
			break
		}
	}
	return laps
}

func TestAUDTDoesNotGoRoundARing_2_8_6(t *testing.T) {
	const udt = "UDT to=gt,4917 from=gt,33"
	r := newRig(t, itu, &itu)
	r.mml("ent-gta:gttsn=t:gta=49:pc=5\nent-gta:gttsn=t:gta=1:xnet=far\nent-gta:gttsn=f:gta=1:pc=102")
	if laps := r.lapsOf("a", udt, "c", 11_000); laps != 11_000 {
		t.Errorf("one sender's repeats were stopped after %d", laps)
	}
	for text, to := range map[string]string{udt + " data=01": "c", "UDT to=gt,1212 from=gt,33": "x"} {
		if r.lapsOf("a", text, to, 1); r.lapsOf("b", text, to, 100) > 7 {
			t.Errorf("%s went round by another linkset", text)
		}
	}
	// A relay behind c, with 5 as its capability code, cannot be told from a sender of repeats there.
	if laps := r.lapsOf("c", udt+" data=02 opc=6", "c", 11_000); laps < 1000 || laps == 11_000 {
		t.Errorf("it left by the linkset that it came on %d times", laps)
	}
	for i := range 20 {
		if r.lapsOf("c", fmt.Sprintf("CR ref=%06x class=2 to=gt,4917", i), "c", 1) == 0 {
			t.Errorf("CR %d was taken for an earlier one", i)
		}
	}
	if r.failures() != "far/loop=1 loop=2" {
		t.Error(r.failures())
	}
}

func TestAUDTDoesNotLoopBetweenTwoRelays_2_8_6(t *testing.T) {
	for name, rule := range map[string]string{"that undoes an edit": "pc=4:gtmod=m", "under its capability code": "pc=5", "that may have it back": "pc=4:back=yes"} {
		r := newRig(t, itu, nil)
		r.mml("ent-gtmod:gtmod=m:npds=00\nent-gta:gttsn=t:gta=49:" + rule)
		// Others with the same addresses do not count.
		for i := range 50 {
			r.step("c>", fmt.Sprintf("UDT to=gt,4917 from=gt,33 data=%02x", i))
			if len(r.take("c")) != 1 {
				t.Fatalf("%s: message %d was stopped", name, i)
			}
		}
		if laps := r.lapsOf("c", "UDT to=gt,4917 from=gt,33", "c", 100); 2*laps > 15 || laps == 0 || r.failures() != "loop=1" {
			t.Errorf("with a relay %s, it made %d laps: %s", name, laps, r.failures())
		}
	}
}
