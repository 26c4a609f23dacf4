"""These are the types of the commands' keyword arguments, for editors and for mypy.

`make reference` writes this file from the settings. Edit those, and not this file.
"""

from collections.abc import Mapping, Sequence
from typing import Literal, TypedDict

from geo_risk.study.settings.option import AreasLike, LibraryLike, PathLike, Shares, TableLike


class CommandOptions(TypedDict, total=False):
    lang: "Literal['en', 'ja']"


class GroundFailureOptions(CommandOptions, total=False):
    fault_traces: "AreasLike | None"


class AgeingOptions(CommandOptions, total=False):
    year: "int | None"
    built: "int | None"
    coast_km: "float | None"
    buildings: "TableLike | None"
    building_model: "PathLike | None"


class CurveOptions(CommandOptions, total=False):
    hazard_curves: "PathLike | None"


class PassengerOptions(CommandOptions, total=False):
    passengers: "float | TableLike | None"


class ClosureOptions(CommandOptions, total=False):
    daily_revenue: "float | Mapping[str, float] | str | Sequence[str] | None"
    company_revenue: "float | None"
    closing_state: "int"


class SeedOptions(CommandOptions, total=False):
    seed: "int"


class SamplingOptions(SeedOptions, total=False):
    samples: "int"
    correlation: "Literal['spatial', 'none', 'full']"
    between_event_share: "float"
    correlation_range_km: "float"
    unsampled_ael_share: "float"


class OutputOptions(CommandOptions, total=False):
    exports: "str | Sequence[str]"
    title: "str | None"
    author: "str | None"


class WorkerOptions(CommandOptions, total=False):
    workers: "int | None"
    scheduler: "str | None"


class TextOptions(CommandOptions, total=False):
    crs: "str | int | None"
    encoding: "str | None"
    sheets: "str | Sequence[str]"
    layers: "str | Sequence[str]"
    columns: "Mapping[str, str] | str | Sequence[str] | None"
    ignore_qualifiers: "bool"


class HazardOptions(TextOptions, WorkerOptions, total=False):
    sources: "AreasLike | None"
    regions: "Mapping[str, Literal['crustal', 'interface', 'slab']] | str | Sequence[str] | None"
    ground: "PathLike | None"
    vs30: "float | None"
    ground_values: "Literal['amplification', 'vs30'] | None"
    ground_motion: "Literal['si-midorikawa-1999', 'morikawa-fujiwara-2013']"
    d1400_m: "float | None"
    crustal_model: "Literal['si-midorikawa-1999', 'boore-2014']"
    occurrence: "Literal['poisson', 'renewal']"
    start_year: "int | None"
    return_periods: "int | Sequence[int]"
    probability_case: "Literal['AVR', 'MAX']"
    crustal_max_magnitude: "float"
    other_max_magnitude: "float"
    rupture_spacing_km: "float"
    area_spacing_km: "float"
    max_distance_km: "float"
    truncation_sigmas: "float"
    plain_sums: "bool"


class ZoneOptions(TextOptions, total=False):
    tsunami: "AreasLike | None"
    landslide: "AreasLike | None"


class StructureOptions(ZoneOptions, total=False):
    segment_length_m: "float"
    mix: "Shares | None"
    totals: "Shares | None"
    line_class: "str | None"
    separate_classes: "bool"
    one_class: "bool"
    literal_track_map: "bool"
    design: "Literal['pre-1995', 'retrofitted', 'modern'] | None"
    electrified: "bool | str | None"
    railway_kind: "str | None"
    terrain: "PathLike | None"
    build: "str | Sequence[str] | Mapping[str, str] | None"
    max_gradient: "float | None"
    unit_costs: "Shares | Sequence[str] | None"
    library: "LibraryLike | None"


class ExposureOptions(StructureOptions, HazardOptions, OutputOptions, total=False):
    shaking_spacing_m: "float"


class LineOptions(TextOptions, total=False):
    line: "str | Sequence[str]"
    operator: "str | Sequence[str]"
    where: "str | Sequence[str]"
    name_field: "str | None"
    start: "str | None"
    end: "str | None"
    along: "PathLike | Sequence[PathLike]"
    start_km: "float | None"
    reverse: "str | Sequence[str]"
    max_gap_m: "float"
    keep_order: "bool"
    longest_way: "bool"
    structures: "TableLike | None"
    assets: "TableLike | None"
    keep_direction: "bool"
    stations: "TableLike | None"
    track_map: "PathLike | None"


class RiskOptions(
    LineOptions, ExposureOptions, SamplingOptions, ClosureOptions, PassengerOptions, total=False
):
    pass


class AssessOptions(RiskOptions, CurveOptions, AgeingOptions, GroundFailureOptions, total=False):
    pass


class DemoOptions(AssessOptions, total=False):
    pass


class DiscountOptions(CommandOptions, total=False):
    years: "int"
    discount_rate: "float"


class CompareOptions(RiskOptions, CurveOptions, DiscountOptions, GroundFailureOptions, total=False):
    cost_error: "float"


class ScenarioOptions(RiskOptions, total=False):
    tectonic: "Literal['crustal', 'interface', 'slab'] | None"
    damage_chance: "bool | None"


class CompanyTableOptions(CommandOptions, total=False):
    scenarios: "str | Sequence[str]"


class RetrofitOptions(RiskOptions, DiscountOptions, CompanyTableOptions, total=False):
    budget_per_year: "float | None"
    programme_years: "int | None"
    stretch_length_m: "float"
    count_closure: "bool"
    passenger_day_value: "float | None"


class FinanceOptions(RiskOptions, AgeingOptions, CompanyTableOptions, total=False):
    basis: "Literal['event', 'year']"
    share: "float"
    reinstatements: "int | None"
    loading: "float | None"
    cover_revenue: "bool"
    waiting_days: "float | None"
    trigger_magnitude: "float | None"
    trigger_region: "AreasLike | None"
    trigger_radius_km: "float | None"
    payout: "float | None"
    ord_columns: "Literal['examples', 'schema']"


class ScreenOptions(
    LineOptions, ExposureOptions, PassengerOptions, CurveOptions, GroundFailureOptions, total=False
):
    rank_by: "Literal['ael', 'ael_per_km', 'passenger_days']"


class RouteOptions(LineOptions, StructureOptions, OutputOptions, total=False):
    pass


class FetchOptions(LineOptions, StructureOptions, total=False):
    max_detour: "float"
    curves: "bool"
    status: "bool"
    check: "bool"
    track_url: "str | None"
    terrain_url: "str | None"
    zones_url: "str | None"
    network_url: "str | None"
    curves_url: "str | None"


class CorridorOptions(
    ExposureOptions,
    SamplingOptions,
    ClosureOptions,
    DiscountOptions,
    GroundFailureOptions,
    total=False,
):
    avoid_liquefaction: "bool"
    avoid_faults: "bool"
    avoid_tsunami: "bool"
    avoid_landslide: "bool"
    max_detour: "float"
    min_radius_m: "float"
    candidates: "int"


class OneStructureOptions(HazardOptions, OutputOptions, SeedOptions, total=False):
    pass


class ViaductOptions(OneStructureOptions, total=False):
    pass


class CorrosionOptions(OneStructureOptions, total=False):
    pass


class BuildingsOptions(OneStructureOptions, total=False):
    strengthening_cost: "float | None"
    paper_sum: "bool"
    building_model: "PathLike | None"
    fit_stock: "bool"


class SiteHazardOptions(HazardOptions, OutputOptions, total=False):
    pass
