"""Installs the conda-forge packages that a file lists into a folder, with conda's own library."""

import asyncio
import os
import sys
from pathlib import Path

from rattler import VirtualPackage, install, solve


async def main(listing, folder):
    wanted = Path(listing).read_text().split()
    records = await solve(["conda-forge"], wanted, virtual_packages=VirtualPackage.detect())
    await install(records, folder, show_progress=False)


asyncio.run(main(*sys.argv[1:]))
# Rattler's threads cannot be stopped, and one that is still handing back its result crashes Python as it shuts down.
# All is installed by now, so the process ends without that shutdown.
os._exit(0)
