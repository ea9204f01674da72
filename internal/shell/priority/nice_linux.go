package priority

import "golang.org/x/sys/unix"

// On Linux a "process" of 0 is the calling thread alone (setpriority(2), BUGS).

// threadNice returns highest if the system will not tell, so that nothing is raised.
func threadNice() nice {
	const bias = 20 // the system call returns 20 - nice
	biased, err := unix.Getpriority(unix.PRIO_PROCESS, 0)
	if err != nil {
		return highest
	}
	return nice(bias - biased)
}

func setThreadNice(n nice) (allowed bool) {
	_, _, errno := unix.RawSyscall(unix.SYS_SETPRIORITY, unix.PRIO_PROCESS, 0, uintptr(n))
	return errno == 0
}
