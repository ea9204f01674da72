// Package config is the provisioned configuration, and the rules for editing it.
//
// Each kind of object is declared once, in a file of its own, with a row for each parameter:
// route.go is the shortest. All else here, and in MML, the store and the manual, follows from
// those declarations.
//
// A Config has a Network for each signalling point, and that has a table for each Kind. None of
// them ever changes: an Editor makes a new Config, which shares whatever it left alone. Objects
// are kept encoded, so one that has been read is the reader's own.
package config

import (
	"maps"
	"slices"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/table"
	"github.com/stpd/stpd/mtp3/msu"
)

// Config holds the networks by name. Its zero value is the empty configuration.
type Config map[string]*Network

// Network is a network and all that is provisioned in it. Its zero value has nothing.
type Network struct {
	// Settings is its one object of the kind Networks. It must not be changed.
	Settings *api.Network
	// tables is by Kind.place.
	tables []*table.Table
	// results sums up the translation rules, which are too many to read at each edit.
	results results
}

func (n *Network) table(k *Kind) *table.Table {
	if n == nil || k.place >= len(n.tables) {
		return nil
	}
	return n.tables[k.place]
}

// Names returns the names of the networks, in order.
func (c Config) Names() []string { return slices.Sorted(maps.Keys(c)) }

// Count returns the number of objects of some kinds, in all the networks.
func (c Config) Count(kinds ...*Kind) (count int) {
	for _, n := range c {
		for _, k := range kinds {
			count += n.table(k).Len()
		}
	}
	return count
}

// Code returns the value of a point code that is in a Config.
func Code(pc *api.PointCode) msu.PointCode { return msu.PointCode(pc.GetValue()) }

// Directory is where a configuration is stored.
type Directory string
