package networks

// Keeping one operator from undoing another's work unawares.

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/mml"
	"github.com/stpd/stpd/internal/conf/schema"
)

// ErrConflict refuses a change that was prepared from an earlier configuration.
var ErrConflict = errors.New("the configuration has changed")

// Applying begins the What of a request that gives the whole configuration.
const Applying = "apply"

func isApply(what string) bool { return strings.HasPrefix(what, Applying) }

// ExportFor returns the configuration, and notes that a caller has seen it.
func (s *Set) ExportFor(who string) config.Config {
	const mostCallers = 1000
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.exported) >= mostCallers {
		clear(s.exported)
	}
	s.exported[who] = s.current.Revision
	return s.current.Config
}

// lastSeenBy returns the revision that a caller has last exported or applied.
func (s *Set) lastSeenBy(who string) (number uint64, known bool) {
	s.mu.Lock()
	number, known = s.exported[who]
	s.mu.Unlock()
	for _, r := range slices.Backward(s.store.Revisions()) {
		if r.GetWho() == who && isApply(r.GetWhat()) {
			return max(number, r.GetNumber()), true
		}
	}
	return number, known
}

func (s *Set) checkRevision(expected *uint64) error {
	if latest := s.storedRevision(); expected != nil && *expected != latest {
		return fmt.Errorf("%w: it is at revision %d, and not %d; see rtrv-rev", ErrConflict, latest, *expected)
	}
	return nil
}

// undoneBy describes what an apply would take back of the changes that its caller has not seen, or returns nothing.
func (s *Set) undoneBy(who string, o *Outcome) string {
	seen, known := s.lastSeenBy(who)
	since := slices.DeleteFunc(slices.Clone(s.store.Revisions()), func(r *api.Revision) bool { return r.GetNumber() <= seen })
	other := slices.IndexFunc(since, func(r *api.Revision) bool { return r.GetWho() != who })
	if !known || other < 0 {
		return ""
	}
	_, base, _, err := s.store.Revision(since[other].GetNumber())
	if err != nil { // storing the change will meet that too
		return ""
	}
	kept := map[string]bool{}
	for d := range config.Diff(base, o.After) {
		kept[string(d.StoreKey())] = true
	}
	count, first := 0, ""
	for d := range config.Diff(base, o.Before) {
		if kept[string(d.StoreKey())] {
			continue
		} else if count++; count == 1 {
			first = schema.Keyword(d.Action()) + " " + mml.Describe(config.ObjectOf(d.Edit()))
		}
	}
	if count == 0 {
		return ""
	}
	return fmt.Sprintf("this undoes changes made since your last export or apply, from revision %d by %s on: %d in all, such as %s",
		since[other].GetNumber(), since[other].GetWho(), count, first)
}
