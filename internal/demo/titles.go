package demo

// Test traffic that the STPs route by global title.

import (
	"github.com/stpd/stpd/internal/core/sccpmsg"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/mtp3"
	"github.com/stpd/stpd/mtp3/msu"
)

// testSSN is one of those for national use.
const testSSN = 200

func (n *network) planTitles() {
	for _, stp := range []*point{n.stp1, n.stp2} {
		stp.say("chg-net:sccp=yes\nent-gttset:gttsn=e164\nent-gttsel:np=e164:gttsn=e164")
		for _, end := range []*point{n.west, n.east} {
			stp.say("ent-gttgrp:grp=%s:pc=%d:ssn=%d", end.name, end.code, testSSN)
			stp.say("ent-gta:gttsn=e164:gta=%s:grp=%s:ri=ssn", end.title[:2], end.name)
		}
	}
}

// byTitle is an end point's SCCP. To its user it is a node, whose messages for the other end go in a UDT to an STP.
type byTitle struct {
	mtp3.UserPart
	own, other *point
	stps       [2]*point
	send       func(mtp3.Message) error
}

func (b *byTitle) Attach(network string, _ msu.SI, user mtp3.UserPart) (*byTitle, error) {
	b.UserPart = user
	attachment, err := b.own.node.Attach(network, msu.SCCP, b)
	b.send = attachment.Send
	return b, err
}

func (p *point) address() (a sccpmsg.Address) {
	digits, _ := sccpmsg.ParseDigits(p.title)
	a.Kind = sccpmsg.Kind{Form: sccpmsg.WithAll, Plan: sccpmsg.E164, Nature: sccpmsg.International}
	a.SetDigits(digits)
	a.SetSSN(testSSN)
	return a
}

func (b *byTitle) Send(m mtp3.Message) error {
	udt := sccpmsg.Message{Type: sccpmsg.UDT, Class: 1, Called: b.other.address(), Calling: b.own.address(), Data: m.Data}
	m.SI, m.DPC = msu.SCCP, b.stps[m.SLS%2].code
	m.Data, _ = udt.Append(nil, variant.ITU) // it is short
	return b.send(m)
}

func (b *byTitle) Transfer(m mtp3.Message) {
	var udt sccpmsg.Message
	if udt.Read(variant.ITU, m.Data) == nil && udt.Called.SSN == testSSN {
		m.SI, m.OPC, m.Data = msu.MTPTester, b.other.code, udt.Data
		b.UserPart.Transfer(m)
	}
}
