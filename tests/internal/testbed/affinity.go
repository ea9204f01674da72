//go:build linux

package testbed

import (
	"errors"
	"fmt"
	"os"
	"strconv"

	"golang.org/x/sys/unix"
)

// Apart does work with this process on one processor, and the subject on the others
// if there are any.
func (b *Bed) Apart(work func() error) error {
	var all, own unix.CPUSet
	if err := unix.SchedGetaffinity(0, &all); err != nil {
		return err
	} else if all.Count() < 2 {
		return work()
	}
	first, others := 0, all
	for !all.IsSet(first) {
		first++
	}
	own.Set(first)
	others.Clear(first)
	err := errors.Join(confine(os.Getpid(), &own), confine(b.PID(), &others))
	if err == nil {
		err = work()
	}
	return errors.Join(err, confine(os.Getpid(), &all), confine(b.PID(), &all))
}

func confine(pid int, to *unix.CPUSet) error {
	threads, err := os.ReadDir(fmt.Sprintf("/proc/%d/task", pid))
	for _, thread := range threads {
		id, _ := strconv.Atoi(thread.Name()) // all are numbers
		if failure := unix.SchedSetaffinity(id, to); !errors.Is(failure, unix.ESRCH) {
			err = errors.Join(err, failure)
		}
	}
	return err
}
