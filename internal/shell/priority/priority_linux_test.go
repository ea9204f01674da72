package priority

import (
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

func number(t *testing.T, text string) nice {
	t.Helper()
	n, err := strconv.Atoi(strings.TrimSpace(text))
	if err != nil {
		t.Fatal(err)
	}
	return nice(n)
}

// niceOf reads a thread's from /proc, where it is the 17th field after the name.
func niceOf(t *testing.T, thread int) nice {
	t.Helper()
	stat, err := os.ReadFile("/proc/self/task/" + strconv.Itoa(thread) + "/stat")
	if err != nil {
		t.Fatal(err)
	}
	_, fields, _ := strings.Cut(string(stat), ") ")
	return number(t, strings.Fields(fields)[16])
}

// nice(1) shows whether this user may have the priority.
func TestOnlyTheHolderIsRaisedAndOnlyForAWhile(t *testing.T) {
	allowed, err := exec.CommandContext(t.Context(), "nice", "-n", "-10", "nice").Output()
	if err != nil {
		t.Fatal(err)
	}
	var h Holder
	usual := niceOf(t, unix.Gettid())
	h.Raise()
	h.Raise()
	thread, other := unix.Gettid(), make(chan int)
	go func() { other <- unix.Gettid() }()
	if own, others := niceOf(t, thread), niceOf(t, <-other); own > number(t, string(allowed)) || own < usual-lead || others != usual {
		t.Errorf("from %d, the holder is at %d and another at %d; nice(1) reaches %s", usual, own, others, allowed)
	}
	if h.Lower(); niceOf(t, thread) != usual {
		t.Errorf("it is left at %d", niceOf(t, thread))
	}
}

func TestNothingIsRaisedWithoutLeave(t *testing.T) {
	var limit unix.Rlimit
	if err := unix.Getrlimit(unix.RLIMIT_NICE, &limit); err != nil {
		t.Fatal(err)
	} else if err := unix.Setrlimit(unix.RLIMIT_NICE, &unix.Rlimit{Max: limit.Max}); err != nil {
		t.Fatal(err)
	}
	defer func() { _ = unix.Setrlimit(unix.RLIMIT_NICE, &limit) }()
	runtime.LockOSThread() // for good, so that the thread ends with the test
	if err := unix.Capset(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &new([2]unix.CapUserData)[0]); err != nil {
		t.Fatal(err)
	}
	if usual, raised := findLevels(); usual != niceOf(t, unix.Gettid()) || raised != usual {
		t.Errorf("got %d and %d", usual, raised)
	}
}
