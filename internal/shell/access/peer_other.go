//go:build !linux

package access

import (
	"errors"
	"net"
)

func peerOf(*net.UnixConn) (uid, gid int, err error) {
	return 0, 0, errors.New("the API's socket needs Linux")
}
