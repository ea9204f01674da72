package config

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"strings"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/mtp3/msu"
)

// A refusal that is not simply about a bad value matches one of these.
var (
	ErrNotFound = errors.New("not found")
	ErrExists   = errors.New("already exists")
	ErrInUse    = errors.New("in use")
)

type refusal struct {
	kind   error
	reason string
}

func (r refusal) Error() string { return r.reason }
func (r refusal) Unwrap() error { return r.kind }

func refuse(kind error, format string, args ...any) error {
	return refusal{kind, fmt.Sprintf(format, args...)}
}

// Fault is the refusal of one edit.
type Fault struct {
	// Edit is the position of the edit.
	Edit int
	Err  error
}

// Edit returns the configuration that the edits make of c, or else all their
// faults up to any limit that is reached.
func (c Config) Edit(edits []*api.Edit) (Config, []Fault) {
	e := editor{next: Config{}, owned: map[*Network]bool{}, adjacents: map[string]map[msu.PointCode]string{}}
	maps.Copy(e.next, c)
	var faults []Fault
	for i, edit := range edits {
		if err := e.apply(proto.CloneOf(edit)); err != nil {
			faults = append(faults, Fault{i, err})
			if errors.Is(err, ErrLimit) {
				break
			}
		}
	}
	if faults != nil {
		return nil, faults
	}
	return e.next, nil
}

type editor struct {
	next Config
	// owned marks the networks that have been copied, and so may be changed.
	owned map[*Network]bool
	// addresses is built when a link is first edited.
	addresses addressBook
	// adjacents names, by network, the linkset that last led to each point.
	adjacents map[string]map[msu.PointCode]string
}

func (e *editor) apply(edit *api.Edit) error {
	action := edit.GetAction()
	if action < api.Action_ACTION_ENTER || action > api.Action_ACTION_DELETE {
		return errors.New("the edit has no action")
	}
	switch object := edit.GetObject().(type) {
	case *api.Edit_Network:
		return e.network(action, object.Network)
	case *api.Edit_Linkset:
		return e.linkset(action, object.Linkset)
	case *api.Edit_Link:
		return e.link(action, object.Link)
	case *api.Edit_Route:
		return e.route(action, object.Route)
	case *api.Edit_Rule:
		return e.rule(action, object.Rule)
	case *api.Edit_Asp:
		return e.asp(action, object.Asp)
	case *api.Edit_Server:
		return e.server(action, object.Server)
	default:
		return errors.New("the edit has no object")
	}
}

func (e *editor) own(n *Network) *Network {
	if !e.owned[n] {
		n = &Network{n.Settings, maps.Clone(n.Linksets), maps.Clone(n.Links), n.Routes.shared(), maps.Clone(n.Rules),
			maps.Clone(n.ASPs), maps.Clone(n.Servers)}
		e.next[n.Settings.GetName()], e.owned[n] = n, true
	}
	return n
}

// DefaultsFor returns the values that entering an object would assume.
func DefaultsFor(object proto.Message) proto.Message {
	switch object := object.(type) {
	case *api.Network:
		return defaultNetwork()
	case *api.Linkset:
		return defaultLinkset()
	case *api.Link:
		return defaultLink(object)
	case *api.Asp:
		return defaultASP(object)
	case *api.ApplicationServer:
		return DefaultServer(object)
	case *api.Route:
		return &api.Route{Cost: new(uint32(defaultCost))}
	default:
		return object.ProtoReflect().New().Interface()
	}
}

var validName = regexp.MustCompile(`^[a-z0-9][a-z0-9._-]{0,31}$`)

func newName(parameter, name string) (string, error) {
	if name == "" {
		return "", fmt.Errorf("%s is required", parameter)
	}
	name = strings.ToLower(name)
	if !validName.MatchString(name) {
		return "", fmt.Errorf("%s %.40q is not a name: use up to 32 letters, digits, dots, hyphens and underscores, the first a letter or digit", parameter, name)
	}
	return name, nil
}

// overlay returns a copy of base with the fields that change sets. Lists and
// messages are replaced whole; maps are merged.
func overlay[M proto.Message](base, change M) M {
	result := proto.CloneOf(base)
	target := result.ProtoReflect()
	change.ProtoReflect().Range(func(field protoreflect.FieldDescriptor, value protoreflect.Value) bool {
		if !field.IsMap() {
			target.Set(field, value)
			return true
		}
		value.Map().Range(func(key protoreflect.MapKey, entry protoreflect.Value) bool {
			target.Mutable(field).Map().Set(key, entry)
			return true
		})
		return true
	})
	return result
}

// InRange refuses a value outside its bounds.
func InRange(parameter string, value, least, most uint32) error {
	if value < least || value > most {
		return fmt.Errorf("%s=%d is out of range: use %d to %d", parameter, value, least, most)
	}
	return nil
}

func knownValue(parameter string, value protoreflect.Enum) error {
	if value.Number() == 0 || value.Descriptor().Values().ByNumber(value.Number()) == nil {
		return fmt.Errorf("%s has the unknown value %d", parameter, value.Number())
	}
	return nil
}
