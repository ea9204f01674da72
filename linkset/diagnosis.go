package linkset

// Mistakes that show in what arrives on a link while it is being tested.

import (
	"bytes"
	"slices"
	"strings"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/snm"
	"github.com/stpd/stpd/internal/core/variant"
)

// diagnose looks for our own link test, and for one in another variant's form.
func (l *Link) diagnose(msg []byte) {
	if m, fits := asLinkTest(l.set.self.Variant, msg); fits {
		if m.Kind == snm.SLTM && (Ends{m.OPC, m.DPC}) == l.set.ends && bytes.Equal(m.Pattern, l.testPattern()) {
			l.test.diagnosis = event.Reason{Cause: event.LineLooped}
		}
		return
	}
	var names []string
	for _, v := range variant.All() {
		if _, fits := asLinkTest(v, msg); fits {
			names = append(names, v.Name)
		}
	}
	if names != nil {
		l.test.diagnosis = event.Reason{Cause: event.OtherVariant, Detail: "its link test is that of " + strings.Join(names, " or ")}
	}
}

// asLinkTest decodes a message, and reports whether it is an SLTM or SLTA of a variant, to the octet.
func asLinkTest(v *variant.Variant, msg []byte) (snm.Message, bool) {
	const headingAndLength = 2
	m, err := snm.Decode(v, msg)
	return m, err == nil && slices.Contains([]snm.Kind{snm.SLTM, snm.SLTA}, m.Kind) && len(msg) == v.HeaderLen()+headingAndLength+len(m.Pattern)
}
