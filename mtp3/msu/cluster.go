package msu

import "cmp"

// In an ANSI network a destination can be a whole cluster, or a whole network
// of clusters. Such a PointCode has a mark above its 24 bits, and is never in a
// routing label.
const (
	clusterMark PointCode = 1 << 24
	networkMark PointCode = 2 << 24
)

// Cluster returns the cluster that a point is a member of.
func (pc PointCode) Cluster() PointCode { return pc&0xffff00 | clusterMark }

// Network returns the network that a point or a cluster is in.
func (pc PointCode) Network() PointCode { return pc&0xff0000 | networkMark }

// IsCluster reports whether pc stands for a cluster.
func (pc PointCode) IsCluster() bool { return pc&clusterMark != 0 }

// IsNetwork reports whether pc stands for a network.
func (pc PointCode) IsNetwork() bool { return pc&networkMark != 0 }

// First returns the lowest point code of a cluster or network, or else pc.
func (pc PointCode) First() PointCode { return pc &^ (clusterMark | networkMark) }

// Covers reports whether other is pc, or is within it.
func (pc PointCode) Covers(other PointCode) bool {
	return pc == other || pc == other.Network() || pc == other.Cluster() && !other.IsNetwork()
}

// WiderFirst orders networks before clusters, and clusters before points.
func WiderFirst(a, b PointCode) int { return cmp.Or(cmp.Compare(b>>24, a>>24), cmp.Compare(a, b)) }
