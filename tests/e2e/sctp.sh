#!/bin/sh
# usage: tests/e2e/sctp.sh [FLAG...]
#
# Runs the SCTP subtests of internal/shell/transport and tests/e2e on kernel SCTP, and
# fails if any skips. Flags go to the latter, and LEAVE_OUT is a pattern of its
# tests not to run:
#
#	tests/e2e/sctp.sh -test.run Cuts/sctp -cuts 100
set -eu
cd "$(dirname "$0")"

bin=$(mktemp -d)
trap 'rm -rf "$bin"' EXIT
go build -buildvcs=false -o "$bin" ../../cmd/stpd ../../cmd/stpctl
go test -c -o "$bin" . ../../internal/shell/transport

# These have no SCTP subtest, and are dahdi.sh's to run.
LEAVE_OUT=${LEAVE_OUT:+$LEAVE_OUT|}DAHDI
if [ ! -d ../../../shared/captures ]; then
	echo "$0: leaving out TestRealMessagesCrossUnchanged, whose capture is not in the repository" >&2
	LEAVE_OUT="$LEAVE_OUT|TestRealMessagesCrossUnchanged"
fi

# An emulated processor manages less traffic, and fewer tests at a time.
{
	# shellcheck disable=SC2016
	../guest/run sh -ec '
		bin=$1 left_out=$2
		shift 2
		"$bin/transport.test" -test.v -test.run /sctp
		"$bin/e2e.test" -test.v -test.run /sctp -test.parallel 2 -rate 400 -bin "$bin" -test.skip "$left_out" "$@"
	' sh "$bin" "$LEAVE_OUT" "$@" && touch "$bin/passed"
} | tee "$bin/output"

if grep -e '--- SKIP' -e 'no tests to run' "$bin/output" >&2; then
	echo "$0: a test did not run" >&2
	exit 1
fi
[ -e "$bin/passed" ]
