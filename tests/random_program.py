"""Random programs that mean the same in IPOSplus and in C, with nothing that C leaves undefined.

`@p0` stands for `*p0` in one language and for `H[p0]` in the other.
"""

import random
from dataclasses import dataclass

NUMBERED = [f"H{n}" for n in range(12)]
POINTED_AT = frozenset(NUMBERED[8:])
NAMED = ["alpha", "beta", "kept", "pair.low", "pair.high", "both.inner.high", "ALIAS"]
POINTERS = ["p0", "p1"]
RESULTS = NUMBERED + NAMED + POINTERS
DEEPEST_LOOP = 2
FUNCTIONS = 3

DECLARATIONS = """
#define ALIAS gamma
#define SEVEN (3 + 4)
typedef struct { long low, high; } Pair;
typedef struct { long count; Pair inner; } Both;
long alpha, beta, gamma, p0, p1;
initial long kept;
Pair pair;
Both both;
"""

COMMA, ASSIGN, CHOICE, UNARY, PRIMARY = 1, 2, 3, 14, 15
LEVELS = ["||", "&&", "|", "^", "&", "== !=", "< <= > >=", "<< >>", "+ -", "* / %"]
PRECEDENCE = {sign: 4 + n for n, signs in enumerate(LEVELS) for sign in signs.split()}
EDGES = [0, 1, 2, -1, 31, 32, 255, 65536, 2**31 - 1, -(2**31) + 1, 123456789]


@dataclass
class Expression:
    text: str
    level: int = PRIMARY
    reads: frozenset = frozenset()
    writes: frozenset = frozenset()

    def at(self, level):
        """With brackets only where precedence needs them, so that precedence is tested too."""
        return self.text if self.level >= level else f"({self.text})"


def joined(text, level, *parts, writes=frozenset()):
    reads = frozenset().union(*(part.reads for part in parts))
    return Expression(text, level, reads, writes.union(*(part.writes for part in parts)))


def binary(sign, left, right):
    level = PRECEDENCE[sign]
    return joined(f"{left.at(level)} {sign} {right.at(level + 1)}", level, left, right)


class Generator:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.counters = set()

    def constant(self):
        value = self.random.choice([*EDGES, *self.random.sample(range(-99, 100), 8)])
        if value < 0:
            return Expression(str(value), UNARY)
        return Expression(self.random.choice([str(value), hex(value), bin(value), "SEVEN"]))

    def place(self, barred):
        """A variable that is none of `barred`, and all that it may stand for."""
        places = [(name, frozenset([name])) for name in NUMBERED + NAMED]
        places += [(f"(@{pointer})", POINTED_AT) for pointer in POINTERS]
        free = [place for place in places if not place[1] & barred]
        return self.random.choice(free) if free else (None, None)

    def operand(self, sign, depth, no_read, no_write):
        """A right-hand side that is safe for its operator."""
        right = self.expression(depth, no_read, no_write)
        if sign in ("<<", ">>"):
            return binary("&", right, Expression("31"))
        if sign in ("/", "%"):
            size = binary("&", right, Expression(self.random.choice(["7", "0xFFFF"])))
            if self.random.random() < 0.5:
                return binary("+", size, Expression("1"))
            return binary("-", Expression("-2", UNARY), size)
        return right

    def assignment(self, depth, no_read, no_write):
        name, touched = self.place(no_read | no_write)
        if name is None:
            return self.constant()
        target = Expression(name, reads=touched)
        sign = self.random.choice(["", "", "", "++", "--", "self", *"+-*/%&|^", "<<", ">>"])
        if sign in ("++", "--"):
            text = self.random.choice([f"{sign}{name}", f"{name}{sign}"])
            return joined(text, UNARY, target, writes=touched)
        if sign == "self":
            sign, operator = "", self.random.choice([*"+-*&<", ">=", "==", "&&"])
            sides = [target, self.expression(depth, no_read, no_write | touched)]
            value = binary(operator, *self.random.sample(sides, 2))
        else:
            value = self.operand(sign, depth, no_read, no_write | touched)
        return joined(f"{name} {sign}= {value.at(ASSIGN)}", ASSIGN, target, value, writes=touched)

    def expression(self, depth, no_read=frozenset(), no_write=frozenset()):
        """It keeps clear of what the operands around it, which C does not order, write and read."""
        kinds = ["leaf", "binary", "binary", "binary", "unary", "choice", "assign", "comma"]
        kind = self.random.choice(kinds) if depth > 0 else "leaf"

        def inner():
            return self.expression(depth - 1, no_read, no_write)

        if kind == "leaf":
            name, touched = self.place(no_read)
            if name is None or self.random.random() < 0.3:
                return self.constant()
            return Expression(name, reads=touched)
        if kind == "assign":
            return self.assignment(depth - 1, no_read, no_write)
        first = inner()
        if kind == "unary":
            return joined(f"{self.random.choice('-~!+')} {first.at(UNARY)}", UNARY, first)
        if kind == "comma":
            second = inner()
            return joined(f"{first.text}, {second.at(ASSIGN)}", COMMA, first, second)
        if kind == "choice":
            yes, no = inner(), inner()
            text = f"{first.at(CHOICE + 1)} ? {yes.text} : {no.at(CHOICE)}"
            return joined(text, CHOICE, first, yes, no)
        sign = self.random.choice(list(PRECEDENCE))
        if sign in ("&&", "||"):
            return binary(sign, first, inner())
        barred = (no_read | first.writes, no_write | first.reads | first.writes)
        return binary(sign, first, self.operand(sign, depth - 1, *barred))

    def block(self, function, depth, loops, in_switch=False):
        count = self.random.randint(1, 4)
        lines = [self.statement(function, depth, loops, in_switch) for _ in range(count)]
        return "{\n" + "\n".join(lines) + "\n}"

    def loop(self, function, depth, loops):
        counter, rounds = f"i{function}_{loops}", self.random.randint(0, 4)
        self.counters.add(counter)
        body = self.block(function, depth - 1, loops + 1)
        return self.random.choice(
            [
                f"for ({counter} = 0; {counter} < {rounds}; {counter}++) {body}",
                f"{{ {counter} = {rounds}; while ({counter}--) {body} }}",
                f"{{ {counter} = 0; do {body} while (++{counter} <= {rounds}); }}",
            ]
        )

    def switch(self, function, depth, loops):
        labels = [f"case {n}" for n in self.random.sample(range(-2, 4), self.random.randint(1, 4))]
        labels += ["default"] * self.random.randint(0, 1)
        arms = [
            f"{label}: {self.block(function, depth - 1, loops, True)} "
            + self.random.choice(["", "break;"])
            for label in labels
        ]
        subject = binary("%", self.expression(2), Expression("4"))
        return f"switch ({subject.text}) {{\n" + "\n".join(arms) + "\n}"

    def statement(self, function, depth, loops, in_switch):
        kinds = ["assign"] * 5 + ["expression", "point", "leave"]
        kinds += ["call"] * (function < FUNCTIONS and loops < DEEPEST_LOOP)
        kinds += (["if", "if", "switch"] + ["loop", "loop"] * (loops < DEEPEST_LOOP)) * (depth > 0)
        kind = self.random.choice(kinds)
        if kind == "assign":
            return self.assignment(self.random.randint(0, 4), frozenset(), frozenset()).text + ";"
        if kind == "expression":
            return self.expression(3).text + ";"
        if kind == "point":
            name = self.random.choice(NUMBERED[:8])
            return f"{self.random.choice(POINTERS)} = 8 + ({name} & 3);"
        if kind == "call":
            return f"f{self.random.randint(function + 1, FUNCTIONS)}();"
        if kind == "leave":
            exits = ["return"] + ["break"] * (loops or in_switch) + ["continue"] * loops
            return f"if ({self.expression(2).text}) {self.random.choice(exits)};"
        if kind == "loop":
            return self.loop(function, depth, loops)
        if kind == "switch":
            return self.switch(function, depth, loops)
        arms = [
            f"if ({self.expression(3).text}) {self.block(function, depth - 1, loops, in_switch)}"
            for _ in range(self.random.randint(1, 3))
        ]
        arms += [self.block(function, depth - 1, loops, in_switch)] * self.random.randint(0, 1)
        return " else ".join(arms)


def generate(seed):
    """Declarations, and the functions. `start` is the one to call."""
    generator = Generator(seed)
    bodies = [generator.block(n, 3 if n == 0 else 2, 0) for n in range(FUNCTIONS + 1)]
    values = [f"{name} = {generator.constant().text};" for name in NUMBERED + NAMED]
    calls = [f"f{n}();" for n in range(FUNCTIONS + 1)]
    start = "{\n" + "\n".join([*values, "p0 = 8; p1 = 10;", *calls]) + "\n}"
    counters = "".join(f"long {counter};\n" for counter in sorted(generator.counters))
    functions = {"start": start} | {f"f{n}": body for n, body in enumerate(bodies)}
    return DECLARATIONS + counters, functions
