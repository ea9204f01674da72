package provision

// The SCCP relay. What may take long is prepared while traffic runs, and then takes effect at one moment.

import (
	"maps"
	"slices"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/sccp"
)

// mostInPlace is how many rules may change in running tables. Beyond that, their tables are made anew.
const mostInPlace = 2048

// relayChange is what a plan does to the relay.
type relayChange struct {
	settings     sccp.Settings
	reconfigured bool
	// inPlace has the changed rules of some tables, and anew all the rules of others.
	inPlace map[string][]config.Translation
	anew    map[string]*sccp.Rules
}

// relayKinds are those that the relay's settings follow from, besides its rules.
func relayKinds() []*config.Kind {
	return []*config.Kind{config.Networks.Kind, config.Servers.Kind, config.Tables.Kind, config.Selectors.Kind, config.Members.Kind,
		config.Modifications.Kind, config.Subsystems.Kind, config.Aliases.Kind}
}

// prepareRelay returns nil unless there is to be a relay, and something of it changes.
func (n *Instance) prepareRelay(p *Plan, pause Pause) *relayChange {
	previous := p.Previous
	if n.Relay == nil {
		previous = nil
	}
	differs := func(k *config.Kind) bool { return k.Differs(previous, p.Next) }
	c := &relayChange{reconfigured: slices.ContainsFunc(relayKinds(), differs), inPlace: map[string][]config.Translation{}, anew: map[string]*sccp.Rules{}}
	if !p.Next.Settings.GetSccp() || !c.reconfigured && !differs(config.Translations.Kind) {
		return nil
	}
	pause(func() {
		c.settings = relaySettings(n.relaySettings, previous, p.Next)
		c.reconfigured = c.reconfigured || !maps.EqualFunc(c.settings.Named, n.relaySettings.Named, slices.Equal)
		c.findRules(previous, p.Next)
	})
	for name, changes := range c.inPlace {
		if n.Relay == nil || n.Relay.RulesOf(name) == nil || !n.Relay.RulesOf(name).HasRoom(len(changes)) {
			c.anew[name] = nil
		}
	}
	for _, name := range slices.Sorted(maps.Keys(c.anew)) {
		delete(c.inPlace, name)
		pause(func() { c.anew[name] = rulesOf(p.Next, name) })
	}
	return c
}

func (c *relayChange) findRules(previous, next *config.Network) {
	if previous == nil {
		for name := range c.settings.Tables {
			c.anew[name] = nil
		}
		return
	}
	listed := 0
	for t := range next.ChangedTranslations(previous) {
		if _, stays := c.settings.Tables[t.Table]; stays && listed < mostInPlace {
			c.inPlace[t.Table] = append(c.inPlace[t.Table], t)
			listed++
		} else if stays {
			c.anew[t.Table] = nil
		}
	}
}

func rulesOf(n *config.Network, table string) *sccp.Rules {
	prefixes := 0
	for t := range n.TranslationsIn(table) {
		if !t.Match.IsRange() {
			prefixes++
		}
	}
	rules := sccp.NewRules(prefixes)
	for t := range n.TranslationsIn(table) {
		putRule(rules, t)
	}
	return rules
}

func putRule(rules *sccp.Rules, t config.Translation) {
	rules.Put(t.Match, t.Result, func() sccp.Result { return resultOf(config.ResultOf(t.Result)) })
}

// applyRelay follows the servers and routes that the relay needs.
func (n *Instance) applyRelay(c *relayChange, turns *turns) {
	if !n.Config.Settings.GetSccp() && n.Relay != nil {
		n.closeRelay()
	}
	if c == nil {
		return
	} else if n.Relay == nil {
		n.Relay = sccp.New(n.Self, n.Point.Service(), n.wiring, n.wiring)
		n.Point.SetRelay(n.Relay)
	}
	if c.reconfigured {
		c.settings.Servers = n.relayServers()
		n.relaySettings = c.settings
		n.Relay.Configure(c.settings)
	}
	for name, changes := range c.inPlace {
		changeRules(n.Relay.RulesOf(name), changes)
	}
	replaced := map[string]*sccp.Rules{}
	for name, rules := range c.anew {
		replaced[name] = n.Relay.RulesOf(name)
		n.Relay.SetRules(name, rules)
	}
	for _, name := range slices.Sorted(maps.Keys(replaced)) {
		c.anew[name].Inherit(replaced[name], func() { turns.pause(func() {}) })
	}
}

// changeRules deletes first, as a new range may overlap one that goes.
func changeRules(rules *sccp.Rules, changes []config.Translation) {
	for _, t := range changes {
		if t.Result == "" {
			rules.Delete(t.Match)
		}
	}
	for _, t := range changes {
		if t.Result != "" {
			putRule(rules, t)
		}
	}
}

func (n *Instance) relayServers() (servers []sccp.Server) {
	for settings := range config.Servers.All(n.Config) {
		if settings.GetSide() != api.Side_SIDE_ASP {
			servers = append(servers, sccp.Server{Link: n.Servers[settings.GetName()].Link, SSNs: ssnsOf(settings.GetSubsystems())})
		}
	}
	return servers
}

func (n *Instance) closeRelay() {
	n.Relay.Close()
	n.Point.SetRelay(nil)
	n.Relay, n.relaySettings = nil, sccp.Settings{}
}

// Arrive takes a message from another network. Without a relay, it goes back.
func (n *Instance) Arrive(c *sccp.Crossing) {
	if n.Relay != nil {
		n.Relay.Arrive(c)
	} else if back := c.Refused(); back == nil || n.wiring.Cross(back) >= sccp.Full {
		n.Self.Discard(event.NotRelayed, nil)
	}
}
