package q782

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stpd/stpd/tests/internal/acceptance"
)

// Timers share ranges and defaults, so Q.782 lets one pass for another. Here the
// cases that measure them run again, with each set to a value of its own.
func TestProvisionedTimers(t *testing.T) {
	p := profiles[0]
	p.Timers = map[string]acceptance.Range{}
	for timer, value := range map[acceptance.Range]time.Duration{
		t1: 550 * ms, t2: 1600 * ms, t3: 650 * ms, t4: 750 * ms, t5: 850 * ms, t6: 950 * ms, t8: 1050 * ms, t10: 41 * second,
		t12: 1250 * ms, t13: 1150 * ms, t14: 2200 * ms, t17: 1350 * ms, t22: 200 * second, t23: 220 * second,
	} {
		p.MML = append(p.MML, fmt.Sprintf("chg-l3t:%s=%g", strings.ToLower(timer.Name), value.Seconds()))
		// T8's end shows only at the tester's next message.
		p.Timers[timer.Name] = acceptance.Range{Name: timer.Name + ", as configured", Min: value, Max: value + 60*ms}
	}
	measuring := strings.Fields("3.3 3.17 4.5 4.11 6 7.3.1 7.7 7.11 7.17.1 9.3 9.6 12.3")
	acceptance.Suite{Name: "timers", Title: "Provisioned timers", Profiles: []profile{p}, Cases: func(p profile) []testCase {
		return slices.DeleteFunc(cases(p), func(c testCase) bool { return !slices.Contains(measuring, c.Number) })
	}}.Run(t)
}
