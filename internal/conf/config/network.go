package config

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/core/own"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/mtp3/msu"
)

func defaultNetwork() *api.Network {
	return &api.Network{
		Variant: api.Variant_VARIANT_ITU.Enum(), NetworkIndicator: new(uint32(2)),
		Stp: new(true), AnswerUnknown: new(true), WaitForAll: new(false),
	}
}

// Identity returns what the network's point cannot change while it runs.
func (n *Network) Identity() own.Identity {
	s := n.Settings
	return own.Identity{Variant: n.Variant(), NI: msu.NI(s.GetNetworkIndicator()), Code: Code(s.GetPointCode()), Transfers: s.GetStp()}
}

func (e *editor) network(action api.Action, change *api.Network) error {
	if action == api.Action_ACTION_ENTER {
		return e.enterNetwork(change)
	}
	n, err := e.next.FindNetwork(change.GetName())
	if err != nil {
		return err
	}
	change.Name = n.Settings.GetName()
	if action == api.Action_ACTION_DELETE {
		if len(n.Linksets) > 0 {
			return refuse(ErrInUse, "network %s still has linkset %s", change.GetName(), slices.Min(slices.Collect(maps.Keys(n.Linksets))))
		}
		if names := slices.AppendSeq(slices.Collect(maps.Keys(n.Servers)), maps.Keys(n.ASPs)); len(names) > 0 {
			return refuse(ErrInUse, "network %s still has the application server or ASP %s", change.GetName(), slices.Min(names))
		}
		delete(e.next, change.GetName())
		return nil
	}
	if change.Variant != nil && change.GetVariant() != n.Settings.GetVariant() {
		return errors.New("variant cannot change: delete the network, or apply a file")
	}
	changed := *n
	changed.Settings = overlay(withoutTexts(n.Settings), change)
	if err := changed.checkSettings(); err != nil {
		return err
	}
	if err := changed.checkServersAgainst(n); err != nil {
		return err
	}
	if changed.Identity() != n.Identity() {
		if err := requireInactive(sortedValues(n.Links, LinkKey.Compare), "ni, pc or stp"); err != nil {
			return err
		}
	}
	reformatted := changed.Settings.GetPointCodeFormat() != n.Settings.GetPointCodeFormat()
	n = e.own(n)
	n.Settings = changed.Settings
	if reformatted {
		n.rewritePointCodes()
	}
	return nil
}

// withoutTexts keeps point codes from being read again in a new format.
func withoutTexts(settings *api.Network) *api.Network {
	settings = proto.CloneOf(settings)
	for _, pc := range append(slices.Clone(settings.GetCapabilityCodes()), settings.GetPointCode()) {
		pc.Text = ""
	}
	return settings
}

func (n *Network) rewritePointCodes() {
	for name, set := range n.Linksets {
		n.Linksets[name] = overlay(set, &api.Linkset{Adjacent: n.PointCode(Code(set.GetAdjacent()))})
	}
	for key, route := range n.Routes.All() {
		n.Routes.put(overlay(route, &api.Route{Destination: n.PointCode(key.Destination)}))
	}
	n.rewriteServers()
	for key, rule := range n.Rules {
		n.Rules[key] = n.rewritten(rule)
	}
}

const (
	defaultExceptions = 2000
	maxExceptions     = 10000
	maxAliases        = 32
)

var dampings = map[api.Damping]own.Damping{
	api.Damping_DAMPING_UNSPECIFIED: own.Holdoff, api.Damping_DAMPING_OFF: own.Undamped,
	api.Damping_DAMPING_HOLDOFF: own.Holdoff, api.Damping_DAMPING_PROBATION: own.Probation,
}

// Options returns what the network's point can change while it runs.
func (n *Network) Options() own.Options {
	s, national := n.Settings, n.Variant().NationalOptions
	o := own.Options{
		Timers: n.Timers(""), AnswerUnknown: s.GetAnswerUnknown(), WaitForAll: s.GetWaitForAll(), Notation: n.Notation(),
		Priorities: given(s.Priorities, national), Restriction: given(s.TransferRestricted, national),
		MaxExceptions: int(given(s.MaxExceptions, defaultExceptions)), Edition: n.edition(),
		SLSMask: msu.SLS(s.GetSlsMask()), CICBit: int(s.GetCicBit()),
	}
	if n.Variant() == variant.ANSI {
		o.Damping = dampings[s.GetDamping()]
	}
	for _, alias := range s.GetCapabilityCodes() {
		o.Aliases = append(o.Aliases, Code(alias))
	}
	return o
}

func (n *Network) edition() variant.Edition {
	return variant.Edition(given(n.Settings.Edition, uint32(variant.Edition1996)))
}

// given returns a field that is set, or else a default.
func given[T any](field *T, otherwise T) T {
	if field == nil {
		return otherwise
	}
	return *field
}

// isOwn reports whether a point code is the network's point's, or its alias.
func (n *Network) isOwn(pc *api.PointCode) bool {
	same := func(own *api.PointCode) bool { return Code(own) == Code(pc) }
	return same(n.Settings.GetPointCode()) || slices.ContainsFunc(n.Settings.GetCapabilityCodes(), same)
}

// onlyANSI refuses parameters that the network's variant lacks.
func (n *Network) onlyANSI(parameters string, anyGiven bool) error {
	if anyGiven && n.Variant() != variant.ANSI {
		return fmt.Errorf("%s are only for variant=ansi", parameters)
	}
	return nil
}

func (e *editor) enterNetwork(settings *api.Network) (err error) {
	if settings.Name, err = newName("net", settings.GetName()); err != nil {
		return err
	}
	if e.next[settings.GetName()] != nil {
		return refuse(ErrExists, "network %s already exists", settings.GetName())
	}
	n := newNetwork(overlay(defaultNetwork(), settings))
	if err := cmp.Or(room("networks", len(e.next), maxNetworks), n.checkSettings()); err != nil {
		return err
	}
	e.next[settings.GetName()], e.owned[n] = n, true
	return nil
}

// checkSettings also puts the settings in their stored form.
func (n *Network) checkSettings() (err error) {
	s := n.Settings
	if err := knownValue("variant", s.GetVariant()); err != nil {
		return err
	}
	if s.PointCodeFormat != nil {
		*s.PointCodeFormat = strings.ToLower(s.GetPointCodeFormat())
	}
	if _, err := n.Variant().Notation(s.GetPointCodeFormat()); err != nil {
		return fmt.Errorf("pcformat: %w", err)
	}
	if s.PointCode, err = n.checkOwnCode("pc", s.GetPointCode()); err != nil {
		return err
	}
	aliases := s.GetCapabilityCodes()
	s.CapabilityCodes = nil
	if len(aliases) == 1 && strings.EqualFold(aliases[0].GetText(), "none") {
		aliases = nil
	}
	for _, alias := range aliases {
		if alias, err = n.checkOwnCode("cpc", alias); err != nil {
			return err
		} else if n.isOwn(alias) || len(aliases) > maxAliases {
			return fmt.Errorf("cpc must list up to %d codes that differ from each other and from pc", maxAliases)
		}
		s.CapabilityCodes = append(s.CapabilityCodes, alias)
	}
	if edition := given(s.Edition, 1996); edition != 1993 && edition != 1996 {
		return fmt.Errorf("edition=%d is not valid: use 1996 or 1993", edition)
	}
	return cmp.Or(
		n.checkLoadSharing(),
		n.onlyANSI("exceptions and damping", s.MaxExceptions != nil || s.Damping != nil),
		InRange("exceptions", s.GetMaxExceptions(), 0, maxExceptions),
		knownValue("damping", given(s.Damping, api.Damping_DAMPING_OFF)),
		InRange("ni", s.GetNetworkIndicator(), 0, uint32(msu.MaxNI)),
		checkTimers(s.GetLevel2Timers(), n.Variant().Level2Timers),
		checkTimers(s.GetLevel3Timers(), n.Variant().Level3Timers),
	)
}

func (n *Network) checkLoadSharing() error {
	// The CIC's four lowest bits are the SLS already.
	if bit := n.Settings.GetCicBit(); bit != 0 && n.Variant() == variant.ANSI {
		return errors.New("cicbit is not for variant=ansi, whose SLS does not follow from the CIC")
	} else if bit != 0 && (bit < 5 || bit > 16) {
		return fmt.Errorf("cicbit=%d is out of range: use 5 to 16, or 0 for none", bit)
	}
	return InRange("slsmask", n.Settings.GetSlsMask(), 0, uint32(n.Variant().SLSCount()-1))
}

func (n *Network) checkOwnCode(parameter string, pc *api.PointCode) (*api.PointCode, error) {
	pc, err := n.ResolvePoint(parameter, pc)
	for _, name := range slices.AppendSeq(slices.Collect(maps.Keys(n.Linksets)), maps.Keys(n.Servers)) {
		if err == nil && n.Routes.Get(RouteKey{Code(pc), name}) != nil {
			err = refuse(ErrInUse, "%s: %s is a destination, so it cannot be this point's own code", parameter, pc.GetText())
		}
	}
	return pc, err
}

func requireInactive(links []*api.Link, parameters string) error {
	if i := slices.IndexFunc(links, (*api.Link).GetActive); i >= 0 {
		return refuse(ErrInUse, "%s cannot change while link %v is active: deactivate it with dact-slk", parameters, KeyOf(links[i]))
	}
	return nil
}
