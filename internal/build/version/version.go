// Package version says which stpd this is.
package version

import "runtime/debug"

// Release is set by the packaging, with the linker's -X.
var Release string

// String returns the release or, failing that, the module's version.
func String() string {
	if info, known := debug.ReadBuildInfo(); Release == "" && known {
		return info.Main.Version
	}
	return Release
}
