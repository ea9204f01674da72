// Package e2e tests the built stpd and stpctl as real processes, on Linux.
//
// The end points that send and count the traffic run inside the test, through
// package node. Each test has a subtest for each transport that it applies to.
// Those for SCTP skip where the kernel has none; sctp.sh runs them anywhere.
package e2e
