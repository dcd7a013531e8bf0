"""The headings under which a command's help lists its options.

An option such as ``--law`` is shared by several commands, and belongs under another heading in each. So the groups
are kept here, and not with the options' decorators.
"""

import click

_READING = "--sign --unit --columns --column-unit --kind --sheet --where --group-by --keep --blank --decimal"
_LABORATORY = {
    "Reading the files": f"{_READING} --strengths --angle-from",
    "Specimens, for files of loads and displacements": "--diameter --length --area",
}
_READING_CURVES = "--confinement --strain-unit --keep-seating"
_REPORT = "--confinement-range --project --author --date"
_MASS = {
    "Rock mass": "--gsi --disturbance --intact-modulus --tunnel-depth --slope-height --in-situ-stress --unit-weight"
}
_MASS_AND_RANGE = {title: f"{flags} --confinement-range" for title, flags in _MASS.items()}
_BEDDING = "--dip --dip-direction --bedding-normal"
_MAIN, _OTHER = "Main options", "Other options"

# For each command, the headings in their order, each with its flags. Flags that are not named here come last.
GROUPS = {
    "calibrate": {
        _MAIN: "--material --youngs-modulus --curves --out --example",
        **_LABORATORY,
        "Curves": f"{_READING_CURVES} --up-to-peak",
        "Report and output": f"--report {_REPORT} --format --json",
        **_MASS,
        "Contact model": "--poissons-ratio --prior --law --fix --bound --loading --strength --tangent --order",
        "Search and cross-validation": "--folds --effort --seed --method --surrogate",
    },
    "material": {
        _MAIN: "--out --fc --ft --youngs-modulus --poissons-ratio --fracture-energy --characteristic --specimen-length",
        **_MASS_AND_RANGE,
        "Layered rock": f"{_BEDDING} --residual-friction",
    },
    "report": {_MAIN: f"--out {_REPORT}", **_MASS},
    "export": {
        _MAIN: "--umat --vumat --cdp --code --element-length",
        "Your finite element model": "--stress-unit --length-unit --name --crushing-length --plane-stress "
        "--shell-thickness --density",
        "Fortran routine": "--secant --all-constants",
        "Layered rock": _BEDDING,
        "Contact model of a FIT": "--youngs-modulus --fracture-energy --order --tolerance --law",
    },
    "assess": {
        _MAIN: "--out --sign --unit --step --worst",
        "Finding the stresses in the file": "--field --components --plane-stress --part --pore-pressure",
        "Reading a table": "--sheet --where --column-unit --keep --decimal",
        "Layered rock": _BEDDING,
        **_MASS_AND_RANGE,
    },
    "path": {
        _MAIN: "--material --fit --element-length --out",
        "Contact model": "--xi --law --youngs-modulus --fracture-energy --strength --order",
        "Layered rock": _BEDDING,
    },
    "suggest": {
        _MAIN: "--count --out --overwrite",
        "Laboratory tests of a fitted material": "--fit --max-confinement --max-stress --kind --law",
        "Samples for another code": "--mirror --length --config --save-data --save-surrogate",
    },
    "info": {**_LABORATORY, "Curves": f"--curves {_READING_CURVES}"},
}


class _GroupedCommand(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = [one for one in self.get_params(ctx) if isinstance(one, click.Option)]
        rows = {option.opts[0]: row for option in options if (row := option.get_help_record(ctx))}
        groups = {title: [rows.pop(flag) for flag in flags.split()] for title, flags in GROUPS[str(self.name)].items()}
        for title, own in (groups | {_OTHER: list(rows.values())}).items():
            with formatter.section(title):
                formatter.write_dl(own)


def with_groups(command: click.Command) -> click.Command:
    """The same command, whose help lists the options under headings if ``GROUPS`` has any for it."""
    if command.name not in GROUPS:
        return command
    return _GroupedCommand(
        command.name, callback=command.callback, params=command.params, help=command.help, epilog=command.epilog
    )
