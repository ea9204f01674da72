package timeslot

import (
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// descriptor is an open DAHDI device. It does without Go's poller, which cannot wait for the urgent
// condition by which DAHDI announces an event.
type descriptor int

func openDevice(path string) (device, error) {
	fd, err := unix.Open(path, unix.O_RDWR|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	return descriptor(fd), err
}

func (fd descriptor) ioctl(request uint32, argument []byte) error {
	_, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(fd), uintptr(request), uintptr(unsafe.Pointer(&argument[0])))
	if errno != 0 {
		return errno
	}
	return nil
}

func (fd descriptor) read(buffer []byte) (int, error) { return unix.Read(int(fd), buffer) }

func (fd descriptor) write(data []byte) (int, error) { return unix.Write(int(fd), data) }

func (fd descriptor) wait(forRoom bool, limit time.Duration) error {
	watched := [1]unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN | unix.POLLPRI}}
	if forRoom {
		watched[0].Events |= unix.POLLOUT
	}
	_, err := unix.Poll(watched[:], int(limit.Milliseconds()))
	return unlessWouldBlock(err)
}

func (fd descriptor) close() { _ = unix.Close(int(fd)) }
