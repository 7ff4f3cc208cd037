/* What the libmodbus programs share. */

#include <errno.h>
#include <modbus.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static void check(int result, const char *what) {
    if (result < 0) {
        fprintf(stderr, "cannot %s: %s\n", what, modbus_strerror(errno));
        exit(1);
    }
}

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + time.tv_nsec / 1e9;
}
