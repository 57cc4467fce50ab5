"""The first release's pickles of integrator settings name this module. Only they import it."""

from rjmlt._runtime.integrators import BDPT, MMLT, PSSMLT, PT, RJMLT, LightTracer, RJMLTPlus

__all__ = ["BDPT", "MMLT", "PSSMLT", "PT", "RJMLT", "LightTracer", "RJMLTPlus"]
