#!/bin/sh
# Steps the three daemons in turn, so that the result does not depend on the machine's speed.
set -eu

FOLLOWERS="follower1 follower2"
PERIOD_MS=5
# 750 rpm: in a PO word, and in increments for ten milliseconds.
SPEED_WORD=3750
WAY_IN_10_MS=512

# at DAEMON COMMAND...
at() {
    daemon=$1
    shift
    vdrive --server "$daemon:50051" "$@"
}

# value DAEMON SIGNAL, without its fraction. Each daemon has one drive, of its own name.
value() {
    line=$(at "$1" get "$1.$2")
    line=${line#* = }
    echo "${line%.*}"
}

# check WHAT VALUE LEAST MOST
check() {
    if [ "$2" -ge "$3" ] && [ "$2" -le "$4" ]; then
        echo "ok: $1 is $2"
    else
        echo "FAILED: $1 is $2, not $3 to $4"
        exit 1
    fi
}

# The followers take each period once its three frames have come.
run_for_ms() {
    for _ in $(seq $(($1 / PERIOD_MS))); do
        at master step ${PERIOD_MS}ms
        for name in $FOLLOWERS; do at "$name" step ${PERIOD_MS}ms --frames 3; done
    done
}

# What the master sends before a follower has joined is lost, as on a real bus.
for name in $FOLLOWERS; do
    tries=0
    until at master step 100ms && at "$name" step 100ms --frames 1; do
        [ $((tries += 1)) -lt 12 ] || exit 1
    done
done
run_for_ms 50
for name in $FOLLOWERS; do check "the state of $name" "$(value "$name" state)" 10 10; done

echo "The master runs at 750 rpm."
at master set master.P130=0.4 master.PO1=6 master.PO2=$SPEED_WORD
run_for_ms 250
check "the master's speed" "$(value master speed)" 749 751
for _ in 1 2 3; do
    run_for_ms $PERIOD_MS
    for name in $FOLLOWERS; do
        trail=$(($(value master H511) - $(value "$name" H491)))
        check "the trail of $name" $trail 0 $((WAY_IN_10_MS * (PERIOD_MS + 3) / 10))
    done
done

echo "The master has a fault."
at master set master.fault=26
run_for_ms 200
check "the master's speed" "$(value master speed)" 400 500
for name in $FOLLOWERS; do
    check "the speed of $name" "$(value "$name" speed)" 0 0
    check "the fault of $name" "$(value "$name" fault)" 0 0
done
echo "PASSED"
