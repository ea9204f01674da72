package access

import (
	"fmt"
	"os"
	"os/user"
	"strconv"
	"strings"
)

// Grants are the roles of the local users who can open the socket.
type Grants struct{ users, groups map[string]Role }

// ParseGrants reads settings of the form USER=ROLE or @GROUP=ROLE.
func ParseGrants(settings []string) (Grants, error) {
	g := Grants{map[string]Role{}, map[string]Role{}}
	for _, setting := range settings {
		name, roleName, _ := strings.Cut(setting, "=")
		role, err := parseRole(roleName)
		if err != nil {
			return g, fmt.Errorf("--api-role %s: write USER=ROLE or @GROUP=ROLE, and %w", setting, err)
		}
		ids := g.users
		if group, isGroup := strings.CutPrefix(name, "@"); isGroup {
			ids = g.groups
			name, err = GroupID(group)
		} else {
			name, err = userID(name)
		}
		if err != nil {
			return g, fmt.Errorf("--api-role %s: %w", setting, err)
		}
		ids[name] = role
	}
	return g, nil
}

func isNumber(name string) bool {
	_, err := strconv.ParseUint(name, 10, 32)
	return err == nil
}

func userID(name string) (string, error) {
	if isNumber(name) {
		return name, nil
	}
	u, err := user.Lookup(name)
	if err != nil {
		return "", err
	}
	return u.Uid, nil
}

// GroupID returns the number of a group that is given by name or number.
func GroupID(name string) (string, error) {
	if isNumber(name) {
		return name, nil
	}
	g, err := user.LookupGroup(name)
	if err != nil {
		return "", err
	}
	return g.Gid, nil
}

// local identifies a process at the other end of a Unix socket. A grant to the
// user comes before those to its groups, of which the highest holds.
func (g Grants) local(uid, gid int) Caller {
	id, groups := strconv.Itoa(uid), []string{strconv.Itoa(gid)}
	c := Caller{Name: "uid " + id, Role: Viewer}
	if u, err := user.LookupId(id); err == nil {
		more, _ := u.GroupIds() // without them, it has only its own group's role
		c.Name, groups = u.Username, append(groups, more...)
	}
	anyGroup := false
	for _, group := range groups {
		if role, granted := g.groups[group]; granted && (!anyGroup || role > c.Role) {
			c.Role, anyGroup = role, true
		}
	}
	if role, granted := g.users[id]; granted {
		c.Role = role
	} else if uid == 0 || uid == os.Geteuid() {
		c.Role = Administrator
	}
	return c
}
