package access

import "testing"

// The numbers are those of no user or group.
func TestLocalRoles(t *testing.T) {
	grants, err := ParseGrants([]string{"70001=userpart", "70002=none", "@70010=operator", "@70011=none"})
	if err != nil {
		t.Fatal(err)
	}
	for ids, want := range map[[2]int]Role{
		{0, 70011}: Administrator, {70000, 70000}: Viewer, {70000, 70010}: Operator, {70000, 70011}: Nobody,
		{70001, 70010}: UserPart, {70002, 70010}: Nobody,
	} {
		if got := grants.local(ids[0], ids[1]); got.Role != want {
			t.Errorf("user and group %v are %v, not %v", ids, got, want)
		}
	}
}
