package config

import (
	"cmp"
	"maps"
	"slices"

	"google.golang.org/protobuf/proto"

	"github.com/stpd/stpd/internal/conf/table"
)

// draft is a configuration in the making. It copies a network or a table when it first changes it.
type draft struct {
	next Config
	// ownNetworks and ownTables are the copies, which no other configuration has.
	ownNetworks map[*Network]bool
	ownTables   map[*table.Table]bool
	ownResults  map[*Network]bool
}

func (c Config) draft() draft {
	d := draft{Config{}, map[*Network]bool{}, map[*table.Table]bool{}, map[*Network]bool{}}
	maps.Copy(d.next, c)
	return d
}

// own returns a network to be changed, which it makes if there is none.
func (d *draft) own(name string) *Network {
	n := d.next[name]
	if !d.ownNetworks[n] {
		original := cmp.Or(n, &Network{tables: make([]*table.Table, len(declared))})
		n = &Network{original.Settings, slices.Clone(original.tables), original.results}
		d.next[name], d.ownNetworks[n] = n, true
	}
	return n
}

func (d *draft) setRow(k *Kind, network string, at key, row string) {
	n := d.own(network)
	if t := n.tables[k.place]; !d.ownTables[t] {
		n.tables[k.place] = t.Copy()
		d.ownTables[n.tables[k.place]] = true
	}
	switch was := n.tables[k.place].Put(string(at), row); k {
	case Networks.Kind:
		n.Settings = Networks.typed(row)
	case Translations.Kind:
		if !d.ownResults[n] {
			n.results, d.ownResults[n] = n.results.clone(), true
		}
		n.results.replace(at.part(0), was, row)
	}
}

// put stores an object that has been checked, and so can be encoded.
func (d *draft) put(m proto.Message) {
	row, _ := encode(m)
	d.setRowOf(m, row)
}

func (d *draft) delete(m proto.Message) { d.setRowOf(m, "") }

func (d *draft) setRowOf(m proto.Message, row string) {
	k := KindOf(m)
	d.setRow(k, k.networkOf(m), k.keyOf(m), row)
}
