package mtp2tester

import (
	"bytes"

	"github.com/stpd/stpd/internal/core/event"
)

// Indication is something that a link has told level 3.
type Indication string

// The indications that have no particulars.
const (
	InService       Indication = "in service"
	RemoteOutage    Indication = "remote processor outage"
	RemoteRecovered Indication = "remote processor recovered"
	Congested       Indication = "congested"
	Uncongested     Indication = "no longer congested"
)

// OutOfService is the indication of a failure.
func OutOfService(why event.Cause) Indication { return Indication("out of service: " + why.Code()) }

// Discard is a message that a link has dropped.
type Discard struct {
	Why event.Discard
	Msg []byte
}

// Level3 is a level2.User that keeps what it is told.
type Level3 struct {
	Indications []Indication
	Received    [][]byte
	Discards    []Discard
	// React, if set, is called from within each indication.
	React func(Indication)
	// OnReceive, if set, is called from within each delivery.
	OnReceive func(msg []byte)
}

func (l *Level3) indicate(i Indication) {
	l.Indications = append(l.Indications, i)
	if l.React != nil {
		l.React(i)
	}
}

func (l *Level3) indicateEither(begun bool, begin, end Indication) {
	if begun {
		l.indicate(begin)
	} else {
		l.indicate(end)
	}
}

// InService implements level2.User.
func (l *Level3) InService() { l.indicate(InService) }

// OutOfService implements level2.User.
func (l *Level3) OutOfService(why event.Reason) { l.indicate(OutOfService(why.Cause)) }

// RemoteOutage implements level2.User.
func (l *Level3) RemoteOutage(begun bool) { l.indicateEither(begun, RemoteOutage, RemoteRecovered) }

// Congestion implements level2.User.
func (l *Level3) Congestion(begun bool) { l.indicateEither(begun, Congested, Uncongested) }

// Receive implements level2.User.
func (l *Level3) Receive(msg []byte) {
	l.Received = append(l.Received, bytes.Clone(msg))
	if l.OnReceive != nil {
		l.OnReceive(msg)
	}
}

// Discarded implements level2.User.
func (l *Level3) Discarded(why event.Discard, msg []byte) {
	l.Discards = append(l.Discards, Discard{why, bytes.Clone(msg)})
}
