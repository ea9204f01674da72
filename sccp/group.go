package sccp

// Choosing among a rule's entities: Q.714 §2.4.5 step 4, and §5.1.

import (
	"cmp"
	"slices"
	"time"

	"github.com/stpd/stpd/internal/core/mix"
	"github.com/stpd/stpd/internal/core/sccpmsg"
	"github.com/stpd/stpd/internal/core/tcap"
	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/mtp3/msu"
)

// Sharing says which messages must have the same member.
type Sharing uint8

const (
	// BySLS keeps together those of class 1 that have the same OPC and SLS.
	BySLS Sharing = iota
	// ByDialogue keeps together those of one TCAP transaction.
	ByDialogue
	// ByCaller keeps together those with the same calling address.
	ByCaller
)

// MemberKey names a member within its group: a point or a Server, and perhaps a subsystem.
type MemberKey struct {
	PC     msu.PointCode
	Server string
	SSN    sccpmsg.SSN
}

// Member is an entity of a group. The cheapest that are available share its load by their weights.
type Member struct {
	MemberKey
	Cost, Weight int
}

type member struct {
	Member
	entity
	chosen uint64
}

// group has its members by cost, and tiers of those whose cost is the same.
type group struct {
	members []*member
	tiers   []tier
}

type tier struct {
	members []*member
	// turns has each member as often as its weight, spread so evenly that any 16 in a row are a fair share.
	turns []*member
}

func (r *Relay) setGroups() {
	servers, old := map[string]*Server{}, r.groups
	for i := range r.settings.Servers {
		servers[r.settings.Servers[i].Link.Set().Name()] = &r.settings.Servers[i]
	}
	r.groups = make(map[string]*group, len(r.settings.Groups))
	for name, members := range r.settings.Groups {
		g := &group{}
		for _, settings := range members {
			m := &member{Member: settings, entity: r.entityAt(settings.PC)}
			if s := servers[settings.Server]; s != nil {
				m.entity = r.entityAt(s.Link.Set().Adjacent())
				m.server = s
			}
			m.ssn, m.hasSSN = settings.SSN, settings.SSN != sccpmsg.UnknownSSN
			if was := old[name].find(func(was *member) bool { return was.MemberKey == m.MemberKey }); was != nil {
				m.chosen = was.chosen
			}
			g.members = append(g.members, m)
		}
		slices.SortStableFunc(g.members, func(a, b *member) int { return cmp.Compare(a.Cost, b.Cost) })
		r.groups[name] = g
	}
}

func (g *group) find(test func(*member) bool) *member {
	if g == nil {
		return nil
	} else if i := slices.IndexFunc(g.members, test); i >= 0 {
		return g.members[i]
	}
	return nil
}

// arrange makes the tiers when the group is first used, which keeps a change of many groups short.
func (g *group) arrange() {
	for rest := g.members; len(rest) > 0; {
		t, total := tier{}, 0
		for ; len(rest) > 0 && (t.members == nil || rest[0].Cost == t.members[0].Cost); rest = rest[1:] {
			t.members, total = append(t.members, rest[0]), total+rest[0].Weight
		}
		credits := make([]int, len(t.members))
		for range total {
			for i, m := range t.members {
				credits[i] += m.Weight
			}
			richest := slices.Index(credits, slices.Max(credits))
			credits[richest] -= total
			t.turns = append(t.turns, t.members[richest])
		}
		g.tiers = append(g.tiers, t)
	}
}

// place is where the rest of a message or of a dialogue is to go.
type place struct {
	pc  msu.PointCode
	ssn sccpmsg.SSN
	set *linkset.Set
}

func (m *member) place() place {
	if m.server != nil {
		return place{m.pc, m.ssn, m.server.Link.Set()}
	}
	return place{m.pc, m.ssn, nil}
}

func (m *member) isAt(p place) bool {
	return m.pc == p.pc && (!m.hasSSN || m.ssn == p.ssn) && (m.server == nil || m.server.Link.Set() == p.set)
}

// reassemblyLasts is the longest T(reass). A dialogue that is silent for longer than dialogueLasts goes by its hash again.
const reassemblyLasts, dialogueLasts = 20 * time.Second, 10 * time.Minute

func (r *Relay) memberObstacle(j *job, rule *result, m *member) Failure {
	if m.hasSSN {
		return r.obstacle(&m.entity, rule.OnSSN, m.ssn)
	}
	return r.obstacle(&m.entity, rule.OnSSN, j.Called.SSN)
}

// choose returns the member of a rule's group that is to have a message, or whose failure it meets.
func (r *Relay) choose(j *job, rule *result) (*entity, Failure) {
	g := rule.group
	if g == nil { // while a large change takes effect
		return nil, NoRule
	}
	var m *member
	var failure Failure
	var message mix.Hash
	if j.IsPart() {
		message = j.segmentKey()
	}
	if j.IsPart() && !j.Segment.First {
		m = g.recall(&r.segments, message)
	}
	if m != nil {
		failure = r.memberObstacle(j, rule, m)
	} else {
		m, failure = r.share(j, rule)
	}
	switch {
	case j.query != nil:
		r.explainChoice(j, rule, m, failure)
	case failure == relayed:
		m.chosen++
		if j.IsPart() && j.Segment.First {
			r.segments.put(message, m.place(), r.self.Clock.Now())
		}
	}
	return &cmp.Or(m, g.members[0]).entity, failure
}

// segmentKey is the same for all the segments of a message.
func (j *job) segmentKey() mix.Hash {
	return j.caller(&j.Calling).And(uint64(j.label.OPC)).AndOctets(j.Segment.Reference[:])
}

func (g *group) recall(from *memory[place], key mix.Hash) *member {
	p, known := from.get(key)
	if !known {
		return nil
	}
	return g.find(func(m *member) bool { return m.isAt(p) })
}

// share chooses by what must stay together. A return is not shared at its last hop, as only one member can
// have sent it (Q.715 §8.3.1).
func (r *Relay) share(j *job, rule *result) (*member, Failure) {
	if j.Type.IsService() && rule.OnSSN {
		return r.firstAvailable(j, rule, rule.group.members)
	} else if rule.Sharing == ByCaller {
		return r.pick(j, rule, j.caller(&j.Calling), 0)
	} else if rule.Sharing == ByDialogue {
		if t, ok := tcap.Read(j.Head()); ok && len(t.Origin)+len(t.Destination) > 0 {
			return r.keepDialogue(j, rule, &t)
		}
	}
	flow := mix.Hash(0).And(uint64(j.origin()))
	if !j.InSequence() {
		low, _ := j.Called.Digits().Packed()
		flow = flow.And(low)
	}
	// Each bit is the parity of the SLS's from there up, so that a member gets values for all its links, and
	// the few values that an earlier STP has left us are still shared.
	sls := uint32(j.label.SLS)
	sls ^= sls >> 1
	sls ^= sls >> 2
	return r.pick(j, rule, flow, sls^sls>>4)
}

// pick gives each flow its own fixed order of preference, so only a member's own flows move when it fails.
func (r *Relay) pick(j *job, rule *result, flow mix.Hash, offset uint32) (*member, Failure) {
	const triesPerMember = 4
	g := rule.group
	if g.tiers == nil {
		g.arrange()
	}
	for i := range g.tiers {
		t, draw := &g.tiers[i], flow
		for range triesPerMember * len(t.members) {
			if m := t.turns[(uint32(draw>>33)+offset)%uint32(len(t.turns))]; r.memberObstacle(j, rule, m) == relayed {
				return m, relayed
			}
			draw = draw.And(uint64(offset))
		}
		if m, failure := r.firstAvailable(j, rule, t.members); failure == relayed {
			return m, relayed
		}
	}
	return nil, r.memberObstacle(j, rule, g.members[0])
}

// firstAvailable gives the first member's obstacle if none is.
func (r *Relay) firstAvailable(j *job, rule *result, members []*member) (*member, Failure) {
	for _, m := range members {
		if r.memberObstacle(j, rule, m) == relayed {
			return m, relayed
		}
	}
	return nil, r.memberObstacle(j, rule, members[0])
}

// origin is the OPC in the network that the message first came from.
func (j *job) origin() msu.PointCode {
	if j.crossed != nil {
		return j.crossed.label.OPC
	}
	return j.label.OPC
}

// caller tells one end of a dialogue from others.
func (j *job) caller(a *sccpmsg.Address) mix.Hash {
	switch {
	case a.Form != sccpmsg.NoTitle:
		low, high := a.Digits().Packed()
		return mix.Hash(high).And(low)
	case a.HasPC:
		return mix.Hash(1).And(uint64(a.PC))
	default:
		return mix.Hash(1).And(uint64(j.origin()))
	}
}

// The two IDs of a dialogue are numbered apart.
const callersID, membersID = 1, 2

// keepDialogue goes by the caller's transaction ID. An end has only the member's, which is known if either
// has sent a continue through this relay.
func (r *Relay) keepDialogue(j *job, rule *result, t *tcap.Message) (m *member, failure Failure) {
	var room [2]mix.Hash
	keys, caller := room[:0], j.caller(&j.Calling)
	if len(t.Origin) > 0 {
		keys = append(keys, caller.And(callersID).AndOctets(t.Origin))
	}
	if len(t.Destination) > 0 {
		keys = append(keys, caller.And(membersID).AndOctets(t.Destination))
		for _, key := range keys {
			m = cmp.Or(m, rule.group.recall(&r.dialogues, key))
		}
	}
	if m == nil || r.memberObstacle(j, rule, m) != relayed {
		m, failure = r.pick(j, rule, keys[0], 0)
	}
	if failure == relayed && j.query == nil && len(t.Origin) > 0 {
		r.dialogueEnds[m.pc] = true
		for _, key := range keys {
			r.dialogues.put(key, m.place(), r.self.Clock.Now())
		}
	}
	return m, failure
}

// learnDialogue notes the ID under which a member has answered.
func (r *Relay) learnDialogue(j *job) {
	if !r.dialogueEnds[j.label.OPC] {
		return
	} else if t, ok := tcap.Read(j.Head()); ok && len(t.Origin) > 0 && len(t.Destination) > 0 {
		r.dialogues.put(j.caller(&j.Called).And(membersID).AndOctets(t.Origin), place{j.label.OPC, j.Calling.SSN, j.set}, r.self.Clock.Now())
	}
}
