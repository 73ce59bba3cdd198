"""The schema of the test file, in a module so that any executor can pickle it."""

from coffea.nanoevents import PFNanoAODSchema


class Schema(PFNanoAODSchema):
    warn_missing_crossrefs = False
