package provision

// Screening. Rules and lists are prepared while traffic runs, and then take effect at one moment.

import (
	"cmp"
	"maps"
	"slices"

	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/core/screen"
)

// screenChange is what a plan does to screening.
type screenChange struct {
	lists map[string]*screen.DigitList
	// sets has the new rules of linksets, servers and shared sets.
	sets map[string]screen.Set
}

// prepareScreens lets traffic run only if there is something to prepare.
func (n *Instance) prepareScreens(p *Plan, pause Pause) screenChange {
	c := screenChange{n.lists, map[string]screen.Set{}}
	differs := func(k *config.Kind) bool { return k.Differs(p.Previous, p.Next) }
	if !slices.ContainsFunc([]*config.Kind{config.Rules.Kind, config.RuleSets.Kind, config.DigitLists.Kind, config.ListItems.Kind}, differs) && p.rebuilt == nil {
		return c
	}
	pause(func() {
		owners, before := slices.Concat(p.rebuilt, changedNames(config.RuleSets, p.Previous, p.Next)), p.Previous
		if changed := p.Next.ChangedLists(p.Previous); changed != nil {
			c.lists, before = withLists(n.lists, changed, p.Next), nil // so all rules are prepared anew
		}
		for _, since := range []*config.Network{p.Previous, before} {
			for was, now := range config.Rules.Changed(since, p.Next) {
				owners = append(owners, cmp.Or(was, now).GetLinkset())
			}
		}
		for _, name := range slices.Compact(slices.Sorted(slices.Values(owners))) {
			c.sets[name] = p.Next.Screen(name, c.lists)
		}
	})
	return c
}

func withLists(old map[string]*screen.DigitList, changed []string, next *config.Network) map[string]*screen.DigitList {
	lists := map[string]*screen.DigitList{}
	for list := range config.DigitLists.All(next) {
		name := list.GetName()
		lists[name] = old[name]
		if slices.Contains(changed, name) {
			lists[name] = next.DigitList(name)
		}
	}
	return lists
}

// sharedSet returns the set of a name, which stays at one address, or for no name nil.
func (n *Instance) sharedSet(name string) *screen.Set {
	if name != "" && n.SharedRules[name] == nil {
		n.SharedRules[name] = &screen.Set{}
	}
	return n.SharedRules[name]
}

// applySharedRules comes before any linkset can take a set, and applyScreens once all are there.
func (n *Instance) applySharedRules(c screenChange) {
	n.lists = c.lists
	for name, set := range c.sets {
		if n.Config.HasRuleSet(name) {
			n.sharedSet(name).Replace(set)
		}
	}
	maps.DeleteFunc(n.SharedRules, func(name string, _ *screen.Set) bool { return !n.Config.HasRuleSet(name) })
}

func (n *Instance) applyScreens(c screenChange) {
	for name, set := range c.sets {
		if n.Config.HasLinkset(name) || n.Config.HasServer(name) {
			n.Sets[name].Screen().Replace(set)
		}
	}
}
