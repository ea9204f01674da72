package config

// The one procedure by which an object of any kind is entered, changed or deleted.

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"regexp"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/schema"
)

// Editor makes a new configuration from an old one, an edit at a time.
type Editor struct {
	draft
	// These are ApplyAll's.
	applied int
	faults  []Fault

	// These indexes are made when they are first needed.
	addresses addressBook
	// relations are by network.
	relations map[string]*relations
	// servers has the application servers that have been read, by their rows.
	servers map[string]*api.ApplicationServer
}

// Editor returns an editor that begins from c.
func (c Config) Editor() *Editor {
	return &Editor{draft: c.draft(), relations: map[string]*relations{}, servers: map[string]*api.ApplicationServer{}}
}

// Apply makes an edit, or else changes nothing and says why.
func (e *Editor) Apply(edit *api.Edit) error {
	action, given := edit.GetAction(), ObjectOf(edit)
	if action < Enter || action > Delete {
		return errors.New("the edit has no action")
	} else if given == nil {
		return errors.New("the edit has no object")
	}
	k := KindOf(given)
	return k.apply(e, k, action, overlay(k.New(), proto.Clone(given)))
}

// Config returns the configuration. The editor must not be used again.
func (e *Editor) Config() Config { return e.next }

// ApplyAll makes edits, and keeps their faults, up to any limit that is reached. It numbers them on
// from those of its earlier calls.
func (e *Editor) ApplyAll(edits []*api.Edit) {
	for _, edit := range edits {
		if last := len(e.faults) - 1; last >= 0 && errors.Is(e.faults[last].Err, ErrLimit) {
			return
		} else if err := e.Apply(edit); err != nil {
			e.faults = append(e.faults, Fault{e.applied, err})
		}
		e.applied++
	}
}

// Faults returns those that ApplyAll has found.
func (e *Editor) Faults() []Fault { return e.faults }

// Edit returns the configuration that the edits make of c, or else their faults.
func (c Config) Edit(edits []*api.Edit) (Config, []Fault) {
	e := c.Editor()
	e.ApplyAll(edits)
	if e.faults != nil {
		return nil, e.faults
	}
	return e.Config(), nil
}

// edit is an edit in progress, as a declaration's steps see it.
type edit[M proto.Message] struct {
	*Editor
	action api.Action
	// network is as it was before the edit, but for its Settings if those are the object.
	network *Network
	// given is what the request has, with its keys in their stored form.
	given M
	// old is nil if there is no such object, and now if there is to be none. When before is
	// called, now is a copy of old, to which given has yet to be added.
	old, now M
}

func (d *declaration[M]) apply(editor *Editor, k *Kind, action api.Action, given proto.Message) error {
	n, err := editor.next.locate(k, action, given)
	if err != nil {
		return err
	}
	row, kind := n.table(k).Get(string(k.keyOf(given))), Of[M]{k}
	e := edit[M]{Editor: editor, action: action, network: n, given: given.(M), old: kind.typed(row)}
	if action == Change {
		e.now = kind.typed(row)
	}
	if d.before != nil {
		if err := d.before(e); err != nil {
			return err
		}
	}
	switch {
	case action == Enter && row != "" && d.exists == nil:
		return refuse(ErrExists, "%s already exists", d.labelOf(k, given))
	case action == Enter && row != "":
		return refuse(ErrExists, "%s", d.exists(e.given))
	case action == Enter:
		e.now = kind.WithDefaults(e.given)
		err = editor.requireRoom(k, n)
	case row == "":
		return refuse(ErrNotFound, "%s", d.missing(e.given))
	case action == Change:
		err = k.change(e.now, given)
	default:
		err = k.requireUnused(n, given)
	}
	if err == nil && action != Delete {
		err = d.checkObject(k, &e)
	}
	if err == nil {
		d.carryOut(e)
	}
	return err
}

func (d *declaration[M]) checkObject(k *Kind, e *edit[M]) error {
	if settings, isNetwork := any(e.now).(*api.Network); isNetwork {
		e.network = &Network{settings, e.network.tables, e.network.results}
	}
	err := k.Parameters.Check(schema.Subject{Message: e.now, Variant: e.network.Variant()}, e.network.Resolve)
	if err == nil && d.check != nil {
		err = d.check(*e)
	}
	if err == nil && e.action == Change {
		err = k.requireInactive(e.network, e.old, e.now)
	}
	return err
}

func (d *declaration[M]) carryOut(e edit[M]) {
	if e.action == Delete {
		e.delete(e.old)
	} else {
		e.put(e.now)
	}
	if d.after != nil {
		d.after(e)
	}
}

// locate returns the network of an edit's object, and puts the object's keys in their stored form.
func (c Config) locate(k *Kind, action api.Action, m proto.Message) (n *Network, err error) {
	network, by := k.networkOf(m), cmp.Or(k.ownerKey(), k.nameKey())
	if way := k.Keys.Named(InWay.Name); by == nil && way != nil && way.Get(m).String() != "" {
		by = way // which is optional, but settles the network all the same
	}
	var name string
	if by != nil {
		name = strings.ToLower(by.Get(m).String())
	}
	naming := action == Enter && by != nil && by == k.nameKey()
	switch {
	case naming && k == Networks.Kind:
		n = cmp.Or(c[name], &Network{Settings: &api.Network{Name: name}})
	case naming || by == nil || k == Networks.Kind:
		n, err = c.FindNetwork(network)
	default:
		n, err = c.find(by, network, name)
	}
	if err == nil && naming {
		err = checkName(by.Name, name)
	}
	if err != nil {
		return nil, err
	}
	if by != nil {
		by.Set(m, name)
	}
	k.Keys[0].Set(m, n.Settings.GetName())
	return n, k.Keys.Check(schema.Subject{Message: m}, n.Resolve)
}

var validName = regexp.MustCompile(`^[a-z0-9][a-z0-9._-]{0,31}$`)

// IsName reports whether a text is a name in its stored form.
func IsName(text string) bool { return validName.MatchString(text) }

func checkName(parameter, name string) error {
	if name == "" {
		return fmt.Errorf("%s is required", parameter)
	} else if !validName.MatchString(name) {
		return fmt.Errorf("%s %.40q is not a name: use up to 32 letters, digits, dots, hyphens and underscores, the first a letter or digit", parameter, name)
	}
	return nil
}

func (e *Editor) requireRoom(k *Kind, n *Network) error {
	have := n.table(k).Len()
	if k == Networks.Kind {
		have = len(e.next)
	}
	if have >= k.Limit {
		return refuse(ErrLimit, "there are already %d %s, which is the limit", k.Limit, k.Plural())
	}
	return nil
}

// change adds what is given to an object, unless that would change a fixed parameter.
func (k *Kind) change(object, given proto.Message) error {
	for _, p := range k.Parameters {
		if p.Change == schema.Fixed && p.In(given) && p.Differs(object, given) {
			return fmt.Errorf("%s cannot change: delete the %s and enter it again", p.Name, k.Noun)
		}
		// A stored point code must not be read again, as the notation may be changing.
		for _, pc := range p.PointCodes(object) {
			pc.Text = ""
		}
	}
	overlay(object, given)
	return nil
}

// overlay gives base the known fields that change has, and returns it. Lists and messages are
// replaced whole, and then shared; maps are merged.
func overlay[M proto.Message](base, change M) M {
	target := base.ProtoReflect()
	change.ProtoReflect().Range(func(field protoreflect.FieldDescriptor, value protoreflect.Value) bool {
		if !field.IsMap() {
			target.Set(field, value)
			return true
		}
		for key, entry := range value.Map().Range {
			target.Mutable(field).Map().Set(key, entry)
		}
		return true
	})
	return base
}

// requireInactive refuses a change that must wait until the object has no active link.
func (k *Kind) requireInactive(n *Network, old, now proto.Message) error {
	guarded := k.Parameters.Where(func(p *schema.Parameter) bool { return p.Change == schema.WhileInactive })
	if !slices.ContainsFunc(guarded, func(p *schema.Parameter) bool { return p.Differs(old, now) }) {
		return nil
	}
	for link := range Links.under(n, k.keyOf(now)) {
		if link.GetActive() {
			return refuse(ErrInUse, "%s cannot change while link %v is active: deactivate it with dact-slk", guarded.List("or"), KeyOf(link))
		}
	}
	return nil
}

// requireUnused refuses to delete an object while another refers to it.
func (k *Kind) requireUnused(n *Network, m proto.Message) error {
	if k.nameKey() == nil {
		return nil
	}
	for _, other := range Kinds() {
		for _, p := range other.references() {
			if !slices.Contains(p.Refers, k.Name) {
				continue
			}
			for user := range other.referring(n, p, k.nameKey().Get(m).String()) {
				if k == Networks.Kind {
					return refuse(ErrInUse, "%s still has %s", k.labelOf(k, m), other.labelOf(other, user))
				} else if k == Profiles.Kind || p.Name == sharedRules.Name {
					return refuse(ErrInUse, "%s is still in use by %s: give that %s=none", k.labelOf(k, m), other.labelOf(other, user), p.Name)
				} else if hold := other.holdOf(n, user); hold != "" {
					return refuse(ErrInUse, "%s %s", k.labelOf(k, m), hold)
				}
			}
		}
	}
	return nil
}

// referring yields the objects in which a parameter has a name. For a key, it decodes no others.
func (k *Kind) referring(n *Network, p *schema.Parameter, name string) iter.Seq[proto.Message] {
	if slices.Contains(k.Keys, p) {
		return k.matching(n, map[string]any{p.Name: name})
	}
	objects := k.Objects(n, nil)
	if k == Translations.Kind {
		objects = n.results.asObjects()
	}
	return func(yield func(proto.Message) bool) {
		for m := range objects {
			if slices.Contains(p.Strings(m), name) && !yield(m) {
				return
			}
		}
	}
}
