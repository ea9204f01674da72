package routing

import "github.com/stpd/stpd/mtp3/msu"

// index finds the destination of a single point by the three octets of its code,
// which is several times as quick as hashing it.
type index [256]*[256]*[256]*destination

const indexed = 1 << 24

func (x *index) get(code msu.PointCode) *destination {
	if network := x[byte(code>>16)]; network != nil && code < indexed {
		if cluster := network[byte(code>>8)]; cluster != nil {
			return cluster[byte(code)]
		}
	}
	return nil
}

// put ignores clusters and networks.
func (x *index) put(code msu.PointCode, d *destination) {
	if code < indexed {
		made(&made(&x[byte(code>>16)])[byte(code>>8)])[byte(code)] = d
	}
}

func made[T any](p **T) *T {
	if *p == nil {
		*p = new(T)
	}
	return *p
}
