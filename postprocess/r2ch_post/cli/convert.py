"""`import`: initial data from other programs' files."""
from __future__ import annotations

from ..io import convert
from ..io.files import user_path
from .common import Commands, Options, announce, command


def add(commands: Commands) -> None:
    text = "initial data from NetCDF, .npy, .npz, .mat, Excel or a compressed table"
    parser = command(commands, "import", main, text, output="the HDF5 file to write (default: FILE's name with .h5)")
    parser.add_argument("file", type=user_path, metavar="FILE")
    for name in convert.NAMES:
        parser.add_argument(f"--{name}", metavar="NAME", help=f"the variable or column that holds {name}")
    parser.add_argument("--frames", choices=["rows", "columns"], help="how the frames lie in a square array")


def main(options: Options) -> None:
    names = {name: vars(options)[name] for name in convert.NAMES}
    announce([convert.convert(options.file, options.output, names, options.frames)])
