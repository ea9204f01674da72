package config

import (
	"cmp"
	"maps"
	"slices"

	"google.golang.org/protobuf/proto"

	"github.com/stpd/stpd/api"
)

// object is a pointer to a message, which is nil where there is none.
type object interface {
	comparable
	proto.Message
}

// Changed returns, in order, the keys whose objects differ between two maps.
func Changed[K comparable, V object](before, after map[K]V, compare func(K, K) int) []K {
	keys := appendChanged(nil, before, after)
	slices.SortFunc(keys, compare)
	return keys
}

func appendChanged[K comparable, V object](keys []K, before, after map[K]V) []K {
	gone := len(before)
	for key, now := range after {
		was, existed := before[key]
		if existed {
			gone--
		}
		if !existed || was != now && !proto.Equal(was, now) {
			keys = append(keys, key)
		}
	}
	for key := range before {
		if gone == 0 {
			break
		} else if _, kept := after[key]; !kept {
			keys, gone = append(keys, key), gone-1
		}
	}
	return keys
}

// Diff lists each object that differs, whole: as it is in after or, if it was
// deleted, as it was in before.
func Diff(before, after Config) []*api.Edit {
	changes := edits(before.settings(), after.settings(), cmp.Compare)
	both := Config{}
	maps.Copy(both, before)
	maps.Copy(both, after)
	for _, name := range both.Names() {
		was, now := cmp.Or(before[name], &Network{}), cmp.Or(after[name], &Network{})
		if was != now {
			changes = slices.Concat(changes, edits(was.Linksets, now.Linksets, cmp.Compare),
				edits(was.Links, now.Links, LinkKey.Compare),
				edits(was.ASPs, now.ASPs, cmp.Compare), edits(was.Servers, now.Servers, cmp.Compare),
				editsAt(was.Routes.Changed(&now.Routes), was.Routes.Get, now.Routes.Get), edits(was.Rules, now.Rules, RuleKey.Compare))
		}
	}
	return changes
}

// Replaced returns, as they are in c, the objects that a Diff from c changes.
func (c Config) Replaced(changes []*api.Edit) (replaced []*api.Edit) {
	for _, change := range changes {
		if change.GetAction() != api.Action_ACTION_CHANGE {
			continue
		}
		var was proto.Message
		switch now := ObjectOf(change).(type) {
		case *api.Network:
			was = c[now.GetName()].Settings
		case *api.Linkset:
			was = c[now.GetNetwork()].Linksets[now.GetName()]
		case *api.Link:
			was = c[now.GetNetwork()].Links[KeyOf(now)]
		case *api.Route:
			was = c[now.GetNetwork()].Routes.Get(routeKeyOf(now))
		case *api.Rule:
			was = c[now.GetNetwork()].Rules[ruleKeyOf(now)]
		case *api.Asp:
			was = c[now.GetNetwork()].ASPs[now.GetName()]
		case *api.ApplicationServer:
			was = c[now.GetNetwork()].Servers[now.GetName()]
		}
		replaced = append(replaced, NewEdit(api.Action_ACTION_CHANGE, was))
	}
	return replaced
}

func (c Config) settings() map[string]*api.Network {
	settings := map[string]*api.Network{}
	for name, n := range c {
		settings[name] = n.Settings
	}
	return settings
}

func edits[K comparable, V object](before, after map[K]V, compare func(K, K) int) []*api.Edit {
	return editsAt(Changed(before, after, compare), func(k K) V { return before[k] }, func(k K) V { return after[k] })
}

func editsAt[K any, V object](changed []K, before, after func(K) V) (all []*api.Edit) {
	var none V
	for _, key := range changed {
		switch was, now := before(key), after(key); {
		case now == none:
			all = append(all, NewEdit(api.Action_ACTION_DELETE, was))
		case was != none:
			all = append(all, NewEdit(api.Action_ACTION_CHANGE, now))
		default:
			all = append(all, NewEdit(api.Action_ACTION_ENTER, now))
		}
	}
	return all
}

// NewEdit wraps an object in an Edit.
func NewEdit(action api.Action, object proto.Message) *api.Edit {
	edit := &api.Edit{Action: action}
	switch object := object.(type) {
	case *api.Network:
		edit.Object = &api.Edit_Network{Network: object}
	case *api.Linkset:
		edit.Object = &api.Edit_Linkset{Linkset: object}
	case *api.Link:
		edit.Object = &api.Edit_Link{Link: object}
	case *api.Route:
		edit.Object = &api.Edit_Route{Route: object}
	case *api.Rule:
		edit.Object = &api.Edit_Rule{Rule: object}
	case *api.Asp:
		edit.Object = &api.Edit_Asp{Asp: object}
	case *api.ApplicationServer:
		edit.Object = &api.Edit_Server{Server: object}
	}
	return edit
}

// ObjectOf is the inverse of NewEdit. It returns nil for an edit of nothing.
func ObjectOf(edit *api.Edit) proto.Message {
	m := edit.ProtoReflect()
	field := m.WhichOneof(m.Descriptor().Oneofs().ByName("object"))
	if field == nil {
		return nil
	}
	return m.Get(field).Message().Interface()
}
