// Package priority lets traffic run ahead of the daemon's other work. While the garbage collector
// marks a large configuration it fills every idle thread, and both Go's scheduler and the kernel's
// would make traffic take turns with it.
package priority

import (
	"os"
	"runtime"
	"sync"
)

// Processors is how many the program was given.
var Processors = runtime.GOMAXPROCS(0)

// AddThreads gives Go's scheduler more threads than a small machine has processors, unless
// GOMAXPROCS is set. Traffic that finds none free waits some 10 ms for each that is busy.
func AddThreads() {
	// From four, the collector has a thread of its own, and no longer takes a part of each.
	const enough = 4
	if Processors < enough && os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(enough)
	}
}

// nice is a thread's priority in the kernel. The lower runs first.
type nice int

const (
	highest nice = -20
	// lead gives a raised thread nine times an ordinary one's share of a processor.
	lead nice = 10
)

var levels = sync.OnceValues(findLevels)

// findLevels returns the program's priority, and the best within its lead that the system allows.
func findLevels() (usual, raised nice) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	usual = threadNice()
	for raised = max(usual-lead, highest); raised < usual; raised++ {
		if setThreadNice(raised) {
			setThreadNice(usual)
			break
		}
	}
	return usual, raised
}

// Holder is one goroutine's claim to run first. The zero value is at the usual priority, and the
// goroutine must return to that before it ends.
type Holder struct{ raised bool }

// Raise gives the goroutine a thread to itself, at a higher priority. Where the system allows none,
// it does nothing.
func (h *Holder) Raise() {
	if usual, raised := levels(); !h.raised && raised != usual {
		runtime.LockOSThread()
		setThreadNice(raised)
		h.raised = true
	}
}

// Lower undoes Raise.
func (h *Holder) Lower() {
	if usual, _ := levels(); h.raised {
		setThreadNice(usual)
		runtime.UnlockOSThread()
		h.raised = false
	}
}
