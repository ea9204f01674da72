//go:build !linux

package priority

// Elsewhere, nice is the whole process's, so nothing is raised.

func threadNice() nice { return highest }

func setThreadNice(nice) (allowed bool) { return false }
