"""Make the fixtures beside this file: ``python make.py sionna|sionna-streams|sionna-rt|deepmimo``.

Run it where mpi_admm and the tool are installed; deepmimo also needs sionna-rt. The tool makes
channels, the preset reads them, and the tool sends the beamformers that come back.

A fixture holds the tool's arrays as it returned them, its ``version``, the ``beams`` (R, L, T) and
``heard`` (R, L, L): the power that the tool finds at each user (row) from each beam (column).
"""

import os
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

import numpy as np

import mpi_admm

HERE = Path(__file__).resolve().parent
STATIONS = [[-8.0, 1.0, 9.0], [9.0, -2.0, 8.0]]
USERS = [[-2.0, 6.0, 1.5], [-3.0, -5.0, 1.5], [3.0, 3.0, 1.5]]
SERVING = [0, 0, 1]
NOISE, TARGET_DB, ANTENNAS, CARRIER = 1e-12, 5.0, 4, 3.5e9


def solve(channels, preset, **options):
    np.save("channels.npy", channels)
    problem = mpi_admm.load_problem(
        "channels.npy", preset=preset, serving=SERVING, noise_power=NOISE, **options
    )
    beams = mpi_admm.minimize_power(problem, sinr_target_db=TARGET_DB).beamformers
    return beams.reshape(-1, len(USERS), ANTENNAS)


def keep(name, **arrays):
    goals = {"serving": SERVING, "noise_power": NOISE, "sinr_target_db": TARGET_DB}
    np.savez_compressed(HERE / f"{name}.npz", **arrays, **goals)


def sionna():
    """Send each beam through ApplyOFDMChannel, on 3GPP UMi channels."""
    from sionna import phy
    from sionna.phy.channel import ApplyOFDMChannel, GenerateOFDMChannel, tr38901

    phy.config.seed = 1
    batch, symbols, subcarriers = 2, 2, 3
    user, station = (
        tr38901.PanelArray(1, n, "single", "V", "omni", CARRIER) for n in (2, ANTENNAS)
    )
    model = tr38901.UMi(CARRIER, "low", user, station, "downlink")
    users, stations = (np.float32([np.multiply(p, [8, 8, 1])] * batch) for p in (USERS, STATIONS))
    indoor = np.zeros(users.shape[:2], bool)
    model.set_topology(users, stations, 0 * users, 0 * stations, 0 * users + 20, indoor)
    h = GenerateOFDMChannel(model, phy.ofdm.ResourceGrid(symbols, subcarriers, 15e3))(batch)
    beams = solve(h.numpy(), "sionna", rx_antenna=1)
    grid = beams.reshape(batch, symbols, subcarriers, len(USERS), ANTENNAS)
    heard = []
    for beam, sender in enumerate(SERVING):
        x = np.zeros((batch, len(STATIONS), ANTENNAS, symbols, subcarriers), np.complex64)
        x[:, sender] = grid[:, :, :, beam].transpose(0, 3, 1, 2)
        y = ApplyOFDMChannel()(x, h).numpy()[:, :, 1]
        heard.append(abs(y.transpose(0, 2, 3, 1).reshape(-1, len(USERS))) ** 2)
    keep(
        "sionna",
        h=h.numpy(),
        beams=beams,
        heard=np.stack(heard, -1),
        version=version("sionna-no-rt"),
    )


def sionna_streams():
    """Send each stream through the channels of `sionna`, and keep what both antennas hear."""
    from sionna.phy.channel import ApplyOFDMChannel

    h = np.load(HERE / "sionna.npz")["h"]
    np.save("channels.npy", h)
    given = {"serving": SERVING, "noise_power": NOISE, "max_power": 1e-2, "rx_antenna": "all"}
    problem, found = mpi_admm.load_problem("channels.npy", preset="sionna", **given), {}
    for name in ("maximize_rate", "balance_sinr"):
        solution = getattr(mpi_admm, name)(problem)
        grid = solution.beamformers.reshape(len(h), *h.shape[-2:], -1, ANTENNAS)
        heard = []
        for stream, sender in enumerate(np.repeat(SERVING, solution.combiners.shape[2])):
            x = np.zeros((len(h), len(STATIONS), ANTENNAS, *h.shape[-2:]), np.complex64)
            x[:, sender] = grid[:, :, :, stream].transpose(0, 3, 1, 2)
            y = ApplyOFDMChannel()(x, h).numpy()
            heard.append(y.transpose(0, 3, 4, 1, 2).reshape(-1, len(USERS), 2))
        found[f"{name}_heard"] = np.stack(heard, -1)  # (R, L, M, L D)
        found[f"{name}_beams"], found[f"{name}_combiners"] = (
            solution.beamformers,
            solution.combiners,
        )
    keep("sionna-streams", **found, max_power=1e-2, version=version("sionna-no-rt"))


def street(antennas):
    from sionna import rt

    scene = rt.load_scene(rt.scene.simple_street_canyon)
    scene.frequency = CARRIER
    scene.tx_array, scene.rx_array = (
        rt.PlanarArray(num_rows=1, num_cols=n, pattern="iso", polarization="V")
        for n in (antennas, 1)
    )
    for n, position in enumerate(STATIONS):
        scene.add(rt.Transmitter(f"station{n}", position))
    for n, position in enumerate(USERS):
        scene.add(rt.Receiver(f"user{n}", position, velocity=[10, 0, 0]))
    return scene


def radio_map(beams):
    """Return (L, L) powers from a 25 cm cell of Sionna RT's radio map at each user.

    A map adds its paths' powers, so it agrees with a channel only on the line of sight.
    """
    import mitsuba as mi
    from sionna import rt

    scene, heard = street(ANTENNAS), np.zeros((len(USERS), len(USERS)))
    for beam, sender in enumerate(SERVING):
        norm = np.linalg.norm(beams[beam])
        w = np.tile(beams[beam] / norm, (len(STATIONS), 1))
        found = rt.RadioMapSolver()(
            scene,
            center=[0, 0, USERS[0][2]],
            orientation=[0, 0, 0],
            size=[12.25, 12.25],
            cell_size=[0.25, 0.25],
            precoding_vec=(mi.TensorXf(w.real.copy()), mi.TensorXf(w.imag.copy())),
            samples_per_tx=10_000_000,
            max_depth=0,
        )
        offsets = found.cell_centers.numpy().reshape(-1, 1, 3) - USERS
        cells = np.linalg.norm(offsets, axis=-1).argmin(axis=0)
        heard[:, beam] = norm**2 * found.path_gain.numpy()[sender].ravel()[cells]
    return heard


def sionna_rt():
    """Give each beam to the radio map as its precoding vector."""
    from sionna import rt

    paths = rt.PathSolver()(street(ANTENNAS), max_depth=0)
    grid = {"frequencies": rt.subcarrier_frequencies(5, 15e3), "num_time_steps": 2}
    h = paths.cfr(**grid, sampling_frequency=1e3, out_type="numpy")
    pair = np.array(paths.cfr(**grid, sampling_frequency=1e3))
    beams = solve(h, "sionna-rt")[:1]
    keep(
        "sionna-rt",
        h=h,
        pair=pair,
        beams=beams,
        heard=[radio_map(beams[0])],
        version=version("sionna-rt"),
    )


def deepmimo():
    """DeepMIMO sends no signal, so its beams go back to the scene that it was converted from."""
    import deepmimo as dm
    from deepmimo.exporters.sionna_exporter import sionna_exporter
    from sionna import rt

    scene, subcarriers = street(1), 64
    tracing = {"max_depth": 1, "los": True, "specular_reflection": False, "refraction": False}
    tracing |= {"diffuse_reflection": False, "synthetic_array": True, "samples_per_src": 1000}
    sionna_exporter(scene, rt.PathSolver()(scene, **tracing), tracing, "street")
    dataset = dm.load(dm.convert("street", overwrite=True, vis_scene=False))
    ofdm = {"subcarriers": subcarriers, "selected_subcarriers": np.arange(5)}
    parameters = dm.ChannelParameters(bs_antenna={"shape": [ANTENNAS, 1]}, ofdm=ofdm)
    h = np.array(dataset.compute_channels(parameters))
    timed = np.array(dataset.compute_channels(parameters, times=np.array([0, 1e-3])))
    beams = solve(h, "deepmimo")[:1]
    # The beams hold the whole band's power, of which a subcarrier has its share.
    heard = radio_map(beams[0] / np.sqrt(subcarriers))
    keep("deepmimo", h=h, timed=timed, beams=beams, heard=[heard], version=version("deepmimo"))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        makers = sionna, sionna_streams, sionna_rt, deepmimo
        {x.__name__.replace("_", "-"): x for x in makers}[sys.argv[1]]()
