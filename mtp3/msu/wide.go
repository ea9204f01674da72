package msu

import (
	"cmp"
	"math/bits"
)

// A destination can be wide: in an ANSI network a cluster, or a network of clusters, and in any a
// block of codes. Such a PointCode has a mark above its 24 bits, and is never in a routing label.
const (
	clusterMark PointCode = 1 << 24
	networkMark PointCode = 2 << 24
	// A block also has the highest of its open bits set.
	blockMark PointCode = 4 << 24
)

// Cluster returns the cluster that a point is a member of.
func (pc PointCode) Cluster() PointCode { return pc&0xffff00 | clusterMark }

// Network returns the network that a point or a cluster is in.
func (pc PointCode) Network() PointCode { return pc&0xff0000 | networkMark }

// Block returns the codes that differ from pc only in its lowest bits, of which there are 1 to 24.
// Unlike a cluster, a block is in no message.
func (pc PointCode) Block(openBits int) PointCode {
	return pc&0xffffff>>openBits<<openBits | 1<<(openBits-1) | blockMark
}

// IsCluster reports whether pc stands for a cluster.
func (pc PointCode) IsCluster() bool { return pc&clusterMark != 0 }

// IsNetwork reports whether pc stands for a network.
func (pc PointCode) IsNetwork() bool { return pc&networkMark != 0 }

// IsBlock reports whether pc stands for a block.
func (pc PointCode) IsBlock() bool { return pc&blockMark != 0 }

// OpenBits returns how many of the lowest bits may have any value, which is 0 for a single point.
func (pc PointCode) OpenBits() int {
	switch {
	case pc.IsBlock():
		return bits.TrailingZeros32(uint32(pc|1<<23)) + 1
	case pc.IsNetwork():
		return 16
	case pc.IsCluster():
		return 8
	default:
		return 0
	}
}

// First returns the lowest point code of a wide destination, or else pc.
func (pc PointCode) First() PointCode {
	return pc &^ (clusterMark | networkMark | blockMark) >> pc.OpenBits() << pc.OpenBits()
}

// Covers reports whether other is pc, or is within it.
func (pc PointCode) Covers(other PointCode) bool {
	open := pc.OpenBits()
	return other.OpenBits() <= open && other.First()>>open == pc.First()>>open
}

// WiderFirst orders networks before clusters, clusters before points, and blocks by their size.
func WiderFirst(a, b PointCode) int { return cmp.Or(b.OpenBits()-a.OpenBits(), cmp.Compare(a, b)) }
