package trace

// SCCP's addresses, and the start of what TCAP carries.

import (
	"fmt"

	"github.com/stpd/stpd/internal/core/sccpmsg"
	"github.com/stpd/stpd/internal/core/tcap"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/mtp3/msu"
)

// hasTitle reports whether a message meets the filter's Title.
func (f Filter) hasTitle(v *variant.Variant, si msu.SI, data []byte) bool {
	if f.Title.Len() == 0 {
		return true
	}
	var m sccpmsg.Message
	return si == msu.SCCP && m.Read(v, data) == nil && (m.Called.Digits().First(f.Title.Len()) == f.Title || m.Calling.Digits().First(f.Title.Len()) == f.Title)
}

// describeSCCP writes what follows a message's type and length.
func describeSCCP(v *variant.Variant, n variant.Notation, data []byte) string {
	var m sccpmsg.Message
	if m.Read(v, data) != nil {
		return ""
	}
	text := fmt.Sprintf(" to %s from %s", m.Called.Describe(v, n), m.Calling.Describe(v, n))
	if m.Type.IsService() {
		text += fmt.Sprintf(" cause=%d (%s)", m.Class, sccpmsg.ReturnCause(m.Class).Meaning())
	} else {
		text += fmt.Sprint(" class=", m.Class&sccpmsg.ClassBits)
	}
	if m.HasHops {
		text += fmt.Sprint(" hops=", m.Hops)
	}
	if m.IsPart() {
		text += fmt.Sprintf(" segment=%x remaining=%d", m.Segment.Reference, m.Segment.Remaining)
	}
	if m.Called.SSN != sccpmsg.ManagementSSN {
		return text + describeTCAP(&m)
	} else if news, err := sccpmsg.ReadManagement(v, m.Data); err == nil {
		text += fmt.Sprintf(" %v ssn=%d pc=%s", news.Notice, news.SSN, n.Format(news.PC))
	}
	return text
}

func describeTCAP(m *sccpmsg.Message) string {
	t, ok := tcap.Read(m.Head())
	if !ok {
		return ""
	}
	text := " TCAP " + t.Kind.String()
	if len(t.Origin) > 0 {
		text += fmt.Sprintf(" otid=%.4x", t.Origin)
	}
	if len(t.Destination) > 0 {
		text += fmt.Sprintf(" dtid=%.4x", t.Destination)
	}
	var in tcap.Inspection
	in.Inspect(m)
	isMAP := tcap.IsMAPSubsystem(max(m.Called.SSN, m.Calling.SSN)) // CAP has other operations under the same codes
	for _, c := range in.Components() {
		if c.HasOperation && mapOperations[int(c.Operation)] != "" && isMAP {
			text += fmt.Sprintf(" op=%d (%s)", c.Operation, mapOperations[int(c.Operation)])
		} else if c.HasOperation {
			text += fmt.Sprint(" op=", c.Operation)
		}
	}
	return text
}

// mapOperations are the commoner ones of TS 29.002 §17.6.
var mapOperations = map[int]string{
	2: "updateLocation", 3: "cancelLocation", 4: "provideRoamingNumber", 7: "insertSubscriberData", 8: "deleteSubscriberData",
	10: "registerSS", 11: "eraseSS", 12: "activateSS", 13: "deactivateSS", 14: "interrogateSS", 22: "sendRoutingInfo", 23: "updateGprsLocation",
	37: "reset", 43: "checkIMEI", 44: "mt-ForwardSM", 45: "sendRoutingInfoForSM", 46: "mo-ForwardSM", 47: "reportSM-DeliveryStatus",
	55: "sendIdentification", 56: "sendAuthenticationInfo", 57: "restoreData", 58: "sendIMSI", 59: "processUnstructuredSS-Request",
	60: "unstructuredSS-Request", 61: "unstructuredSS-Notify", 64: "alertServiceCentre", 66: "readyForSM", 67: "purgeMS",
	70: "provideSubscriberInfo", 71: "anyTimeInterrogation",
}
