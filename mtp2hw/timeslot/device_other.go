//go:build !linux

package timeslot

import "errors"

func openDevice(string) (device, error) { return nil, errors.New("DAHDI needs Linux") }
