package networks

// A store that fails or is damaged. The networks run from memory, so none of this touches traffic.

import (
	"errors"
	"fmt"
	"time"

	"github.com/stpd/stpd/store"
)

const checkInterval = time.Second

// watchStore looks for damage until a stop begins, so that the alarm does not wait for a command.
func (s *Set) watchStore() {
	for ticks := time.Tick(checkInterval); ; {
		select {
		case <-s.life.Done():
			return
		case <-ticks:
		}
		_ = s.betweenChanges(func() error { // which fails only during a stop
			s.store.Check()
			s.noteDamage()
			return nil
		})
	}
}

// noteDamage puts what the store has found in the state. The caller holds editing.
func (s *Set) noteDamage() {
	now := s.State()
	was := now.StoreDamage
	now.StoreDamage = s.store.Damage()
	s.setState(now)
	if was == nil && now.StoreDamage != nil {
		s.log.Error("store damaged", "error", now.StoreDamage)
	} else if was != nil && now.StoreDamage == nil {
		s.log.Info("store sound")
	}
}

// failedToSave records the failure, and returns what to tell the caller.
func (s *Set) failedToSave(err error) error {
	if now := s.State(); now.StoreDamage == nil {
		now.StoreFault = err
		s.setState(now)
	}
	s.log.Error("provisioning failed", "error", err)
	if errors.Is(err, store.ErrUndecided) {
		return err
	}
	return fmt.Errorf("nothing was changed: %w", err)
}

// RebuildStore writes a fresh store from the running configuration.
func (s *Set) RebuildStore(r Request) (rebuilt store.Rebuilt, err error) {
	err = s.betweenChanges(func() error {
		defer s.noteDamage()
		rebuilt, err = s.store.Rebuild(r.revision())
		now := s.State()
		now.Revision = s.storedRevision() // even a failure can have added one
		if err == nil {
			now.StoreFault = nil
			s.log.Info("store rebuilt", "revision", rebuilt.Revision, "revisions", rebuilt.Revisions, "kept", rebuilt.Kept)
		}
		s.setState(now)
		return err
	})
	return rebuilt, err
}
