"""One problem, saved in every form that users bring. Each returns the options that read it."""

import h5py
import hdf5storage
import numpy as np
from scipy.io import savemat

from .support import case

# Three stations, six users and four antennas, in values that single precision holds exactly.
USERS = [0, 1, 3, 4, 6, 7]
H = case("seven_cell")["channels"][:3, USERS, :4].astype(np.complex64).astype(complex)
SERVING = np.array([0, 0, 1, 1, 2, 2])
ARRAYS = {"channels": H, "serving": SERVING, "noise_power": 0.5, "sinr_target_db": 3.0}
ROWS = H.conj()  # the H of "H w"
REST = "--serving 0,0,1,1,2,2 --noise-power 0.5 --sinr-db 3"
FORMS = {}


def form(save):
    FORMS[save.__name__] = save
    return save


def v73(path, arrays):
    """Write as MATLAB's -v7.3 does, through a library of its own."""
    hdf5storage.savemat(
        path, arrays, truncate_existing=True, store_python_metadata=False, oned_as="column"
    )


def h5(path, arrays):
    with h5py.File(path, "w") as file:
        file.update(arrays)


def as_matlab(arrays):
    return arrays | {"serving": arrays["serving"] + 1.0}


def cells(arrays, *grid):
    held = np.empty(grid, object)
    for index in np.ndindex(grid):
        held[index] = arrays(*index)
    return held


@form
def npz():
    np.savez("p.npz", **ARRAYS)
    return "p.npz"


@form
def npz_compressed_single_fortran_any_case():
    channels = np.asfortranarray(H, np.complex64)
    np.savez_compressed(
        "p.npz", CHANNELS=channels, Serving=SERVING, noisePower=0.5, SINR_target_dB=3
    )
    return "p.npz"


@form
def npz_parts_and_big_endian():
    np.savez("p.npz", H_re=H.real.astype(">f8"), H_im=np.asfortranarray(H.imag))
    return f"p.npz --axes station,user,antenna --convention hHw {REST}"


@form
def npz_with_an_unused_pickle():
    np.savez("p.npz", **ARRAYS, about={"author": "a script"})
    return "p.npz"


@form
def npy():
    np.save("p.npy", H)
    return f"p.npy {REST}"


@form
def npy_fortran_parts_last():
    np.save("p.npy", np.asfortranarray(np.stack([ROWS.real, ROWS.imag], -1), np.float32))
    return f"p.npy --axes bs,ue,antenna,part --convention Hw {REST}"


@form
def hdf5():
    h5("p.h5", ARRAYS)
    return "p.h5"


@form
def hdf5_group_of_parts():
    h5("p.h5", {"run/channels/real": H.real, "run/channels/imag": H.imag, "run/serving": SERVING})
    with h5py.File("p.h5", "a") as file:
        file.attrs.update(noise_power=0.5, sinr_target_db=3)
    return "p.h5"


@form
def mat5():
    savemat("p.mat", as_matlab(ARRAYS) | {"interferes": np.ones((3, 6), bool), "max_power": []})
    return "p.mat"


@form
def mat7_struct_single():
    savemat(
        "p.mat",
        {"S": as_matlab(ARRAYS) | {"channels": H.astype(np.complex64)}},
        do_compression=True,
    )
    return "p.mat"


@form
def mat73():
    v73("p.mat", as_matlab(ARRAYS) | {"interferes": np.ones((3, 6), bool), "about": "text"})
    return "p.mat"


@form
def mat73_single_with_a_dropped_axis():
    v73("p.mat", {"H": ROWS.T.astype(np.complex64)})
    return f"p.mat --variable h --axes antenna,user,station,snapshot --convention Hw {REST}"


@form
def mat5_users_cell_by_cell():
    savemat("p.mat", {"channel": H.reshape(3, 3, 2, 4).T, "scale": 2.0})
    return "p.mat --axes antenna,user,cell,station --convention hHw --noise-power 0.5 --sinr-db 3"


@form
def sionna():
    second_antenna = np.stack([0 * ROWS, ROWS]).transpose(2, 0, 1, 3)
    np.save("p.npy", second_antenna[None, ..., None, None].astype(np.complex64))
    return f"p.npy --preset sionna --rx-antenna 1 {REST}"


@form
def sionna_rt_pair():
    cfr = ROWS.transpose(1, 0, 2)[:, None, :, :, None, None]
    np.save("p.npy", (cfr.real, cfr.imag))
    return f"p.npy --preset sionna-rt {REST}"


@form
def deepmimo_one_array_a_station():
    np.savez("p.npz", **{f"bs{n + 9}": ROWS[n, :, None, :, None] for n in (2, 0, 1)})
    return f"p.npz --preset deepmimo --variable bs* {REST}"


@form
def deepmimo_stacked():
    np.save("p.npy", ROWS[:, :, None, :, None])
    return f"p.npy --preset deepmimo {REST}"


@form
def quadriga_cells():
    savemat("p.mat", {"H": cells(lambda user, station: ROWS[station, user][None], 6, 3)})
    return f"p.mat --preset quadriga {REST}"


@form
def quadriga_cells_v73():
    v73("p.mat", {"H": cells(lambda user, station: ROWS[station, user][None], 6, 3)})
    return f"p.mat --preset QuaDRiGa {REST}"


@form
def bjornson():
    savemat("p.mat", {"H": np.hstack(ROWS)})
    return f"p.mat --preset bjornson --antennas 4 {REST}"
