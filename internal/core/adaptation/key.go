package adaptation

import (
	"slices"

	"github.com/stpd/stpd/mtp3/msu"
)

// Services is a set of service indicators, a bit for each. Zero means any.
type Services uint16

// Has reports whether the set takes in a service indicator.
func (s Services) Has(si msu.SI) bool { return s == 0 || s>>si&1 != 0 }

// List returns the service indicators that the set names.
func (s Services) List() (sis []msu.SI) {
	for si := range msu.MaxSI + 1 {
		if s>>si&1 != 0 {
			sis = append(sis, si)
		}
	}
	return sis
}

// Key is a routing key: the traffic that a server takes (RFC 4666 §1.4.2).
type Key struct {
	DPC      msu.PointCode
	Services Services
	// Origins lists the OPCs that the key takes, in ascending order. Empty means any.
	Origins []msu.PointCode
	// Circuits lists the ISUP circuits that the key takes, in ascending order. Empty means any.
	Circuits []Circuits
	// OnlyRelayed marks the server of some subsystems, which takes only what the SCCP relay gives it.
	OnlyRelayed bool
}

// Circuits are the circuit identification codes from First to Last.
type Circuits struct{ First, Last uint16 }

// TakesAnyOf reports whether the key takes any of some circuits.
func (k *Key) TakesAnyOf(c Circuits) bool {
	return len(k.Circuits) == 0 || slices.ContainsFunc(k.Circuits, func(own Circuits) bool { return own.First <= c.Last && c.First <= own.Last })
}

// Matches reports whether the key takes a message that has its DPC, on some circuit.
func (k *Key) Matches(si msu.SI, opc msu.PointCode) bool { return k.Services.Has(si) && k.From(opc) }

// From reports whether the key takes any message from an origin.
func (k *Key) From(opc msu.PointCode) bool {
	_, listed := slices.BinarySearch(k.Origins, opc)
	return listed || len(k.Origins) == 0
}

// Equal reports whether two keys, either of which may be nil, are the same.
func (k *Key) Equal(other *Key) bool {
	if k == nil || other == nil {
		return k == other
	}
	return k.DPC == other.DPC && k.OnlyRelayed == other.OnlyRelayed && k.Services == other.Services && slices.Equal(k.Origins, other.Origins) && slices.Equal(k.Circuits, other.Circuits)
}

// Overlaps reports whether some message matches both keys.
func (k *Key) Overlaps(other *Key) bool {
	return k.DPC == other.DPC && !k.OnlyRelayed && !other.OnlyRelayed && (k.Services == 0 || other.Services == 0 || k.Services&other.Services != 0) &&
		(len(k.Origins) == 0 || slices.ContainsFunc(k.Origins, other.From)) &&
		(len(k.Circuits) == 0 || slices.ContainsFunc(k.Circuits, other.TakesAnyOf))
}

// Rank returns the key's precedence among keys that overlap. The higher wins: naming circuits
// counts for more than naming origins, and that for more than naming services.
func (k *Key) Rank() (rank int) {
	if len(k.Circuits) > 0 {
		rank += 4
	}
	if len(k.Origins) > 0 {
		rank += 2
	}
	if k.Services != 0 {
		rank++
	}
	return rank
}
