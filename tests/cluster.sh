#!/bin/bash
# A private SLURM for the tests: a head, and the nodes n1 to n3, each in namespaces of its own. They share all files but
# /mnt and /dev/shm, and have no way out to another network. Needs root, and an empty folder in CLUSTER_DIR.
#
#   cluster.sh start | stop | on HOST COMMAND... | crash NODE | boot NODE | delay NODE MILLISECONDS
set -eu
folder=${CLUSTER_DIR:?} network=10.77.0
export SLURM_CONF=$folder/slurm.conf

first_process() { pgrep -P "$(cat "$folder/$1.pid")"; }
on() { nsenter -t "$(first_process "$1")" -n -u -i -m -p --wdns="$PWD" "${@:2}"; }
daemon() { on "$1" setsid -f "${@:2}" </dev/null >>"$folder/$1.log" 2>&1; }

await() {
  for _ in $(seq 600); do
    if "$@" &>/dev/null; then return; fi
    sleep 0.1
  done
  echo "timed out: $*" >&2
  exit 1
}

power_on() {
  rm -f "$folder/$1.up"
  # shellcheck disable=SC2016 # the inner shell expands them
  setsid unshare -n -u -i -m -p -f --mount-proc bash -ec 'hostname "$1"; ip link set lo up
    mount --bind "$2/hosts" /etc/hosts; mount --bind "$2/nsswitch.conf" /etc/nsswitch.conf
    mount -t tmpfs none /dev/shm; mount -t tmpfs none /mnt
    touch "$2/$1.up"; sleep infinity & wait' host "$1" "$folder" </dev/null >>"$folder/$1.log" 2>&1 &
  echo $! >"$folder/$1.pid"
  await test -e "$folder/$1.up"
}

# Without its first process a host is gone at once, as in a power cut.
crash() {
  local pid
  pid=$(first_process "$1")
  kill -KILL "$pid"
  await test ! -e "/proc/$pid"
  rm "$folder/$1.pid"
}

boot() {
  power_on "$1"
  on head ip link del "$1" 2>/dev/null || :
  nsenter -t "$(first_process head)" -n \
    ip link add "$1" type veth peer eth0 address "02:00:00:00:00:0${1#n}" netns "$(first_process "$1")"
  on head ip link set "$1" master br0 up
  on "$1" sh -c "ip address add $network.${1#n}/24 dev eth0; ip link set eth0 up"
  daemon "$1" slurmd -D -b -N "$1"
}

# Passes the node's link through a filter that holds each packet back. Once for each start.
delay() {
  on head sh -ec "ip link add b$1 up type bridge; ip tuntap add A$1 mode tap; ip tuntap add B$1 mode tap
    ip link set $1 master b$1; ip link set A$1 master b$1 up; ip link set B$1 master br0 up"
  daemon head vde_switch --daemon --hub --tap "A$1" --sock "$folder/vde$1"
  await test -e "$folder/vde$1/ctl"
  daemon head sh -c "sleep infinity | wirefilter -v $folder/vde$1:tap://B$1 -d $2"
}

configure() {
  mkdir -p "$folder"/{state,n1,n2,n3}
  printf '%s\n' "127.0.0.1 localhost" "$network.9 head" "$network."{"1 n1","2 n2","3 n3"} >"$folder/hosts"
  printf '%s: files\n' passwd group hosts >"$folder/nsswitch.conf"
  mungekey -c -k "$folder/munge.key"
  cat >"$SLURM_CONF" <<END
ClusterName=test
SlurmctldHost=head
SlurmUser=root
AuthInfo=socket=$folder/munge.sock,cred_expire=10
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
ReturnToService=2
SlurmdTimeout=20
KillWait=10
MinJobAge=3600
PreemptType=preempt/partition_prio
PreemptMode=REQUEUE
TmpFS=/mnt
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/%n
SlurmctldPidFile=$folder/state/pid
SlurmdPidFile=$folder/%n/pid
NodeName=n[1-3] CPUs=4 RealMemory=1000
PartitionName=other Nodes=ALL Default=YES State=DOWN
PartitionName=test Nodes=ALL PriorityTier=1
PartitionName=urgent Nodes=ALL PriorityTier=2
END
}

start() {
  configure
  power_on head
  on head sh -c "ip link add br0 address 02:00:00:00:00:09 up type bridge; ip address add $network.9/24 dev br0"
  daemon head munged -F -f --key-file="$folder/munge.key" --socket="$folder/munge.sock" \
    --pid-file="$folder/munge.pid" --seed-file="$folder/munge.seed"
  await test -e "$folder/munge.sock"
  daemon head slurmctld -D -c
  for node in n1 n2 n3; do boot $node; done
  await on head sh -c 'sinfo -h -p test -t idle -o %D | grep -x 3'
}

stop() {
  for host in n1 n2 n3 head; do [ ! -e "$folder/$host.pid" ] || crash $host; done
}

case ${1:-} in
  start | stop | on | crash | boot | delay) "$@" ;;
  *) sed -n 2,5p "$0" >&2 && exit 2 ;;
esac
