//go:build linux

package testbed

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// OsmoSTP is Osmocom's STP, which takes only ITU neighbours on M3UA and SCTP.
var OsmoSTP = Subject{Name: "osmo-stp", Command: func(plan *Plan, dir string) (*exec.Cmd, error) {
	dotted := func(pc uint32) string { return fmt.Sprintf("%d.%d.%d", pc>>11, pc>>3&0xff, pc&7) }
	var b strings.Builder
	fmt.Fprintf(&b, "log stderr\n logging level set-all error\nline vty\n bind %v\ncs7 instance 0\n network-indicator national\n point-code %s\n",
		plan.Host, dotted(stpCode))
	for i, addresses := range plan.Addresses() {
		name, port, code := plan.Neighbours[i].Name, addresses[0].Port(), neighbourCode(i)
		fmt.Fprintf(&b, " asp %s 0 %d m3ua\n  local-ip %v\n  remote-ip %[3]v\n  role sg\n  sctp-role server\n", name, port, plan.Host)
		fmt.Fprintf(&b, " as %s m3ua\n  asp %[1]s\n  traffic-mode override\n  routing-key %d %s\n", name, code, dotted(code))
		fmt.Fprintf(&b, " route-table system\n  update route %s 7.255.7 linkset %s\n", dotted(code), name)
		fmt.Fprintf(&b, " listen m3ua %d\n  local-ip %v\n  accept-asp-connections pre-configured\n", port, plan.Host)
	}
	file := filepath.Join(dir, "osmo-stp.cfg")
	return exec.Command("osmo-stp", "-c", file), os.WriteFile(file, []byte(b.String()), 0o600)
}}
