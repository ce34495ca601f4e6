"""One instruction of PTX as C++, against tests/emulator/ptx.h. Only what nvcc makes of our kernels is known."""

import re
from collections.abc import Callable
from dataclasses import dataclass

TYPES = {"pred": "bool", "f32": "float", "f64": "double"} | {
    f"{letter}{bits}": f"std::{prefix}int{bits}_t"
    for letter, prefix in (("b", "u"), ("u", "u"), ("s", ""))
    for bits in (8, 16, 32, 64)
}
SPECIAL_REGISTERS = {"tid": "threadIdx", "ntid": "blockDim", "ctaid": "blockIdx", "nctaid": "gridDim"}
ROUNDINGS = {"rzi": "std::trunc", "rmi": "std::floor", "rpi": "std::ceil", "rni": "std::nearbyint"}
COMPARISONS = {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
UNSIGNED_COMPARISONS = {"lo": "<", "ls": "<=", "hi": ">", "hs": ">="}
# These wrap round, so whole numbers are taken as unsigned.
WRAPPING = {"add": "{0} + {1}", "sub": "{0} - {1}", "neg": "-{0}", "mul": "{0} * {1}", "mad": "{0} * {1} + {2}"}
FORMULAS = {
    "and": "{0} & {1}",
    "or": "{0} | {1}",
    "xor": "{0} ^ {1}",
    "div": "{0} / {1}",
    "rem": "{0} % {1}",
    "abs": "std::abs({0})",
    "min": "ptx::least({0}, {1})",
    "max": "ptx::most({0}, {1})",
    "rcp": "1 / {0}",
    "sqrt": "std::sqrt({0})",
    "ex2": "std::exp2({0})",
    "lg2": "std::log2({0})",
    "copysign": "std::copysign({1}, {0})",
}


class UnknownInstructionError(Exception):
    pass


def identifier(name: str) -> str:
    return re.sub(r"\W", "_", name)


def items(operand: str) -> list[str]:
    """The registers of a vector, or the one operand."""
    return [item.strip() for item in operand.strip("{}").split(",")]


@dataclass
class Instruction:
    text: str
    symbols: dict[str, str]  # the addresses of parameters and arrays
    site: int  # its number in the kernel

    def __post_init__(self) -> None:
        parts = re.fullmatch(r"(?:@(\S+) )?(\S+) ?(.*)", self.text)
        assert parts is not None
        self.guard = parts[1]
        words: list[str] = parts[2].split(".")
        self.name = words[0]
        self.modifiers = words[1:]
        self.operands = [operand.strip() for operand in re.findall(r"\s*(\{[^}]*\}|[^,]+)", parts[3])]
        self.types = [modifier for modifier in self.modifiers if modifier in TYPES]
        self.type = self.types[-1] if self.types else ""

    @property
    def is_arithmetic(self) -> bool:
        return self.type == "f32" and self.name in ("add", "sub", "mul", "fma")

    @property
    def is_free(self) -> bool:
        """Whether ptxas usually makes it a part of another instruction."""
        is_sign = self.type == "f32" and self.name in ("neg", "abs")
        return is_sign or self.name in ("mov", "cvta") or "param" in self.modifiers

    def value(self, operand: str, kind: str) -> str:
        wanted = TYPES[kind]
        if operand.startswith("!"):
            return "!" + self.value(operand[1:], kind)
        if special := re.fullmatch(r"%(\w+)\.([xyz])", operand):
            return f"{wanted}({SPECIAL_REGISTERS[special[1]]}.{special[2]})"
        if operand.startswith(("0f", "0d")):
            bits = "std::uint32_t" if operand[1] == "f" else "std::uint64_t"
            return f"ptx::as<{wanted}>({bits}(0x{operand[2:]}))"
        if re.match(r"-?\d", operand):
            return f"{wanted}({operand.rstrip('U')}ULL)"
        if operand in self.symbols:
            return f"{wanted}({self.symbols[operand]})"
        return f"ptx::as<{wanted}>({identifier(operand)})"

    def sources(self, kind: str) -> list[str]:
        return [self.value(operand, kind) for operand in self.operands[1:]]

    def assign(self, expression: str, kind: str = "", target: str = "") -> str:
        target = target or self.operands[0]
        return "" if target == "_" else f"ptx::set({identifier(target)}, {TYPES[kind or self.type]}({expression}));"

    def to_cpp(self) -> str:
        if self.name in FORMULAS:
            code = self.assign(FORMULAS[self.name].format(*self.sources(self.type)))
        elif self.name in RULES:
            code = RULES[self.name](self)
        else:
            raise UnknownInstructionError(self.text)
        return f"if ({self.value(self.guard, 'pred')}) {{ {code} }}" if self.guard else code


def access(instruction: Instruction) -> str:
    loads = instruction.name == "ld"
    data, place = instruction.operands if loads else instruction.operands[::-1]
    base, _, offset = place.strip("[]").partition("+")
    spaces = {"shared": "in_shared", "param": "in_private", "local": "in_private"}
    space = next((spaces[word] for word in instruction.modifiers if word in spaces), "in_global")
    address = instruction.value(base, "u32" if space == "in_shared" else "u64")
    registers, kind = items(data), instruction.type
    code = f"auto* at = ptx::{space}<{TYPES[kind]}, {len(registers)}>({address} + {offset or 0}, {instruction.site});"
    for index, register in enumerate(registers):
        if loads:
            code += instruction.assign(f"at[{index}]", target=register)
        else:
            code += f"at[{index}] = {instruction.value(register, kind)};"
    return f"{{ {code} }}"


def atomic(instruction: Instruction) -> str:
    """Only one thread runs at a time. No kernel of ours takes the old value."""
    place, operand = instruction.operands[-2:]
    base, _, offset = place.strip("[]").partition("+")
    (word,) = {"add", "max"} & set(instruction.modifiers)
    address = f"{instruction.value(base, 'u64')} + {offset or 0}"
    result = (WRAPPING | FORMULAS)[word].format("*at", instruction.value(operand, instruction.type))
    return (
        f"{{ auto* at = ptx::in_global<{TYPES[instruction.type]}, 1>({address}, {instruction.site}); *at = {result}; }}"
    )


def move(instruction: Instruction) -> str:
    """It can also split a register into two, or join them."""
    target, source = instruction.operands
    parts = items(target if target.startswith("{") else source)
    if len(parts) == 1:
        return instruction.assign(instruction.value(source, instruction.type))
    bits = int(instruction.type[1:]) // len(parts)
    if target.startswith("{"):
        whole = instruction.value(source, instruction.type)
        return "".join(instruction.assign(f"{whole} >> {bits * i}", f"b{bits}", part) for i, part in enumerate(parts))
    widened = [f"{TYPES[instruction.type]}({instruction.value(part, f'b{bits}')})" for part in parts]
    return instruction.assign(" | ".join(f"{part} << {bits * i}" for i, part in enumerate(widened)))


def convert(instruction: Instruction) -> str:
    to, source = instruction.types
    (value,) = instruction.sources(source)
    for word in ROUNDINGS.keys() & instruction.modifiers:
        value = f"{ROUNDINGS[word]}({value})"
    if source.startswith("f") and not to.startswith("f"):
        value = f"ptx::saturated<{TYPES[to]}>({value})"
    elif "sat" in instruction.modifiers:
        value = f"ptx::least(ptx::most({value}, 0.0F), 1.0F)"
    return instruction.assign(value, to)


def compare(instruction: Instruction) -> str:
    if len(instruction.operands) != 3 or "|" in instruction.operands[0]:
        raise UnknownInstructionError(instruction.text)
    first, second = instruction.sources(instruction.type)
    word = instruction.modifiers[0]
    unordered = f"ptx::unordered({first}, {second})"
    if word in ("nan", "num"):
        return instruction.assign(unordered if word == "nan" else f"!{unordered}", "pred")
    test = f"{first} {(COMPARISONS | UNSIGNED_COMPARISONS)[word[:2]]} {second}"
    return instruction.assign(f"{unordered} || {test}" if word[2:] == "u" else f"!{unordered} && {test}", "pred")


def arithmetic(instruction: Instruction) -> str:
    kind, modifiers = instruction.type, set(instruction.modifiers)
    if modifiers & {"cc", "sat", "rz", "rm", "rp"} or ("hi" in modifiers and instruction.name != "mul"):
        raise UnknownInstructionError(instruction.text)
    formula = WRAPPING[instruction.name]
    if not modifiers & {"wide", "hi"}:
        return instruction.assign(formula.format(*instruction.sources(kind.replace("s", "u"))))
    bits = int(kind[1:])
    wide = f"{kind[0]}{2 * bits}"
    wide_type = TYPES.get(wide, "__int128_t" if kind[0] == "s" else "__uint128_t")
    factors = [f"{wide_type}({instruction.value(operand, kind)})" for operand in instruction.operands[1:3]]
    if "hi" in modifiers:
        return instruction.assign(f"{factors[0]} * {factors[1]} >> {bits}")
    terms = [instruction.value(operand, wide) for operand in instruction.operands[3:]]
    return instruction.assign(formula.format(*factors, *terms), wide)


def multiply_add(instruction: Instruction) -> str:
    functions = {"rn": "std::fma", "rm": "ptx::fma_down"}
    if instruction.modifiers[0] not in functions:
        raise UnknownInstructionError(instruction.text)
    return instruction.assign(
        f"{functions[instruction.modifiers[0]]}({', '.join(instruction.sources(instruction.type))})"
    )


def with_counts(function: str, values: int) -> Callable[[Instruction], str]:
    """For an instruction whose first `values` sources have its type, and whose others count bits."""

    def rule(instruction: Instruction) -> str:
        sources = instruction.operands[1:]
        arguments = [
            instruction.value(each, instruction.type if i < values else "u32") for i, each in enumerate(sources)
        ]
        return instruction.assign(f"ptx::{function}({', '.join(arguments)})")

    return rule


def select(instruction: Instruction) -> str:
    yes, no = (instruction.value(operand, instruction.type) for operand in instruction.operands[1:3])
    return instruction.assign(f"{instruction.value(instruction.operands[3], 'pred')} ? {yes} : {no}")


def invert(instruction: Instruction) -> str:
    return instruction.assign(("!" if instruction.type == "pred" else "~") + instruction.sources(instruction.type)[0])


def convert_address(instruction: Instruction) -> str:
    """Global and local addresses are the host's own. A shared one is an offset, so it must not become generic."""
    if "shared" in instruction.modifiers:
        raise UnknownInstructionError(instruction.text)
    return move(instruction)


RULES: dict[str, Callable[[Instruction], str]] = dict.fromkeys(WRAPPING, arithmetic) | {
    "ld": access,
    "st": access,
    "atom": atomic,
    "mov": move,
    "cvt": convert,
    "cvta": convert_address,
    "setp": compare,
    "selp": select,
    "not": invert,
    "fma": multiply_add,
    "shl": with_counts("shift_left", 1),
    "shr": with_counts("shift_right", 1),
    "bfi": with_counts("insert_bits", 2),
    "bra": lambda instruction: f"goto {identifier(instruction.operands[0])};",
    "ret": lambda _: "return;",
    "bar": lambda _: "__syncthreads();",
}
