"""A drive that shares no code with vdrive, written from SEW's description of the parameter channel.

Its indices and limits are not vdrive's. `stand_in_ports` puts it on each transport.
"""

import struct
import time
from collections import Counter
from dataclasses import dataclass

VALUE, MINIMUM, MAXIMUM, DEFAULT, SCALING, ATTRIBUTES = 1, 4, 5, 6, 7, 8
READS = {VALUE, MINIMUM, MAXIMUM, DEFAULT, SCALING, ATTRIBUTES}
NO_SUCH_INDEX, NOT_IMPLEMENTED = 0x08000010, 0x08000011
BAD_SERVICE, NO_REPLY = 0x05000001, 0x05000002
H0, CODE = 11000, 16000


@dataclass
class Parameter:
    value: int
    minimum: int
    maximum: int
    default: int
    scaling: tuple[int, int] = (0, 0)
    attributes: int = 0x003F


def parameters():
    """By index and subindex. Only 8300, 8470, 8489 and 10071.1 are in SEW's lists."""
    made_up = [8250, 8251, 8299, 9500, 9501, 9503, 9900, 13000, 20000, 20001]
    return {
        **{(i, 0): Parameter(i + 1, -i, 3 * i, i + 2, attributes=i % 64) for i in made_up},
        (8300, 0): Parameter(823947913, 0, 999999999, 7, attributes=0),
        (8470, 0): Parameter(3000, 1000, 60000, 5000, (4, -3), 0x00BF),
        (8489, 0): Parameter(-150000, -4000000, 4000000, 100000, (11, 66), 0x00BF),
        (10071, 1): Parameter(17, 0, 255, 1, attributes=0),
    }


def variable(number):
    return 1000 * number - 5


class Drive:
    def __init__(self, variables=512):
        self.parameters = parameters()
        self.variables = range(H0, H0 + variables)
        self.code = range(CODE, CODE + 2048)
        listed = [index for index, subindex in self.parameters if subindex == 0]
        self.list([*listed, *self.variables, *self.code])
        # Each request as (service, index, subindex), and when it came.
        self.requests, self.times = [], []
        self.tries = Counter()
        # Says for a request what goes wrong: None, "drop", "late", "slow", "hang up" or a code.
        self.trouble = lambda service, index, attempt: None

    def list(self, indices):
        indices = sorted(indices)
        self.next = dict(zip(indices, [*indices[1:], 0], strict=True))

    def ask(self, request):
        """Returns the eight bytes of the answer, and what is to go wrong with it."""
        management, subindex, index, data = struct.unpack(">BBHI", request)
        service = management & 0x0F
        assert service in READS and management & 0xC0 == 0 and data == 0, request.hex()
        self.requests.append((service, index, subindex))
        self.times.append(time.monotonic())
        self.tries[service, index, subindex] += 1
        trouble = self.trouble(service, index, self.tries[service, index, subindex])
        data = None if isinstance(trouble, int) else self.read(service, index, subindex)
        if data is None:
            management |= 0x80
            data = trouble if isinstance(trouble, int) else NO_SUCH_INDEX
        return struct.pack(">BBHI", management, subindex, index, data & 0xFFFFFFFF), trouble

    def read(self, service, index, subindex):
        found = self.parameters.get((index, subindex))
        if subindex == 0 and (index in self.variables or index in self.code):
            found = Parameter(variable(index - H0), -(2**31), 2**31 - 1, 0)
        if found is None:
            return None
        quantity, conversion = found.scaling
        return {
            VALUE: found.value,
            MINIMUM: found.minimum,
            MAXIMUM: found.maximum,
            DEFAULT: found.default,
            SCALING: quantity << 8 | conversion & 0xFF,
            ATTRIBUTES: self.next.get(index, 0) << 16 | found.attributes,
        }[service]
