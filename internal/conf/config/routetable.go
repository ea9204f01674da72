package config

import (
	"iter"
	"maps"
	"slices"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/mtp3/msu"
)

// RouteTable holds a network's routes. They can be very many, so it is in parts,
// which configurations share: an edit copies, and a comparison reads, only the
// parts that differ. Its zero value is empty.
type RouteTable struct {
	parts [routeParts]*routePart
	// owned marks the parts that no other table has, which may be changed.
	owned [routeParts]bool
	count int
}

const routeParts = 256

type routePart struct{ routes map[RouteKey]*api.Route }

func (p *routePart) all() map[RouteKey]*api.Route {
	if p == nil {
		return nil
	}
	return p.routes
}

// partOf hashes, as numbering plans leave most bits of a code alike.
func partOf(destination msu.PointCode) uint8 { return uint8(uint32(destination) * 0x9e3779b1 >> 24) }

// Len returns the number of routes.
func (t *RouteTable) Len() int { return t.count }

// Get returns a route, or nil.
func (t *RouteTable) Get(key RouteKey) *api.Route { return t.parts[partOf(key.Destination)].all()[key] }

// All yields the routes, in no order.
func (t *RouteTable) All() iter.Seq2[RouteKey, *api.Route] {
	return func(yield func(RouteKey, *api.Route) bool) {
		for _, part := range t.parts {
			for key, route := range part.all() {
				if !yield(key, route) {
					return
				}
			}
		}
	}
}

// To returns the routes of some destinations, in no order.
func (t *RouteTable) To(destinations map[msu.PointCode]bool) map[msu.PointCode][]*api.Route {
	routes, read := map[msu.PointCode][]*api.Route{}, [routeParts]bool{}
	for destination := range destinations {
		i := partOf(destination)
		if read[i] {
			continue
		}
		read[i] = true
		for key, route := range t.parts[i].all() {
			if destinations[key.Destination] {
				routes[key.Destination] = append(routes[key.Destination], route)
			}
		}
	}
	return routes
}

// Changed returns, in order, the keys whose routes differ in another table.
func (t *RouteTable) Changed(other *RouteTable) (keys []RouteKey) {
	for i, part := range t.parts {
		if part != other.parts[i] {
			keys = appendChanged(keys, part.all(), other.parts[i].all())
		}
	}
	slices.SortFunc(keys, RouteKey.Compare)
	return keys
}

// shared returns a copy to edit. The table itself must not change again.
func (t *RouteTable) shared() RouteTable { return RouteTable{parts: t.parts, count: t.count} }

func (t *RouteTable) matching(keep func(RouteKey) bool) (kept RouteTable) {
	for key, route := range t.All() {
		if keep(key) {
			kept.put(route)
		}
	}
	return kept
}

func (t *RouteTable) sorted() []*api.Route {
	routes := make([]*api.Route, 0, t.count)
	for _, route := range t.All() {
		routes = append(routes, route)
	}
	slices.SortFunc(routes, func(a, b *api.Route) int { return routeKeyOf(a).Compare(routeKeyOf(b)) })
	return routes
}

func (t *RouteTable) put(route *api.Route) {
	key := routeKeyOf(route)
	t.edit(key, func(routes map[RouteKey]*api.Route) { routes[key] = route })
}

func (t *RouteTable) delete(key RouteKey) {
	t.edit(key, func(routes map[RouteKey]*api.Route) { delete(routes, key) })
}

func (t *RouteTable) edit(key RouteKey, change func(map[RouteKey]*api.Route)) {
	i := partOf(key.Destination)
	if !t.owned[i] {
		own := &routePart{make(map[RouteKey]*api.Route, len(t.parts[i].all()))}
		maps.Copy(own.routes, t.parts[i].all())
		t.parts[i], t.owned[i] = own, true
	}
	routes := t.parts[i].routes
	t.count -= len(routes)
	change(routes)
	t.count += len(routes)
}
