package config

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"slices"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/schema"
	"github.com/stpd/stpd/mtp3/msu"
)

// Members make up the groups that rules share load among.
var Members Of[*api.GttMember]

// InGroup names a group.
var InGroup = row{Name: "grp", Field: "group", Required: true, Refers: []string{"gttgrp"}, Settle: lowerCase, Help: "the group"}

const maxGroupMembers = 32

func init() {
	Members.declare(declaration[*api.GttMember]{
		Outline: Outline{
			Name: "gttgrp", Noun: "group", Counted: "members of groups", Limit: 10_000, Since: 2,
			Title: "Groups", About: fmt.Sprintf("Each command is about one member, which has `pc` or `as`. A group comes with its first member, and may have %d.", maxGroupMembers),
			Enter: "add a member to a group", Change: "change a member's cost or weight", Delete: "delete a member; the last only if no rule names the group",
			List: "list the members of groups",
		},
		keys: []row{InNetwork, InGroup,
			{Name: "pc", Field: "point", Refers: ByDPC.Refers, Help: "a point that has a route, or this one"},
			{Name: "as", Field: "server", Refers: ByServer.Refers, Settle: lowerCase, Rare: true, Help: "an application server, whatever its routing key"},
			{Name: "ssn", Field: "ssn", Range: userSSNs, Assumed: schema.Means("the rule's, or the message's"), Help: "its subsystem"}},
		filters: []row{InGroup},
		parameters: []row{cost, {Name: "wt", Field: "weight", Range: schema.Between(1, 100), Default: schema.Is(1),
			Help: "weight: members of equal cost share the load in this proportion"}},
		label:   memberLabel,
		exists:  func(m *api.GttMember) string { return memberLabel(m) + " already exists" },
		missing: func(m *api.GttMember) string { return "there is no " + memberLabel(m) },
		holds: func(_ *Network, m *api.GttMember) string {
			return fmt.Sprintf("is still a member of group %s: take it out with dlt-gttgrp", m.GetGroup())
		},
		before: keepNamedGroup, check: checkMember,
	})
}

func memberLabel(m *api.GttMember) string {
	return fmt.Sprintf("member %s of group %s", conditionsOf(Members.Keys[2:], m), m.GetGroup())
}

// MembersOf returns a group's members, in order.
func (n *Network) MembersOf(group string) []*api.GttMember {
	return slices.Collect(Members.under(n, Members.keyFor(group)))
}

func keepNamedGroup(e edit[*api.GttMember]) error {
	if (e.given.Point == nil) == (e.given.Server == nil) {
		return errors.New("one of pc and as is required")
	} else if e.action != Delete || e.old == nil || len(e.network.MembersOf(e.old.GetGroup())) > 1 {
		return nil
	}
	for _, rule := range e.network.Results() {
		if rule.GetGroup() == e.old.GetGroup() {
			return refuse(ErrInUse, "group %s would have no member, and a rule of table %s names it", rule.GetGroup(), rule.GetTable())
		}
	}
	return nil
}

func checkMember(e edit[*api.GttMember]) error {
	m, n := e.now, e.network
	if err := cmp.Or(checkName("grp", m.GetGroup()), notNone("grp", m.GetGroup()), e.requireNamed(Members.Kind, m), n.requireWayTo(m.GetPoint())); err != nil {
		return err
	} else if n.Server(m.GetServer()).GetSide() == api.Side_SIDE_ASP {
		return fmt.Errorf("as: %s leads to a gateway, so name a point behind it with pc", m.GetServer())
	} else if e.action == Enter && len(n.MembersOf(m.GetGroup())) >= maxGroupMembers {
		return fmt.Errorf("group %s already has %d members, which is the limit", m.GetGroup(), maxGroupMembers)
	}
	return nil
}

// requireWayTo refuses a point, which may be nil, that translation could never send to.
func (n *Network) requireWayTo(pc *api.PointCode) error {
	if pc != nil && n.hasAlias(pc) {
		return fmt.Errorf("pc: %s is an alias: lead into its network with xnet", pc.GetText())
	} else if pc != nil && !n.reaches(pc, nil) {
		return refuse(ErrNotFound, "there is no route to %s: enter one with ent-rte", pc.GetText())
	}
	return nil
}

// reaches reports whether a point is this one or has a route, other than one that may be nil.
func (n *Network) reaches(pc *api.PointCode, without *api.Route) bool {
	for _, destination := range slices.AppendSeq([]msu.PointCode{Code(pc)}, n.Variant().Covers(Code(pc), n.Variant().AnyBlock())) {
		for r := range n.RoutesTo(destination) {
			if without == nil || routeKeyOf(r) != routeKeyOf(without) {
				return true
			}
		}
	}
	return n.isOwn(pc)
}

// targets yields the points that rules and groups send to, each with what names it.
func (n *Network) targets() iter.Seq2[*api.PointCode, string] {
	return func(yield func(*api.PointCode, string) bool) {
		for _, rule := range n.Results() {
			if rule.Point != nil && !yield(rule.GetPoint(), "a rule of table "+rule.GetTable()) {
				return
			}
		}
		for m := range Members.All(n) {
			if m.Point != nil && !yield(m.GetPoint(), "group "+m.GetGroup()) {
				return
			}
		}
	}
}

// strands returns what sends to a point that has no route but this one, which may be nil, or "".
func (n *Network) strands(r *api.Route) string {
	if r == nil || len(slices.Collect(n.RoutesTo(Code(r.GetDestination())))) > 1 {
		return ""
	}
	for pc, user := range n.targets() {
		if Code(r.GetDestination()).Covers(Code(pc)) && !n.reaches(pc, r) {
			return user
		}
	}
	return ""
}
