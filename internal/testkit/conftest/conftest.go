// Package conftest gives tests whole values where the configuration's packages stream.
package conftest

import (
	"slices"
	"strings"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/mml"
)

// Export returns a configuration's MML.
func Export(c config.Config) string {
	var text strings.Builder
	_ = mml.Export(&text, c, func() {}) // a Builder cannot fail
	return text.String()
}

// Diff lists the differences between two configurations.
func Diff(before, after config.Config) []config.Difference {
	return slices.Collect(config.Diff(before, after))
}

// Restore is the inverse of Flatten.
func Restore(lists *api.Config) (config.Config, error) {
	loader := config.Config{}.Load()
	for m := range config.Listed(lists) {
		loader.Add(m)
	}
	return loader.Whole()
}
