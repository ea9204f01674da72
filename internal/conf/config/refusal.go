package config

import (
	"errors"
	"fmt"
)

// A refusal that is not simply about a bad value matches one of these.
var (
	ErrNotFound = errors.New("not found")
	ErrExists   = errors.New("already exists")
	ErrInUse    = errors.New("in use")
	ErrLimit    = errors.New("limit reached")
)

type refusal struct {
	class  error
	reason string
}

func (r refusal) Error() string { return r.reason }
func (r refusal) Unwrap() error { return r.class }

func refuse(class error, format string, args ...any) error {
	return refusal{class, fmt.Sprintf(format, args...)}
}

// Fault is the refusal of one edit.
type Fault struct {
	// Edit is the position of the edit.
	Edit int
	Err  error
}

// Refusal returns an error that matches one of the kinds, and has only its own words.
func Refusal(kind error, format string, args ...any) error { return refuse(kind, format, args...) }
