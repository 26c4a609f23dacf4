"""Without unit costs, `corridor` lets no line gain from a tunnel, whose cost is not known.

All land gets the structures of flat land. That is not enough, because mountains are also the
firmest ground. So ground that only a tunnel reaches counts as no firmer than the usual open land.
"""

import numpy as np

from geo_risk.commands.corridor.costs.relief import shares_by_relief
from geo_risk.commands.corridor.settings import CorridorSettings
from geo_risk.commands.corridor.structure_mix import StructureMix, follows_the_land
from geo_risk.commands.corridor.surface import RiskSurface
from geo_risk.common.arrays import Floats
from geo_risk.ground.grid import Bounds
from geo_risk.ground.landforms import landform_grid, terrains_of
from geo_risk.routes.profile.rules import Carrier
from geo_risk.routes.profile.ways import EXISTING
from geo_risk.study.evaluation import Evaluation
from geo_risk.study.exposure.exposure import Exposure
from geo_risk.study.hazard import ground_of
from geo_risk.study.new_lines.standards import Standards
from geo_risk.study.run.run import Run

UPLANDS = ("mountain", "hill")


def tunnel_shares(
    surface: RiskSurface, bounds: Bounds, mix: StructureMix, run: Run[CorridorSettings]
) -> Floats:
    """Return the share of each cell that the hills would put in tunnel."""
    assert mix.build != EXISTING
    shares = np.zeros(surface.price.shape)
    if mix.by_terrain:
        terrains = terrains_of(landform_grid(ground_of(run), bounds).codes)
        for upland in UPLANDS:
            in_upland = mix.by_terrain.get(upland, {})
            shares[terrains == upland] = in_upland.get(_mountain_tunnel(run), 0.0)
    if by_relief := shares_by_relief(surface, mix.line_class, mix.build, run):
        in_tunnel = by_relief[Carrier.BORED_TUNNEL]
        shares = np.where(np.isnan(in_tunnel), shares, in_tunnel)
    return shares


def ael_on_like_structures(
    evaluation: Evaluation, surface: RiskSurface, mix: StructureMix, run: Run[CorridorSettings]
) -> dict[str, float]:
    """Return each line's AEL without the gain from its tunnels, if the land decides any."""
    segments = evaluation.segments
    if not (mix.flat_land and follows_the_land(segments)):
        return {}
    with run.side_calculation():
        layout = mix.as_on_flat_land(evaluation.layout, run)
        losses = Exposure.around(layout.segments, run).expected_losses(with_events=False)
    ael = np.concatenate([expected.per_segment.ael for expected in losses])

    assert surface.tunnel_surcharge is not None
    surcharge = surface.look_up(surface.tunnel_surcharge, segments[["lon", "lat"]].to_numpy())
    in_tunnel = np.asarray(segments.get(f"share_{_mountain_tunnel(run)}", 0.0))
    ael = ael * (1 + in_tunnel * np.nan_to_num(surcharge))
    return {name: float(ael[segments["route"] == name].sum()) for name in layout.routes}


def _mountain_tunnel(run: Run[CorridorSettings]) -> str:
    return Standards.of(run).structure_of[Carrier.BORED_TUNNEL]
