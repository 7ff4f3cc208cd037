/* scan PORT SCANS: a PLC with one drive, which prints the seconds that a scan takes.
 * A scan is one request of function 23, which writes three PO words and reads three PI words. */

#include <modbus.h>
#include <stdio.h>
#include <stdlib.h>

#include "client.h"

enum { FIRST = 4, COUNT = 3, ENABLE = 6 };
/* 1500 rpm, reversed so often that the drive is always on its ramp. */
enum { SPEED = 7500, SCANS_EACH_WAY = 100 };

int main(int count, char **words) {
    if (count != 3) {
        fputs("usage: scan PORT SCANS\n", stderr);
        return 2;
    }
    modbus_t *plc = modbus_new_tcp("127.0.0.1", atoi(words[1]));
    check(modbus_connect(plc), "connect");
    int scans = atoi(words[2]);
    double start = now();
    for (int scan = 0; scan < scans; scan++) {
        uint16_t outputs[COUNT] = {ENABLE, scan / SCANS_EACH_WAY % 2 ? -SPEED : SPEED, 0};
        uint16_t inputs[COUNT];
        check(modbus_write_and_read_registers(plc, FIRST, COUNT, outputs, FIRST, COUNT, inputs),
              "exchange");
    }
    printf("%.9f\n", (now() - start) / scans);
    return 0;
}
