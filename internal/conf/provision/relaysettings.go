package provision

// The configuration's messages, as package sccp wants them.

import (
	"cmp"
	"maps"
	"slices"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/schema"
	"github.com/stpd/stpd/internal/core/gtt"
	"github.com/stpd/stpd/internal/core/sccpmsg"
	"github.com/stpd/stpd/mtp3/msu"
	"github.com/stpd/stpd/sccp"
)

var (
	tableKeys = map[api.GttKey]sccp.Key{api.GttKey_GTT_KEY_CGGTA: sccp.CallingTitle, api.GttKey_GTT_KEY_CDSSN: sccp.CalledSSN,
		api.GttKey_GTT_KEY_CGSSN: sccp.CallingSSN, api.GttKey_GTT_KEY_OPC: sccp.Origin, api.GttKey_GTT_KEY_OPCODE: sccp.Operation, api.GttKey_GTT_KEY_IMSI: sccp.IMSI}
	sharings = map[api.GttSharing]sccp.Sharing{api.GttSharing_GTT_SHARING_DIALOGUE: sccp.ByDialogue, api.GttSharing_GTT_SHARING_CALLER: sccp.ByCaller}
	routings = map[api.NewRouting]*bool{api.NewRouting_NEW_ROUTING_GT: new(false), api.NewRouting_NEW_ROUTING_SSN: new(true)}
	newBits  = map[api.NewBit]*bool{api.NewBit_NEW_BIT_CLEAR: new(false), api.NewBit_NEW_BIT_SET: new(true)}
)

// relaySettings returns a network's, but for its servers. It reads only the edits that differ from those of
// the previous network, which had the old settings.
func relaySettings(old sccp.Settings, previous, n *config.Network) sccp.Settings {
	inForce := config.Networks.InForce(n, n.Settings)
	s := sccp.Settings{Network: inForce.GetName(), Tables: map[string]sccp.Key{}, Edits: map[string]*gtt.Edit{}, Groups: map[string][]sccp.Member{},
		Timers: sccp.Timers{FirstTest: inForce.GetFirstSubsystemTest().AsDuration(), LongestTest: inForce.GetLongestSubsystemTest().AsDuration(),
			Attack: inForce.GetRestrictionAttack().AsDuration(), Decay: inForce.GetRestrictionDecay().AsDuration(), Abatement: inForce.GetCongestionAbatement().AsDuration()}}
	s.RoutingNumber, _ = sccpmsg.ParseDigits(inForce.GetRoutingNumber()) // they were checked when they were set
	s.PortingIMSI = config.GenericIMSI(inForce.GetPortingImsi())
	for t := range config.Tables.All(n) {
		s.Tables[t.GetName()] = tableKeys[t.GetKey()]
	}
	for selector := range config.Selectors.All(n) {
		fields, kind := kindOf(n, selector.Indicator, selector.TranslationType, selector.NumberingPlan, selector.Nature)
		s.Selectors = append(s.Selectors, gtt.Selector{Fields: fields, Kind: kind, Linkset: selector.GetLinkset(), Table: selector.GetTable()})
	}
	s.Selectors = gtt.Ranked(s.Selectors)
	maps.Copy(s.Edits, old.Edits)
	for was, now := range config.Modifications.Changed(previous, n) {
		delete(s.Edits, was.GetName())
		if now != nil {
			s.Edits[now.GetName()] = editOf(n, config.Modifications.InForce(n, now))
		}
	}
	for m := range config.Members.All(n) {
		key := sccp.MemberKey{PC: config.Code(m.GetPoint()), Server: m.GetServer(), SSN: sccpmsg.SSN(m.GetSsn())}
		if m.Server != nil {
			key.PC = config.Code(n.Server(m.GetServer()).GetDestination())
		}
		s.Groups[m.GetGroup()] = append(s.Groups[m.GetGroup()], sccp.Member{MemberKey: key, Cost: int(m.GetCost()), Weight: max(int(m.GetWeight()), 1)})
	}
	for subsystem := range config.Subsystems.All(n) {
		s.Subsystems = append(s.Subsystems, sccp.Subsystem{Own: subsystem.Point == nil, PC: config.Code(subsystem.GetPoint()), SSN: sccpmsg.SSN(subsystem.GetSsn()),
			Concerned: codesOf(subsystem.GetConcerned()), Tested: subsystem.GetTested()})
	}
	for a := range config.Aliases.All(n) {
		s.Aliases = append(s.Aliases, sccp.Alias{Code: config.Code(a.GetCode()), True: config.Code(a.GetPoint()), Network: a.GetOtherNetwork()})
	}
	s.Named = namedIn(&s, n.Results())
	s.Points = slices.Sorted(maps.Keys(s.Named))
	return s
}

// namedIn returns the points that settings and rules name, each with the subsystems that they name there.
func namedIn(s *sccp.Settings, results []*api.GttRule) map[msu.PointCode][]sccpmsg.SSN {
	named := map[msu.PointCode][]sccpmsg.SSN{}
	note := func(pc msu.PointCode, ssn sccpmsg.SSN) {
		ssns := named[pc]
		if at, has := slices.BinarySearch(ssns, ssn); !has && ssn != sccpmsg.UnknownSSN {
			ssns = slices.Insert(ssns, at, ssn)
		}
		named[pc] = ssns
	}
	for _, rule := range results {
		var ssn sccpmsg.SSN
		if rule.GetRouting() == api.RoutingIndicator_ROUTING_INDICATOR_SSN {
			ssn = sccpmsg.SSN(rule.GetSsn().GetValue())
		}
		if rule.Point != nil {
			note(config.Code(rule.GetPoint()), ssn)
		}
		for _, m := range s.Groups[rule.GetGroup()] {
			note(m.PC, cmp.Or(m.SSN, ssn))
		}
	}
	for _, members := range s.Groups {
		for _, m := range members {
			note(m.PC, m.SSN)
		}
	}
	for _, subsystem := range s.Subsystems {
		if !subsystem.Own {
			note(subsystem.PC, subsystem.SSN)
		}
		for _, pc := range subsystem.Concerned {
			note(pc, sccpmsg.UnknownSSN)
		}
	}
	return named
}

func codesOf(codes []*api.PointCode) (all []msu.PointCode) {
	for _, pc := range codes {
		all = append(all, config.Code(pc))
	}
	return all
}

func ssnsOf(set *api.NumberSet) (all []sccpmsg.SSN) {
	for _, ssn := range set.GetValues() {
		all = append(all, sccpmsg.SSN(ssn))
	}
	return all
}

// kindOf takes the fields of a title, each of which may be nil.
func kindOf(n *config.Network, gti, tt, np, nai *uint32) (given gtt.Fields, k sccpmsg.Kind) {
	value := func(field gtt.Fields, of *uint32) uint32 {
		if of == nil {
			return 0
		}
		given |= field
		return *of
	}
	k = sccpmsg.Kind{Form: config.FormOf(n.Variant(), value(gtt.Form, gti)), Type: sccpmsg.TranslationType(value(gtt.Type, tt)),
		Plan: sccpmsg.NumberingPlan(value(gtt.Plan, np)), Nature: sccpmsg.Nature(value(gtt.Nature, nai))}
	return given, k
}

// editOf takes an edit as it is in force.
func editOf(n *config.Network, m *api.GttModification) *gtt.Edit {
	e := &gtt.Edit{DropFiller: m.GetDropFiller(), DeleteFirst: int(m.GetDeleteFirst()), DeleteLast: int(m.GetDeleteLast()), MostDigits: int(m.GetMostDigits()),
		OnSSN: routings[m.GetRouting()], National: newBits[m.GetNational()], DropPC: m.GetDropPoint()}
	e.Prefix, _ = sccpmsg.ParseDigits(m.GetPrefix()) // they were checked when they were set
	e.Suffix, _ = sccpmsg.ParseDigits(m.GetSuffix())
	value := func(number *api.OptionalNumber) *uint32 { return cmp.Or(number, &api.OptionalNumber{}).Value }
	e.Fields, e.Kind = kindOf(n, value(m.GetIndicator()), value(m.GetTranslationType()), value(m.GetNumberingPlan()), value(m.GetNature()))
	if m.Ssn != nil {
		e.SSN = new(sccpmsg.SSN(m.GetSsn().GetValue()))
	}
	if m.Point != nil {
		e.PC = new(config.Code(m.GetPoint()))
	}
	return e
}

func resultOf(rule *api.GttRule) sccp.Result {
	config.Translations.Parameters.SetAssumed(schema.Subject{Message: rule})
	r := sccp.Result{PC: config.Code(rule.GetPoint()), Group: rule.GetGroup(), Network: rule.GetOtherNetwork(), Next: rule.GetNextTable(),
		CalledEdit: rule.GetCalledEdit(), CallingEdit: rule.GetCallingEdit(), OnSSN: rule.GetRouting() == api.RoutingIndicator_ROUTING_INDICATOR_SSN,
		HasSSN: rule.Ssn != nil, SSN: sccpmsg.SSN(rule.GetSsn().GetValue()), Sharing: sharings[rule.GetSharing()], MayGoBack: rule.GetMayGoBack(),
		Cause: sccpmsg.ReturnCause(rule.GetCause()), Ports: rule.GetService() == api.GttService_GTT_SERVICE_MNP,
		Porting: sccp.Porting{Foreign: rule.GetForeign(), At: int(rule.GetRoutingNumberAt())}}
	switch {
	case rule.Point != nil:
		r.Action = sccp.ToPoint
	case rule.Group != nil:
		r.Action = sccp.ToGroup
	case rule.OtherNetwork != nil:
		r.Action = sccp.ToNetwork
	case rule.GetAction() == api.GttAction_GTT_ACTION_DISCARD:
		r.Action = sccp.Discard
	case rule.GetAction() == api.GttAction_GTT_ACTION_RETURN:
		r.Action = sccp.Return
	}
	return r
}
