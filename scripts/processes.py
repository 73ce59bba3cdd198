"""Pythia's settings for each process, by its name."""

LEPTONS = ["Beams:idA = 11", "Beams:idB = -11"]
NO_RADIATION = "PDF:lepton = off"  # from the initial state
EE = [*LEPTONS, NO_RADIATION]
LHC = ["Beams:eCM = 13000"]
HADRONIC_W = ["24:onMode = off", "24:onIfAny = 1 2 3 4 5"]
HADRONIC_Z = ["23:onMode = off", "23:onIfAny = 1 2 3 4 5"]
TTBAR = [*LHC, "Top:gg2ttbar = on", "Top:qqbar2ttbar = on", *HADRONIC_W]
BOOSTED = ["PhaseSpace:pTHatMin = 500"]
# Events fall roughly evenly in pt, once the falling spectrum is biased away.
EVEN_IN_PT = [
    "PhaseSpace:pTHatMin = 150",
    "PhaseSpace:pTHatMax = 1100",
    "PhaseSpace:bias2Selection = on",
    "PhaseSpace:bias2SelectionPow = 4.5",
]
ZH = [*EE, "HiggsSM:ffbar2HZ = on", "25:m0 = 125", "25:onMode = off", *HADRONIC_Z]
ZZ = [*EE, "WeakDoubleBoson:ffbar2gmZgmZ = on", "WeakZ0:gmZmode = 2", *HADRONIC_Z]
EE_TTBAR = [*EE, "Top:ffbar2ttbar(s:gmZ) = on", *HADRONIC_W]
PEAKS = {
    "zh_240": [*ZH, "Beams:eCM = 240", "25:onIfMatch = 5 -5"],
    "ww_180": [*EE, "Beams:eCM = 180", "WeakDoubleBoson:ffbar2WW = on", *HADRONIC_W],
    "tt_365": [*EE_TTBAR, "Beams:eCM = 365"],
    "ww_240": [*EE, "Beams:eCM = 240", "WeakDoubleBoson:ffbar2WW = on", *HADRONIC_W],
    "zh_365": [*ZH, "Beams:eCM = 365", "25:onIfMatch = 5 -5"],
}
HIGGS_TO_BB = ["25:m0 = 125", "25:onMode = off", "25:onIfMatch = 5 -5"]
BOSON_PAIRS = {
    "zh": ["HiggsSM:ffbar2HZ = on", *HIGGS_TO_BB, *HADRONIC_Z],
    "ww": ["WeakDoubleBoson:ffbar2WW = on", *HADRONIC_W],
    "zz": ["WeakDoubleBoson:ffbar2gmZgmZ = on", "WeakZ0:gmZmode = 2", *HADRONIC_Z],
}
# With initial-state radiation.
RADIATING = {
    f"{pair}_{energy}_isr": [*LEPTONS, f"Beams:eCM = {energy}", *settings]
    for pair, settings in BOSON_PAIRS.items()
    for energy in (200, 240, 365)
    if (pair, energy) != ("zh", 200)  # below its threshold
}
RADIATING["qq_240_isr"] = [
    *LEPTONS,
    "Beams:eCM = 240",
    "WeakSingleBoson:ffbar2gmZ = on",
    "PhaseSpace:mHatMin = 180",  # any analysis removes returns to the Z
    *HADRONIC_Z,
]
PP_PAIRS = {
    f"pp_{pair}": [*LHC, *settings, "PhaseSpace:pTHatMin = 100"]
    for pair, settings in BOSON_PAIRS.items()
}
# The bosons' codes, and the energy in GeV. These start from a Les Houches file.
THREE_BOSONS = {
    "zhh_500": ((23, 25, 25), 500.0),
    "zzh_500": ((23, 23, 25), 500.0),
    "zzz_500": ((23, 23, 23), 500.0),
    "wwz_365": ((24, -24, 23), 365.0),
}
FROM_FILE = [
    "Beams:frameType = 4",
    NO_RADIATION,
    *HIGGS_TO_BB,
    *HADRONIC_Z,
    *HADRONIC_W,
]
PHOTON_COLLISIONS = [
    *LEPTONS,
    "Beams:eCM = 365",
    "PDF:beamA2gamma = on",
    "PDF:beamB2gamma = on",
    "Photon:Wmin = 10",
    "SoftQCD:nonDiffractive = on",
]
PROCESSES = {
    "ee_z": [*EE, "Beams:eCM = 91.188", "WeakSingleBoson:ffbar2gmZ = on", *HADRONIC_Z],
    "ee_ww": [*EE, "Beams:eCM = 180", "WeakDoubleBoson:ffbar2WW = on", *HADRONIC_W],
    "zz_240": [*ZZ, "Beams:eCM = 240"],
    "pp_dijet": [*LHC, "HardQCD:all = on", "PhaseSpace:pTHatMin = 200"],
    "pp_ttbar": TTBAR,
    "pp_minbias": [*LHC, "SoftQCD:nonDiffractive = on"],
    "pp_soft": ["Beams:eCM = 500", "HardQCD:all = on", "PhaseSpace:pTHatMin = 5"],
    "boosted_qcd": [*LHC, "HardQCD:all = on", *BOOSTED],
    "boosted_w": [*LHC, "WeakDoubleBoson:ffbar2WW = on", *HADRONIC_W, *BOOSTED],
    "boosted_top": [*TTBAR, *BOOSTED],
    "top_pt_scan": [*TTBAR, *EVEN_IN_PT],
    "ttbar_365": PEAKS["tt_365"],  # a sample of its own, for the study of separation
    "gamma_gamma_365": PHOTON_COLLISIONS,
    **PEAKS,
    **RADIATING,
    **PP_PAIRS,
    **dict.fromkeys(THREE_BOSONS, FROM_FILE),
}
