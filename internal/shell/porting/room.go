package porting

import (
	"fmt"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/stpd/stpd/internal/core/ported"
)

// room is memory for numbers outside Go's heap, whose garbage would otherwise be let grow to as much again.
// Only what is written takes any.
type room struct {
	// numbers must not be appended to beyond its capacity.
	numbers []ported.Single
	mapped  []byte
}

func reserve(count int) (room, error) {
	if count == 0 {
		return room{}, nil
	}
	mapped, err := unix.Mmap(-1, 0, 8*count, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE|unix.MAP_NORESERVE)
	if err != nil {
		return room{}, fmt.Errorf("there is no memory for %d numbers: %w", count, err)
	}
	const hugePages = 14 // Linux's, which spare a look-up its waits for the page tables
	_ = unix.Madvise(mapped, hugePages)
	return room{unsafe.Slice((*ported.Single)(unsafe.Pointer(&mapped[0])), count)[:0], mapped}, nil
}

// release follows the last use of the numbers.
func (r *room) release() {
	if r.mapped != nil {
		_ = unix.Munmap(r.mapped) // which was mapped
	}
	*r = room{}
}
