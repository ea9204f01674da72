package config

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/stpd/stpd/internal/conf/spelling"
	"github.com/stpd/stpd/internal/core/variant"
)

type overrides = map[string]*durationpb.Duration

// checkTimers also puts the entries in their stored form, and drops those that
// ask for the default.
func checkTimers(set overrides, table []variant.TimerSpec) error {
	names := make([]string, len(table))
	for i, spec := range table {
		names[i] = spec.Name
	}
	for _, name := range slices.Sorted(maps.Keys(set)) {
		i := slices.Index(names, name)
		if i < 0 {
			return fmt.Errorf("there is no timer %.40q among %s%s", name, strings.Join(names, ", "), spelling.Hint(name, slices.Values(names)))
		}
		if value, spec := set[name].AsDuration(), table[i]; value == 0 {
			delete(set, name)
		} else if value < spec.Min || value > spec.Max {
			return fmt.Errorf("%s=%gs is out of range: use %gs to %gs", name, value.Seconds(), spec.Min.Seconds(), spec.Max.Seconds())
		} else {
			set[name] = durationpb.New(value)
		}
	}
	return nil
}

// Timers returns the values in force on a linkset or, for no linkset, in the
// network.
func (n *Network) Timers(linkset string) variant.Timers {
	v := n.Variant()
	timers := v.Defaults()
	apply := func(set overrides, table []variant.TimerSpec) {
		for _, spec := range table {
			if value := set[spec.Name]; value != nil {
				timers[spec.Timer] = value.AsDuration()
			}
		}
	}
	apply(n.Settings.GetLevel3Timers(), v.Level3Timers)
	apply(n.Settings.GetLevel2Timers(), v.Level2Timers)
	apply(n.Linksets[linkset].GetLevel2Timers(), v.Level2Timers)
	return timers
}
