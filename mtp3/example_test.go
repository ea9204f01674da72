package mtp3_test

import (
	"fmt"

	"github.com/stpd/stpd/mtp3"
	"github.com/stpd/stpd/mtp3/msu"
)

// exchange is a user part that keeps track of the points that it can call.
type exchange struct{ reachable map[msu.PointCode]bool }

func (e exchange) Pause(pc msu.PointCode)  { delete(e.reachable, pc) }
func (e exchange) Resume(pc msu.PointCode) { e.reachable[pc] = true }

func (e exchange) Transfer(m mtp3.Message) {
	fmt.Printf("% x from %d, which can be answered: %v\n", m.Data, m.OPC, e.reachable[m.OPC])
}

func (e exchange) Status(pc msu.PointCode, cause mtp3.StatusCause) {
	if cause == mtp3.UserUnequipped {
		delete(e.reachable, pc)
	}
}

// A node calls a user part like this, from one goroutine. Package node shows how to attach one.
func ExampleUserPart() {
	var user mtp3.UserPart = exchange{map[msu.PointCode]bool{}}
	user.Resume(2)
	user.Transfer(mtp3.Message{SI: msu.ISUP, OPC: 2, DPC: 1, Data: []byte{1, 0, 0x12}})
	// Output: 01 00 12 from 2, which can be answered: true
}

func ExampleStatusCause() {
	fmt.Println(mtp3.UserUnequipped)
	// Output: user part unequipped
}
