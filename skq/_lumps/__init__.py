"""Rounded and lumpy data. `Smoothed` is the one way in; `docs/contributing.md` has the rules."""

from skq._lumps.smoothed import Smoothed, is_irregular, is_rough, needs_snapping, problems_of

__all__ = ["Smoothed", "is_irregular", "is_rough", "needs_snapping", "problems_of"]
