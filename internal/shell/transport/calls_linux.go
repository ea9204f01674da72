package transport

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// These calls cannot block, so the runtime is not told of them: it would wake
// its monitor thread for each, which takes longer than the call.

func readNow(fd int, into []byte) (int, error) {
	return result(unix.RawSyscall6(unix.SYS_RECVFROM, uintptr(fd), uintptr(unsafe.Pointer(&into[0])), uintptr(len(into)), 0, 0, 0))
}

func writeNow(fd int, octets []byte) (int, error) {
	return result(unix.RawSyscall6(unix.SYS_SENDTO, uintptr(fd), uintptr(unsafe.Pointer(&octets[0])), uintptr(len(octets)), unix.MSG_NOSIGNAL, 0, 0))
}

// pollNow can fail only for a signal, and then finds nothing.
func pollNow(epoll int, into []unix.EpollEvent) []unix.EpollEvent {
	n, _ := result(unix.RawSyscall6(unix.SYS_EPOLL_PWAIT, uintptr(epoll), uintptr(unsafe.Pointer(&into[0])), uintptr(len(into)), 0, 0, 0))
	return into[:n]
}

// multiple calls sendmmsg or recvmmsg.
func multiple(call uintptr, fd int, headers []mmsghdr, flags uintptr) (int, error) {
	return result(unix.RawSyscall6(call, uintptr(fd), uintptr(unsafe.Pointer(&headers[0])), uintptr(len(headers)), flags, 0, 0))
}

func result(n, _ uintptr, errno unix.Errno) (int, error) {
	if errno != 0 {
		return 0, errno
	}
	return int(n), nil
}
