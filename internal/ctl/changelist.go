package ctl

// Listing what a change does.

import (
	"cmp"
	"fmt"
	"strings"

	"google.golang.org/protobuf/proto"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/mml"
	"github.com/stpd/stpd/internal/conf/schema"
)

// changeList prints changes as they come.
type changeList struct {
	printer
	count int
	// alterWhatPasses is set by a change whose effect depends on the traffic.
	alterWhatPasses bool

	// In JSON, the replaced objects come last, and are kept encoded until then.
	object   *jsonObject
	begun    bool
	replaced [][]byte
}

func (p printer) changeList() *changeList { return &changeList{printer: p, object: p.jsonObject()} }

// add takes some changes, and the objects that they replace.
func (c *changeList) add(changes, replaced []*api.Edit) error {
	c.count += len(changes)
	if c.json {
		return c.addJSON(changes, replaced)
	}
	var lines []string
	for _, change := range changes {
		var text string
		if change.GetAction() == config.Change && len(replaced) > 0 {
			c.alterWhatPasses = c.alterWhatPasses || narrows(replaced[0].GetLinkset(), change.GetLinkset())
			text, replaced = mml.Difference(config.ObjectOf(replaced[0]), config.ObjectOf(change)), replaced[1:]
		} else {
			text = mml.Describe(config.ObjectOf(change))
		}
		c.alterWhatPasses = c.alterWhatPasses || change.GetRule() != nil || change.GetRuleSet() != nil || change.GetListItem() != nil
		if line := fmt.Sprintf("%-6s  %s", schema.Keyword(change.GetAction()), text); c.selects([]string{line}) {
			lines = append(lines, line)
		}
	}
	return c.lines(lines)
}

// narrows reports whether a linkset may discard what it did not.
func narrows(was, now *api.Linkset) bool {
	return was.GetType() != now.GetType() || was.GetMaxSif() > now.GetMaxSif() || was.GetScreening() != now.GetScreening() || was.GetRuleSet() != now.GetRuleSet()
}

func (c *changeList) beginJSON() {
	if !c.begun {
		c.object.list("changes")
	}
	c.begun = true
}

func (c *changeList) addJSON(changes, replaced []*api.Edit) error {
	c.beginJSON()
	for _, change := range changes {
		c.object.item(change)
	}
	encoded, err := proto.Marshal(&api.ApplyResponse{Replaced: replaced})
	c.replaced = append(c.replaced, encoded)
	return cmp.Or(err, c.object.err)
}

func (c *changeList) endJSON() error {
	c.beginJSON()
	c.object.list("replaced")
	for _, encoded := range c.replaced {
		var part api.ApplyResponse
		if err := proto.Unmarshal(encoded, &part); err != nil {
			return err
		}
		for _, was := range part.GetReplaced() {
			c.object.item(was)
		}
	}
	return c.object.end()
}

func describeImpact(impact *api.Impact, dryRun bool) (lines []string) {
	add := func(would, did string, names []string) {
		const named = 20
		if len(names) > named {
			names = append(names[:named], fmt.Sprintf("and %d more", len(names)-named))
		}
		if len(names) > 0 {
			lines = append(lines, either(dryRun, would, did)+": "+strings.Join(names, ", "))
		}
	}
	codes := func(destinations []*api.Impact_Destination) (names []string) {
		for _, d := range destinations {
			names = append(names, d.GetNetwork()+"/"+d.GetDestination().GetText())
		}
		return names
	}
	var links []string
	for _, l := range impact.GetInterrupted() {
		links = append(links, fmt.Sprintf("%s/%s/%d", l.GetNetwork(), l.GetLinkset(), l.GetSlc()))
	}
	add("would interrupt links", "interrupted links", links)
	var servers []string
	for _, s := range impact.GetInterruptedServers() {
		servers = append(servers, s.GetNetwork()+"/"+s.GetName())
	}
	add("would interrupt application servers", "interrupted application servers", servers)
	add("would reroute", "rerouted", codes(impact.GetRerouted()))
	add("would ISOLATE, and so needs --force", "isolated", codes(impact.GetIsolated()))
	if lines == nil && dryRun {
		return []string{"no link or route in use would be disturbed"}
	}
	return lines
}
