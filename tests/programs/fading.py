"""Print how far the compiled fading is from numpy's."""

import sys

import numpy as np

from mpi_admm.inputs.networks.layouts import generate

channels, links = generate("paper-2").channels, np.arange(2)
slow, fast = (channels.read_links(links, links, range(2), compiled) for compiled in (False, True))
sys.stdout.write(str(np.abs(fast - slow).max()))
