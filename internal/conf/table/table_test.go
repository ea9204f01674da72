package table

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func differences(before, after map[string]string) (all []Difference) {
	both := maps.Clone(before)
	maps.Copy(both, after)
	for _, key := range slices.Sorted(maps.Keys(both)) {
		if before[key] != after[key] {
			all = append(all, Difference{key, before[key], after[key]})
		}
	}
	return all
}

// Every version of a table must stay equal to a plain map, whatever is done to
// the versions that are made from it.
func TestTablesShareOnlyWhatIsAlike(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	tables, models, origins := []*Table{nil}, []map[string]string{{}}, []int{0}
	for range 200 {
		origin := len(tables) - 1 - random.IntN(min(len(tables), 3))
		table, model := tables[origin].Copy(), maps.Clone(models[origin])
		for range random.IntN(40) {
			key, row := fmt.Sprint(random.IntN(1200)), []string{"", "a", "b", "b"}[random.IntN(4)]
			table.Put(key, row)
			if model[key] = row; row == "" {
				delete(model, key)
			}
		}
		tables, models, origins = append(tables, table), append(models, model), append(origins, origin)
	}
	for i, table := range tables {
		if table.Len() != len(models[i]) || !maps.Equal(maps.Collect(table.Under("")), models[i]) {
			t.Fatalf("version %d has changed", i)
		}
		other := random.IntN(len(tables))
		for _, pair := range [][2]int{{i, other}, {i, origins[i]}, {origins[i], i}, {i, 0}, {0, i}} {
			got, want := slices.Collect(Compare(tables[pair[0]], tables[pair[1]])), differences(models[pair[0]], models[pair[1]])
			if !slices.Equal(got, want) {
				t.Fatalf("versions %v differ in %v, want %v", pair, got, want)
			}
		}
		under := maps.Clone(models[i])
		maps.DeleteFunc(under, func(key, _ string) bool { return !strings.HasPrefix(key, "11") })
		if !maps.Equal(maps.Collect(table.Under("11")), under) || table.Get("7") != models[i]["7"] {
			t.Fatalf("version %d does not find its rows", i)
		}
	}
}

func TestACopyWithVeryManyEditsIsStillCompared(t *testing.T) {
	var none *Table
	origin := none.Copy()
	copied := origin.Copy()
	for i := range mostEdited + 10 {
		copied.Put(fmt.Sprintf("%06d", i), "row")
	}
	if got := len(slices.Collect(Compare(origin, copied))); got != mostEdited+10 {
		t.Errorf("%d rows differ", got)
	}
}
