// Package access finds out who is calling the API, and in what role.
package access

import (
	"fmt"
	"slices"
	"strings"
)

// Role is what a caller may do.
type Role uint8

// Each role from Viewer on may do all that the one before may.
const (
	// Nobody may do nothing.
	Nobody Role = iota
	// UserPart may only attach as a user part.
	UserPart
	Viewer
	Operator
	Administrator
)

var roleNames = []string{"none", "userpart", "viewer", "operator", "administrator"}

func (r Role) String() string { return roleNames[r] }

func parseRole(name string) (Role, error) {
	i := slices.Index(roleNames, strings.ToLower(name))
	if i < 0 {
		return Nobody, fmt.Errorf("%.40q is not a role: use %s", name, strings.Join(roleNames, ", "))
	}
	return Role(i), nil
}

// Allows reports whether the role may do what another may.
func (r Role) Allows(needed Role) bool {
	if needed == UserPart {
		return r == UserPart || r == Administrator
	}
	return r >= needed
}
