package msu_test

import (
	"fmt"

	"github.com/stpd/stpd/mtp3/msu"
)

// In an ANSI network, a pause can be about a whole cluster.
func ExamplePointCode_Covers() {
	const member, stranger msu.PointCode = 1<<16 | 2<<8 | 3, 1<<16 | 9<<8 | 3 // 1-2-3 and 1-9-3
	paused := member.Cluster()
	fmt.Println(paused.Covers(member), paused.Covers(stranger), member.Network().Covers(stranger))
	// Output: true false true
}
