package sccp

// What a message needs in the network that it has crossed into: Q.714 §2.6.2 and §2.7.2, and TS 29.002 §6.1.3.

import (
	"github.com/stpd/stpd/internal/core/mix"
	"github.com/stpd/stpd/internal/core/sccpmsg"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/mtp3/msu"
)

// The translation types of MAP in ANSI networks.
const (
	forIMSI   sccpmsg.TranslationType = 9
	forNode   sccpmsg.TranslationType = 10
	forMSISDN sccpmsg.TranslationType = 14
)

// convert gives a job that has crossed a label, addresses and options of this network.
func (r *Relay) convert(j *job) Failure {
	c, v := j.crossed, r.self.Variant
	j.Reshaped()
	j.label = variant.Header{SI: msu.SCCP, NI: r.self.NI, OPC: r.self.Code, DPC: r.self.Code, SLS: r.convertSLS(c), Priority: c.label.Priority}
	j.Called.HasPC = false
	ok := r.convertCaller(j)
	if !ok && j.query != nil {
		j.query.note("convert", "the calling address routes on SSN, and needs an alias in this network, or a title")
	}
	if c.variant.NationalSCCP != v.NationalSCCP {
		converted := convertTitle(&j.Called, v, j.Called.SSN == sccpmsg.HLR) && (convertTitle(&j.Calling, v, false) || j.Type.IsService())
		if !converted && j.query != nil {
			j.query.note("convert", "a title has no counterpart in this variant, and needs an edit before it crosses")
		}
		ok = ok && converted
		convertOptions(j, v)
	}
	if j.query != nil {
		j.query.note("convert", "from network %s: called %s; calling %s", c.From, j.query.describe(&j.Called), j.query.describe(&j.Calling))
	}
	if !ok {
		return CannotCross
	}
	return relayed
}

// convertSLS gives all of a flow one SLS. A wider SLS gets its further bits from the OPC.
func (r *Relay) convertSLS(c *Crossing) msu.SLS {
	sls, had, has := int(c.label.SLS), c.variant.SLSCount(), r.self.Variant.SLSCount()
	if had > has {
		return msu.SLS((sls ^ sls/has) % has)
	}
	return msu.SLS((sls + int(mix.Hash(0).And(uint64(c.label.OPC))>>56)*had) % has)
}

// convertCaller takes from the calling address the point code that means nothing here. One that routes on
// it needs an alias or a title. A return's is never used, and makes do with this point's code.
func (r *Relay) convertCaller(j *job) bool {
	a, pc := &j.Calling, j.crossed.label.OPC
	if a.HasPC {
		pc = a.PC
	}
	a.HasPC = false
	switch alias, has := r.aliasFor[Alias{True: pc, Network: j.crossed.From}]; {
	case !a.OnSSN:
	case has:
		a.SetPC(alias)
	case a.Form != sccpmsg.NoTitle:
		a.OnSSN = false
	default:
		return j.Type.IsService()
	}
	return true
}

// convertTitle changes between ITU's GTI 4 and ANSI's GTI 2, as MAP uses them. An E.214 number has lost
// digits of its IMSI, and a national one its country code, so both need an edit.
func convertTitle(a *sccpmsg.Address, to *variant.Variant, ofSubscriber bool) bool {
	a.National = to.NationalSCCP
	switch kind := a.Kind; {
	case kind.Form == sccpmsg.Opaque:
		return false
	case to.NationalSCCP && kind.Form.HasNature():
		a.Kind = sccpmsg.Kind{Form: sccpmsg.WithType, Type: nationalType(kind, ofSubscriber)}
		return kind.Plan != sccpmsg.E214 && (kind.Nature == sccpmsg.International || kind.Type != 0)
	case !to.NationalSCCP && kind.Form == sccpmsg.WithType && (kind.Type == forIMSI || kind.Type == forNode || kind.Type == forMSISDN):
		a.Kind = sccpmsg.Kind{Form: sccpmsg.WithAll, Plan: sccpmsg.E164, Nature: sccpmsg.International}
		if kind.Type == forIMSI {
			a.Plan = sccpmsg.E212
		}
		a.SetDigits(withoutFiller(a.Digits(), a.Plan))
		return a.Editable()
	default:
		return true
	}
}

func nationalType(k sccpmsg.Kind, ofSubscriber bool) sccpmsg.TranslationType {
	switch {
	case k.Type != 0:
		return k.Type
	case k.Plan == sccpmsg.E212:
		return forIMSI
	case ofSubscriber:
		return forMSISDN
	default:
		return forNode
	}
}

// withoutFiller drops a last 0 where the number's length is known: no number has 16 digits, and those of
// country code 1 have 11.
func withoutFiller(d sccpmsg.Digits, plan sccpmsg.NumberingPlan) sccpmsg.Digits {
	if (d.Len() == 16 || d.Len() == 12 && plan == sccpmsg.E164 && d.At(0) == 1) && d.At(d.Len()-1) == 0 {
		return d.First(d.Len() - 1)
	}
	return d
}

// convertOptions drops those that the other side would not know, and trades importance for priority. Data
// of the usual importance has priority 0.
func convertOptions(j *job, to *variant.Variant) {
	var kept []byte
	for name, option := range j.EachOption() {
		if name != sccpmsg.Importance && name < sccpmsg.FirstNational {
			kept = append(kept, option...)
		}
	}
	if to.NationalSCCP {
		j.label.Priority = msu.Priority(max(j.importance(), usualImportance) - usualImportance)
	} else if j.label.Priority > 0 && !j.Type.IsService() {
		j.HasImportance, j.Importance = true, min(usualImportance+uint8(j.label.Priority), mostImportance)
		kept = append(kept, byte(sccpmsg.Importance), 1, j.Importance)
	}
	j.Options = kept
}

// fitForNetwork gives the addresses of a message that has crossed what an international network needs, and
// reports whether that could be done (§2.7.2, Q.713 annex B).
func (r *Relay) fitForNetwork(j *job) bool {
	const firstNational msu.NI = 2
	if r.self.NI >= firstNational || r.self.Variant.NationalSCCP {
		return true
	}
	fit := func(a *sccpmsg.Address) bool {
		a.National = false
		a.SetSSN(a.SSN)
		return a.OnSSN && a.Form == sccpmsg.NoTitle || a.Form == sccpmsg.WithAll && a.Nature == sccpmsg.International
	}
	return fit(&j.Called) && (fit(&j.Calling) || j.Type.IsService())
}
