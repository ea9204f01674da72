package config

// Subsystems, and the aliases of other networks' points.

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/schema"
)

// Subsystems say what is to be done about their status.
var Subsystems Of[*api.Subsystem]

// Aliases are the codes under which points of other networks are known.
var Aliases Of[*api.PointAlias]

var otherNetwork = row{Name: "xnet", Field: "other_network", Refers: InNetwork.Refers, Settle: lowerCase}

func init() {
	Subsystems.declare(declaration[*api.Subsystem]{
		Outline: Outline{
			Name: "ss", Noun: "subsystem", Limit: 10_000, Since: 2,
			Title: "Subsystems", About: "The status of a subsystem that a rule leads to is kept without this. It is for the options here, and for those of this point's user part.",
			Enter: "enter a subsystem", Change: "change a subsystem", Delete: "delete a subsystem", List: "list subsystems",
		},
		keys: []row{InNetwork, {Name: "pc", Field: "point", Refers: ByDPC.Refers, Assumed: schema.Means("this point"), Help: "its point"},
			{Name: "ssn", Field: "ssn", Required: true, Range: userSSNs, Help: "its number"}},
		parameters: []row{
			{Name: "concerned", Field: "concerned", Refers: ByDPC.Refers, Clear: schema.None, Assumed: schema.Means(schema.None),
				Help: fmt.Sprintf("up to %d points that are sent SSP and SSA when its status changes", maxRanges)},
			{Name: "test", Field: "tested", Assumed: schema.Is(false), Help: "when its point returns, keep it prohibited until it answers a test"},
		},
		label:   subsystemLabel,
		exists:  func(s *api.Subsystem) string { return subsystemLabel(s) + " already exists" },
		missing: func(s *api.Subsystem) string { return "there is no " + subsystemLabel(s) },
		check:   checkSubsystem,
	})
	inOther := otherNetwork
	inOther.Required, inOther.Help = true, "the network that the point is in"
	Aliases.declare(declaration[*api.PointAlias]{
		Outline: Outline{
			Name: "alias", Noun: "alias", Counted: "aliases", Limit: 2000, Since: 2, Layout: Last,
			Title: "Aliases", About: "This point answers to an alias, and takes its SCCP messages [into the other network](sccp.md#between-networks). Neighbours need a route to it.",
			Enter: "give a point of another network a code in this one", Change: "change whose alias a code is", Delete: "delete an alias", List: "list aliases",
		},
		keys:       []row{InNetwork, {Name: "pc", Field: "code", Required: true, Help: "the alias, which cannot also be a destination"}},
		parameters: []row{inOther, {Name: "xpc", Field: "point", Required: true, Foreign: true, Help: "the point's code there"}},
		label:      func(a *api.PointAlias) string { return "alias " + a.GetCode().GetText() },
		missing:    func(a *api.PointAlias) string { return "there is no alias " + a.GetCode().GetText() },
		check:      checkAlias,
	})
}

func subsystemLabel(s *api.Subsystem) string {
	return fmt.Sprintf("subsystem %d of %s", s.GetSsn(), cmp.Or(s.GetPoint().GetText(), "this point"))
}

func checkSubsystem(e edit[*api.Subsystem]) error {
	s := e.now
	slices.SortFunc(s.GetConcerned(), func(a, b *api.PointCode) int { return cmp.Compare(Code(a), Code(b)) })
	s.Concerned = slices.CompactFunc(s.GetConcerned(), func(a, b *api.PointCode) bool { return Code(a) == Code(b) })
	switch {
	case s.Point != nil && e.isOwnOrSecondary(e.network, s.GetPoint()):
		return fmt.Errorf("pc: %s is this point's own code: leave pc out", s.GetPoint().GetText())
	case s.Point == nil && s.GetTested():
		return errors.New("test is only for another point's subsystem")
	case len(s.GetConcerned()) > maxRanges:
		return fmt.Errorf("concerned lists more than %d", maxRanges)
	default:
		return nil
	}
}

func (n *Network) hasAlias(pc *api.PointCode) bool { return Aliases.get(n, pc.GetValue()) != nil }

func checkAlias(e edit[*api.PointAlias]) (err error) {
	a, n := e.now, e.network
	if err := e.requireNamed(Aliases.Kind, a); err != nil {
		return err
	} else if a.Point, err = e.next[a.GetOtherNetwork()].Resolve("xpc", a.GetPoint(), false); err != nil {
		return err
	} else if e.action == Enter && e.isOwnOrSecondary(n, a.GetCode()) {
		return fmt.Errorf("pc: %s is this point's own code", a.GetCode().GetText())
	}
	for range n.RoutesTo(Code(a.GetCode())) {
		return refuse(ErrInUse, "pc: %s is a destination, so it cannot be an alias", a.GetCode().GetText())
	}
	for pc, user := range n.targets() {
		if Code(pc) == Code(a.GetCode()) {
			return refuse(ErrInUse, "pc: %s sends to %s, so that cannot be an alias", user, pc.GetText())
		}
	}
	for other := range Aliases.All(n) {
		if Code(other.GetCode()) != Code(a.GetCode()) && other.GetOtherNetwork() == a.GetOtherNetwork() && Code(other.GetPoint()) == Code(a.GetPoint()) {
			return refuse(ErrExists, "%s of network %s already has the alias %s", a.GetPoint().GetText(), a.GetOtherNetwork(), other.GetCode().GetText())
		}
	}
	return nil
}

// requireNoCrossingInto refuses to delete a network that another leads into.
func (c Config) requireNoCrossingInto(network string) error {
	for _, name := range c.Names() {
		for a := range Aliases.All(c[name]) {
			if a.GetOtherNetwork() == network {
				return refuse(ErrInUse, "network %s is still named by alias %s of network %s", network, a.GetCode().GetText(), name)
			}
		}
		for _, rule := range c[name].Results() {
			if rule.GetOtherNetwork() == network {
				return refuse(ErrInUse, "network %s is still named by a rule of table %s in network %s", network, rule.GetTable(), name)
			}
		}
	}
	return nil
}

func ownCodeError(parameter string, n *Network, pc *api.PointCode) error {
	if n.hasAlias(pc) {
		return fmt.Errorf("%s: %s is an alias, which this point answers to itself", parameter, pc.GetText())
	}
	return fmt.Errorf("%s: %s is this point's own code", parameter, pc.GetText())
}
