"""Weights scale four-momenta, and leave indices and other fields alone."""

import awkward as ak
import dask_awkward as dak
import numpy as np
import pytest

import optimaljets as oj

PARTICLES = ak.values_astype(oj.datasets.load("pp_ttbar")[:4], float)
OPTIONS = {"kinematics": "cylindrical", "R": 0.5, "n_jets": 4}


def like(particles, values):
    return ak.unflatten(values, ak.num(particles))


# Powers of two, so that scaling is exact.
WEIGHTS = like(
    PARTICLES,
    np.random.default_rng(1).choice([0, 0.25, 1, 2], ak.count(PARTICLES.px)),
)
ANGLES = ("phi", "eta", "theta", "rapidity")


@pytest.mark.slow
@pytest.mark.parametrize(
    "fields",
    [
        "px py pz E",
        "pt phi eta mass",
        "pt phi pz",
        "px py theta E",
        "pt phi rapidity mass",
    ],
)
def test_same_as_scaled_particles(fields, kinematics, method):
    columns = {name: getattr(PARTICLES, name) for name in fields.split()}
    scaled = {k: v if k in ANGLES else v * WEIGHTS for k, v in columns.items()}
    options = OPTIONS | {"kinematics": kinematics, "method": method}
    result = oj.find_jets(ak.zip(columns), particle_weights=WEIGHTS, **options)
    expected = oj.find_jets(ak.mask(ak.zip(scaled), WEIGHTS > 0), **options)
    assert result.tolist() == expected.tolist()
    assert ak.all(oj.constituents(WEIGHTS, result.jets) > 0)


def test_every_function_takes_weights():
    scaled = ak.mask(PARTICLES * WEIGHTS, WEIGHTS > 0)
    z = oj.z_matrix(oj.find_jets(PARTICLES, **OPTIONS))
    for function, options in (
        (oj.evaluate, {"z": z}),
        (oj.find_jets, {"initial": z}),
        (oj.find_jets, {"min_gain": 20}),
        (oj.scan, {"max_jets": 2}),
        (oj.local_minima, {"n_jets": 2, "n_tries": 2}),
    ):
        options = options | {"kinematics": "cylindrical", "R": 0.5}
        result = function(PARTICLES, particle_weights=WEIGHTS, **options)
        assert result.tolist() == function(scaled, **options).tolist()


@pytest.mark.parametrize(
    "reshape",
    [
        lambda a: a[::-1],
        lambda a: a[2],
        lambda a: a.mask[[True, False, True, True]],
        lambda a: ak.unflatten(a, [1, 0, 3]),
        lambda a: ak.pad_none(a, 900, clip=True),
        lambda a: a[:, :0],
    ],
)
def test_layouts(reshape):
    particles, weights = reshape(PARTICLES), reshape(WEIGHTS)
    result = oj.find_jets(particles, particle_weights=weights, **OPTIONS)
    scaled = reshape(ak.mask(PARTICLES * WEIGHTS, WEIGHTS > 0))
    assert result.tolist() == oj.find_jets(scaled, **OPTIONS).tolist()


def test_mixed_coordinates_and_a_mask_as_weights():
    polar = ak.zip({k: getattr(PARTICLES, k) for k in ("pt", "eta", "phi", "mass")})
    mixed = ak.concatenate([PARTICLES[:, :50], polar[:, 50:]], axis=1)
    for weights in (WEIGHTS, WEIGHTS > 0):
        assert ak.almost_equal(
            oj.find_jets(mixed, particle_weights=weights, **OPTIONS),
            oj.find_jets(PARTICLES, particle_weights=weights, **OPTIONS),
        )


def spoil(array, value):
    spoilt = array.tolist()
    spoilt[2][5] = value
    return ak.Array(spoilt)


@pytest.mark.parametrize("value", [-0.5, np.nan, np.inf, None])
def test_bad_weight_is_refused_or_skipped(value):
    weights = spoil(WEIGHTS, value)
    message = f"particle_weights: event 2, particle 5 has the weight {value}"
    with pytest.raises(ValueError, match=message):
        oj.find_jets(PARTICLES, particle_weights=weights, **OPTIONS)
    result = oj.find_jets(
        PARTICLES, particle_weights=weights, on_invalid="skip", **OPTIONS
    )
    without = oj.find_jets(PARTICLES, particle_weights=spoil(WEIGHTS, 0), **OPTIONS)
    assert result.n_skipped.tolist() == [0, 0, 1, 0]
    assert result.jets.tolist() == without.jets.tolist()


def test_bad_particle_is_refused_unless_its_weight_is_zero():
    particles = ak.with_field(PARTICLES, spoil(PARTICLES.px, np.inf), "px")
    with pytest.raises(ValueError, match="event 2, particle 5 is not finite"):
        oj.find_jets(particles, particle_weights=spoil(WEIGHTS, 1), **OPTIONS)
    options = OPTIONS | {"particle_weights": spoil(WEIGHTS, 0)}
    assert (
        oj.find_jets(particles, **options).tolist()
        == oj.find_jets(PARTICLES, **options).tolist()
    )


@pytest.mark.parametrize(
    ("weights", "error", "message"),
    [
        (WEIGHTS[:3], ValueError, "3 events, but particles has 4"),
        (WEIGHTS[:, 1:], ValueError, "weights for the .* particles of event 0"),
        (np.ones(4), ValueError, "too few dimensions"),
        (WEIGHTS[..., np.newaxis], ValueError, "too many dimensions"),
        (WEIGHTS.mask[[True, False, True, True]], ValueError, "None in event 1"),
        (PARTICLES, TypeError, "real numbers"),
        (object(), TypeError, "must be an array"),
    ],
)
def test_misshapen_weights(weights, error, message):
    with pytest.raises(error, match=f"particle_weights.*{message}"):
        oj.find_jets(PARTICLES, particle_weights=weights, **OPTIONS)


def test_dask_keeps_the_charges(open_nano):
    def members(mode):
        particles = open_nano(mode).PFCands
        weights = particles.puppiWeight
        result = oj.find_jets(particles, particle_weights=weights, **OPTIONS)
        return oj.constituents(particles, result.jets)[["charge", "puppiWeight"]]

    eager = members("eager")
    assert ak.all(eager.puppiWeight == 1)
    assert members("dask").compute(scheduler="sync").tolist() == eager.tolist()


def test_error_says_that_dask_counts_events_by_partition():
    particles = oj.datasets.load("ee_z")[:4]
    weights = ak.ones_like(particles.px) * np.array([1, 1, 1, -1])
    particles, weights = (dak.from_awkward(a, 2) for a in (particles, weights))
    lazy = oj.find_jets(
        particles, kinematics="spherical", n_jets=2, particle_weights=weights
    )
    with pytest.raises(ValueError, match=r"event 1, .* within one dask partition"):
        lazy.compute()


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (oj.find_jets, {"kinematics": "cylindrical", "n_jets": 2}),
        (oj.scan, {"kinematics": "cylindrical", "max_jets": 2}),
        (oj.pileup_density, {"eta_max": 2, "cell": 2}),
    ],
)
def test_weights_by_name(function, options):
    particles = oj.datasets.load("pp_ttbar")[:3][["px", "py", "pz", "E"]]
    particles["w"] = 1 / (1 + particles.E)
    right = function(particles, particle_weights=particles.w, **options).tolist()
    assert right != function(particles, **options).tolist()
    lists = {f"P_{field}": particles[field] for field in particles.fields}
    for given in (particles, particles.tolist(), lists):
        assert function(given, particle_weights="w", **options).tolist() == right
    with pytest.raises(ValueError, match=r"no field 'v'; choose from: px, .*, w"):
        function(particles, particle_weights="v", **options)


@pytest.mark.slow
def test_weights_by_name_load_one_more_branch(open_nano):
    import dask_awkward as dak

    options = {"kinematics": "cylindrical", "n_jets": 2}
    eager, log = open_nano("eager").PFCands, []
    right = oj.find_jets(eager, particle_weights=eager.puppiWeight, **options)
    options["particle_weights"] = "puppiWeight"
    virtual = oj.find_jets(open_nano("virtual", access_log=log).PFCands, **options)
    lazy = oj.find_jets(open_nano("dask").PFCands, **options)
    assert virtual.tolist() == lazy.compute().tolist() == right.tolist()
    names = {f"PFCands_{n}" for n in ("pt", "eta", "phi", "mass", "puppiWeight")}
    (needed,) = dak.necessary_columns(lazy).values()
    loaded = {getattr(entry, "branch", entry) for entry in log}
    assert set(needed) - {"nPFCands"} == loaded - {"nPFCands"} == names
