#!/bin/sh
# usage: tests/e2e/dahdi.sh [FLAG...]
#
# Runs the DAHDI tests in the guest, on two of the real driver's loopback spans,
# and fails if any skips. Flags go to the tests.
set -eu
cd "$(dirname "$0")"

bin=$(mktemp -d)
trap 'rm -rf "$bin"' EXIT
go build -buildvcs=false -o "$bin" ../../cmd/stpd ../../cmd/stpctl
go test -c -o "$bin" .
dahdi=$(../guest/dahdi)

# A span does not wait for a guest that this machine has kept waiting, whether
# for a processor or for a page of a program. Hence the clock, and the copy.
{
	# shellcheck disable=SC2016
	STPD_GUEST_CLOCK=instructions ../guest/run --guest sh -ec '
		bin=$(mktemp -d) dahdi=$2
		cp "$1"/stpd "$1"/stpctl "$1"/e2e.test "$bin"
		shift 2
		../guest/spans "$dahdi"
		"$bin/e2e.test" -test.v -test.run DAHDI -dahdi -bin "$bin" "$@"
	' sh "$bin" "$dahdi" "$@" && touch "$bin/passed"
} | tee "$bin/output"

if grep -e '--- SKIP' -e 'no tests to run' "$bin/output" >&2; then
	echo "$0: a test did not run" >&2
	exit 1
fi
[ -e "$bin/passed" ]
