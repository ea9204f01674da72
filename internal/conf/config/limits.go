package config

import (
	"errors"
	"fmt"
)

// The most that can be provisioned. All but the first are for one network.
const (
	maxNetworks   = 64
	maxLinksets   = 10_000
	maxLinks      = 20_000
	maxRoutes     = 250_000
	maxRules      = 10_000
	maxRuleNumber = 9999
	maxASPs       = 2000
	maxServers    = 2000
	maxMembers    = 16
	maxRanges     = 64
)

// ErrLimit is matched by the refusal of one object too many.
var ErrLimit = errors.New("limit reached")

func room(objects string, have, most int) error {
	if have >= most {
		return refusal{ErrLimit, fmt.Sprintf("there are already %d %s, which is the limit", most, objects)}
	}
	return nil
}
