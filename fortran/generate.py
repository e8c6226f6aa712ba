"""Writes the Fortran binding of the public headers to standard output.

    generate.py stubs   HEADER...    C stubs, which go into the library
    generate.py module  HEADER...    the module `aras`: constants, types, and the interfaces of the stubs
    generate.py missing HEADER...    the functions with an argument for which Headers.bind() has no rule
"""
import re
import sys
from dataclasses import dataclass, field
from pathlib import Path

HANDLES = {"PC", "KSP", "Mat", "Vec", "IS", "MatNullSpace"}
NUMBERS = {"PetscInt", "PetscInt64", "PetscReal", "PetscScalar", "PetscLogDouble", "PetscMPIInt", "PetscBool"}
STRINGS = {"MatOrderingType", "MatPartitioningType", "MatSolverType", "MatType", "PCType", "KSPType"}
PARAMETER = re.compile(r"(const )?(\w+) ?(\*?) ?(\w+)(\[\w*\])?")

# In describe.c.
BY_HAND = {"ArasDescribe"}
DESCRIBE = """\
    subroutine ArasDescribe{0}(solver, on_integer, on_real, on_text, on_reals, context, ierr)
      import
      {0} :: solver
      external :: on_integer, on_real, on_text, on_reals
      type(*) :: context
      PetscErrorCode :: ierr
    end subroutine"""


class NoRule(Exception):
    """An argument is of a kind that cannot be bound."""


@dataclass
class Argument:
    """One argument on its way from Fortran to C."""

    name: str
    fortran: str  # its declaration in the interface; empty if Fortran does not pass it
    received: str  # its declaration in the stub
    passed: str  # what the stub gives to the C function
    before: list[str] = field(default_factory=list)
    after: list[str] = field(default_factory=list)
    hidden: str = ""  # the length of a string
    helper: str = ""  # C that must come before the stub
    is_array_out: bool = False


def split_parameters(text: str) -> list[str]:
    return [] if text.strip() == "void" else [parameter.strip() for parameter in text.split(",")]


def parse(parameter: str) -> tuple[bool, str, bool, str, bool]:
    """Whether it is const, its type, whether it is a pointer, its name, and whether it is an array."""
    parts = PARAMETER.fullmatch(parameter)
    if not parts:
        raise NoRule(parameter)
    return bool(parts[1]), parts[2], bool(parts[3]), parts[4], bool(parts[5])


class Headers:
    def __init__(self, paths: list[str]) -> None:
        source = re.sub(r"/\*.*?\*/", " ", "".join(Path(path).read_text() for path in paths), flags=re.S)
        self.names = re.findall(r'^#define (\w+) +"(.*)"', source, re.M)
        self.guarded = set(re.findall(r"^#if !defined\((\w+)\)", source, re.M))
        text = " ".join(re.sub(r"^#.*", "", source, flags=re.M).split())
        self.enums = {name: body for body, name in re.findall(r"typedef enum \{(.*?)\} (\w+);", text)}
        self.structs = {name: body for body, name in re.findall(r"typedef struct \{(.*?)\} (\w+);", text)
                        if not re.search(r"[*\[]", body)}
        self.callbacks = dict(re.findall(r"typedef PetscErrorCode (\w+)\((.*?)\);", text))
        self.declared = re.findall(r"ARAS_EXTERN [^(\[;]*?(\w+)[(\[;]", text)
        self.functions: dict[str, list[Argument]] = {}
        for name, parameters in re.findall(r"ARAS_EXTERN PetscErrorCode (\w+)\((.*?)\);", text):
            try:
                self.functions[name] = self.bind_all(name, split_parameters(parameters))
            except NoRule:
                continue

    def fortran_type(self, kind: str) -> str:
        if kind in self.enums or kind == "PetscEnum":
            return "PetscEnum"
        if kind in self.structs:
            return f"type({kind})"
        if kind not in HANDLES | NUMBERS:
            raise NoRule(kind)
        return kind

    def bind_all(self, function: str, parameters: list[str]) -> list[Argument]:
        bound: list[Argument] = []
        for parameter in parameters:
            bound.append(self.bind(function, parameter, bound))
        return bound

    def bind(self, function: str, parameter: str, earlier: list[Argument]) -> Argument:
        const, kind, pointer, name, array = parse(parameter)
        c_kind = f"const {kind}" if const else kind
        if kind in STRINGS and not pointer or kind == "char" and const and pointer != array:
            return Argument(name, f"character(*) :: {name}", f"const char *{name}",
                            f"FortranStringOf({name}, {name}_length).text", hidden=f"size_t {name}_length")
        if kind in self.callbacks and pointer:
            return self.bind_callback(function, kind, name, earlier[0].name)
        if parameter == "void *context" and earlier and earlier[-1].helper:
            return Argument(name, f"type(*) :: {name}", parameter, "kept")
        declared = f"{self.fortran_type(kind)} :: {name}"
        if pointer and array:  # the library's own array, of `count` items, is copied into the caller's
            if not any(other.received == "PetscInt *count" for other in earlier):
                raise NoRule(parameter)
            return Argument(name, declared + "(*)", f"{kind} *{name}", f"&{name}_kept",
                            [f"{c_kind} *{name}_kept = NULL;"],
                            [f"for (PetscInt k = 0; !*ierr && k < *count; k++) {name}[k] = {name}_kept[k];"],
                            is_array_out=True)
        if pointer or array:
            return Argument(name, declared + "(*)" * array, f"{c_kind} *{name}", name)
        return Argument(name, declared, f"const {kind} *{name}",
                        f"*{name} ? PETSC_TRUE : PETSC_FALSE" if kind == "PetscBool" else f"*{name}")

    def bind_callback(self, function: str, kind: str, name: str, owner: str) -> Argument:
        """The C function gets a relay, which calls the subroutine with the same arguments and then an error code."""
        *leading, last = split_parameters(self.callbacks[kind])
        if last != "void *context":
            raise NoRule(kind)
        addresses = [name if pointer or array else f"&{name}" for _, _, pointer, name, array in map(parse, leading)]
        signature = ", ".join(["void *"] * (len(leading) + 2))
        helper = (f"static PetscErrorCode {function}Relay({self.callbacks[kind]})\n{{\n"
                  "  const FortranCallback *callback = context;\n  PetscErrorCode error = PETSC_SUCCESS;\n\n"
                  f"  ((void (*)({signature}))callback->subroutine)"
                  f"({', '.join(addresses)}, callback->context, &error);\n  return error;\n}}\n")
        callback = f"(FortranCallback){{{name}, context}}"
        keep = f'*ierr = FortranKeep((PetscObject)*{owner}, "{function}_F", {callback}, &kept);'
        return Argument(name, f"external :: {name}", f"void (*{name})(void)", f"{function}Relay",
                        ["FortranCallback *kept;", keep, "if (*ierr) return;"], helper=helper)

    def forms(self, function: str) -> dict[str, list[Argument]]:
        """A function that gives arrays also has a form without them, to ask for their length."""
        arguments = self.functions[function]
        if not any(argument.is_array_out for argument in arguments):
            return {function: arguments}
        without = [Argument(item.name, "", "", item.passed, item.before) if item.is_array_out else item
                   for item in arguments]
        return {function: arguments, f"{function}Count": without}


def stub(name: str, function: str, arguments: list[Argument]) -> str:
    received = [*(item.received for item in arguments), "PetscErrorCode *ierr", *(item.hidden for item in arguments)]
    head = f"void FORTRAN_NAME({name.lower()}, {name.upper()})({', '.join(filter(None, received))})"
    body = [*(line for item in arguments for line in item.before),
            f"*ierr = {function} ? {function}({', '.join(item.passed for item in arguments)})",
            f'                   : FortranLacks("{function}");',
            *(line for item in arguments for line in item.after)]
    helpers = "".join(item.helper for item in arguments)
    return f"{helpers}ARAS_EXTERN {head};\n{head}\n{{\n" + "".join(f"  {line}\n" for line in body) + "}\n"


def stubs(headers: Headers) -> list[str]:
    """The references are weak, since a library on complex scalars lacks the solvers for real matrices."""
    return ["/* Generated by fortran/generate.py. */", '#include "stubs.h"\n',
            *(f"#pragma weak {function}" for function in headers.functions),
            *(stub(name, function, arguments) for function in headers.functions
              for name, arguments in headers.forms(function).items())]


def interface(name: str, arguments: list[Argument]) -> str:
    passed = [item for item in arguments if item.fortran]
    names = ", &\n        ".join([*(item.name for item in passed), "ierr"])
    declarations = "".join(f"      {item.fortran}\n" for item in passed)
    return (f"    subroutine {name}({names})\n      import\n{declarations}"
            "      PetscErrorCode :: ierr\n    end subroutine")


def module(headers: Headers) -> list[str]:
    lines = ["! The Fortran interface of aras, generated from its C headers, which document each function.",
             "#include <petsc/finclude/petscksp.h>", "module aras", "  use petscksp", "  implicit none"]
    for name, value in headers.names:
        constant = f"  character(*), parameter :: {name} = '{value}'"
        lines.append(f"#if !defined({name})\n{constant}\n#endif" if name in headers.guarded else constant)
    for body in headers.enums.values():
        number = -1
        for name, stated in re.findall(r"(\w+)(?: = (-?\d+))?", body):
            number = int(stated) if stated else number + 1
            lines.append(f"  PetscEnum, parameter :: {name} = {number}")
    for name, body in headers.structs.items():
        members = [member.split(None, 1) for member in body.split(";") if member.strip()]
        declarations = [f"    {headers.fortran_type(kind)} :: {rest}" for kind, rest in members]
        lines += [f"  type {name}", *declarations, "  end type"]
    for function in headers.functions:
        forms = headers.forms(function)
        lines += [f"  interface {function}" if len(forms) > 1 else "  interface",
                  *(interface(name, arguments) for name, arguments in forms.items()), "  end interface"]
    lines += ["  interface ArasDescribe", DESCRIBE.format("PC"), DESCRIBE.format("KSP"), "  end interface"]
    return [*lines, "end module"]


def missing(headers: Headers) -> list[str]:
    return [name for name in headers.declared if name not in headers.functions and name not in BY_HAND]


if __name__ == "__main__":
    writer = {"stubs": stubs, "module": module, "missing": missing}[sys.argv[1]]
    sys.stdout.writelines(line + "\n" for line in writer(Headers(sys.argv[2:])))
