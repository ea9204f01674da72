package store

import "golang.org/x/sys/unix"

// exchange gives each of two files the other's name, at once. Unlike a link, it needs no right to
// either, and a file that root has put in the store's place is not stpd's.
func exchange(a, b string) error {
	return unix.Renameat2(unix.AT_FDCWD, a, unix.AT_FDCWD, b, unix.RENAME_EXCHANGE)
}
