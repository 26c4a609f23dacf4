"""Terms are all the routes of a run with their losses and costs, as they are or in another case."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from geo_risk.commands.compare import ranking
from geo_risk.commands.compare.findings import CostedRoute
from geo_risk.commands.compare.settings import CompareSettings
from geo_risk.routes.route import Route
from geo_risk.study.evaluation import Evaluation
from geo_risk.study.exposure.layout import Layout
from geo_risk.study.run.run import Run


@dataclass(frozen=True)
class Terms:
    evaluation: Evaluation
    routes: dict[str, CostedRoute]
    real_lines: Mapping[str, Route]
    """These say what is really yet to be built. Track that is only taken as new costs nothing."""

    @classmethod
    def of(
        cls, evaluation: Evaluation, prices: Mapping[str, ranking.Price], run: Run[CompareSettings]
    ) -> Self:
        routes = {
            route.name: ranking.costed(route, prices.get(route.name), run)
            for route in evaluation.routes
        }
        return cls(evaluation, routes, evaluation.layout.routes)

    @property
    def layout(self) -> Layout:
        return self.evaluation.layout

    @cached_property
    def what_ifs(self) -> dict[str, ranking.WhatIf]:
        return ranking.what_ifs(self.evaluation)

    def supposing(self, lines: Iterable[Route], run: Run[CompareSettings]) -> Self:
        """Return the terms with these lines in place of those of their names, without sampling."""
        changed = {line.name: line for line in lines if line is not self.layout.routes[line.name]}
        if not changed:
            return self
        # The other lines stay, since they share a class, buildings and riders with these.
        all_lines = list((self.layout.routes | changed).values())
        has_costs = ranking.deciding_index(list(self.routes.values())) == "life_cycle_cost"
        with run.side_calculation():
            layout = replace(Layout.of(all_lines, run), stations=self.layout.stations)
            evaluation = Evaluation.of(layout, run, sample=False)
            prices = ranking.prices(evaluation, self.real_lines, run) if has_costs else {}
        return replace(self.of(evaluation, prices, run), real_lines=self.real_lines)
