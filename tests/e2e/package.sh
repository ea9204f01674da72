#!/bin/sh
# Builds the Debian package and, in the guest, takes it through its life under a
# real systemd: installing, links on SCTP and DAHDI, the watchdog, an upgrade,
# and purging.
set -eu
cd "$(dirname "$0")"

if [ "${1-}" != --in-guest ]; then
	packages=$(mktemp -d)
	trap 'rm -rf "$packages"' EXIT
	old=$(VERSION=1 ../../deploy/build-deb "$packages")
	new=$(VERSION=2 ../../deploy/build-deb "$packages")
	# The clock keeps DAHDI's pace. It leaps while the guest waits for files, so
	# systemctl may remark on a time-out.
	STPD_GUEST_CLOCK=instructions ../guest/run --guest ./package.sh --in-guest "$old" "$new" "$(../guest/dahdi)"
	exit
fi
old=$2 new=$3 dahdi=$4

await() {
	for _ in $(seq 120); do
		if "$@" >/dev/null 2>&1; then return; fi
		sleep 0.5
	done
	echo "gave up waiting for: $*" >&2
	exit 1
}

grep -qx status /sys/class/virtio-ports/*/name # what follows is for the guest alone

if [ -z "${booted-}" ]; then
	# Leave behind the host's services, its policy for them, and any stpd of its own.
	mount -t tmpfs run /run
	mount -t tmpfs units /etc/systemd/system
	mount -t tmpfs units /lib/systemd/system/sysinit.target.wants
	[ ! -e /usr/bin/stpd ] || dpkg --purge stpd
	rm -rf /usr/sbin/policy-rc.d /var/lib/stpd
	for target in bare sysinit; do
		printf '[Unit]\nDefaultDependencies=no\nWants=systemd-journald.service\n' >/etc/systemd/system/$target.target
	done
	env container=guest unshare --pid --fork --mount-proc /lib/systemd/systemd --unit=bare.target >/dev/null 2>&1 &
	await test -S /run/systemd/private
	read -r systemd _ </proc/$!/task/$!/children || true # the line has no end
	exec nsenter --target "$systemd" --pid --mount --root --wd="$PWD" env booted=yes ./package.sh "$@"
fi

trap '[ $? = 0 ] || { journalctl --no-pager -n 40 -u stpd; stpctl rept-stat-slk; }' EXIT
step() { echo "== $*"; }
property() { systemctl show --value -p "$1" stpd; }
has() { [ "$(property "$1")" = "$2" ]; }
links_are_up() { [ "$(stpctl --json rept-stat-slk | grep -o '"available": *true' | wc -l)" = 4 ]; }
refused() { ! "$@"; }

step installing
dpkg -i "$old"
has ActiveState active
has UnitFileState enabled
[ "$(stat -c %U "/proc/$(property MainPID)")" = stpd ]

step "links on SCTP, and on a DAHDI that is loaded after the start"
../guest/spans "$dahdi"
chgrp dialout /dev/dahdi/channel
chmod 660 /dev/dahdi/channel
stpctl <<'END'
ent-net:net=a:pc=1
ent-ls:net=a:lsn=to-b:apc=2
ent-slk:lsn=to-b:slc=0:proving=emergency:role=server:lhost=127.0.0.1:rhost=127.0.0.1
ent-slk:lsn=to-b:slc=1:proving=emergency:type=mtp2:channel=1
ent-net:net=b:pc=2
ent-ls:net=b:lsn=to-a:apc=1
ent-slk:lsn=to-a:slc=0:proving=emergency:role=client:lhost=127.0.0.1:rhost=127.0.0.1
ent-slk:lsn=to-a:slc=1:proving=emergency:type=mtp2:channel=32
act-slk:lsn=to-a:slc=0
act-slk:lsn=to-a:slc=1
act-slk:lsn=to-b:slc=0
act-slk:lsn=to-b:slc=1
END
await links_are_up
stpctl rept-stat-slk
cut -d ' ' -f 19 "/proc/$(property MainPID)"/task/*/stat | grep -qx -- -10 # traffic's priority
before=$(stpctl export)
busybox wget -qO- http://127.0.0.1:9704/metrics | grep ^process_start_time_seconds

step "the group may look, and others not even that"
setpriv --reuid nobody --regid stpd --clear-groups stpctl rept-stat-ls
refused setpriv --reuid nobody --regid stpd --clear-groups stpctl dact-slk:lsn=to-a:slc=0
refused setpriv --reuid nobody --regid nogroup --clear-groups stpctl rept-stat-ls

step "the watchdog spares a working daemon, and replaces one that hangs"
sleep 40
has NRestarts 0
kill -STOP "$(property MainPID)"
await has NRestarts 1
await links_are_up

step upgrading
echo 'STPD_FLAGS="--http 127.0.0.1:9705"' >/etc/default/stpd
dpkg -i "$new"
busybox wget -qO- http://127.0.0.1:9705/metrics | grep '^stpd_build_info.*version="2"'
[ "$(stpctl export)" = "$before" ]
await links_are_up
journalctl -u stpd | grep msg=stopped

step purging
dpkg --purge stpd
has ActiveState inactive
refused ls /usr/bin/stpd 2>/dev/null
[ ! -e /etc/default/stpd ] && [ ! -e /run/stpd ] && [ ! -L /etc/systemd/system/multi-user.target.wants/stpd.service ] || exit 1
[ -s /var/lib/stpd/stpd.db ]
step passed
