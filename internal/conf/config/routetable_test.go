package config

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/mtp3/msu"
)

// Every version of a table must stay equal to a plain map, whatever is done to
// the versions that are made from it.
func TestRouteTablesShareOnlyWhatIsAlike(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	tables, models := []*RouteTable{{}}, []map[RouteKey]*api.Route{{}}
	for range 200 {
		parent := len(tables) - 1 - random.IntN(min(len(tables), 3))
		table, model := tables[parent].shared(), maps.Clone(models[parent])
		for range random.IntN(20) {
			route := &api.Route{Destination: &api.PointCode{Value: random.Uint32N(600)}, Linkset: string(rune('a' + random.IntN(2))), Cost: new(random.Uint32N(2))}
			if key := routeKeyOf(route); random.IntN(4) == 0 {
				table.delete(key)
				delete(model, key)
			} else {
				table.put(route)
				model[key] = route
			}
		}
		tables, models = append(tables, &table), append(models, model)
	}
	for i, table := range tables {
		if table.Len() != len(models[i]) || !maps.Equal(maps.Collect(table.All()), models[i]) {
			t.Fatalf("version %d has changed", i)
		}
		other := random.IntN(len(tables))
		if got, want := table.Changed(tables[other]), Changed(models[i], models[other], RouteKey.Compare); !slices.Equal(got, want) {
			t.Fatalf("versions %d and %d differ in %v, want %v", i, other, got, want)
		}
		for key, route := range models[i] {
			if table.Get(key) != route || !slices.Contains(table.To(map[msu.PointCode]bool{key.Destination: true})[key.Destination], route) {
				t.Fatalf("version %d does not find %v", i, key)
			}
		}
	}
}
