/* modbus serve: a bare libmodbus server, which prints its port.
 * modbus read PORT SECONDS: one sequential client, which prints its reads per second. */

#include <arpa/inet.h>
#include <modbus.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "client.h"

/* PI1 to PI3 of a drive. */
enum { FIRST = 4, COUNT = 3 };

static void serve(void) {
    modbus_t *server = modbus_new_tcp("127.0.0.1", 0);
    modbus_mapping_t *registers = modbus_mapping_new(0, 0, FIRST + COUNT, 0);
    int listener = modbus_tcp_listen(server, 1);
    check(listener, "listen");
    struct sockaddr_in address;
    socklen_t size = sizeof address;
    check(getsockname(listener, (struct sockaddr *)&address, &size), "find the port");
    printf("%d\n", ntohs(address.sin_port));
    fflush(stdout);
    for (;;) {
        uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];
        int length;
        check(modbus_tcp_accept(server, &listener), "accept");
        while ((length = modbus_receive(server, request)) > 0)
            check(modbus_reply(server, request, length, registers), "reply");
        modbus_close(server);
    }
}

static void read_for(int port, double seconds) {
    modbus_t *client = modbus_new_tcp("127.0.0.1", port);
    check(modbus_connect(client), "connect");
    long reads = 0;
    double start = now();
    for (; now() - start < seconds; reads++) {
        uint16_t words[COUNT];
        check(modbus_read_registers(client, FIRST, COUNT, words), "read");
    }
    printf("%f\n", reads / (now() - start));
}

int main(int count, char **words) {
    if (count == 2 && !strcmp(words[1], "serve")) {
        serve();
    } else if (count == 4 && !strcmp(words[1], "read")) {
        read_for(atoi(words[2]), atof(words[3]));
    } else {
        fputs("usage: modbus serve | modbus read PORT SECONDS\n", stderr);
        return 2;
    }
    return 0;
}
